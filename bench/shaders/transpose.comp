// Transposes a matrix through padded 32x32 tiles of shared memory.
#version 450
layout(local_size_x = 32, local_size_y = 8) in;
layout(binding = 0) readonly buffer Source { float source[]; };
layout(binding = 1) writeonly buffer Target { float target[]; };
layout(push_constant) uniform Shape { uint width, height; };

shared float tile[32][33];

void main()
{
    uvec2 t = gl_LocalInvocationID.xy;
    uvec2 from = gl_WorkGroupID.xy * 32 + t, to = gl_WorkGroupID.yx * 32 + t;
    for (uint row = 0; row < 32; row += 8)
        if (from.x < width && from.y + row < height)
            tile[t.y + row][t.x] = source[(from.y + row) * width + from.x];
    barrier();
    for (uint row = 0; row < 32; row += 8)
        if (to.x < height && to.y + row < width)
            target[(to.y + row) * height + to.x] = tile[t.x][t.y + row];
}
