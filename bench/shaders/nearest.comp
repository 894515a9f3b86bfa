// The step of k-means that finds each point's nearest centre. Points are rows, whose length only the dispatch knows.
#version 450
layout(local_size_x = 128) in;
layout(binding = 0) readonly buffer Points { float points[]; };
layout(binding = 1) readonly buffer Centres { float centres[]; };
layout(binding = 2) writeonly buffer Labels { uint labels[]; };
layout(push_constant) uniform Shape { uint count, clusters, dimensions; };

void main()
{
    uint i = gl_GlobalInvocationID.x;
    if (i >= count)
        return;
    float least = 3.4e38;
    uint label = 0;
    for (uint c = 0; c < clusters; c++) {
        float sum = 0;
        for (uint d = 0; d < dimensions; d++) {
            float gap = points[i * dimensions + d] - centres[c * dimensions + d];
            sum += gap * gap;
        }
        if (sum < least) {
            least = sum;
            label = c;
        }
    }
    labels[i] = label;
}
