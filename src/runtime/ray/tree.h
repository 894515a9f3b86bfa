/* An acceleration structure in the application's memory: a header, the records of its primitives, and a tree of boxes.
 *
 * It holds no address but those of its instances, so a copy of its bytes is a clone. A change to anything here, or in
 * abi_ray.h, needs a new TREE_VERSION. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "tuff/abi_ray.h"

enum {
    TREE_VERSION = 1,
    TREE_MAGIC = 0x48564254, /* "TBVH" */
    TREE_WIDTH = 8,
    TREE_MAX_PRIMITIVES = (1 << 29) - 1,
    TREE_MAX_GEOMETRIES = (1 << 24) - 1,
    TREE_MAX_INSTANCES = (1 << 24) - 1,
    /* From this depth on a node divides its primitives evenly, and ten more levels of that suffice for any number. */
    TREE_FREE_DEPTH = 16,
    TREE_MAX_DEPTH = TREE_FREE_DEPTH + 11,
};

#define TREE_NONE UINT32_MAX /* an empty child, or the root's parent */

enum tree_kind { TREE_TRIANGLES, TREE_BOXES, TREE_INSTANCES };

struct tree {
    uint32_t magic; /* 0 until a build has ended */
    uint32_t kind;
    uint32_t record_count, node_count;
    uint64_t nodes; /* their offset; the first is the root, and each comes before its children */
    uint8_t unused[TUFF_STRUCTURE_HEADER_BYTES - 24];
};

struct tree_node {
    float sides[3][2][TREE_WIDTH]; /* of the children's boxes: for each axis, the low sides and the high ones */
    uint32_t children[TREE_WIDTH];
    uint32_t parent, unused[7];
};

/* What follows the coordinates in a leaf of n triangles is n of each of the first two, and one parent. A box's record
 * is the same for n = 1, without coordinates: its sides are those in its parent. */
enum leaf_row { LEAF_PRIMITIVES, LEAF_FACTS, LEAF_PARENT };

enum { LEAF_COORDINATES = 9, BOX_RECORD_BYTES = 12 };

static inline uint32_t leaf_make(uint32_t first, uint32_t count)
{
    return TUFF_LEAF | first << TUFF_LEAF_COUNT_BITS | (count - 1);
}

static inline uint32_t leaf_first(uint32_t leaf)
{
    return (leaf & ~TUFF_LEAF) >> TUFF_LEAF_COUNT_BITS;
}

static inline uint32_t leaf_count(uint32_t leaf)
{
    return leaf % TUFF_LEAF_TRIANGLES + 1;
}

static inline size_t tree_record_bytes(enum tree_kind kind)
{
    return kind == TREE_TRIANGLES ? TUFF_TRIANGLE_BYTES
           : kind == TREE_BOXES   ? BOX_RECORD_BYTES
                                  : sizeof(struct tuff_instance);
}

static inline float *leaf_coordinates(const struct tree *tree, uint32_t leaf)
{
    return (float *)((uint8_t *)(tree + 1) + (size_t)leaf_first(leaf) * TUFF_TRIANGLE_BYTES);
}

/* Of triangles or of a box. */
static inline uint32_t *leaf_row(const struct tree *tree, uint32_t leaf, enum leaf_row row)
{
    if (tree->kind == TREE_BOXES)
        return (uint32_t *)((uint8_t *)(tree + 1) + (size_t)leaf_first(leaf) * BOX_RECORD_BYTES) + row;
    return (uint32_t *)leaf_coordinates(tree, leaf) + (size_t)(LEAF_COORDINATES + row) * leaf_count(leaf);
}

static inline struct tuff_instance *tree_instances(const struct tree *tree)
{
    return (struct tuff_instance *)(tree + 1);
}

static inline struct tree_node *tree_nodes(const struct tree *tree)
{
    return (struct tree_node *)((uint8_t *)tree + tree->nodes);
}

static inline bool tree_is_built(const struct tree *tree)
{
    return tree && tree->magic == TREE_MAGIC;
}

static inline bool tree_is_top(const struct tree *tree)
{
    return tree_is_built(tree) && tree->kind == TREE_INSTANCES;
}

static inline bool tree_is_bottom(const struct tree *tree)
{
    return tree_is_built(tree) && tree->kind != TREE_INSTANCES;
}

/* The bytes that are in use; just the header if it has not been built. */
static inline uint64_t tree_size(const struct tree *tree)
{
    return tree_is_built(tree) ? tree->nodes + (uint64_t)tree->node_count * sizeof(struct tree_node) : sizeof *tree;
}
