// Appends the values above a threshold to a list, in any order, and counts all values by their top bits.
#version 450
layout(local_size_x = 256) in;
layout(binding = 0) readonly buffer Values { uint values[]; };
layout(binding = 1) writeonly buffer Kept { uint kept[]; };
layout(binding = 2) buffer Counts { uint kept_count, bins[]; };
layout(push_constant) uniform Filter { uint count, threshold; };

void main()
{
    uint i = gl_GlobalInvocationID.x;
    if (i >= count)
        return;
    uint value = values[i];
    if (value > threshold)
        kept[atomicAdd(kept_count, 1)] = value;
    atomicAdd(bins[value >> 20], 1);
}
