// One step of a bitonic sort whose pairs lie too far apart for a tile.
#version 450
layout(local_size_x = 256) in;
layout(binding = 0) buffer Keys { uint keys[]; };
layout(push_constant) uniform Step { uint run, stride; };

void main()
{
    uint t = gl_GlobalInvocationID.x;
    uint i = 2 * t - (t & (stride - 1));
    uint a = keys[i], b = keys[i + stride];
    bool rising = (i & run) == 0;
    keys[i] = rising ? min(a, b) : max(a, b);
    keys[i + stride] = rising ? max(a, b) : min(a, b);
}
