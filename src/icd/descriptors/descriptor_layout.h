/* Where descriptors lie in a set, and which sets a pipeline has. */
#pragma once

#include "icd/descriptors/descriptor_type.h"
#include "icd/object.h"
#include "tuff/abi_image.h"
#include "tuff/jit.h"

enum { DESCRIPTOR_SET_MAX_DESCRIPTORS = 1 << 20, LAYOUT_MAX_DYNAMIC_BUFFERS = 1 << 20 };

struct binding {
    struct jit_binding place; /* `set` is 0, and `dynamic_index` counts from the set's first */
    const struct descriptor_type *type;
    uint32_t first_sampler; /* among the immutable ones; NO_SAMPLERS if it has none */
};

#define NO_SAMPLERS UINT32_MAX

/* The content of a set layout. It points to no object, so sets and pipeline layouts keep copies, and the application
 * may destroy the layout at once. The immutable samplers follow the bindings; a set's copy leaves them out. */
struct binding_table {
    uint32_t size; /* of the descriptors */
    uint32_t binding_count, sampler_count, dynamic_count;
    bool last_is_variable;
    struct binding bindings[]; /* by number, and without the empty ones */
};

struct set_layout {
    struct object object;
    struct binding_table *table;
};

DEFINE_HANDLE(set_layout, VkDescriptorSetLayout)

struct pipeline_layout {
    struct object object;
    const struct binding_table *tables[TUFF_MAX_SETS]; /* NULL where there is no set */
    uint32_t first_dynamic[TUFF_MAX_SETS];
    struct jit_binding *bindings; /* of all sets */
    uint32_t binding_count;
};

DEFINE_HANDLE(pipeline_layout, VkPipelineLayout)

size_t binding_table_bytes(const struct binding_table *table, bool with_samplers);

/* The first binding whose number is at least `number`; may be the end of the array. */
const struct binding *binding_table_find(const struct binding_table *table, uint32_t number);

/* Writes the immutable samplers into a set's descriptors. */
void binding_table_write_samplers(const struct binding_table *table, uint8_t *data, uint32_t size);
