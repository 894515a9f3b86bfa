/* Matrices are values, whatever copies the compiler leaves out. Each case makes `r` of the matrices `x` and `y`, which
 * hold small whole numbers, and names the result for one component of each. */
#include <math.h>

#include "support.h"

static const char frame[] = GLSL(
    layout(binding = 0) buffer X { float xs[]; };
    layout(binding = 1) buffer Y { float ys[]; };
    layout(binding = 2) buffer R { float rs[]; };
    void main() {
        uint first = gl_SubgroupID * SIDE * SIDE;
        uint two = gl_NumWorkGroups.x + 1;
        M x, y, r;
        coopMatLoad(x, xs, first, SIDE, LAYOUT_0);
        coopMatLoad(y, ys, first, SIDE, LAYOUT_0);
        BODY
        coopMatStore(r, rs, first, SIDE, LAYOUT_0);
    });

static void check(const char *use, const char *declarations, const char *body, float (*expected)(float x, float y))
{
    static uint32_t number;
    for (uint32_t end = number + 3; number < end; number++) {
        struct variant variant = matrix_variant(number);
        uint32_t count = SUBGROUPS * variant.side * variant.side;
        struct test_buffer buffers[3];
        for (size_t n = 0; n < COUNT_OF(buffers); n++) {
            buffers[n] = random_buffer(count * sizeof(float));
            for (uint32_t i = 0; i < count; i++)
                buffers[n].floats[i] = (float)(buffers[n].words[i] % 100 + 1);
        }
        matrix_run(variant, buffers, 3, "#define M %s(float)\n#define BODY %s\n%s\n%s", use, body, declarations, frame);
        for (uint32_t i = 0; i < count; i++) {
            float wanted = expected(buffers[0].floats[i], buffers[1].floats[i]);
            if (buffers[2].floats[i] != wanted)
                fail_msg("side %u, subgroups of %u: component %u is %g, not %g", variant.side, variant.subgroup_size, i,
                         buffers[2].floats[i], wanted);
        }
    }
}

#define CASE_OF_USE(use, name, formula, declarations, body) \
    static float name##_formula(float x, float y)           \
    {                                                       \
        return (float)(formula);                            \
    }                                                       \
    static void name(void **state)                          \
    {                                                       \
        check(#use, declarations, body, name##_formula);    \
    }
#define CASE(...) CASE_OF_USE(C, __VA_ARGS__)

CASE(float_arithmetic_goes_component_by_component, (x * y - x) / 4 + 3 * y, "", "r = (x * y + -x) / M(4) - y * -3.0;")

CASE(integer_arithmetic_follows_the_sign, trunc((x * 3 - y) / -7.0) + trunc((0x1p32 - x) / (y * 0x1p20)), "",
     "r = M((C(int)(x) * 3 - C(int)(y)) / -C(int)(7)) + M(-C(uint)(x) / (C(uint)(y) * 0x100000u));")

CASE_OF_USE(A, bytes_wrap, (int8_t)((int)x * 3) + (uint8_t)((int)y * 5), "",
            "r = M(A(int8_t)(x) * int8_t(3)) + M(A(uint8_t)(A(int8_t)(y) * int8_t(5)));")

CASE_OF_USE(B, conversions_to_narrow_floats_round, (float)(_Float16)(x * 101) + 256 * y, "",
            "r = M(B(float16_t)(x * 101.0)) + M(B(bfloat16_t)(y * 256.0625));")

CASE(a_copy_keeps_its_value_when_the_original_changes, 2 * x + y, "", "M old = x; x = x + y; r = old + x;")

CASE(an_operand_is_read_before_a_later_one_changes_it, x + 2 * y,
     "M replace(inout M m, M by) { m = by; return by + by; }", "r = x + replace(x, y);")

CASE(a_product_leaves_its_addend_alone, 2 * x, "",
     "M sum = coopMatMulAdd(A(float)(1), B(float)(2), x); r = sum + x - M(2 * SIDE);")

CASE(matrices_swap_in_a_loop, 2 * x + 3 * y, "",
     "for (uint i = 0; i <= two; i++) { M sum = x + y; x = y; y = sum; } r = y;")

CASE(arrays_and_structs_hold_matrices, x - y + 5, "struct Pair { float k; M m[3]; }; Pair kept;",
     "Pair p; p.k = 5; p.m[two] = x; p.m[two - 1] = y; p.m[0] = M(p.k); kept = p; p.m[2] = y;"
     "r = kept.m[2] - kept.m[1] + kept.m[two - 2];")

CASE(constants_fill_matrices, x * 7 + 2, "const M seven = M(7);",
     "M table[] = {M(1), M(2), seven}; r = x * table[two] + table[1];")

CASE(functions_return_matrices_from_several_places, x - y,
     "M pick(uint n, M a, M b) { if (n == 2) return a; return b; }",
     "r = pick(two, x, y) - (two == 3 ? x : pick(0, x, y));")

CASE(each_invocation_changes_its_own_elements, x > y ? x - y : x, "",
     "r = x; for (int i = 0; i < r.length(); i++) if (x[i] > y[i]) r[i] -= y[i];")

CASE(matrices_last_across_barriers, 2 * x + y, "", "r = y; for (uint i = 0; i < two; i++) { barrier(); r += x; }")

CASE(an_index_past_an_array_of_matrices_stays_within_it, x + y, "",
     "M few[2]; few[0] = y; coopMatLoad(few[two << 20], ys, first, SIDE, LAYOUT_0);"
     "few[two] = coopMatMulAdd(A(float)(1), B(float)(1), few[two * two]); r = x + few[0];")

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(float_arithmetic_goes_component_by_component),
        GPU_TEST(integer_arithmetic_follows_the_sign),
        GPU_TEST(bytes_wrap),
        GPU_TEST(conversions_to_narrow_floats_round),
        GPU_TEST(a_copy_keeps_its_value_when_the_original_changes),
        GPU_TEST(an_operand_is_read_before_a_later_one_changes_it),
        GPU_TEST(a_product_leaves_its_addend_alone),
        GPU_TEST(matrices_swap_in_a_loop),
        GPU_TEST(arrays_and_structs_hold_matrices),
        GPU_TEST(constants_fill_matrices),
        GPU_TEST(functions_return_matrices_from_several_places),
        GPU_TEST(each_invocation_changes_its_own_elements),
        GPU_TEST(matrices_last_across_barriers),
        GPU_TEST(an_index_past_an_array_of_matrices_stays_within_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
