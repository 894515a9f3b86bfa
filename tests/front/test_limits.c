/* Big modules are translated without recursion or blow-up, and those past a limit are refused. */
#include <stdlib.h>
#include <string.h>

#include "support.h"

/* `first`, then `format` for each i from 0 below `count` with i and i + 1 as its arguments, then `last` with
 * `count`. */
static char *repeated(const char *first, const char *format, unsigned count, const char *last)
{
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    assert_non_null(stream);
    fputs(first, stream);
    for (unsigned i = 0; i < count; i++)
        fprintf(stream, format, i, i + 1);
    fprintf(stream, last, count);
    fclose(stream);
    return text;
}

static struct outcome translate_generated(struct sketch sketch, char *text)
{
    struct module module = module_from_sketch(sketch);
    free(text);
    return translate_and_free(module);
}

static void a_switch_of_thousands_of_cases_stays_shallow(void **state)
{
    char *head = repeated("OpSelectionMerge %c5000 None\nOpSwitch %input %c5000", " %1$u %%c%1$u", 5000, "\n");
    char *body =
        repeated(head, "%%c%1$u = OpLabel\nOpStore %%first %%one\nOpBranch %%c%2$u\n", 5000, "%%c%u = OpLabel");
    free(head);
    struct outcome outcome = translate_generated((struct sketch){.body = body}, body);
    assert_accepted(&outcome);
    assert_int_equal(outcome.ops[IR_STORE], 5000);
    assert_true(outcome.depth <= 3);
}

static void a_loop_with_a_hundred_thousand_breaks_stays_shallow(void **state)
{
    char *body = repeated("OpBranch %head\n%head = OpLabel\nOpLoopMerge %done %b100000 None\nOpBranch %b0\n",
                          "%%b%1$u = OpLabel\nOpBranchConditional %%unknown %%b%2$u %%done\n", 100000,
                          "%%b%u = OpLabel\nOpBranch %%head\n%%done = OpLabel");
    struct outcome outcome = translate_generated((struct sketch){.body = body}, body);
    assert_accepted(&outcome);
    assert_true(outcome.depth <= 3);
}

static struct outcome translate_nested_ifs(unsigned depth)
{
    char *opening = repeated("OpBranch %h0\n%m0 = OpLabel\nOpReturn\n",
                             "%%h%1$u = OpLabel\nOpSelectionMerge %%m%2$u None\n"
                             "OpBranchConditional %%unknown %%h%2$u %%m%2$u\n",
                             depth, "%%h%1$u = OpLabel\nOpStore %%first %%one\nOpBranch %%m%1$u\n");
    char *body = repeated(opening, "%%m%2$u = OpLabel\nOpBranch %%m%1$u\n", depth, "%%end = OpLabel");
    free(opening);
    return translate_generated((struct sketch){.body = body}, body);
}

static void nesting_is_limited(void **state)
{
    struct outcome outcome = translate_nested_ifs(1000);
    assert_accepted(&outcome);
    outcome = translate_nested_ifs(50000);
    assert_refused(&outcome, JIT_UNSUPPORTED, "nests more than");
}

static struct outcome translate_calls(const char *format, unsigned depth)
{
    char *functions = repeated(
        "", format, depth, "%%f%1$u = OpFunction %%void None %%procedure\n%%l%1$u = OpLabel\nOpReturn\nOpFunctionEnd");
    return translate_generated((struct sketch){.body = "%r = OpFunctionCall %void %f0", .functions = functions},
                               functions);
}

#define CALLER(calls) \
    "%%f%1$u = OpFunction %%void None %%procedure\n%%l%1$u = OpLabel\n" calls "OpReturn\nOpFunctionEnd\n"
#define CALL(name) "%%" name "%1$u = OpFunctionCall %%void %%f%2$u\n"

static void a_long_chain_of_calls_is_refused(void **state)
{
    struct outcome outcome = translate_calls(CALLER(CALL("a")), 50000);
    assert_refused(&outcome, JIT_UNSUPPORTED, "calls nest more than");
}

static void calls_that_double_at_each_level_stay_calls(void **state)
{
    struct outcome outcome = translate_calls(CALLER(CALL("a") CALL("b")), 60);
    assert_accepted(&outcome);
    assert_true(outcome.node_count < 10000);
}

static void they_are_refused_if_a_barrier_has_them_inlined(void **state)
{
    char *functions = repeated("", CALLER(CALL("a") CALL("b")), 60,
                               "%%f%1$u = OpFunction %%void None %%procedure\n%%l%1$u = OpLabel\n"
                               "OpControlBarrier %%two %%two %%zero\nOpReturn\nOpFunctionEnd");
    struct sketch sketch = {
        .declarations = "%two = OpConstant %uint 2", .body = "%r = OpFunctionCall %void %f0", .functions = functions};
    struct outcome outcome = translate_generated(sketch, functions);
    assert_refused(&outcome, JIT_UNSUPPORTED, "inlin");
}

/* 2 to the `depth` copies of the code, by calls that a barrier has inlined. */
static struct outcome translate_copies(const char *code, unsigned depth)
{
    char *first = NULL;
    assert_true(
        asprintf(&first, "layout(binding = 0) buffer B { mat4 m; }; mat4 x, y; void f0() { %s barrier(); }", code) > 0);
    char *source = repeated(first, "void f%2$u() { f%1$u(); f%1$u(); }", depth, "void main() { x = m; f%u(); m = y; }");
    struct module module = module_from_glsl(source);
    free(first);
    free(source);
    return translate_and_free(module);
}

static void operations_are_limited_whether_new_or_repeated_or_accesses(void **state)
{
    struct outcome outcome = translate_copies("x = x * x;", 11);
    assert_accepted(&outcome);
    outcome = translate_copies("x = x * x;", 13);
    assert_refused(&outcome, JIT_UNSUPPORTED, "600000 operations");
    outcome = translate_copies("y = inverse(x);", 16);
    assert_refused(&outcome, JIT_UNSUPPORTED, "600000 operations");
    outcome = translate_copies("m = x;", 13);
    assert_refused(&outcome, JIT_UNSUPPORTED, "600000 operations");
}

static void the_memory_for_reading_a_module_is_limited(void **state)
{
    enum { HEADER = 5, IDS = 0x3ffff0, TYPE_VOID = 2 << 16 | 19 };
    struct module module = {calloc(HEADER + 2 * IDS, sizeof(uint32_t)), HEADER + 2 * IDS};
    memcpy(module.words, (uint32_t[]){0x07230203, 0x10000, 0, IDS + 1}, 4 * sizeof(uint32_t));
    for (size_t i = 0; i < IDS; i++)
        memcpy(module.words + HEADER + 2 * i, (uint32_t[]){TYPE_VOID, i + 1}, 2 * sizeof(uint32_t));
    struct outcome outcome = translate_and_free(module);
    assert_refused(&outcome, JIT_UNSUPPORTED, "more than 192 MiB");
}

static void deeply_nested_types_are_refused(void **state)
{
    char *types = repeated("%t0 = OpTypeStruct %uint\n", "%%t%2$u = OpTypeStruct %%t%1$u\n", 300, "");
    struct outcome outcome =
        translate_generated((struct sketch){.declarations = types, .body = "%x = OpUndef %t300"}, types);
    assert_refused(&outcome, JIT_UNSUPPORTED, "nested more than 255");
}

static void constants_that_double_at_each_level_are_refused(void **state)
{
    char *constants = repeated("%t0 = OpTypeStruct %uint\n%c0 = OpConstantComposite %t0 %one\n",
                               "%%t%2$u = OpTypeStruct %%t%1$u %%t%1$u\n"
                               "%%c%2$u = OpConstantComposite %%t%2$u %%c%1$u %%c%1$u\n",
                               40, "");
    struct outcome outcome = translate_generated((struct sketch){.declarations = constants}, constants);
    assert_refused(&outcome, JIT_UNSUPPORTED, "too big");
}

static void empty_structs_that_double_at_each_level_cost_nothing(void **state)
{
    char *types = repeated("%t0 = OpTypeStruct\n", "%%t%2$u = OpTypeStruct %%t%1$u %%t%1$u\n", 200,
                           "%%p = OpTypePointer Private %%t%u\n%%v = OpVariable %%p Private");
    struct sketch sketch = {.declarations = types, .body = "%x = OpLoad %t200 %v\nOpStore %v %x"};
    struct outcome outcome = translate_generated(sketch, types);
    assert_accepted(&outcome);
    assert_int_equal(outcome.cell_count, 0);
}

static struct outcome translate_array(const char *storage, unsigned length)
{
    char source[256];
    snprintf(source, sizeof(source),
             "layout(binding = 0) buffer B { uint i; }; %s uint a[%u]; void main() { a[i] = i; }", storage, length);
    return translate_and_free(module_from_glsl(source));
}

static void private_memory_is_limited(void **state)
{
    struct outcome outcome = translate_array("", 256 * 1024);
    assert_accepted(&outcome);
    outcome = translate_array("", (256 * 1024) + 1);
    assert_refused(&outcome, JIT_UNSUPPORTED, "limit of 1048576 bytes");
}

static void shared_memory_is_limited(void **state)
{
    struct outcome outcome = translate_array("shared", TUFF_MAX_SHARED_BYTES / 4);
    assert_accepted(&outcome);
    outcome = translate_array("shared", (TUFF_MAX_SHARED_BYTES / 4) + 1);
    assert_refused(&outcome, JIT_UNSUPPORTED, "shared memory");
}

static void the_workgroups_size_is_limited(void **state)
{
    struct outcome outcome = translate_and_free(module_from_glsl("layout(local_size_x_id = 7, local_size_y = 22) in;"
                                                                 "void main() {}"));
    assert_refused(&outcome, JIT_UNSUPPORTED, "1024 invocations");
}

static void the_modules_size_is_limited(void **state)
{
    struct module module = {.word_count = (8 * 1024 * 1024) + 1};
    module.words = calloc(module.word_count, sizeof(uint32_t));
    struct outcome outcome = translate_and_free(module);
    assert_refused(&outcome, JIT_UNSUPPORTED, "8388609 words");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_switch_of_thousands_of_cases_stays_shallow),
        cmocka_unit_test(a_loop_with_a_hundred_thousand_breaks_stays_shallow),
        cmocka_unit_test(nesting_is_limited),
        cmocka_unit_test(a_long_chain_of_calls_is_refused),
        cmocka_unit_test(calls_that_double_at_each_level_stay_calls),
        cmocka_unit_test(they_are_refused_if_a_barrier_has_them_inlined),
        cmocka_unit_test(operations_are_limited_whether_new_or_repeated_or_accesses),
        cmocka_unit_test(the_memory_for_reading_a_module_is_limited),
        cmocka_unit_test(deeply_nested_types_are_refused),
        cmocka_unit_test(constants_that_double_at_each_level_are_refused),
        cmocka_unit_test(empty_structs_that_double_at_each_level_cost_nothing),
        cmocka_unit_test(private_memory_is_limited),
        cmocka_unit_test(shared_memory_is_limited),
        cmocka_unit_test(the_workgroups_size_is_limited),
        cmocka_unit_test(the_modules_size_is_limited),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
