// A video encoder's motion search: a workgroup for each 16 x 16 block of bytes, an invocation for each displacement.
#version 450
layout(local_size_x = 16, local_size_y = 16) in;
layout(binding = 0) readonly buffer Current { uint current[]; };
layout(binding = 1) readonly buffer Reference { uint reference[]; }; // with 8 more pixels on each side
layout(binding = 2) writeonly buffer Vectors { uint vectors[]; };
layout(push_constant) uniform Frame { uint width; };

shared uint block[16][16], window[32][32], best;

#define PIXEL(picture, place) (picture[(place) >> 2] >> ((place) & 3) * 8 & 255)

void main()
{
    uvec2 t = gl_LocalInvocationID.xy, pixel = gl_GlobalInvocationID.xy;
    block[t.y][t.x] = PIXEL(current, pixel.y * width + pixel.x);
    for (uint y = 0; y < 32; y += 16)
        for (uint x = 0; x < 32; x += 16)
            window[t.y + y][t.x + x] = PIXEL(reference, (pixel.y + y) * (width + 16) + pixel.x + x);
    if (t == uvec2(0))
        best = ~0u;
    barrier();
    uint difference = 0;
    for (uint y = 0; y < 16; y++)
        for (uint x = 0; x < 16; x++)
            difference += abs(int(block[y][x]) - int(window[t.y + y][t.x + x]));
    atomicMin(best, difference << 8 | gl_LocalInvocationIndex);
    barrier();
    if (t == uvec2(0))
        vectors[gl_WorkGroupID.y * gl_NumWorkGroups.x + gl_WorkGroupID.x] = best;
}
