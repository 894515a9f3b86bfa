#version 460
// Lists the pixels that stand out from their neighbours, and sizes the dispatch that will refine them.
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

vec3 colour_at(uint index)
{
    return unpackUnorm4x8(picture.pixels[index]).rgb;
}

void main()
{
    uvec2 at = gl_GlobalInvocationID.xy;
    if (at.x == 0 || at.y == 0 || at.x >= width - 1 || at.y >= height - 1)
        return;
    uint index = at.y * width + at.x;
    vec3 around = colour_at(index - 1) + colour_at(index + 1) + colour_at(index - width) + colour_at(index + width);
    if (distance(colour_at(index), around / 4.0) < 0.04)
        return;

    uint slot = atomicAdd(rough.count, 1);
    rough.indices[slot] = index;
    // Whoever takes a workgroup's first slot adds that workgroup.
    if (slot % gl_WorkGroupSize.x == 0)
        atomicAdd(rough.groups_x, 1);
}
