// A matrix times a vector, with an invocation for each row.
#version 450
layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Matrix { float matrix[]; };
layout(binding = 1) readonly buffer Vector { float vector[]; };
layout(binding = 2) writeonly buffer Product { float product[]; };
layout(push_constant) uniform Shape { uint rows, columns; };

void main()
{
    uint row = gl_GlobalInvocationID.x;
    if (row >= rows)
        return;
    float sum = 0;
    for (uint column = 0; column < columns; column++)
        sum += matrix[row * columns + column] * vector[column];
    product[row] = sum;
}
