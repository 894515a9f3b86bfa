// Radix sort, second step: one workgroup turns the counts into the place where each block's keys of each digit go.
#version 450
layout(local_size_x = 256) in;
layout(binding = 0) buffer Counts { uint counts[]; };
layout(push_constant) uniform Pass { uint blocks; };

shared uint sums[256];

void main()
{
    uint digit = gl_LocalInvocationID.x, total = 0;
    for (uint block = 0; block < blocks; block++)
        total += counts[block * 256 + digit];
    sums[digit] = total;
    for (uint offset = 1; offset < 256; offset *= 2) {
        barrier();
        uint earlier = digit >= offset ? sums[digit - offset] : 0;
        barrier();
        sums[digit] += earlier;
    }
    uint place = sums[digit] - total;
    for (uint block = 0; block < blocks; block++) {
        uint count = counts[block * 256 + digit];
        counts[block * 256 + digit] = place;
        place += count;
    }
}
