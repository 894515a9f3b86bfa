/* What keeps LLVM from harming the process: by its time, by an error of its own, or when memory runs out. */
#include <stdlib.h>
#include <string.h>

#include "spirv_jit/ir/switches.h"
#include "support.h"

#define TEN(code) code code code code code code code code code code

static void run_and_check_rotations(unsigned count)
{
    uint32_t words[64];
    for (uint32_t i = 0; i < COUNT_OF(words); i++)
        words[i] = i;
    run((struct run){.workgroups = 1, .a = {words, COUNT_OF(words)}});
    for (uint32_t i = 0; i < COUNT_OF(words); i++)
        assert_int_equal(words[i], (i + count) % COUNT_OF(words));
}

static void compile_rotations(const char *body, uint64_t disabled)
{
    compile((struct shader){
        64,
        "shared uint s[64]; void turn() { s[lid] = a[lid]; barrier(); a[lid] = s[(lid + 1) % 64]; barrier(); }",
        body,
        {.disabled = disabled},
        "llvm",
    });
}

static void only_a_kernel_with_many_loops_hides_its_conditions(void **state)
{
    compile_rotations("turn(); turn();", 0);
    assert_int_equal(lines_with("llvm", "freeze i1"), 0);
    compile_rotations(TEN("turn(); turn(); turn();"), 0);
    assert_true(lines_with("llvm", "freeze i1") >= 60);
    run_and_check_rotations(30);
}

static void a_kernel_that_only_writes_to_address_zero_has_code(void **state)
{
    compile((struct shader){64,
                            "#extension GL_EXT_buffer_reference : require\n"
                            "layout(buffer_reference) buffer Word { uint value; };",
                            "Word word = Word(0ul); word.value = 1;", .stages = "asm"});
    assert_int_not_equal(lines_with("asm", "ret"), 0);
}

static void the_quick_code_generator_gives_the_same_results(void **state)
{
    compile_rotations("turn(); turn();", 0);
    unsigned optimised = lines_with("llvm", "br label");
    compile_rotations("turn(); turn();", jit_optimisation_bit(OPTIMISE_CODEGEN));
    assert_true(lines_with("llvm", "br label") > optimised);
    run_and_check_rotations(2);
}

static void a_huge_kernel_is_cut_into_functions(void **state)
{
    compile_rotations(TEN(TEN("turn(); turn(); turn(); turn(); turn(); turn(); turn();")), 0);
    assert_true(lines_with("llvm", "define ") >= 10);
    run_and_check_rotations(700);
}

static void long_straight_code_is_cut_into_blocks(void **state)
{
    compile((struct shader){
        64,
        "",
        "uint x = a[lid];" TEN(TEN(TEN("x = x * 5 ^ x >> 3;"))) "a[lid] = x;",
        {.gang_width = 16},
        "llvm",
    });
    assert_true(lines_with("llvm", "br label %further") > 0);
    uint32_t words[64];
    for (uint32_t i = 0; i < COUNT_OF(words); i++)
        words[i] = i;
    run((struct run){.workgroups = 1, .a = {words, COUNT_OF(words)}});
    for (uint32_t i = 0; i < COUNT_OF(words); i++) {
        uint32_t x = i;
        for (int step = 0; step < 1000; step++)
            x = x * 5 ^ x >> 3;
        assert_int_equal(words[i], x);
    }
}

_Noreturn void report_fatal_error(const char *reason, bool diagnose) __asm__("_ZN4llvm18report_fatal_errorEPKcb");

static void fail_in_llvm(void *user, const char *stage, const char *text)
{
    report_fatal_error("cannot select", true);
}

/* What LLVM had built is left behind on purpose. */
void leaks_allow(void) __asm__("__lsan_disable") __attribute__((weak));
void leaks_forbid(void) __asm__("__lsan_enable") __attribute__((weak));

static void a_fatal_error_in_llvm_fails_only_that_compilation(void **state)
{
    struct module module = module_from_glsl("void main() {}");
    const struct jit_request request = {module.words,
                                        module.word_count,
                                        "main",
                                        .options = {.subgroup_size = 32, .verify = JIT_VERIFY_STRICT},
                                        .dump = fail_in_llvm,
                                        .dump_stages = "llvm"};
    struct jit_binary binary;
    struct jit_error error;
    if (leaks_allow)
        leaks_allow();
    assert_int_equal(jit_compile(&request, &binary, &error), JIT_UNSUPPORTED);
    assert_true(error.is_internal);
    if (leaks_forbid)
        leaks_forbid();
    assert_string_equal(error.message, "internal error in LLVM: cannot select");
    free(module.words);
    compile_rotations("turn();", 0);
    run_and_check_rotations(1);
}

static void source_lines_need_no_file_name(void **state)
{
    struct module module = module_from_sketch(
        (struct sketch){.decorations = "%file = OpString \"\"", .body = "OpLine %file 5 0\nOpStore %first %one"});
    const struct jit_request request = {module.words,
                                        module.word_count,
                                        "main",
                                        .bindings = &(struct jit_binding){.count = 1},
                                        .binding_count = 1,
                                        .options = {.subgroup_size = 32, .symbols = true}};
    struct jit_binary binary;
    struct jit_error error;
    assert_int_equal(jit_compile(&request, &binary, &error), JIT_OK);
    assert_non_null(memmem(binary.data, binary.size, "shader", sizeof "shader"));
    free(binary.data);
    free(module.words);
}

/* The linker sends the compiler's calls of arena_alloc here. */
void *real_allocate(struct arena *arena, size_t size) __asm__("__real_arena_alloc");
void *allocate_or_fail(struct arena *arena, size_t size) __asm__("__wrap_arena_alloc");
static long until_failure = -1;

void *allocate_or_fail(struct arena *arena, size_t size)
{
    return until_failure-- == 0 ? NULL : real_allocate(arena, size);
}

static void each_failed_allocation_of_the_compiler_is_reported(void **state)
{
    struct module module = module_from_glsl("shared uint s; void main() { if (s > 1) s++; }");
    const struct jit_request request = {module.words, module.word_count, "main", .options.subgroup_size = 32};
    struct jit_binary binary = {0};
    struct jit_error error;
    long failures = 0;
    for (; !binary.data; failures++) {
        until_failure = failures;
        enum jit_status status = jit_compile(&request, &binary, &error);
        assert_int_equal(status, until_failure < 0 ? JIT_NO_MEMORY : JIT_OK);
    }
    until_failure = -1;
    assert_true(failures > 500);
    free(binary.data);
    free(module.words);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_kernel_with_many_loops_hides_its_conditions),
        cmocka_unit_test(a_kernel_that_only_writes_to_address_zero_has_code),
        cmocka_unit_test(the_quick_code_generator_gives_the_same_results),
        cmocka_unit_test(a_huge_kernel_is_cut_into_functions),
        cmocka_unit_test(long_straight_code_is_cut_into_blocks),
        cmocka_unit_test(a_fatal_error_in_llvm_fails_only_that_compilation),
        cmocka_unit_test(source_lines_need_no_file_name),
        cmocka_unit_test(each_failed_allocation_of_the_compiler_is_reported),
    };
    return cmocka_run_group_tests(tests, NULL, release_compiled);
}
