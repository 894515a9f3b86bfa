/* TUFF_DENORMALS=flush. */
#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "formulas.h"
#include "spirv_jit/front/front.h"

enum { ROWS = 1 << 12, SMALLEST_NORMAL = 0x00800000, ONE = 0x3f800000, SIGN = 0x80000000 };

static void set_denormals(const char *value)
{
    setenv("TUFF_DENORMALS", value, 1);
    gpu_reopen();
    unsetenv("TUFF_DENORMALS");
}

/* Two thirds of the operands are denormals or a little above. */
static void prepare_tiny(struct formulas *formulas, const char *preamble)
{
    formulas_prepare(formulas, preamble, ROWS);
    for (uint32_t n = 0; n < 3 * ROWS; n++)
        if (random_bits() % 3)
            formulas->rows[n / 3][n % 3] = random_bits() & (SIGN | (4 * SMALLEST_NORMAL - 1));
    formulas_run(formulas);
}

/* The operands are x, y and z, unless a constant stands for y. */
static const struct {
    const char *text;
    enum ir_op op;
    bool has_constant;
    uint32_t constant;
} operations[] = {
    {"x + y", IR_FADD},
    {"x - y", IR_FSUB},
    {"x * y", IR_FMUL},
    {"x / y", IR_FDIV},
    {"fma(x, y, z)", IR_FMA},
    {"sqrt(x)", IR_FSQRT},
    {"-x", IR_FNEG},
    {"abs(x)", IR_FABS},
    {"floor(x)", IR_FFLOOR},
    {"ceil(x)", IR_FCEIL},
    {"min(x, y)", IR_FMIN},
    {"max(x, y)", IR_FMAX},
    {"x < y", IR_FLT},
    {"x == y", IR_FEQ},
    {"x * 1.0", IR_FMUL, true, ONE},
    {"x * -1.0", IR_FMUL, true, SIGN | ONE},
    {"x / 1.0", IR_FDIV, true, ONE},
    {"x - 0.0", IR_FSUB, true, 0},
    {"x + -0.0", IR_FADD, true, SIGN},
};

/* `extra` is one more formula, a boolean that must hold. */
static void check_operations(const char *extra)
{
    struct formulas formulas = {IR_F32};
    for (size_t i = 0; i < COUNT_OF(operations); i++)
        formulas_add(&formulas, ir_typing_tests(ir_ops[operations[i].op].typing) ? IR_BOOL : IR_F32, "%s",
                     operations[i].text);
    formulas_add(&formulas, IR_F32, "x < y ? x : y");
    formulas_add(&formulas, IR_F32, "x");
    formulas_add(&formulas, IR_BOOL, "%s", extra);
    set_denormals("flush");
    prepare_tiny(&formulas, "");
    for (uint32_t n = 0; n < ROWS * COUNT_OF(operations); n++) {
        uint32_t row = n % ROWS, i = n / ROWS;
        uint64_t x[3];
        for (unsigned k = 0; k < 3; k++)
            x[k] = bits_flushed(IR_F32, formulas.rows[row][k]);
        x[1] = operations[i].has_constant ? operations[i].constant : x[1];
        enum ir_type type = formulas.list[i].type;
        uint64_t result = ir_evaluate(operations[i].op, type, IR_F32, x);
        if ((result & ~SIGN) != SMALLEST_NORMAL) /* CPUs differ on what only rounding makes normal */
            formulas_expect(&formulas, i, row, type == IR_BOOL ? result : bits_flushed(IR_F32, result));
    }
    for (uint32_t row = 0; row < ROWS; row++) {
        /* A select and a copy keep the bits. */
        const uint64_t *x = formulas.rows[row];
        bool is_less =
            ir_evaluate(IR_FLT, IR_BOOL, IR_F32, (uint64_t[]){bits_flushed(IR_F32, x[0]), bits_flushed(IR_F32, x[1])});
        formulas_expect(&formulas, formulas.count - 3, row, is_less ? x[0] : x[1]);
        formulas_expect(&formulas, formulas.count - 2, row, x[0]);
        formulas_expect(&formulas, formulas.count - 1, row, true);
    }
}

static void floats_are_flushed_and_halves_are_not(void **state)
{
    check_operations("float16BitsToUint16(uint16BitsToFloat16(uint16_t(i % 500)) * 2.0hf) == i % 500 * 2");
}

static void a_choice_between_two_loaded_denormals_keeps_the_bits(void **state)
{
    static const char glsl[] = GLSL(layout(local_size_x = 8) in;
                                    layout(binding = 0) buffer B { float v[][8]; };
                                    void main() {
                                        uint i = gl_LocalInvocationIndex;
                                        float x = v[0][i], y = v[1][i];
                                        v[0][i] = x < y ? x : y;
                                    });
    set_denormals("flush");
    struct test_kernel kernel = test_kernel_create(glsl, NULL, 1);
    struct test_buffer buffer = test_buffer_create(16 * sizeof(float));
    for (uint32_t i = 0; i < 16; i++)
        buffer.words[i] = i;
    test_kernel_bind(gpu.commands, &kernel, &buffer, 1);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    gpu_run();
    assert_memory_equal(buffer.words, ((uint32_t[]){8, 9, 10, 11, 12, 13, 14, 15}), 8 * sizeof(float));
}

static void floats_are_flushed_and_doubles_are_not(void **state)
{
    check_operations("doubleBitsToUint64(uint64BitsToDouble(uint64_t(i)) * 2.0lf) == i * 2");
}

static void a_shader_that_asks_to_keep_denormals_keeps_them(void **state)
{
    struct formulas formulas = {IR_F32};
    formulas_add(&formulas, IR_F32, "x + y");
    set_denormals("flush");
    prepare_tiny(&formulas, with_mode(KEEP_DENORMALS, IR_F32));
    for (uint32_t row = 0; row < ROWS; row++)
        formulas_expect(&formulas, 0, row, ir_evaluate(IR_FADD, IR_F32, IR_F32, formulas.rows[row]));
}

/* Each result is a denormal unless it is flushed. The compiler knows the operands of the first three. */
static const char underflows[] =
    "#version 460\n#extension GL_EXT_shader_atomic_float2 : require\n"
    "#extension GL_KHR_shader_subgroup_arithmetic : require\n" GLSL(
        layout(local_size_x = 4) in;
        layout(binding = 0) buffer B { float v[][4]; };
        void main() {
            uint i = gl_LocalInvocationIndex;
            float small = 1e-20, tiny = v[0][i];
            v[0][i] = small * small;
            v[1][i] = float(i + 1) * 1e-20 * small;
            v[2][i] = uintBitsToFloat(i + 1) * 2;
            v[3][i] = exp(tiny - 95);
            v[4][i] = sinh(tiny);
            v[5][i] = ldexp(tiny + 1, -130);
            v[6][i] = subgroupMax(tiny);
            atomicMax(v[7][i], tiny);
        });

enum { UNDERFLOW_COUNT = 8 * 4 };

static uint32_t count_denormals(VkPipelineCache cache)
{
    struct test_kernel kernel = test_kernel_layout(NULL, 1);
    const VkComputePipelineCreateInfo info = test_pipeline_info(underflows, kernel.layout);
    kernel.pipeline = test_pipeline_from(&info, cache);
    struct test_buffer buffer = test_buffer_create(UNDERFLOW_COUNT * sizeof(float));
    for (uint32_t i = 0; i < 4; i++)
        buffer.words[i] = 5;
    test_kernel_bind(gpu.commands, &kernel, &buffer, 1);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    gpu_run();
    uint32_t count = 0;
    for (uint32_t i = 0; i < UNDERFLOW_COUNT; i++)
        count += buffer.words[i] != 0;
    return count;
}

static void assert_host_keeps_denormals(void)
{
    volatile float least = FLT_TRUE_MIN;
    assert_true(least * 0x1p100F > 0);
}

static VkPipelineCache cache_create(const void *data, size_t size)
{
    const VkPipelineCacheCreateInfo info = {TYPE(PIPELINE_CACHE_CREATE_INFO), .initialDataSize = size, data};
    VkPipelineCache cache;
    assert_success(vkCreatePipelineCache(gpu.device, &info, NULL, &cache));
    gpu_defer(vkDestroyPipelineCache, cache);
    return cache;
}

static void constants_and_functions_are_flushed_despite_a_cache_and_the_host_is_left_alone(void **state)
{
    static char data[1 << 16];
    size_t size = sizeof data;
    VkPipelineCache cache = cache_create(NULL, 0);
    assert_int_equal(count_denormals(cache), UNDERFLOW_COUNT);
    assert_success(vkGetPipelineCacheData(gpu.device, cache, &size, data));

    set_denormals("flush");
    assert_int_equal(count_denormals(cache_create(data, size)), 0);
    assert_host_keeps_denormals();
}

static void translate(struct job *job, void *cpu_flushes)
{
    *(bool *)cpu_flushes = front_translate(job)->info.flushes;
}

/* Flushing in software would give the same results, but leave the stalls. */
static void the_cpu_flushes_for_a_kernel_without_doubles(void **state)
{
    struct spirv spirv = spirv_from_glsl(underflows);
    const struct jit_request request = {spirv.words, spirv.size / sizeof *spirv.words, "main",
                                        .options = {.subgroup_size = 4, .flushes = true}};
    bool cpu_flushes = false;
    assert_int_equal(job_run(&request, translate, &cpu_flushes, &(struct jit_error){0}), JIT_OK);
    assert_true(cpu_flushes);
    assert_host_keeps_denormals();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(floats_are_flushed_and_halves_are_not),
        GPU_TEST(a_choice_between_two_loaded_denormals_keeps_the_bits),
        GPU_TEST(floats_are_flushed_and_doubles_are_not),
        GPU_TEST(a_shader_that_asks_to_keep_denormals_keeps_them),
        GPU_TEST(constants_and_functions_are_flushed_despite_a_cache_and_the_host_is_left_alone),
        GPU_TEST(the_cpu_flushes_for_a_kernel_without_doubles),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
