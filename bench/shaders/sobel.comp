// The strength of edges in a picture, by way of a tile with a halo in shared memory.
#version 450
layout(local_size_x = 16, local_size_y = 16) in;
layout(binding = 0) readonly buffer Picture { float picture[]; };
layout(binding = 1) writeonly buffer Edges { float edges[]; };
layout(push_constant) uniform Shape { ivec2 size; };

shared float tile[18][18];

void main()
{
    ivec2 corner = ivec2(gl_WorkGroupID.xy) * 16 - 1;
    for (uint i = gl_LocalInvocationIndex; i < 18 * 18; i += 256) {
        ivec2 at = clamp(corner + ivec2(i % 18, i / 18), ivec2(0), size - 1);
        tile[i / 18][i % 18] = picture[at.y * size.x + at.x];
    }
    barrier();
    uint x = gl_LocalInvocationID.x, y = gl_LocalInvocationID.y;
    float across = tile[y][x + 2] + 2 * tile[y + 1][x + 2] + tile[y + 2][x + 2]
                   - tile[y][x] - 2 * tile[y + 1][x] - tile[y + 2][x];
    float down = tile[y + 2][x] + 2 * tile[y + 2][x + 1] + tile[y + 2][x + 2]
                 - tile[y][x] - 2 * tile[y][x + 1] - tile[y][x + 2];
    ivec2 pixel = ivec2(gl_GlobalInvocationID.xy);
    if (all(lessThan(pixel, size)))
        edges[pixel.y * size.x + pixel.x] = length(vec2(across, down));
}
