/* What has to be known of a whole shader to decide how its invocations are scheduled. */
#pragma once

#include "spirv_jit/ir/ir.h"

struct survey {
    bool crosses_lanes, has_barriers, has_loops, yields;
    uint64_t local_cells; /* of one invocation */
    uint32_t nodes, accesses, constructs;
    bool may_spin; /* it may wait for another invocation of its own workgroup */
};

/* `live` is from ir_find_live. */
struct survey survey_shader(const struct ir_shader *shader, const bool *live);

/* A guess of how long compiling would take. Most shaders are within a factor of three of it. */
uint32_t survey_compile_micros(const struct survey *survey);
