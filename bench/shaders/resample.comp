// Turns and enlarges a picture with a cubic B-spline filter, made of four bilinear samples.
#version 450
layout(local_size_x = 16, local_size_y = 16) in;
layout(binding = 0) uniform sampler2D source;
layout(binding = 1) writeonly buffer Target { uint target[]; };
layout(push_constant) uniform Warp { mat2 transform; vec2 origin; uint width, height; };

void main()
{
    uvec2 pixel = gl_GlobalInvocationID.xy;
    if (pixel.x >= width || pixel.y >= height)
        return;
    vec2 at = transform * vec2(pixel) + origin, whole = floor(at), f = at - whole, g = 1.0 - f;
    vec2 w0 = g * g * g / 6.0, w1 = 2.0 / 3.0 - f * f * (1.0 - 0.5 * f), w3 = f * f * f / 6.0, near = w0 + w1;
    vec2 size = vec2(textureSize(source, 0));
    vec2 low = (whole - 0.5 + w1 / near) / size, high = (whole + 1.5 + w3 / (1.0 - near)) / size;
    vec4 top = mix(textureLod(source, vec2(high.x, low.y), 0), textureLod(source, low, 0), near.x);
    vec4 bottom = mix(textureLod(source, high, 0), textureLod(source, vec2(low.x, high.y), 0), near.x);
    target[pixel.y * width + pixel.x] = packUnorm4x8(mix(bottom, top, near.y));
}
