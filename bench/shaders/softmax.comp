// Softmax, a row per workgroup, reducing within subgroups and then across them.
#version 450
#extension GL_KHR_shader_subgroup_arithmetic : require
layout(local_size_x = 128) in;
layout(binding = 0) readonly buffer Logits { float logits[]; };
layout(binding = 1) writeonly buffer Weights { float weights[]; };
layout(push_constant) uniform Shape { uint columns; };

shared float peaks[32], sums[32];

void main()
{
    uint t = gl_LocalInvocationID.x, row = gl_WorkGroupID.x * columns;
    float peak = -3.4e38;
    for (uint i = t; i < columns; i += 128)
        peak = max(peak, logits[row + i]);
    peak = subgroupMax(peak);
    if (subgroupElect())
        peaks[gl_SubgroupID] = peak;
    barrier();
    for (uint s = 0; s < gl_NumSubgroups; s++)
        peak = max(peak, peaks[s]);

    float sum = 0;
    for (uint i = t; i < columns; i += 128)
        sum += exp(logits[row + i] - peak);
    sum = subgroupAdd(sum);
    if (subgroupElect())
        sums[gl_SubgroupID] = sum;
    barrier();
    float total = 0;
    for (uint s = 0; s < gl_NumSubgroups; s++)
        total += sums[s];

    for (uint i = t; i < columns; i += 128)
        weights[row + i] = exp(logits[row + i] - peak) / total;
}
