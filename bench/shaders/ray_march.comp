// Sphere-traces a field of balls melted into a floor, and lights what each ray hits.
#version 450
layout(local_size_x = 16, local_size_y = 16) in;
layout(binding = 0) writeonly buffer Picture { float picture[]; };
layout(push_constant) uniform Shape { uint width, height; };

const vec3 EYE = vec3(0.3, 1.5, 0), SUN = vec3(0.48, 0.8, -0.36);

float scene(vec3 p)
{
    float ball = length(vec3(mod(p.x, 2.0) - 1.0, p.y - 0.4, mod(p.z, 2.0) - 1.0)) - 0.5;
    float blend = max(0.3 - abs(ball - p.y), 0.0);
    return min(ball, p.y) - blend * blend / 1.2;
}

vec3 normal(vec3 p)
{
    const vec2 e = vec2(0.01, 0);
    return normalize(vec3(scene(p + e.xyy) - scene(p - e.xyy), scene(p + e.yxy) - scene(p - e.yxy),
                          scene(p + e.yyx) - scene(p - e.yyx)));
}

void main()
{
    uvec2 pixel = gl_GlobalInvocationID.xy;
    if (pixel.x >= width || pixel.y >= height)
        return;
    vec2 screen = (vec2(pixel) - 0.5 * vec2(width, height)) / float(height);
    vec3 ray = normalize(vec3(screen.x, -screen.y - 0.3, 1));
    float travelled = 0, light = 0;
    for (int i = 0; i < 96 && travelled < 20.0; i++) {
        vec3 p = EYE + travelled * ray;
        float gap = scene(p);
        if (gap < 0.001) {
            light = (0.2 + 0.8 * max(dot(normal(p), SUN), 0.0)) * exp(-0.1 * travelled);
            break;
        }
        travelled += gap;
    }
    picture[pixel.y * width + pixel.x] = light;
}
