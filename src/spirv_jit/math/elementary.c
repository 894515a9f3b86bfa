/* The way into the elementary functions: checks the types, and computes F16 in F32. */
#include "spirv_jit/math/elementary.h"

#include "spirv_jit/math/kernels.h"

static const struct kernel {
    struct ir_node *(*unary)(struct ir_builder *b, struct ir_node *x);
    struct ir_node *(*binary)(struct ir_builder *b, struct ir_node *x, struct ir_node *y);
} kernels[MATH_FUNCTION_COUNT] = {
    [MATH_EXP] = {math_exp},     [MATH_EXP2] = {math_exp2},         [MATH_LOG] = {math_log},
    [MATH_LOG2] = {math_log2},   [MATH_SINH] = {math_sinh},         [MATH_COSH] = {math_cosh},
    [MATH_TANH] = {math_tanh},   [MATH_ASINH] = {math_asinh},       [MATH_ACOSH] = {math_acosh},
    [MATH_ATANH] = {math_atanh}, [MATH_SIN] = {math_sin},           [MATH_COS] = {math_cos},
    [MATH_TAN] = {math_tan},     [MATH_ASIN] = {math_asin},         [MATH_ACOS] = {math_acos},
    [MATH_ATAN] = {math_atan},   [MATH_ATAN2] = {NULL, math_atan2}, [MATH_POW] = {NULL, math_pow},
};

struct ir_node *math_polynomial(struct ir_builder *b, struct ir_node *x, const double *terms, size_t count)
{
    struct ir_node *sum = number(b, x, terms[count - 1]);
    for (size_t i = count - 1; i-- > 0;)
        sum = ir_fmad(b, sum, x, number(b, x, terms[i]));
    return sum;
}

struct ir_node *math_elementary(struct ir_builder *b, enum math_function function, struct ir_node *x, struct ir_node *y)
{
    const struct kernel *kernel = &kernels[function];
    if ((x->type != IR_F16 && x->type != IR_F32) || (kernel->binary && y->type != x->type))
        job_fail(b->job, JIT_INVALID, "an elementary function needs 16 or 32-bit floats of one type");

    unsigned flags = add_flags(b, IR_EXACT);
    struct ir_node *wide = ir_fconvert(b, IR_F32, x);
    wide = kernel->binary ? kernel->binary(b, wide, ir_fconvert(b, IR_F32, y)) : kernel->unary(b, wide);
    struct ir_node *result = ir_fconvert(b, x->type, wide);
    /* Vulkan defines these as half a sum of exponentials, and the CTS wants them to overflow when that sum does. */
    if (function == MATH_SINH || function == MATH_COSH)
        result = op_number(b, IR_FMUL, ir_fadd(b, result, result), 0.5);
    b->flags = flags;
    return result;
}
