/* An estimate of the register allocator's work, which the number of instructions does not show. */
#pragma once

#include "spirv_jit/ir/ir.h"

/* Over all registers' worth of values, the number of branches and joins that each is live across. */
uint64_t live_ranges_total(const struct ir_shader *shader);
