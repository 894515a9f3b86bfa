// A Stockham FFT of 1024 points per workgroup: five radix-4 stages in shared memory.
#version 450
layout(local_size_x = 256) in;
layout(binding = 0) readonly buffer Signal { vec2 signal[]; };
layout(binding = 1) writeonly buffer Spectrum { vec2 spectrum[]; };

const float PI = 3.14159265358979;
shared vec2 line[1024];

vec2 rotate(vec2 z, float angle)
{
    float c = cos(angle), s = sin(angle);
    return vec2(z.x * c - z.y * s, z.x * s + z.y * c);
}

void main()
{
    uint t = gl_LocalInvocationID.x, base = gl_WorkGroupID.x * 1024;
    vec2 v[4];
    for (uint r = 0; r < 4; r++)
        v[r] = signal[base + t + 256 * r];

    for (uint span = 1; span < 1024; span *= 4) {
        uint k = t % span, first = (t - k) * 4 + k;
        float angle = -0.5 * PI * float(k) / float(span);
        for (uint r = 1; r < 4; r++)
            v[r] = rotate(v[r], angle * float(r));
        vec2 a = v[0] + v[2], b = v[0] - v[2], c = v[1] + v[3], d = (v[1] - v[3]).yx * vec2(1, -1);
        line[first] = a + c;
        line[first + span] = b + d;
        line[first + 2 * span] = a - c;
        line[first + 3 * span] = b - d;
        barrier();
        for (uint r = 0; r < 4; r++)
            v[r] = line[t + 256 * r];
        barrier();
    }
    for (uint r = 0; r < 4; r++)
        spectrum[base + t + 256 * r] = v[r];
}
