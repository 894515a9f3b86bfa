// Joins sales with customers through a hash table with linear probing, and totals them by the customer's region.
#version 450
layout(local_size_x = 256) in;
struct Customer { uint key, region; };
layout(binding = 0) readonly buffer Table { Customer table[]; };
layout(binding = 1) readonly buffer Buyers { uint buyers[]; };
layout(binding = 2) readonly buffer Amounts { uint amounts[]; };
layout(binding = 3) buffer Totals { uint totals[]; };
layout(push_constant) uniform Query { uint rows, slots; };

void main()
{
    for (uint row = gl_GlobalInvocationID.x; row < rows; row += gl_NumWorkGroups.x * gl_WorkGroupSize.x) {
        uint key = buyers[row], slot = (key * 2654435761u >> 8) % slots;
        while (table[slot].key != 0) {
            if (table[slot].key == key) {
                atomicAdd(totals[table[slot].region], amounts[row]);
                break;
            }
            slot = (slot + 1) % slots;
        }
    }
}
