// A binary search for each query in a sorted table.
#version 450
layout(local_size_x = 256) in;
layout(binding = 0) readonly buffer Table { uint table[]; };
layout(binding = 1) readonly buffer Queries { uint queries[]; };
layout(binding = 2) writeonly buffer Places { uint places[]; };

void main()
{
    uint i = gl_GlobalInvocationID.x;
    if (i >= queries.length())
        return;
    uint wanted = queries[i], low = 0, high = table.length();
    while (low < high) {
        uint middle = (low + high) / 2;
        if (table[middle] < wanted)
            low = middle + 1;
        else
            high = middle;
    }
    places[i] = low;
}
