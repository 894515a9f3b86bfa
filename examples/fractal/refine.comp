#version 460
// Replaces each listed pixel with the mean of a grid of samples.
#extension GL_GOOGLE_include_directive : require
#include "scene.glsl"

const int GRID = 3;

void main()
{
    if (gl_GlobalInvocationID.x >= rough.count)
        return;
    uint index = rough.indices[gl_GlobalInvocationID.x];
    vec2 corner = vec2(index % width, index / width);
    vec3 sum = vec3(0.0);
    for (int i = 0; i < GRID * GRID; i++)
        sum += shade(corner + (vec2(i % GRID, i / GRID) + 0.5) / GRID);
    picture.pixels[index] = packUnorm4x8(vec4(sum / (GRID * GRID), 1.0));
}
