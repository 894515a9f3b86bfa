// The steps of a bitonic sort that stay within a tile of 1024 keys, for the run lengths from `first` to `last`.
#version 450
layout(local_size_x = 512) in;
layout(binding = 0) buffer Keys { uint keys[]; };
layout(push_constant) uniform Runs { uint first, last; };

shared uint tile[1024];

void main()
{
    uint t = gl_LocalInvocationID.x, base = gl_WorkGroupID.x * 1024;
    tile[t] = keys[base + t];
    tile[t + 512] = keys[base + t + 512];
    for (uint run = first; run <= last; run <<= 1) {
        for (uint stride = min(run >> 1, 512); stride > 0; stride >>= 1) {
            barrier();
            uint i = 2 * t - (t & (stride - 1));
            uint a = tile[i], b = tile[i + stride];
            bool rising = ((base + i) & run) == 0;
            if ((a > b) == rising) {
                tile[i] = b;
                tile[i + stride] = a;
            }
        }
    }
    barrier();
    keys[base + t] = tile[t];
    keys[base + t + 512] = tile[t + 512];
}
