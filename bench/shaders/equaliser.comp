// An audio equaliser and limiter: an invocation takes one track, which lies in one piece, through its biquad filters.
#version 450
layout(local_size_x = 16) in;
struct Biquad { float b0, b1, b2, a1, a2; };
layout(binding = 0) readonly buffer Filters { Biquad filters[]; };
layout(binding = 1) readonly buffer Dry { float dry[]; };
layout(binding = 2) writeonly buffer Wet { float wet[]; };
layout(push_constant) uniform Mix { uint samples; float release; };

const int BANDS = 4;

void main()
{
    uint track = gl_GlobalInvocationID.x;
    vec2 delays[BANDS] = {vec2(0), vec2(0), vec2(0), vec2(0)};
    float level = 0;
    for (uint n = 0; n < samples; n++) {
        float x = dry[track * samples + n];
        for (int band = 0; band < BANDS; band++) {
            Biquad f = filters[track * BANDS + band];
            float y = f.b0 * x + delays[band].x;
            delays[band] = vec2(f.b1 * x - f.a1 * y + delays[band].y, f.b2 * x - f.a2 * y);
            x = y;
        }
        level = max(abs(x), level * release);
        wet[track * samples + n] = x / max(level, 1.0);
    }
}
