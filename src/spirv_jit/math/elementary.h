/* The elementary functions, as IR. For F32 and F64 each is within 4 ulp, whether or not the CPU fuses FMAD;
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

static inline bool math_takes_two(enum math_function function)
{
    return function == MATH_ATAN2 || function == MATH_POW;
}

/* Builds an ELEMENTARY with the conversions that it needs, unless there is a shortcut. `y` counts only if the function
 * takes two. Fails the job unless the arguments are floats of one type. */
struct ir_node *math_elementary(struct ir_builder *b, enum math_function function, struct ir_node *x,
                                struct ir_node *y);

/* These two take the arguments of an ELEMENTARY. The first gives its code, which may have variables. The second gives
 * what little is left of that where arguments are constants, or else NULL. */
struct ir_node *math_elementary_code(struct ir_builder *b, enum math_function function, struct ir_node *x,
                                     struct ir_node *y);
struct ir_node *math_shortcut(struct ir_builder *b, enum math_function function, struct ir_node *x, struct ir_node *y);
