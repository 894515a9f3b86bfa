// SHA-256 of many messages, each padded to one block, a message per invocation.
#version 450
layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Constants { uint initial[8], rounds[64]; };
layout(binding = 1) readonly buffer Blocks { uint blocks[]; };
layout(binding = 2) writeonly buffer Digests { uint digests[]; };
layout(push_constant) uniform Batch { uint count; };

uint rotate(uint x, uint bits)
{
    return (x >> bits) | (x << (32 - bits));
}

void main()
{
    uint id = gl_GlobalInvocationID.x;
    if (id >= count)
        return;
    uint w[64];
    for (uint i = 0; i < 16; i++)
        w[i] = blocks[id * 16 + i];
    for (uint i = 16; i < 64; i++) {
        uint x = w[i - 15], y = w[i - 2];
        w[i] = w[i - 16] + w[i - 7] + (rotate(x, 7) ^ rotate(x, 18) ^ (x >> 3)) +
               (rotate(y, 17) ^ rotate(y, 19) ^ (y >> 10));
    }

    uint s[8] = initial;
    for (uint i = 0; i < 64; i++) {
        uint a = s[0], e = s[4];
        uint t1 = s[7] + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & s[5]) ^ (~e & s[6])) + rounds[i] + w[i];
        uint t2 = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & s[1]) ^ (a & s[2]) ^ (s[1] & s[2]));
        s = uint[8](t1 + t2, a, s[1], s[2], s[3] + t1, e, s[5], s[6]);
    }
    for (uint i = 0; i < 8; i++)
        digests[id * 8 + i] = initial[i] + s[i];
}
