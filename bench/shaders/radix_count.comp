// Radix sort, first step: how often each 8-bit digit occurs in each block of 4096 keys.
#version 450
layout(local_size_x = 256) in;
layout(binding = 0) readonly buffer Keys { uint keys[]; };
layout(binding = 1) writeonly buffer Counts { uint counts[]; };
layout(push_constant) uniform Pass { uint count, shift; };

shared uint bins[256];

void main()
{
    uint t = gl_LocalInvocationID.x;
    bins[t] = 0;
    barrier();
    for (uint row = 0; row < 16; row++) {
        uint i = gl_WorkGroupID.x * 4096 + row * 256 + t;
        if (i < count)
            atomicAdd(bins[(keys[i] >> shift) & 255], 1);
    }
    barrier();
    counts[gl_WorkGroupID.x * 256 + t] = bins[t];
}
