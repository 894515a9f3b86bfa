// The backprojection of computed tomography: a pixel adds up what the detector saw of it from each angle.
#version 450
layout(local_size_x = 16, local_size_y = 8) in;
layout(binding = 0) readonly buffer Sinogram { float sinogram[]; };
layout(binding = 1) readonly buffer Normals { vec2 normals[]; };
layout(binding = 2) writeonly buffer Slice { float slice[]; };
layout(push_constant) uniform Scanner { int side, angles, detectors; };

void main()
{
    vec2 at = vec2(gl_GlobalInvocationID.xy) - 0.5 * side;
    float sum = 0;
    for (int angle = 0; angle < angles; angle++) {
        float hit = dot(at, normals[angle]) + 0.5 * detectors;
        int left = int(floor(hit));
        if (left >= 0 && left + 1 < detectors)
            sum += mix(sinogram[angle * detectors + left], sinogram[angle * detectors + left + 1], fract(hit));
    }
    slice[gl_GlobalInvocationID.y * side + gl_GlobalInvocationID.x] = sum / angles;
}
