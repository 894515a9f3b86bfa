// One generation of Conway's game of life, on a board whose edges wrap.
#version 450
layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 0) readonly buffer Before { uint before[]; };
layout(binding = 1) writeonly buffer After { uint after[]; };
layout(push_constant) uniform Board { int width, height; };

uint cell(int x, int y)
{
    return before[(y + height) % height * width + (x + width) % width];
}

void main()
{
    int x = int(gl_GlobalInvocationID.x), y = int(gl_GlobalInvocationID.y);
    if (x >= width || y >= height)
        return;
    uint around = 0;
    for (int dy = -1; dy <= 1; dy++)
        for (int dx = -1; dx <= 1; dx++)
            if (dx != 0 || dy != 0)
                around += cell(x + dx, y + dy);
    after[y * width + x] = around == 3 || (around == 2 && cell(x, y) == 1) ? 1 : 0;
}
