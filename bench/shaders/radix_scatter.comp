// Radix sort, third step. A bit set per digit tells a key how many equal digits come before it in its row.
#version 450
layout(local_size_x = 256) in;
layout(binding = 0) readonly buffer Keys { uint keys[]; };
layout(binding = 1) readonly buffer Starts { uint starts[]; };
layout(binding = 2) writeonly buffer Sorted { uint sorted[]; };
layout(push_constant) uniform Pass { uint count, shift; };

shared uint places[256];
shared uint holders[8][256];

void main()
{
    uint t = gl_LocalInvocationID.x;
    places[t] = starts[gl_WorkGroupID.x * 256 + t];
    for (uint row = 0; row < 16; row++) {
        for (uint w = 0; w < 8; w++)
            holders[w][t] = 0;
        barrier();

        uint i = gl_WorkGroupID.x * 4096 + row * 256 + t;
        uint key = i < count ? keys[i] : 0, digit = (key >> shift) & 255;
        if (i < count)
            atomicOr(holders[t / 32][digit], 1u << (t % 32));
        barrier();

        if (i < count) {
            uint rank = bitCount(holders[t / 32][digit] & ((1u << (t % 32)) - 1));
            for (uint w = 0; w < t / 32; w++)
                rank += bitCount(holders[w][digit]);
            sorted[places[digit] + rank] = key;
        }
        barrier();

        for (uint w = 0; w < 8; w++)
            places[t] += bitCount(holders[w][t]);
    }
}
