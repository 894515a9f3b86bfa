/* Reads a SPIR-V file, and makes up the descriptor sets that it needs. */
#pragma once

#include <stddef.h>

#include "cli/client.h"
#include "tuff/jit.h"

struct shader {
    uint32_t *words;
    size_t word_count;
    char *entry_point;
    struct shader_set {
        VkDescriptorSetLayoutBinding *bindings;
        uint32_t count;
    } sets[TUFF_MAX_SETS];
};

/* Without an `entry_point`, takes the first compute shader. Ends the process if the module cannot be parsed; faults
 * within its functions are left for the driver to name. */
struct shader shader_read(const char *path, const char *entry_point, const struct jit_specialization *constants,
                          uint32_t constant_count);
void shader_free(struct shader *shader);
