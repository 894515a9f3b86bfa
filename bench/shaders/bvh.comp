// Parallel rays through a bounding volume hierarchy of balls, with a stack. Node n has the children 2n and 2n + 1.
#version 450
layout(local_size_x = 8, local_size_y = 8) in;
struct Box { vec4 low, high; };
layout(binding = 0) readonly buffer Boxes { Box boxes[]; };
layout(binding = 1) readonly buffer Balls { vec4 balls[]; };
layout(binding = 2) writeonly buffer Depths { float depths[]; };
layout(push_constant) uniform Scene { vec3 direction; uint leaves, side; };

bool enters(Box box, vec3 origin, float nearest)
{
    vec3 a = (box.low.xyz - origin) / direction, b = (box.high.xyz - origin) / direction;
    vec3 near = min(a, b), far = max(a, b);
    return max(max(near.x, near.y), max(near.z, 0)) <= min(min(far.x, far.y), min(far.z, nearest));
}

void main()
{
    uvec2 pixel = gl_GlobalInvocationID.xy;
    vec3 origin = vec3(vec2(pixel) / side * 2 - 1, -1.5);
    float nearest = 10;
    uint stack[24], top = 0;
    stack[top++] = 1;
    while (top > 0) {
        uint node = stack[--top];
        if (!enters(boxes[node], origin, nearest))
            continue;
        if (node < leaves) {
            stack[top++] = 2 * node + 1;
            stack[top++] = 2 * node;
            continue;
        }
        vec4 ball = balls[node - leaves];
        float along = dot(ball.xyz - origin, direction);
        vec3 off = ball.xyz - origin - along * direction;
        float inside = ball.w * ball.w - dot(off, off);
        if (inside > 0)
            nearest = min(nearest, along - sqrt(inside));
    }
    depths[pixel.y * side + pixel.x] = nearest;
}
