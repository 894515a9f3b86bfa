// A seven-point stencil in three dimensions, with a flat invocation index that is taken apart by division.
#version 450
layout(local_size_x = 256) in;
layout(binding = 0) readonly buffer Before { float before[]; };
layout(binding = 1) writeonly buffer After { float after[]; };
layout(push_constant) uniform Shape { ivec3 size; };

float at(ivec3 p)
{
    if (any(lessThan(p, ivec3(0))) || any(greaterThanEqual(p, size)))
        return 0.0;
    return before[(p.z * size.y + p.y) * size.x + p.x];
}

void main()
{
    int i = int(gl_GlobalInvocationID.x);
    if (i >= size.x * size.y * size.z)
        return;
    ivec3 p = ivec3(i % size.x, i / size.x % size.y, i / (size.x * size.y));
    const ivec2 e = ivec2(1, 0);
    after[i] = at(p - e.xyy) + at(p + e.xyy) + at(p - e.yxy) + at(p + e.yxy) + at(p - e.yyx) + at(p + e.yyx) - 6 * at(p);
}
