// Poses a mesh: each vertex follows four bones. Positions and normals are packed as three floats each.
#version 450
layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Rest { float rest[]; };
layout(binding = 1) readonly buffer Influences { uvec2 influences[]; }; // a byte for each bone, then for each weight
layout(binding = 2) readonly buffer Bones { mat4 bones[]; };
layout(binding = 3) writeonly buffer Posed { float posed[]; };
layout(push_constant) uniform Mesh { uint count; };

vec3 read(uint at)
{
    return vec3(rest[at], rest[at + 1], rest[at + 2]);
}

void write(uint at, vec3 value)
{
    for (uint i = 0; i < 3; i++)
        posed[at + i] = value[i];
}

void main()
{
    uint vertex = gl_GlobalInvocationID.x;
    if (vertex >= count)
        return;
    uvec2 influence = influences[vertex];
    vec4 weights = unpackUnorm4x8(influence.y);
    mat4 pose = mat4(0);
    for (int i = 0; i < 4; i++)
        pose += bones[bitfieldExtract(influence.x, 8 * i, 8)] * weights[i];
    write(6 * vertex, (pose * vec4(read(6 * vertex), 1)).xyz);
    write(6 * vertex + 3, normalize(mat3(pose) * read(6 * vertex + 3)));
}
