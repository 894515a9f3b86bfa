/* What only assembly can say of private memory: pointers that move, and the copies of SPIR-V before 1.4. */
#include <stdlib.h>

#include "spirv_jit/ir/switches.h"
#include "support.h"

static const char declarations[] = "%two = OpConstant %uint 2\n"
                                   "%four = OpConstant %uint 4\n"
                                   "%ten = OpConstant %uint 10\n"
                                   "%array = OpTypeArray %uint %four\n"
                                   "%to_array = OpTypePointer Private %array\n"
                                   "%to_own = OpTypePointer Private %uint\n"
                                   "%to_pointer = OpTypePointer Private %to_own\n"
                                   "%tens = OpConstantComposite %array %ten %ten %ten %ten\n"
                                   "%rising = OpConstantComposite %array %one %two %four %ten\n"
                                   "%x = OpVariable %to_array Private %rising\n"
                                   "%y = OpVariable %to_array Private %tens\n"
                                   "%holder = OpVariable %to_pointer Private\n"
                                   "%chooser = OpTypeFunction %to_own %to_own %to_own %bool\n";

#define ELEMENTS "%x0 = OpAccessChain %to_own %x %zero\n%y0 = OpAccessChain %to_own %y %zero\n"
/* Adds 1 through %p. The result is ten times what %p then has, plus x[0]. */
#define USE_P                                                                                             \
    "\n%old = OpLoad %uint %p\n%new = OpIAdd %uint %old %one\nOpStore %p %new\n%read = OpLoad %uint %p\n" \
    "%high = OpIMul %uint %read %ten\n%low = OpLoad %uint %x0\n%sum = OpIAdd %uint %high %low\nOpStore %first %sum"

struct pair {
    uint32_t input, result;
};

static void check(const char *body, const char *functions, const struct pair *pairs, size_t count)
{
    const struct sketch sketch = {.declarations = declarations, .body = body, .functions = functions};
    assert_int_equal(translate_and_free(module_from_sketch(sketch)).violations, 1);
    for (uint32_t inlines = 0; inlines < 2; inlines++) {
        uint64_t disabled = inlines ? 0 : jit_optimisation_bit(OPTIMISE_INLINE);
        compile_module(module_from_sketch(sketch), (struct shader){.options.disabled = disabled, .stages = ""});
        for (const struct pair *pair = pairs; pair < pairs + count; pair++) {
            uint32_t word = pair->input;
            run((struct run){.workgroups = 1, .a = {&word, 1}});
            assert_int_equal(word, pair->result);
        }
    }
}

static const struct pair x_or_y[] = {{0, 22}, {1, 111}};

static void a_pointer_to_private_memory_can_be_selected(void **state)
{
    check(ELEMENTS "%p = OpSelect %to_own %unknown %x0 %y0" USE_P, NULL, x_or_y, COUNT_OF(x_or_y));
}

static void or_stored_and_loaded(void **state)
{
    check(ELEMENTS "OpStore %holder %y0\nOpSelectionMerge %merge None\nOpBranchConditional %unknown %then %merge\n"
                   "%then = OpLabel\nOpStore %holder %x0\nOpBranch %merge\n"
                   "%merge = OpLabel\n%p = OpLoad %to_own %holder" USE_P,
          NULL, x_or_y, COUNT_OF(x_or_y));
}

static void or_come_from_a_phi(void **state)
{
    check(ELEMENTS "OpSelectionMerge %merge None\nOpBranchConditional %unknown %then %merge\n"
                   "%then = OpLabel\nOpBranch %merge\n"
                   "%merge = OpLabel\n%p = OpPhi %to_own %x0 %then %y0 %entry" USE_P,
          NULL, x_or_y, COUNT_OF(x_or_y));
}

static void or_be_returned(void **state)
{
    check(ELEMENTS "%p = OpFunctionCall %to_own %choose %x0 %y0 %unknown" USE_P,
          "%choose = OpFunction %to_own None %chooser\n%a = OpFunctionParameter %to_own\n"
          "%b = OpFunctionParameter %to_own\n%c = OpFunctionParameter %bool\n%start = OpLabel\n"
          "%chosen = OpSelect %to_own %c %a %b\nOpReturnValue %chosen\nOpFunctionEnd",
          x_or_y, COUNT_OF(x_or_y));
}

static void a_stepped_one_stays_within_its_variable(void **state)
{
    static const struct pair steps[] = {{UINT32_MAX, 22},    {0, 31},      {2, 111}, {3, 1},
                                        {UINT32_MAX - 1, 1}, {1U << 30, 1}};
    check(ELEMENTS "%x1 = OpAccessChain %to_own %x %one\n%p = OpPtrAccessChain %to_own %x1 %input" USE_P, NULL, steps,
          COUNT_OF(steps));
}

static void a_copy_that_goes_element_by_element_becomes_a_loop(void **state)
{
    enum { COUNT = 500 };
    char *constants = NULL, *body = NULL;
    size_t size;
    FILE *text = open_memstream(&constants, &size);
    fputs("%count = OpConstant %uint 500\n%laid_out = OpTypeArray %uint %count\n%plain = OpTypeArray %uint %count\n"
          "%record = OpTypeStruct %laid_out\n%to_record = OpTypePointer StorageBuffer %record\n"
          "%to_laid_out = OpTypePointer StorageBuffer %laid_out\n%source = OpVariable %to_record StorageBuffer\n"
          "%to_plain = OpTypePointer Private %plain\n%to_own = OpTypePointer Private %uint\n"
          "%copy = OpVariable %to_plain Private\n%int = OpTypeInt 32 1\n",
          text);
    for (int i = 0; i < COUNT; i++)
        fprintf(text, "%%c%1$d = OpConstant %%int %1$d\n", i);
    fclose(text);
    text = open_memstream(&body, &size);
    fputs("%from = OpAccessChain %to_laid_out %source %zero\n%all = OpLoad %laid_out %from\n", text);
    for (int i = 0; i < COUNT; i++)
        fprintf(text,
                "%%e%1$d = OpCompositeExtract %%uint %%all %1$d\n%%p%1$d = OpAccessChain %%to_own %%copy %%c%1$d\n"
                "OpStore %%p%1$d %%e%1$d\n",
                i);
    fputs("%p = OpAccessChain %to_own %copy %input\n%word = OpLoad %uint %p\nOpStore %first %word", text);
    fclose(text);
    const struct sketch sketch = {
        .decorations = "OpDecorate %laid_out ArrayStride 8\nOpDecorate %record Block\n"
                       "OpMemberDecorate %record 0 Offset 0\nOpDecorate %source DescriptorSet 0\n"
                       "OpDecorate %source Binding 1",
        .declarations = constants,
        .body = body,
    };
    compile_module(module_from_sketch(sketch), (struct shader){.stages = "front"});
    assert_true(lines_with("front", "") < 100);
    uint32_t word = 321, source[2 * COUNT] = {[2 * 321] = 77};
    run((struct run){.workgroups = 1, .a = {&word, 1}, .b = {source, COUNT_OF(source)}});
    assert_int_equal(word, 77);
    free(constants);
    free(body);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_pointer_to_private_memory_can_be_selected),
        cmocka_unit_test(or_stored_and_loaded),
        cmocka_unit_test(or_come_from_a_phi),
        cmocka_unit_test(or_be_returned),
        cmocka_unit_test(a_stepped_one_stays_within_its_variable),
        cmocka_unit_test(a_copy_that_goes_element_by_element_becomes_a_loop),
    };
    return cmocka_run_group_tests(tests, NULL, release_compiled);
}
