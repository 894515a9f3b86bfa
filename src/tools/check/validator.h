/* SPIRV-Tools' validator. */
#pragma once

#include "tuff/jit.h"

/* What the application asked of Vulkan, as far as it decides which modules are valid. */
struct validator_rules {
    uint32_t vulkan_minor;
    bool uniform_buffer_standard_layout, scalar_block_layout, workgroup_scalar_block_layout;
    bool local_size_id, offset_texture_operand, narrow_and_wide_bitwise;
};

/* Returns false if the module is invalid, with the validator's words and instruction number. */
bool validator_accepts(const struct validator_rules *rules, const struct jit_request *request, char *message,
                       size_t size, size_t *instruction);
