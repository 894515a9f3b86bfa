/* What the front end makes of cooperative matrices, and what it refuses. */
#include <stdlib.h>
#include <string.h>

#include "../front/support.h"

static struct outcome translate_glsl(unsigned invocations, const char *body)
{
    char source[2048];
    snprintf(source, sizeof source,
             "#extension GL_EXT_shader_explicit_arithmetic_types : require\n"
             "#extension GL_KHR_cooperative_matrix : require\n"
             "#extension GL_KHR_memory_scope_semantics : require\n"
             "#extension GL_NV_cooperative_matrix2 : require\n"
             "#define WIDE(rows, columns) coopmat<float, gl_ScopeWorkgroup, rows, columns, gl_MatrixUseAccumulator>\n"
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

static void a_store_tells_the_pass_crop_how_much_it_needs(void **state)
{
    struct outcome outcome = translate_glsl(32, "WIDE(16, 32) m; coopMatLoad(m, data, 0, 32, 0);"
                                                "coopMatStoreTensorNV(m, data, 0, createTensorLayoutNV(2, 1));");
    assert_accepted(&outcome);
    assert_int_equal(outcome.ops[IR_PARTLY], 2);
    assert_int_equal(outcome.ops[IR_NEEDED], 2);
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
    assert_glsl_refused(32, "WIDE(16, 12) m; m[n] = 1;", JIT_UNSUPPORTED, "multiples of 8");
    assert_glsl_refused(32, "WIDE(16, 2048) m; m[n] = 1;", JIT_UNSUPPORTED, "at most 1024");
    assert_glsl_refused(96, "WIDE(16, 16) m; m[n] = 1;", JIT_UNSUPPORTED, "equal shares");
    assert_glsl_refused(48, "coopMatStore(WIDE(48, 16)(1), data, 0, 16, 0);", JIT_INVALID, "full subgroups of 32");
    assert_glsl_refused(32, "coopmat<float, gl_ScopeDevice, 16, 16, gl_MatrixUseA> m; m[n] = 1;", JIT_UNSUPPORTED,
                        "subgroup or workgroup scope");
    assert_glsl_refused(32, "coopMatMulAdd(MATRIX(int, A)(1), MATRIX(int, B)(1), MATRIX(int, Accumulator)(1));",
                        JIT_UNSUPPORTED, "bytes with a 32-bit sum");
    struct outcome wide = translate_and_free(module_from_sketch((struct sketch){
        .declarations = "%long = OpTypeInt 64 0\n%subgroup = OpConstant %uint 3\n%side = OpConstant %uint 16\n"
                        "%matrix = OpTypeCooperativeMatrixKHR %long %subgroup %side %side %zero",
        .body = "%m = OpUndef %matrix"}));
    assert_refused(&wide, JIT_UNSUPPORTED, "64-bit");
}

/* A transposition is a call of a routine. */
static void a_workgroup_holds_its_matrices_in_the_order_of_most_transfers(void **state)
{
    static const struct {
        int layouts[3];
        uint32_t transpositions;
    } cases[] = {{{0, 0, 0}, 0}, {{1, 1, 1}, 0}, {{0, 1, 0}, 1}, {{1, 1, 0}, 1}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char body[256];
        snprintf(body, sizeof body,
                 "WIDE(32, 32) x, y; coopMatLoad(x, data, 0, n, %d); coopMatLoad(y, data, n, n, %d);"
                 "coopMatStore(x + y, data, 0, n, %d);",
                 cases[i].layouts[0], cases[i].layouts[1], cases[i].layouts[2]);
        struct outcome outcome = translate_glsl(64, body);
        assert_accepted(&outcome);
        assert_int_equal(outcome.ops[IR_INVOKE], cases[i].transpositions);
    }
}

static struct outcome translate_expression(const char *expression)
{
    char body[256];
    snprintf(body, sizeof body, "WIDE(64, 64) x = WIDE(64, 64)(n); coopMatStore(%s, data, 0, n, 0);", expression);
    struct outcome outcome = translate_glsl(64, body);
    assert_accepted(&outcome);
    return outcome;
}

/* The second product is computed between the first and its use, so the first has a loop, and the sum takes its memory.
 */
static void a_chain_of_operations_shares_a_loop_or_else_memory(void **state)
{
    enum { LENGTH = 64 };
    struct outcome one = translate_expression("x + x");
    struct outcome chain = translate_expression("-((x + x) * x - x)"), tree = translate_expression("x * 2.0 + x * 3.0");
    assert_int_equal(chain.ops[IR_LOOP], one.ops[IR_LOOP]);
    assert_int_equal(tree.ops[IR_LOOP], one.ops[IR_LOOP] + 1);
    assert_true(tree.cell_count < one.cell_count + LENGTH); /* counters, but no other matrix */
}

#define SSA_TYPES                                                                              \
    "%workgroup = OpConstant %uint 2\n%side = OpConstant %uint 16\n"                           \
    "%matrix = OpTypeCooperativeMatrixKHR %float %workgroup %side %side %workgroup\n"          \
    "%halves = OpConstantComposite %matrix %half\n%layout = OpTypeTensorLayoutNV %one %zero\n" \
    "%unary = OpTypeFunction %float %float\n"

static struct outcome translate_assembly(const char *declarations, const char *body)
{
    return translate_and_free(module_from_sketch((struct sketch){
        .declarations = declarations,
        .body = body,
        .functions = "%same = OpFunction %float None %unary\n%x = OpFunctionParameter %float\n%start = OpLabel\n"
                     "OpReturnValue %x\nOpFunctionEnd"}));
}

#define SUM_LOOP(last)                                                                  \
    "OpBranch %loop\n%loop = OpLabel\n%old = OpPhi %matrix %halves %entry %new %loop\n" \
    "%new = OpFAdd %matrix %old %halves\nOpLoopMerge %after %loop None\n"               \
    "OpBranchConditional %unknown %loop %after\n%after = OpLabel\n%element = OpCompositeExtract %float " last " 0"

/* Each copy is a loop, as are the sum and the shader's own. */
static void a_matrix_goes_through_a_phi_in_place_unless_the_old_one_is_needed(void **state)
{
    struct outcome in_place = translate_assembly(SSA_TYPES, SUM_LOOP("%new"));
    struct outcome copied = translate_assembly(SSA_TYPES, SUM_LOOP("%old"));
    assert_accepted(&in_place);
    assert_accepted(&copied);
    assert_int_equal(in_place.ops[IR_LOOP], 3);
    assert_true(copied.ops[IR_LOOP] > 3);
}

static void malformed_layouts_and_functions_are_refused(void **state)
{
    static const char *const cases[][3] = {
        {SSA_TYPES "%deep = OpTypeTensorLayoutNV %side %zero", "", "1 to 5 dimensions"},
        {SSA_TYPES "%odd = OpTypeTensorLayoutNV %one %side", "", "clamp mode"},
        {SSA_TYPES "%view = OpTypeTensorViewNV %workgroup %zero %one %one", "", "each dimension once"},
        {SSA_TYPES, "%l = OpCreateTensorViewNV %layout", "not a tensor view"},
        {SSA_TYPES, "%l = OpCreateTensorLayoutNV %layout\n%s = OpTensorLayoutSliceNV %layout %l %one",
         "number of operands"},
        {SSA_TYPES, "OpCooperativeMatrixStoreTensorNV %first %halves %one None None", "not a tensor layout"},
        {SSA_TYPES, "%r = OpCooperativeMatrixReduceNV %matrix %halves Row %same", "has 1 parameters, not 2"},
        {SSA_TYPES, "%r = OpCooperativeMatrixReduceNV %matrix %halves 2x2 %same", "the result's size"},
        {SSA_TYPES, "%r = OpCooperativeMatrixPerElementOpNV %matrix %halves %main", "recursive"},
        {SSA_TYPES, "%r = OpCooperativeMatrixPerElementOpNV %matrix %halves %one", "a function"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct outcome outcome = translate_assembly(cases[i][0], cases[i][1]);
        assert_refused(&outcome, JIT_INVALID, cases[i][2]);
    }
}

static void a_workgroup_size_that_comes_after_the_type_is_refused(void **state)
{
    struct outcome outcome = translate_and_free(module_from_sketch((struct sketch){
        .decorations = "OpDecorate %size BuiltIn WorkgroupSize",
        .declarations = SSA_TYPES "%uvec3 = OpTypeVector %uint 3\n%size = OpConstantComposite %uvec3 %side %one %one",
        .body = "OpCooperativeMatrixStoreKHR %first %halves %zero %side"}));
    assert_refused(&outcome, JIT_INVALID, "only after type");
}

static void damage_each_word(struct module module)
{
    struct outcome outcome = translate(module);
    assert_accepted(&outcome);
    size_t refused = 0;
    for (size_t word = 0; word < module.word_count; word++) {
        uint32_t original = module.words[word];
        const uint32_t values[] = {
            0, UINT32_MAX, original + 1, original - 1, original - 0x10000, (original * 31 + word) % module.words[3]};
        for (size_t i = 0; i < COUNT_OF(values); i++) {
            module.words[word] = values[i];
            outcome = translate(module);
            refused += outcome.status != JIT_OK;
            assert_true(outcome.status == JIT_OK || outcome.status == JIT_INVALID || outcome.status == JIT_UNSUPPORTED);
            assert_null(strstr(outcome.error.message, "internal error"));
        }
        module.words[word] = original;
    }
    assert_true(refused > module.word_count);
    free(module.words);
}

static void a_damaged_word_gives_a_shader_or_a_message(void **state)
{
    damage_each_word(module_from_sketch((struct sketch){.declarations = SSA_TYPES, .body = SUM_LOOP("%old")}));
    damage_each_word(module_from_glsl(
        "#extension GL_EXT_buffer_reference : require\n#extension GL_KHR_cooperative_matrix : require\n"
        "#extension GL_KHR_memory_scope_semantics : require\n#extension GL_NV_cooperative_matrix2 : require\n"
        "#define MATRIX(rows, columns, use) coopmat<float, gl_ScopeWorkgroup, rows, columns, gl_MatrixUse##use>\n"
        "layout(local_size_x = 64) in;\n"
        "layout(binding = 0) buffer Data { uint n; float data[]; };\n"
        "layout(buffer_reference) buffer Block { float pair[2]; };\n"
        "float decode(const in Block b, const in uint at[2], const in uint within[2]) { return b.pair[within[1]]; }\n"
        "float sum(const in float a, const in float b) { return a + b; }\n"
        "float each(const in uint row, const in uint column, const in float x, const in float y) { return x + y; }\n"
        "void main() {\n"
        "    tensorLayoutNV<2, 1> t = setTensorLayoutDimensionNV(createTensorLayoutNV(2, 1), n, n);\n"
        "    tensorViewNV<2, false, 1, 0> v = setTensorViewClipNV(createTensorViewNV(2, false, 1, 0), 0, n, 0, n);\n"
        "    MATRIX(16, 16, Accumulator) c; MATRIX(16, 16, B) b;\n"
        "    coopMatLoadTensorNV(c, data, 0, sliceTensorLayoutNV(t, 0, 16, 0, 16), v, decode);\n"
        "    coopMatTransposeNV(b, c);\n"
        "    coopMatReduceNV(c, coopMatMulAdd(MATRIX(16, 16, A)(c + c), b, c), gl_CooperativeMatrixReduceRowNV, sum);\n"
        "    coopMatPerElementNV(c, c, each, c);\n"
        "    coopMatStoreTensorNV(c, data, 0, t);\n"
        "}\n"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tile_loop_copies_no_matrix),
        cmocka_unit_test(a_store_tells_the_pass_crop_how_much_it_needs),
        cmocka_unit_test(a_partial_subgroup_is_refused),
        cmocka_unit_test(shapes_and_types_that_are_not_listed_are_refused),
        cmocka_unit_test(a_workgroup_holds_its_matrices_in_the_order_of_most_transfers),
        cmocka_unit_test(a_chain_of_operations_shares_a_loop_or_else_memory),
        cmocka_unit_test(a_matrix_goes_through_a_phi_in_place_unless_the_old_one_is_needed),
        cmocka_unit_test(malformed_layouts_and_functions_are_refused),
        cmocka_unit_test(a_workgroup_size_that_comes_after_the_type_is_refused),
        cmocka_unit_test(a_damaged_word_gives_a_shader_or_a_message),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
