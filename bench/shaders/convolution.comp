// A neural network's 3x3 convolution with zero padding and ReLU, on channels packed in fours.
#version 450
layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 0) readonly buffer Source { vec4 source[]; };
layout(binding = 1) readonly buffer Weights { mat4 weights[]; };
layout(binding = 2) writeonly buffer Target { vec4 target[]; };
layout(push_constant) uniform Shape { int width, height, groups; };

void main()
{
    ivec3 at = ivec3(gl_GlobalInvocationID);
    if (at.x >= width || at.y >= height)
        return;
    vec4 sum = vec4(0);
    for (int group = 0; group < groups; group++) {
        for (int ky = 0; ky < 3; ky++) {
            for (int kx = 0; kx < 3; kx++) {
                int x = at.x + kx - 1, y = at.y + ky - 1;
                if (x >= 0 && x < width && y >= 0 && y < height)
                    sum += weights[(at.z * groups + group) * 9 + ky * 3 + kx] * source[(group * height + y) * width + x];
            }
        }
    }
    target[(at.z * height + at.y) * width + at.x] = max(sum, 0.0);
}
