/* What the machine code must and must not hold. Any host can compile for any level. */
#include <cpuid.h>

#include "support.h"
#include "util/cpu_x86.h"

static void compile_for(unsigned level, const char *declarations, const char *body)
{
    compile((struct shader){64, declarations, body, {.cpu_level = level}, "asm"});
}

static void each_level_uses_its_widest_registers_and_no_wider(void **state)
{
    static const char *const registers[] = {"%xmm", "%xmm", "%ymm", "%zmm"};
    for (unsigned level = X86_SSE2; level <= X86_AVX512; level++) {
        compile_for(level, NULL, "if (id < n) f[id] = f[id] * f[id + m] + 1.0;");
        assert_int_not_equal(lines_with("asm", registers[level]), 0);
        assert_true(level >= X86_AVX2 || !lines_with("asm", "%ymm"));
        assert_true(level >= X86_AVX512 || !lines_with("asm", "%zmm"));
        assert_int_equal(lines_with("asm", "vfmadd") != 0, level > X86_SSE42);
    }
}

static void only_an_address_without_a_shape_is_gathered(void **state)
{
    for (unsigned level = X86_AVX2; level <= X86_AVX512; level++) {
        compile_for(level, NULL, "if (id >= n) return; v[id] = v[id + m] + f[(m * n + id * 4) / 32] + f[id - 1];");
        assert_int_equal(lines_with("asm", "gather"), 0);
        compile_for(level, NULL, "b[id] = a[b[id]];");
        assert_int_not_equal(lines_with("asm", "gather"), 0);
    }
}

static void no_vector_code_calls_a_library(void **state)
{
    for (unsigned level = X86_SSE2; level <= X86_AVX512; level++) {
        compile_for(level, NULL,
                    "float x = f[id]; float16_t h = float16_t(x);"
                    "f[id] = exp(x) + log(x) + sin(x) + pow(x, f[n]) + tanh(x) + fma(x, x, x) + roundEven(x) +"
                    "        floor(x) + ceil(x) + trunc(x) + floor(f[n]) + float(floor(double(x) / 3.0)) +"
                    "        float(fma(h, h, h)) + float(float16_t(double(x) / 3.0));"
                    "b[id] = a[id] / b[id] + uint(x) + uint(uint64_t(x) >> n);");
        assert_int_equal(lines_with("asm", "call"), 0);
    }
}

static void an_atomic_on_shared_memory_takes_no_lock(void **state)
{
    compile_for(X86_AVX2, "shared uint s[64];", "b[id] = atomicAdd(s[a[id]], 1);");
    assert_int_equal(lines_with("asm", "lock"), 0);
    compile_for(X86_AVX2, NULL, "b[id] = atomicAdd(a[n], 1);");
    assert_int_equal(lines_with("asm", "lock"), 1);
}

static void packed_dot_products_use_the_instructions_for_them(void **state)
{
    for (unsigned level = X86_SSE42; level <= X86_AVX512; level++) {
        compile_for(
            level, "#extension GL_EXT_integer_dot_product : enable\n",
            "b[id] = dotPacked4x8EXT(int(a[id]), int(b[id])) + dotPacked4x8EXT(int(a[n] & 0x0f0f0f0f), int(b[id]));");
        assert_int_not_equal(lines_with("asm", "pmaddubsw") + lines_with("asm", "vpdpbusd"), 0);
        assert_int_equal(lines_with("asm", "pmulld"), 0);
    }
}

/* The features are those that the x86-64 psABI lists for each level. */
static void a_cpu_that_lacks_any_one_feature_of_a_level_gets_the_level_below(void **state)
{
    static const struct {
        enum x86_level left;
        struct x86_features lacks;
    } cases[] = {
        {X86_AVX512},
        {X86_SSE2, {.basic = bit_SSE3}},
        {X86_SSE2, {.basic = bit_SSSE3}},
        {X86_SSE2, {.basic = bit_SSE4_1}},
        {X86_SSE2, {.basic = bit_SSE4_2}},
        {X86_SSE2, {.basic = bit_POPCNT}},
        {X86_SSE2, {.basic = bit_CMPXCHG16B}},
        {X86_SSE2, {.extended = bit_LAHF_LM}},
        {X86_SSE42, {.basic = bit_AVX}},
        {X86_SSE42, {.basic = bit_F16C}},
        {X86_SSE42, {.basic = bit_FMA}},
        {X86_SSE42, {.basic = bit_MOVBE}},
        {X86_SSE42, {.extended = bit_LZCNT}},
        {X86_SSE42, {.structured = bit_AVX2}},
        {X86_SSE42, {.structured = bit_BMI}},
        {X86_SSE42, {.structured = bit_BMI2}},
        {X86_SSE42, {.saved_state = 1 << 2}},
        {X86_AVX2, {.structured = bit_AVX512F}},
        {X86_AVX2, {.structured = bit_AVX512BW}},
        {X86_AVX2, {.structured = bit_AVX512CD}},
        {X86_AVX2, {.structured = bit_AVX512DQ}},
        {X86_AVX2, {.structured = bit_AVX512VL}},
        {X86_AVX2, {.saved_state = 1 << 7}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct x86_features lacks = cases[i].lacks;
        struct x86_features has = {~lacks.basic, ~lacks.extended, ~lacks.structured, ~lacks.saved_state};
        assert_int_equal(x86_level_of(has), cases[i].left);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_level_uses_its_widest_registers_and_no_wider),
        cmocka_unit_test(only_an_address_without_a_shape_is_gathered),
        cmocka_unit_test(no_vector_code_calls_a_library),
        cmocka_unit_test(an_atomic_on_shared_memory_takes_no_lock),
        cmocka_unit_test(packed_dot_products_use_the_instructions_for_them),
        cmocka_unit_test(a_cpu_that_lacks_any_one_feature_of_a_level_gets_the_level_below),
    };
    return cmocka_run_group_tests(tests, NULL, release_compiled);
}
