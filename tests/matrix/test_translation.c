/* What the front end makes of cooperative matrices, and what it refuses. */
#include "../front/support.h"

static struct outcome translate_glsl(unsigned invocations, const char *body)
{
    char source[2048];
    snprintf(source, sizeof source,
             "#extension GL_EXT_shader_explicit_arithmetic_types : require\n"
             "#extension GL_KHR_cooperative_matrix : require\n"
             "#extension GL_KHR_memory_scope_semantics : require\n"
             "#define MATRIX(T, use) coopmat<T, gl_ScopeSubgroup, 16, 16, gl_MatrixUse##use>\n"
             "layout(local_size_x = %u) in;\n"
             "layout(binding = 0) buffer Data { uint n; uint data[]; };\n"
             "void main() { %s }\n",
             invocations, body);
    return translate_and_free(module_from_glsl(source));
}

static void a_tile_loop_copies_no_matrix(void **state)
{
    struct outcome outcome = translate_glsl(32, "MATRIX(float16_t, A) a; MATRIX(float16_t, B) b;"
                                                "MATRIX(float, Accumulator) sums[4];"
                                                "for (uint i = 0; i < n; i++) {"
                                                "    coopMatLoad(a, data, i * 128, 8, 0);"
                                                "    coopMatLoad(b, data, i * 256, 8, 1);"
                                                "    sums[i % 4] = coopMatMulAdd(a, b, sums[i % 4]);"
                                                "}"
                                                "coopMatStore(sums[n], data, 0, 16, 0);");
    assert_accepted(&outcome);
    assert_int_equal(outcome.ops[IR_INVOKE], 4);
    assert_int_equal(outcome.ops[IR_LOOP], 1); /* a copy would be a loop */
}

static void assert_glsl_refused(unsigned invocations, const char *body, enum jit_status status, const char *cause)
{
    struct outcome outcome = translate_glsl(invocations, body);
    assert_refused(&outcome, status, cause);
}

static void a_partial_subgroup_is_refused(void **state)
{
    assert_glsl_refused(16, "coopMatStore(MATRIX(float, A)(1), data, 0, 16, 0);", JIT_INVALID, "full subgroups of 32");
}

static void shapes_and_types_that_are_not_listed_are_refused(void **state)
{
    assert_glsl_refused(32, "coopmat<float, gl_ScopeSubgroup, 16, 8, gl_MatrixUseA> m; m[n] = 1;", JIT_UNSUPPORTED,
                        "16 x 16");
    assert_glsl_refused(32, "coopmat<float, gl_ScopeWorkgroup, 16, 16, gl_MatrixUseA> m; m[n] = 1;", JIT_UNSUPPORTED,
                        "subgroup scope");
    assert_glsl_refused(32, "coopMatMulAdd(MATRIX(int, A)(1), MATRIX(int, B)(1), MATRIX(int, Accumulator)(1));",
                        JIT_UNSUPPORTED, "bytes with a 32-bit sum");
    struct outcome wide = translate_and_free(module_from_sketch((struct sketch){
        .declarations = "%long = OpTypeInt 64 0\n%subgroup = OpConstant %uint 3\n%side = OpConstant %uint 16\n"
                        "%matrix = OpTypeCooperativeMatrixKHR %long %subgroup %side %side %zero",
        .body = "%m = OpUndef %matrix"}));
    assert_refused(&wide, JIT_UNSUPPORTED, "64-bit");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tile_loop_copies_no_matrix),
        cmocka_unit_test(a_partial_subgroup_is_refused),
        cmocka_unit_test(shapes_and_types_that_are_not_listed_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
