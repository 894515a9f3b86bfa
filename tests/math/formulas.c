/* See formulas.h. */
#include "formulas.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { WORKGROUP_SIZE = 64 };

static const struct {
    const char *name, *signed_name;
    const char *from_bits, *to_bits; /* each is followed by a value and two closing brackets */
} types[IR_TYPE_COUNT] = {
    [IR_BOOL] = {"bool", "bool", "bool((", "uint(("},
    [IR_I8] = {"uint8_t", "int8_t", "uint8_t((", "uint8_t(("},
    [IR_I16] = {"uint16_t", "int16_t", "uint16_t((", "uint16_t(("},
    [IR_I32] = {"uint", "int", "uint((", "uint(("},
    [IR_I64] = {"uint64_t", "int64_t", "uint64_t((", "uint64_t(("},
    [IR_F16] = {"float16_t", "float16_t", "uint16BitsToFloat16(uint16_t(", "float16BitsToUint16(("},
    [IR_F32] = {"float", "float", "uintBitsToFloat(uint(", "floatBitsToUint(("},
    [IR_F64] = {"double", "double", "uint64BitsToDouble((", "doubleBitsToUint64(("},
};

const char *glsl_type(enum ir_type type, bool is_signed)
{
    return is_signed ? types[type].signed_name : types[type].name;
}

uint64_t random_bits(void)
{
    static uint64_t state;
    uint64_t x = state += 0x9e3779b97f4a7c15;
    x = (x ^ x >> 32) * 0xd6e8feb86659fd93;
    return x ^ x >> 32;
}

/* Long runs of equal bits make carries, ties and near misses. */
static uint64_t runs_of_bits(void)
{
    uint64_t x = random_bits() % 2 ? 0 : UINT64_MAX;
    for (uint64_t i = random_bits() % 4; i > 0; i--)
        x ^= UINT64_MAX << random_bits() % 64;
    return x;
}

static uint64_t random_operand(enum ir_type type)
{
    static const double edges[] = {0,      0.5,    1,      1.5,    2.5,    127,      128,     255,      256,
                                   448,    464,    32768,  57344,  61440,  65504,    65520,   0x1p-14,  0x1p-24,
                                   0x1p23, 0x1p31, 0x1p32, 0x1p63, 0x1p64, 0x1p-126, 0x1p128, INFINITY, NAN};
    unsigned width = ir_type_bits(type);
    uint64_t kind = random_bits() % 6;
    if (kind < 2)
        return runs_of_bits() >> (64 - width);
    if (kind == 2 || !ir_type_is_float(type))
        return random_bits() >> (64 - width) >> (kind > 3 ? random_bits() % width : 0);

    double sign = random_bits() % 2 ? 1 : -1;
    if (kind == 3)
        return (ir_bits_from_double(type, sign * edges[random_bits() % COUNT_OF(edges)]) + random_bits() % 3 - 1) &
               low_bits(width);
    uint64_t digits = (kind == 4 ? runs_of_bits() : random_bits()) >> 11 | UINT64_C(1) << 52;
    return ir_bits_from_double(type, sign * ldexp((double)digits, (int)(random_bits() % 48) - 78));
}

void formulas_add(struct formulas *formulas, enum ir_type type, const char *format, ...)
{
    struct formula *formula = &formulas->list[formulas->count++ % MAX_FORMULAS];
    assert_true(formulas->count <= MAX_FORMULAS);
    formula->type = type;
    va_list arguments;
    va_start(arguments, format);
    assert_true(vsnprintf(formula->text, sizeof formula->text, format, arguments) < (int)sizeof formula->text);
    va_end(arguments);
}

static void write_shader(FILE *out, const struct formulas *formulas, const char *preamble)
{
    (void)fprintf(out,
                  "#version 460\n"
                  "#extension GL_EXT_shader_explicit_arithmetic_types : require\n"
                  "#extension GL_EXT_spirv_intrinsics : require\n"
                  "#define FUSED(T) spirv_instruction(extensions = [\"SPV_KHR_fma\"], capabilities = [6030], \\\n"
                  "    id = 4427) T fused(T a, T b, T c);\n"
                  "FUSED(float16_t) FUSED(float) FUSED(double)\n"
                  "%s\n"
                  "layout(local_size_x = %d) in;\n"
                  "layout(binding = 0) readonly buffer Rows { uint64_t rows[][3]; };\n"
                  "layout(binding = 1) writeonly buffer Results { uint64_t results[]; };\n"
                  "void main() {\n"
                  "uint i = gl_GlobalInvocationID.x;\n",
                  preamble, WORKGROUP_SIZE);
    for (int i = 0; i < 3; i++) {
        const char *name = glsl_type(formulas->type, true);
        (void)fprintf(out, "%s %c = %srows[i][%d]));\n", glsl_type(formulas->type, false), "xyz"[i],
                      types[formulas->type].from_bits, i);
        (void)fprintf(out, "%s s%c = %s(%c);\n", name, "xyz"[i], name, "xyz"[i]);
    }
    for (uint32_t i = 0; i < formulas->count; i++) {
        const struct formula *formula = &formulas->list[i];
        const char *name = glsl_type(formula->type, false);
        (void)fprintf(out, "{ precise %s r = %s(%s); results[%u + i] = uint64_t(%sr))); }\n", name, name, formula->text,
                      i * formulas->row_count, types[formula->type].to_bits);
    }
    (void)fputs("}\n", out);
}

void formulas_prepare(struct formulas *formulas, const char *preamble, uint32_t row_count)
{
    assert_int_equal(row_count % WORKGROUP_SIZE, 0);
    formulas->row_count = row_count;
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    assert_non_null(out);
    write_shader(out, formulas, preamble);
    assert_int_equal(fclose(out), 0);
    formulas->kernel = test_kernel_create(text, NULL, 2);
    free(text);

    formulas->buffers[0] = test_buffer_create(row_count * sizeof *formulas->rows);
    formulas->buffers[1] = test_buffer_create(sizeof(uint64_t) * row_count * formulas->count);
    formulas->rows = (void *)formulas->buffers[0].bytes;
    for (uint32_t i = 0; i < 3 * row_count; i++)
        formulas->rows[i / 3][i % 3] = random_operand(formulas->type);
}

void formulas_run(struct formulas *formulas)
{
    test_kernel_bind(gpu.commands, &formulas->kernel, formulas->buffers, 2);
    vkCmdDispatch(gpu.commands, formulas->row_count / WORKGROUP_SIZE, 1, 1);
    gpu_run();
}

uint64_t formulas_result(const struct formulas *formulas, uint32_t formula, uint32_t row)
{
    const uint64_t *results = (void *)formulas->buffers[1].bytes;
    return results[formula * formulas->row_count + row];
}

void formulas_expect(const struct formulas *formulas, uint32_t formula, uint32_t row, uint64_t expected)
{
    enum ir_type type = formulas->list[formula].type;
    uint64_t got = formulas_result(formulas, formula, row);
    expected &= ir_type_mask(type);
    if (ir_type_is_float(type) && isnan(ir_bits_to_double(type, got)) && isnan(ir_bits_to_double(type, expected)))
        return;
    const uint64_t *x = formulas->rows[row];
    if (got != expected)
        fail_msg("%s of the %s values %#" PRIx64 ", %#" PRIx64 ", %#" PRIx64 " is %#" PRIx64 ", not %#" PRIx64,
                 formulas->list[formula].text, glsl_type(formulas->type, false), x[0], x[1], x[2], got, expected);
}

/* A mode's capability is five further on. */
const char *with_mode(enum float_mode mode, enum ir_type type)
{
    static char text[256];
    (void)snprintf(text, sizeof text,
                   "spirv_execution_mode(extensions = [\"SPV_KHR_float_controls\"], capabilities = [%d], %d, %u);",
                   mode + 5, mode, ir_type_bits(type));
    return text;
}

uint64_t bits_toward_zero(enum ir_type type, long double exact)
{
    uint64_t bits = ir_bits_from_double(type, (double)exact);
    return bits - (fabsl(ir_bits_to_double(type, bits)) > fabsl(exact));
}

uint64_t bits_flushed(enum ir_type type, uint64_t bits)
{
    uint64_t exponent = ir_bits_from_double(type, INFINITY);
    return bits & exponent ? bits : bits & ir_bits_from_double(type, -0.0);
}
