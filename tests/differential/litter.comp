#version 450
// Leaves large numbers in the thread's scratch memory, as an application's earlier kernels would.
layout(local_size_x = 16) in;
layout(push_constant) uniform Push { uint zero; };
layout(binding = 0) buffer Unreached { uint sink; };
shared uint words[8192];

void main()
{
    for (uint i = gl_LocalInvocationIndex; i < words.length(); i += 16)
        words[i] = 0x15555500 + i;
    if (zero != 0)
        sink = words[zero];
}
