// Blelloch's exclusive prefix sum, within blocks of 512 words.
#version 450
layout(local_size_x = 256) in;
layout(binding = 0) readonly buffer Words { uint words[]; };
layout(binding = 1) writeonly buffer Sums { uint sums[]; };

shared uint tree[512];

void main()
{
    uint t = gl_LocalInvocationID.x, base = gl_WorkGroupID.x * 512, offset = 1;
    tree[2 * t] = words[base + 2 * t];
    tree[2 * t + 1] = words[base + 2 * t + 1];
    for (uint busy = 256; busy > 0; busy >>= 1, offset *= 2) {
        barrier();
        if (t < busy)
            tree[offset * (2 * t + 2) - 1] += tree[offset * (2 * t + 1) - 1];
    }
    if (t == 0)
        tree[511] = 0;
    for (uint busy = 1; busy < 512; busy *= 2) {
        offset >>= 1;
        barrier();
        if (t < busy) {
            uint left = offset * (2 * t + 1) - 1, right = left + offset, held = tree[left];
            tree[left] = tree[right];
            tree[right] += held;
        }
    }
    barrier();
    sums[base + 2 * t] = tree[2 * t];
    sums[base + 2 * t + 1] = tree[2 * t + 1];
}
