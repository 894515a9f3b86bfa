// The 8 x 8 discrete cosine transform of JPEG, a block per workgroup: first the rows, then the columns.
#version 450
layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 0) readonly buffer Picture { float picture[]; };
layout(binding = 1) readonly buffer Basis { float basis[8][8]; };
layout(binding = 2) writeonly buffer Spectrum { float spectrum[]; };
layout(push_constant) uniform Shape { uint width; };

shared float block[8][8], rows[8][8];

void main()
{
    uint x = gl_LocalInvocationID.x, y = gl_LocalInvocationID.y;
    uint place = gl_GlobalInvocationID.y * width + gl_GlobalInvocationID.x;
    block[y][x] = picture[place];
    barrier();
    float sum = 0;
    for (uint k = 0; k < 8; k++)
        sum += block[y][k] * basis[x][k];
    rows[y][x] = sum;
    barrier();
    sum = 0;
    for (uint k = 0; k < 8; k++)
        sum += rows[k][x] * basis[y][k];
    spectrum[place] = sum;
}
