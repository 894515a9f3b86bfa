#version 460
#extension GL_KHR_cooperative_matrix : require
#extension GL_KHR_memory_scope_semantics : require
#extension GL_EXT_shader_explicit_arithmetic_types : require
layout(local_size_x = 64) in;
layout(binding = 0) buffer B { uint n; float16_t halves[256]; int8_t bytes[256]; int sums[256]; float floats[]; };
shared uvec4 tile[64];
#define MATRIX(type, use) coopmat<type, gl_ScopeSubgroup, 16, 16, use>

void main() {
    MATRIX(float16_t, 0) a;
    MATRIX(float16_t, 1) b;
    MATRIX(float, 2) c[2] = {MATRIX(float, 2)(0), MATRIX(float, 2)(n)};
    for (uint k = 0; k < n; k++) {
        coopMatLoad(a, halves, k * 16, n, 0);
        coopMatLoad(b, tile, gl_WorkGroupID.x, 2, 1);
        c[k & 1] = coopMatMulAdd(a * 2.0hf, -b, c[1]);
        barrier();
    }
    c[0][n] += c[1].length();
    coopMatStore(MATRIX(float16_t, 2)(c[0] / c[1]), floats, 0, 16, 1);
    MATRIX(int8_t, 0) small;
    coopMatLoad(small, bytes, 0, 16, 0);
    coopMatStore(coopMatMulAdd(small, MATRIX(uint8_t, 1)(3), MATRIX(int, 2)(1), 16), sums, 0, 16, 0);
}
