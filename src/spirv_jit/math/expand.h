/* Conversions and divisions that vector units lack, built from what they have. The back end is left with:
 *
 *   FCONVERT   between F32 and F64; between F16 and F32 if it `has_half_conversions`
 *   S2F        from I32 or I64 to F32 or F64
 *   U2F        from I64 to F32 or F64
 *   F2S        from F32 or F64 to I32 or I64, with IR_IN_RANGE
 *   F2U        from F32 or F64 to I64, with IR_IN_RANGE
 *   divisions  of I64, or by a constant */
#pragma once

#include "spirv_jit/ir/builder.h"

bool math_is_native(const struct ir_node *model, struct ir_node *const *args, bool has_half_conversions);

/* What `model` gives for `args`, from those operations alone; or NULL if `model` needs no expanding. */
struct ir_node *math_expand(struct ir_builder *b, const struct ir_node *model, struct ir_node *const *args,
                            bool has_half_conversions);
