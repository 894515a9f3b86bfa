/* Conversions that the IR has no operation for: other roundings, and the formats narrower than F16. */
#pragma once

#include "spirv_jit/ir/builder.h"

enum math_rounding {
    MATH_TO_NEAREST,
    MATH_TOWARD_ZERO,
    MATH_TO_ODD, /* a later rounding to at least two bits fewer then gives what a single rounding would */
};

/* `op` is FCONVERT, U2F or S2F. */
struct ir_node *math_convert(struct ir_builder *b, enum ir_op op, enum ir_type type, struct ir_node *x,
                             enum math_rounding rounding);

/* Floats that are carried in an I16 (the first two) or an I8. */
enum math_format { MATH_HALF, MATH_BFLOAT16, MATH_E4M3, MATH_E5M2 };

struct ir_node *math_decode(struct ir_builder *b, enum math_format name, struct ir_node *code); /* to F32, exactly */

/* Rounds any float once. With `saturate`, what is out of range gives the largest number and not an infinity or a NaN.
 */
struct ir_node *math_encode(struct ir_builder *b, enum math_format name, struct ir_node *x, enum math_rounding rounding,
                            bool saturate);

struct ir_node *math_quantize_to_half(struct ir_builder *b, struct ir_node *x); /* OpQuantizeToF16 */

/* A float from 0 or -1 to 1 as a normalised I8 or I16, and back to an F32. */
struct ir_node *math_pack_normalized(struct ir_builder *b, enum ir_type type, struct ir_node *x, bool is_signed);
struct ir_node *math_unpack_normalized(struct ir_builder *b, struct ir_node *code, bool is_signed);
