#version 460
/* Takes each number of one list 64 steps further, and appends those that have not reached 1 to another. */
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_shader_explicit_arithmetic_types_int64 : require

layout(local_size_x = 64) in;

struct Entry {
    uint64_t value;
    uint start, steps;
};

layout(buffer_reference, std430) buffer List {
    uint groups_x, groups_y, groups_z;
    uint count;
    Entry entries[];
};

layout(buffer_reference, std430) buffer Record {
    uint best; /* steps << 20 | start */
};

layout(push_constant) uniform Arguments {
    List from, to;
    Record record;
};

void main()
{
    if (gl_GlobalInvocationID.x >= from.count)
        return;
    Entry entry = from.entries[gl_GlobalInvocationID.x];
    for (int i = 0; i < 64 && entry.value != 1; i++) {
        entry.value = (entry.value & 1) == 0 ? entry.value >> 1 : entry.value * 3 + 1;
        entry.steps++;
    }
    if (entry.value == 1) {
        atomicMax(record.best, entry.steps << 20 | entry.start);
        return;
    }

    uint slot = atomicAdd(to.count, 1);
    to.entries[slot] = entry;
    if (slot % gl_WorkGroupSize.x == 0)
        atomicAdd(to.groups_x, 1); /* the first entry of one more workgroup */
}
