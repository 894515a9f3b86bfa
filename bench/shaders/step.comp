// The smallest useful dispatch, for latency. Each run needs the one before, so a driver can skip none.
#version 450
layout(local_size_x = 64) in;
layout(binding = 0) buffer State { uint state[]; };

void main()
{
    state[gl_LocalInvocationIndex] = state[gl_LocalInvocationIndex] * 1664525u + 1013904223u;
}
