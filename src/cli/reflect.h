/* Reads a SPIR-V file, and makes up the descriptor sets that it needs. */
#pragma once

#include <stddef.h>

#include "cli/client.h"
#include "tuff/abi.h"

struct shader {
    uint32_t *words;
    size_t word_count;
    const char *entry_point; /* of the first compute shader, or NULL */
    struct shader_set {
        VkDescriptorSetLayoutBinding *bindings;
        uint32_t count;
    } sets[TUFF_MAX_SETS];
};

/* Ends the process if the file is not SPIR-V. Finer faults are left for the driver to name. */
struct shader shader_read(const char *path);
void shader_free(struct shader *shader);
