// What the three passes share: their arguments, and the colour of a point.
#extension GL_EXT_buffer_reference : require

layout(local_size_x = 64) in;

layout(buffer_reference, buffer_reference_align = 4) buffer Picture {
    uint pixels[];
};

layout(buffer_reference, buffer_reference_align = 4) buffer RoughPixels {
    uint groups_x, groups_y, groups_z;
    uint count;
    uint indices[];
};

layout(push_constant) uniform Arguments {
    Picture picture;
    RoughPixels rough;
    uint width, height;
};

const vec2 CENTRE = vec2(-0.7786, 0.1356);
const float VIEW_HEIGHT = 0.0064;
const float ESCAPE_RADIUS = 100.0;
const int MAX_STEPS = 600;

vec2 multiply(vec2 a, vec2 b)
{
    return vec2(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

// From night blue through turquoise and ivory to gold, and round again.
vec3 palette(float t)
{
    return 0.5 + 0.5 * cos(6.2831853 * (t + vec3(0.0, 0.10, 0.22)));
}

// The colour at a position measured in pixels.
vec3 shade(vec2 position)
{
    float pixel_size = VIEW_HEIGHT / float(height);
    vec2 c = CENTRE + (position - 0.5 * vec2(width, height)) * vec2(pixel_size, -pixel_size);

    // Follows z and its derivative until z escapes. The recent directions of z make the stripes.
    vec2 z = c, slope = vec2(pixel_size, 0.0);
    float stripes = 0.0, earlier_stripes = 0.0;
    int steps = 0;
    for (; dot(z, z) < ESCAPE_RADIUS * ESCAPE_RADIUS; steps++) {
        if (steps == MAX_STEPS)
            return vec3(0.0);
        slope = 2.0 * multiply(z, slope) + vec2(pixel_size, 0.0);
        z = multiply(z, z) + c;
        vec2 twice_round = multiply(z, z) / dot(z, z);
        earlier_stripes = stripes;
        stripes = mix(stripes, 2.0 * twice_round.x * twice_round.y, 0.1);
    }

    // How far z overshot tells where in its last step it escaped, which hides the steps.
    float overshoot = log2(log(length(z)) / log(ESCAPE_RADIUS));
    stripes = mix(stripes, earlier_stripes, overshoot);
    vec3 colour = palette(0.62 * log2(float(steps) - overshoot) + 0.5 * stripes + 0.1);

    // Lights it as a landscape that rises towards the set, with a dark line at the edge.
    vec2 downhill = normalize(multiply(z, vec2(slope.x, -slope.y)));
    float light = dot(normalize(vec3(downhill, 1.3)), normalize(vec3(-0.6, 0.7, 1.0)));
    float pixels_from_set = length(z) * log(length(z)) / length(slope);
    colour = colour * (0.35 + 0.7 * light) + 0.12 * pow(max(light, 0.0), 24.0);
    return pixels_from_set > 0.0 ? clamp(colour, 0.0, 1.0) * min(pow(pixels_from_set, 0.2), 1.0) : vec3(0.0);
}
