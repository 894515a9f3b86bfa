/* Shaders in the style of cryptography, emulators and generated code, against C: calls that stay calls, whole
 * aggregates and long switches. Each runs as it is, with no function inlined, and with TUFF_VERIFY=large. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "spirv_jit/ir/switches.h"
#include "support.h"
#include "util/cpu.h"

#define FOUR(code) code code code code
#define TEN(code) code code code code code code code code code code

enum { INVOCATIONS = 40, WORDS = 64 * 1024 };

static uint32_t input[WORDS], output[WORDS];

static void run_on_input(void)
{
    for (uint32_t i = 0; i < WORDS; i++)
        input[i] = (i + 1) * 2654435761U >> 7;
    memset(output, 0, sizeof output);
    run((struct run){.workgroups = 1, .n = 3, .a = {input, WORDS}, .b = {output, WORDS}});
}

/* The body sets b[id]. The stages that can be looked at afterwards are those of the usual way. */
static void check(const char *declarations, const char *body, uint32_t (*expected)(uint32_t id))
{
    const struct jit_options ways[] = {
        {.disabled = jit_optimisation_bit(OPTIMISE_INLINE), .gang_width = 8},
        {.verify = JIT_VERIFY_LARGE, .gang_width = 4},
        {.cpu_level = cpu_host_level()},
    };
    for (unsigned way = 0; way < COUNT_OF(ways); way++) {
        compile((struct shader){INVOCATIONS, declarations, body, ways[way], "front,simplify,storage,split"});
        run_on_input();
        for (uint32_t id = 0; id < INVOCATIONS; id++)
            if (output[id] != expected(id))
                fail_msg("b[%u] is %u, not %u, in way %u", id, output[id], expected(id), way);
    }
}

/* Calls */

#define ROUND "x = (x ^ x >> 13) * 0x5bd1e995u + key; if (x % 64 == 0) return key;"
#define HASH "uint hash(uint x, uint key) {" TEN(TEN(ROUND)) "return x; }"

static uint32_t hash(uint32_t x, uint32_t key)
{
    for (int round = 0; round < 100; round++) {
        x = (x ^ x >> 13) * 0x5bd1e995U + key;
        if (x % 64 == 0)
            return key;
    }
    return x;
}

static uint32_t chain_of_hashes(uint32_t id)
{
    uint32_t x = input[id];
    for (int step = 0; step < 100; step++)
        x = x & 4 ? hash(x, id + step) : x + 5;
    return x;
}

static void a_long_function_with_many_calls_is_compiled_once(void **state)
{
    check(HASH, "uint x = a[id], k = id;" TEN(TEN("if ((x & 4) != 0) x = hash(x, k); else x += 5; k++;")) "b[id] = x;",
          chain_of_hashes);
    assert_int_equal(lines_with("simplify", "call_function"), 100);
    assert_int_equal(lines_with("simplify", "ushr"), 100);
}

static void a_function_with_few_calls_is_inlined(void **state)
{
    compile((struct shader){64, HASH, "b[id] = hash(a[id], 1) + hash(id, n);", .stages = "front"});
    assert_int_equal(lines_with("front", "call_function"), 0);
}

static uint32_t million_steps(uint32_t id)
{
    uint32_t x = input[id];
    for (int step = 0; step < 1000000; step++)
        x = x * 5 ^ x >> 3;
    return x;
}

static void calls_may_multiply_without_the_code_doing_so(void **state)
{
    check("uint x; void f0() { x = x * 5 ^ x >> 3; } void f1() {" TEN(TEN("f0();")) "} void f2() {" TEN(
              TEN("f1();")) "} void f3() {" TEN(TEN("f2();")) "}",
          "x = a[id]; f3(); b[id] = x;", million_steps);
    assert_true(lines_with("simplify", "") < 5000);
}

static uint32_t odd_lanes_before(uint32_t id)
{
    uint32_t first = id / 32 * 32;
    return id % 2 ? (id - first) / 2 : 100 + (id - first) / 2;
}

static void only_the_lanes_that_call_take_part_in_a_function(void **state)
{
    check("uint rank() { return subgroupExclusiveAdd(1); }",
          "if (id % 2 == 1) b[id] = rank(); else b[id] = 100 + rank();", odd_lanes_before);
}

/* Aggregates */

#define TABLE "uint t[1024]; for (uint i = 0; i < 1024; i++) t[i] = a[i] + id;"

static uint32_t chain_of_lookups(uint32_t id)
{
    uint32_t x = id;
    for (int step = 0; step < 400; step++)
        x = input[x % 1024] + id + input[(x >> 10) % 1024] + id;
    return x;
}

static void an_array_that_is_passed_by_value_and_only_read_is_not_copied(void **state)
{
    check("uint look(uint t[1024], uint x) { return t[x % 1024] + t[(x >> 10) % 1024]; }",
          TABLE "uint x = id;" FOUR(TEN(TEN("x = look(t, x);"))) "b[id] = x;", chain_of_lookups);
    assert_int_equal(lines_with("simplify", "store_local"), 1);
}

static uint32_t old_and_new_words(uint32_t id)
{
    return 3 * (input[id] + id) + 7;
}

static void a_parameter_keeps_its_value_whichever_of_the_two_is_written(void **state)
{
    check("uint g[1024];"
          "uint spoil_own(uint t[1024]) { uint old = t[id]; t[id] = 0; return old + t[id]; }"
          "uint spoil_source(uint t[1024]) { g[id] = 7; return t[id]; }",
          TABLE "g = t; uint x = spoil_own(t); x += t[id] + spoil_source(g); b[id] = x + g[id];", old_and_new_words);
}

static uint32_t first_word_of_copy(uint32_t id)
{
    return input[id * 4 % 1200];
}

static void a_record_of_many_members_is_copied_by_a_loop(void **state)
{
    char declarations[8192], *end = stpcpy(declarations, "struct Record {");
    for (int i = 0; i < 300; i++)
        end += sprintf(end, "uvec4 m%d;", i);
    stpcpy(end,
           "}; layout(binding = 0) buffer In { Record from[]; }; layout(binding = 1) buffer Out { Record to[]; };");
    check(declarations, "to[id + 1] = from[0]; b[id] = b[(id + 1) * 1200 + id * 4 % 1200];", first_word_of_copy);
    assert_true(lines_with("simplify", "") < 200);
}

static uint32_t sum_of_scopes(uint32_t id)
{
    uint32_t x = id;
    for (int scope = 0; scope < 100; scope++)
        x += x * (input[id] % 4096) + 1;
    return x;
}

static void arrays_that_are_not_live_together_share_storage(void **state)
{
    check("",
          "uint x = id;" TEN(TEN("{ uint t[4096]; for (uint i = 0; i < 4096; i++) t[i] = x * i + 1;"
                                 "x += t[a[id] % 4096]; }")) "b[id] = x;",
          sum_of_scopes);
    assert_true(kernel_info()->scratch_bytes < 4 * sizeof(uint32_t) * 4096 * kernel_info()->gang_width);
}

static uint32_t product_and_sum(uint32_t id)
{
    return input[id * 25] * input[1024 + id * 25] + id;
}

static void an_operation_on_long_vectors_is_a_loop(void **state)
{
    check("#extension GL_EXT_long_vector : require\n layout(binding = 0) buffer L { vector<uint, 1024> vectors[]; };",
          "vector<uint, 1024> x = vectors[0] * vectors[1] + id; b[id] = x[id * 25];", product_and_sum);
    assert_true(lines_with("simplify", "") < 300);
}

/* Switches */

static uint32_t interpreted(uint32_t id)
{
    uint32_t x = id;
    for (uint32_t at = 0; at < 8; at++) {
        uint32_t number = input[id * 8 + at] % 1100;
        if (number < 1024 && number % 4 == 0)
            x ^= number++;
        x = number < 1024 ? x * 3 + number : ~x;
    }
    return x;
}

/* Each fourth case falls through. */
static void check_interpreter(uint32_t step)
{
    char *body = NULL;
    size_t size = 0;
    FILE *text = open_memstream(&body, &size);
    fprintf(text, "uint x = id; for (uint at = 0; at < 8; at++) switch (a[id * 8 + at] %% 1100 * %uu) {", step);
    for (uint32_t number = 0; number < 1024; number++)
        fprintf(text, number % 4 ? "case %uu: x = x * 3 + %u; break;" : "case %uu: x ^= %u;", number * step, number);
    fputs("default: x = ~x; } b[id] = x;", text);
    fclose(text);
    check("", body, interpreted);
    free(body);
    assert_true(lines_with("simplify", "switch @") > 0);
}

static void a_long_switch_jumps_to_its_case(void **state)
{
    check_interpreter(1);
    check_interpreter(0x01000193);
}

/* Elementary functions */

static void compile_sines(const char *body)
{
    compile((struct shader){64, "", body, .stages = "front,promote,simplify"});
}

static void equal_elementary_functions_are_expanded_once(void **state)
{
    compile_sines("float x = f[id], y = f[id + 64]; x = x * sin(y); f[id] = x;");
    unsigned loops = lines_with("simplify", "loop @");
    compile_sines("float x = f[id], y = f[id + 64];" TEN("if (x > 0) x = x * 2; x = x * sin(y);") "f[id] = x;");
    assert_int_equal(lines_with("front", "elementary"), 10);
    assert_int_equal(lines_with("promote", "elementary"), 1);
    assert_int_equal(lines_with("simplify", "loop @"), loops);
}

static void very_many_elementary_functions_become_calls(void **state)
{
    compile_sines("float x = id;" FOUR(TEN(TEN("x = sin(x) + 0.5;"))) "f[id] = exp(x);");
    assert_int_equal(lines_with("simplify", "call_function"), 400);
    run_on_input();
    float result;
    memcpy(&result, &input[5], sizeof result);
    assert_float_equal(result, expf(1.4973004F), 1e-5); /* where x = sin(x) + 0.5 */
}

/* Limits */

static void fail_on_stage(void *user, const char *stage, const char *text)
{
    fail_msg("it has got as far as %s", stage);
}

static void a_shader_that_would_grow_past_the_limit_is_refused_before_it_does(void **state)
{
    enum { COUNT = 2100 };
    char *source = NULL;
    size_t size = 0;
    FILE *text = open_memstream(&source, &size);
    fputs("layout(binding = 0) buffer B { uint x; }; void main() { uint v0 = 0", text);
    for (int i = 1; i < COUNT; i++)
        fprintf(text, ", v%d = 0", i);
    fputs("; for (;;) {", text);
    for (int i = 1; i < COUNT; i++)
        fprintf(text, "if (v%1$d == 77) break; v%2$d += v%1$d;", i - 1, i);
    fprintf(text, "v0 = v%1$d + x; } x = v%1$d; }", COUNT - 1);
    fclose(text);
    struct module module = module_from_glsl(source);
    const struct jit_request request = {module.words,
                                        module.word_count,
                                        "main",
                                        .bindings = &(struct jit_binding){.count = 1},
                                        .binding_count = 1,
                                        .options.subgroup_size = 32,
                                        .dump = fail_on_stage,
                                        .dump_stages = "promote"};
    struct jit_error error;
    assert_int_equal(jit_compile(&request, &(struct jit_binary){0}, &error), JIT_UNSUPPORTED);
    assert_non_null(strstr(error.message, "grows to more than 4000000 operations"));
    free(module.words);
    free(source);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_long_function_with_many_calls_is_compiled_once),
        cmocka_unit_test(a_function_with_few_calls_is_inlined),
        cmocka_unit_test(calls_may_multiply_without_the_code_doing_so),
        cmocka_unit_test(only_the_lanes_that_call_take_part_in_a_function),
        cmocka_unit_test(an_array_that_is_passed_by_value_and_only_read_is_not_copied),
        cmocka_unit_test(a_parameter_keeps_its_value_whichever_of_the_two_is_written),
        cmocka_unit_test(a_record_of_many_members_is_copied_by_a_loop),
        cmocka_unit_test(arrays_that_are_not_live_together_share_storage),
        cmocka_unit_test(an_operation_on_long_vectors_is_a_loop),
        cmocka_unit_test(a_long_switch_jumps_to_its_case),
        cmocka_unit_test(equal_elementary_functions_are_expanded_once),
        cmocka_unit_test(very_many_elementary_functions_become_calls),
        cmocka_unit_test(a_shader_that_would_grow_past_the_limit_is_refused_before_it_does),
    };
    return cmocka_run_group_tests(tests, NULL, release_compiled);
}
