/* The elementary functions, as inline code. For F32 and F64 each is within 4 ulp, whether or not the CPU fuses FMAD;
 * F16 goes through F32. docs/arithmetic.md has the errors and the special values. */
#pragma once

#include "spirv_jit/ir/builder.h"

enum math_function {
    MATH_EXP,
    MATH_EXP2,
    MATH_LOG,
    MATH_LOG2,
    MATH_SINH,
    MATH_COSH,
    MATH_TANH,
    MATH_ASINH,
    MATH_ACOSH,
    MATH_ATANH,
    MATH_SIN,
    MATH_COS,
    MATH_TAN,
    MATH_ASIN,
    MATH_ACOS,
    MATH_ATAN,
    MATH_ATAN2,
    MATH_POW,
    MATH_FUNCTION_COUNT
};

/* `y` is NULL but for ATAN2 and POW. Fails the job unless the arguments are floats of one type. */
struct ir_node *math_elementary(struct ir_builder *b, enum math_function function, struct ir_node *x,
                                struct ir_node *y);
