// One step of a lattice Boltzmann fluid (D2Q9): each cell pulls from its neighbours, round the edges, and collides.
#version 450
layout(local_size_x = 32, local_size_y = 4) in;
layout(binding = 0) readonly buffer Before { float before[]; };
layout(binding = 1) readonly buffer Walls { uint walls[]; };
layout(binding = 2) writeonly buffer After { float after[]; };
layout(push_constant) uniform Flow { int width, height; float omega; };

const ivec2 LINKS[9] = {{0, 0}, {1, 0}, {0, 1}, {-1, 0}, {0, -1}, {1, 1}, {-1, 1}, {-1, -1}, {1, -1}};
const int OPPOSITE[9] = {0, 3, 4, 1, 2, 7, 8, 5, 6};

float weight(int link)
{
    return link == 0 ? 4.0 / 9 : link < 5 ? 1.0 / 9 : 1.0 / 36;
}

void main()
{
    ivec2 cell = ivec2(gl_GlobalInvocationID.xy);
    if (cell.x >= width || cell.y >= height)
        return;
    float f[9], density = 0;
    vec2 momentum = vec2(0);
    for (int i = 0; i < 9; i++) {
        ivec2 from = cell - LINKS[i];
        if (from.x < 0) from.x += width; else if (from.x >= width) from.x -= width;
        if (from.y < 0) from.y += height; else if (from.y >= height) from.y -= height;
        f[i] = before[(i * height + from.y) * width + from.x];
        density += f[i];
        momentum += f[i] * vec2(LINKS[i]);
    }
    vec2 u = momentum / density;
    int place = cell.y * width + cell.x;
    bool is_wall = (walls[place >> 5] >> (place & 31) & 1) != 0;
    for (int i = 0; i < 9; i++) {
        float along = 3 * dot(vec2(LINKS[i]), u);
        float balance = weight(i) * density * (1 + along + 0.5 * along * along - 1.5 * dot(u, u));
        after[i * width * height + place] = is_wall ? f[OPPOSITE[i]] : mix(f[i], balance, omega);
    }
}
