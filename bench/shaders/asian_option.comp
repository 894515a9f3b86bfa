// Monte Carlo paths of a share's price, for an option on its mean. A workgroup adds up its payoffs.
#version 450
#extension GL_KHR_shader_subgroup_arithmetic : require
layout(local_size_x = 128) in;
layout(binding = 0) writeonly buffer Payoffs { float payoffs[]; };
layout(push_constant) uniform Market { uint steps; float drift, volatility, strike; };

shared float sums[32];
uint state;

float uniform_number()
{
    state = state * 747796405u + 2891336453u;
    uint word = ((state >> ((state >> 28) + 4)) ^ state) * 277803737u;
    return (float(((word >> 22) ^ word) >> 9) + 0.5) / 8388608.0;
}

void main()
{
    state = gl_GlobalInvocationID.x * 2654435761u;
    float price = 1, total = 0;
    for (uint step = 0; step < steps; step++) {
        float radius = sqrt(-2 * log(uniform_number()));
        price *= exp(drift + volatility * radius * cos(6.2831853 * (uniform_number() - 0.5)));
        total += price;
    }
    float sum = subgroupAdd(max(total / steps - strike, 0));
    if (subgroupElect())
        sums[gl_SubgroupID] = sum;
    barrier();
    if (gl_LocalInvocationIndex == 0) {
        for (uint i = 1; i < gl_NumSubgroups; i++)
            sum += sums[i];
        payoffs[gl_WorkGroupID.x] = sum;
    }
}
