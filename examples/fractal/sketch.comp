#version 460
// Gives every pixel the colour of its centre.
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

void main()
{
    uvec2 at = gl_GlobalInvocationID.xy;
    if (at.x < width)
        picture.pixels[at.y * width + at.x] = packUnorm4x8(vec4(shade(vec2(at) + 0.5), 1.0));
}
