/* What the machine code must and must not hold. Any host can compile for any level. */
#include "support.h"

enum { SSE42, AVX2, AVX512 };

static void compile_for(unsigned level, const char *declarations, const char *body)
{
    compile((struct shader){64, declarations, body, {.cpu_level = level}, "asm"});
}

static void each_level_uses_its_widest_registers_and_no_wider(void **state)
{
    static const char *const registers[] = {"%xmm", "%ymm", "%zmm", "no such register"};
    for (unsigned level = SSE42; level <= AVX512; level++) {
        compile_for(level, NULL, "if (id < n) f[id] = f[id] * f[id + m] + 1.0;");
        assert_int_not_equal(lines_with("asm", registers[level]), 0);
        assert_int_equal(lines_with("asm", registers[level + 1]), 0);
        assert_int_equal(lines_with("asm", "vfmadd") != 0, level > SSE42);
    }
}

static void only_an_address_without_a_shape_is_gathered(void **state)
{
    for (unsigned level = AVX2; level <= AVX512; level++) {
        compile_for(level, NULL, "if (id >= n) return; v[id] = v[id + m] + f[(m * n + id * 4) / 32] + f[id - 1];");
        assert_int_equal(lines_with("asm", "gather"), 0);
        compile_for(level, NULL, "b[id] = a[b[id]];");
        assert_int_not_equal(lines_with("asm", "gather"), 0);
    }
}

static void no_vector_code_calls_a_library(void **state)
{
    for (unsigned level = SSE42; level <= AVX512; level++) {
        compile_for(level, NULL,
                    "float x = f[id]; float16_t h = float16_t(x);"
                    "f[id] = exp(x) + log(x) + sin(x) + pow(x, f[n]) + tanh(x) + fma(x, x, x) + roundEven(x) +"
                    "        float(fma(h, h, h)) + float(float16_t(double(x) / 3.0));"
                    "b[id] = a[id] / b[id] + uint(x) + uint(uint64_t(x) >> n);");
        assert_int_equal(lines_with("asm", "call"), 0);
    }
}

static void an_atomic_on_shared_memory_takes_no_lock(void **state)
{
    compile_for(AVX2, "shared uint s[64];", "b[id] = atomicAdd(s[a[id]], 1);");
    assert_int_equal(lines_with("asm", "lock"), 0);
    compile_for(AVX2, NULL, "b[id] = atomicAdd(a[n], 1);");
    assert_int_equal(lines_with("asm", "lock"), 1);
}

static void packed_dot_products_use_the_instructions_for_them(void **state)
{
    for (unsigned level = SSE42; level <= AVX512; level++) {
        compile_for(
            level, "#extension GL_EXT_integer_dot_product : enable\n",
            "b[id] = dotPacked4x8EXT(int(a[id]), int(b[id])) + dotPacked4x8EXT(int(a[n] & 0x0f0f0f0f), int(b[id]));");
        assert_int_not_equal(lines_with("asm", "pmaddubsw") + lines_with("asm", "vpdpbusd"), 0);
        assert_int_equal(lines_with("asm", "pmulld"), 0);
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
    };
    return cmocka_run_group_tests(tests, NULL, release_compiled);
}
