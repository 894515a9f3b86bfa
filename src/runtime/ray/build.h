/* Builds and updates acceleration structures. */
#pragma once

#include "runtime/executor.h"
#include "runtime/ray/directory.h"
#include "runtime/ray/tree.h"

/* One geometry, as the application has laid it out. */
struct geometry {
    const uint8_t *data; /* vertices, boxes or instances */
    const uint8_t *indices, *transform;
    uint64_t stride;
    uint64_t data_room, indices_room, transform_room; /* of an indirect build: the bytes to their buffers' ends */
    uint32_t most;                                    /* primitives, whatever its range says */
    uint32_t last_index;                              /* the highest that is believed */
    uint8_t index_bytes;                              /* 0 without indices */
    uint8_t format;                                   /* of a vertex: a row of util/format.h */
    bool is_opaque;
    bool has_pointers; /* to the instances */
};

struct tree_build {
    struct tree *tree;
    uint64_t room;
    const struct tree *source; /* of an update, and else NULL */
    uint8_t *scratch;
    enum tree_kind kind;
    uint32_t geometry_count;
    const struct geometry *geometries;
    const uint8_t *ranges; /* a VkAccelerationStructureBuildRangeInfoKHR for each; they are read when the build runs */
    uint32_t range_stride;
    bool is_indirect; /* a range that leaves its buffers then counts as empty */
    struct directory *directory;
};

/* Each is enough whatever the primitives are like. */
struct tree_sizes {
    uint64_t tree, build_scratch, update_scratch;
};

struct tree_sizes tree_sizes_for(enum tree_kind kind, uint32_t geometry_count, uint64_t primitive_count);

/* A build that cannot be done gets a line, and leaves a structure that rays miss. `executor` may be NULL. */
void trees_build(struct executor *executor, const struct tree_build *builds, uint32_t count);
