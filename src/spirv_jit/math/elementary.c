/* The way into the elementary functions: checks the types, picks the kernel, and computes F16 in F32. */
#include "spirv_jit/math/elementary.h"

#include "spirv_jit/ir/evaluate.h"
#include "spirv_jit/math/kernels.h"

/* Each for F32, then for F64. */
static const struct kernel {
    struct ir_node *(*unary[2])(struct ir_builder *b, struct ir_node *x);
    struct ir_node *(*binary[2])(struct ir_builder *b, struct ir_node *x, struct ir_node *y);
} kernels[MATH_FUNCTION_COUNT] = {
    [MATH_EXP] = {.unary = {math_exp, math_double_exp}},
    [MATH_EXP2] = {.unary = {math_exp2, math_double_exp2}},
    [MATH_LOG] = {.unary = {math_log, math_double_log}},
    [MATH_LOG2] = {.unary = {math_log2, math_double_log2}},
    [MATH_POW] = {.binary = {math_pow, math_double_pow}},
    [MATH_SINH] = {.unary = {math_sinh, math_double_sinh}},
    [MATH_COSH] = {.unary = {math_cosh, math_double_cosh}},
    [MATH_TANH] = {.unary = {math_tanh, math_double_tanh}},
    [MATH_ASINH] = {.unary = {math_asinh, math_double_asinh}},
    [MATH_ACOSH] = {.unary = {math_acosh, math_double_acosh}},
    [MATH_ATANH] = {.unary = {math_atanh, math_double_atanh}},
    [MATH_SIN] = {.unary = {math_sin, math_double_sin}},
    [MATH_COS] = {.unary = {math_cos, math_double_cos}},
    [MATH_TAN] = {.unary = {math_tan, math_double_tan}},
    [MATH_ASIN] = {.unary = {math_asin, math_double_asin}},
    [MATH_ACOS] = {.unary = {math_acos, math_double_acos}},
    [MATH_ATAN] = {.unary = {math_atan, math_double_atan}},
    [MATH_ATAN2] = {.binary = {math_atan2, math_double_atan2}},
};

struct ir_node *math_polynomial(struct ir_builder *b, struct ir_node *x, const double *terms, size_t count)
{
    struct ir_node *sum = number(b, x, terms[count - 1]);
    for (size_t i = count - 1; i-- > 0;)
        sum = ir_fmad(b, sum, x, number(b, x, terms[i]));
    return sum;
}

struct ir_node *math_unless_log_is_special(struct ir_builder *b, struct ir_node *x, struct ir_node *value)
{
    struct ir_node *nonpositive = ir_select(b, op_number(b, IR_FEQ, x, 0), number(b, x, -INFINITY), number(b, x, NAN));
    value = ir_select(b, op_number(b, IR_FLT, x, INFINITY), value, x);
    return ir_select(b, op_number(b, IR_FLE, x, 0), nonpositive, value);
}

static struct ir_node *power(struct ir_builder *b, struct ir_node *x, struct ir_node *y)
{
    struct ir_node *general = kernels[MATH_POW].binary[x->type == IR_F64](b, x, y);
    struct ir_node *trivial = op_number(b, IR_FEQ, x, 1);
    trivial = ir_or(b, trivial, op_number(b, IR_FEQ, y, 0));
    return ir_select(b, trivial, number(b, x, 1), general);
}

static struct ir_node *simple_power(struct ir_builder *b, struct ir_node *x, double exponent)
{
    if (exponent == 1 || exponent == -1)
        return exponent > 0 ? x : ir_fdiv(b, number(b, x, 1), x);
    if (exponent == 0.5)
        return ir_fsqrt(b, x);
    if (exponent != 2 && exponent != 3 && exponent != 4)
        return NULL;
    struct ir_node *square = ir_fmul(b, x, x);
    return exponent == 2 ? square : ir_fmul(b, square, exponent == 3 ? x : square);
}

struct ir_node *math_elementary_code(struct ir_builder *b, enum math_function function, struct ir_node *x,
                                     struct ir_node *y)
{
    const struct kernel *kernel = &kernels[function];
    bool is_double = x->type == IR_F64;
    unsigned flags = add_flags(b, IR_EXACT);
    struct ir_node *result = function == MATH_POW ? power(b, x, y)
                             : y                  ? kernel->binary[is_double](b, x, y)
                                                  : kernel->unary[is_double](b, x);
    b->flags = flags;
    return result;
}

struct ir_node *math_shortcut(struct ir_builder *b, enum math_function function, struct ir_node *x, struct ir_node *y)
{
    unsigned flags = add_flags(b, IR_EXACT);
    bool are_constants = ir_is_const(x) && (!math_takes_two(function) || ir_is_const(y));
    struct ir_node *result = NULL;
    if (function == MATH_POW && ir_is_const(y))
        result = simple_power(b, x, ir_bits_to_double(y->type, y->bits));
    if (!result && are_constants)
        result = math_elementary_code(b, function, x, y);
    b->flags = flags;
    return result;
}

struct ir_node *math_elementary(struct ir_builder *b, enum math_function function, struct ir_node *x, struct ir_node *y)
{
    bool takes_two = math_takes_two(function);
    if (!ir_type_is_float(x->type) || (takes_two && y->type != x->type))
        job_fail(b->job, JIT_INVALID, "an elementary function needs floats of one type");

    unsigned flags = add_flags(b, IR_EXACT);
    enum ir_type wide = x->type == IR_F64 ? IR_F64 : IR_F32;
    struct ir_node *wide_x = ir_fconvert(b, wide, x), *wide_y = takes_two ? ir_fconvert(b, wide, y) : NULL;
    struct ir_node *result = math_shortcut(b, function, wide_x, wide_y);
    result = ir_fconvert(b, x->type, result ? result : ir_elementary(b, function, wide_x, wide_y));
    /* Vulkan defines these as half a sum of exponentials, and the CTS wants them to overflow when that sum does. */
    if (wide == IR_F32 && (function == MATH_SINH || function == MATH_COSH))
        result = op_number(b, IR_FMUL, ir_fadd(b, result, result), 0.5);
    b->flags = flags;
    return result;
}
