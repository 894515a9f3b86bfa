/* Finds the leaves of one tree that a ray may hit, the nearest first.
 *
 * A node's children are visited in the order of their *keys*: where the ray enters them, and then their places. That
 * order does not depend on the hits so far. So a walk can be taken up behind any leaf, with no stack: it climbs, and at
 * each level goes on with the children whose keys are higher than that of the one it came from. */
#pragma once

#include "runtime/ray/tree.h"
#include "runtime/ray/vectors.h"

#define WALK_INLINE static inline __attribute__((always_inline))

/* Boxes are widened by this share of their distance, which is more than the triangle test can be wrong by. */
#define WALK_MARGIN 0x1p-17F

enum { WALK_STACK = TREE_MAX_DEPTH * (TREE_WIDTH - 1) + 1 };

struct walk {
    const struct tree_node *nodes;
    wide origin[3], near_scale[3], far_scale[3], t_min;
    size_t near_side[3];    /* the bytes from a node to the sides that the ray meets first */
    uint64_t *bottom, *top; /* children that wait, each a key and below it the child; the lowest key is on top */
    uint32_t parent, child; /* where the climb stands */
};

WALK_INLINE wide wide_of(float value)
{
    return value - (wide){0};
}

/* `stack` has WALK_STACK entries. The walk has nothing to visit until it is told where to start. */
WALK_INLINE void walk_begin(struct walk *walk, const struct tree *tree, quad origin, quad direction, float t_min,
                            uint64_t *stack)
{
    quad scale = 1 / direction, near_scale = scale * (1 - WALK_MARGIN), far_scale = scale * (1 + WALK_MARGIN);
    unsigned backwards = quad_bits((quad_int)direction < 0);
#pragma GCC unroll 3
    for (unsigned axis = 0; axis < 3; axis++) {
        walk->origin[axis] = wide_of(origin[axis]);
        walk->near_scale[axis] = wide_of(near_scale[axis]);
        walk->far_scale[axis] = wide_of(far_scale[axis]);
        walk->near_side[axis] = (2 * axis + (backwards >> axis & 1)) * sizeof(float[TREE_WIDTH]);
    }
    walk->nodes = tree_nodes(tree);
    walk->t_min = wide_of(t_min);
    walk->bottom = walk->top = stack;
    walk->parent = walk->child = TREE_NONE;
}

WALK_INLINE void walk_from_root(struct walk *walk)
{
    *walk->top++ = 0;
}

WALK_INLINE void walk_from_behind(struct walk *walk, uint32_t leaf, uint32_t parent)
{
    walk->child = leaf;
    walk->parent = parent;
}

WALK_INLINE wide walk_distances(const struct tree_node *node, size_t side, unsigned first, wide origin, wide scale)
{
    wide sides;
    memcpy(&sides, (const uint8_t *)node + side + first * sizeof(float), sizeof sides);
    return (sides - origin) * scale;
}

/* Returns a bit for each child that the ray enters. A ray that runs within a side gives 0 times infinity there, and
 * the minimums and maximums pass over that NaN. */
WALK_INLINE unsigned walk_test(const struct walk *walk, const struct tree_node *node, float t_max,
                               uint32_t keys[TREE_WIDTH])
{
    static const int32_t places[TREE_WIDTH] = {0, 1, 2, 3, 4, 5, 6, 7};
    unsigned entered = 0;
#pragma GCC unroll 2
    for (unsigned first = 0; first < TREE_WIDTH; first += WIDE_LANES) {
        wide near = walk->t_min, far = wide_of(t_max);
#pragma GCC unroll 3
        for (unsigned axis = 0; axis < 3; axis++) {
            size_t near_side = walk->near_side[axis], far_side = near_side ^ sizeof(float[TREE_WIDTH]);
            near = wide_max(walk_distances(node, near_side, first, walk->origin[axis], walk->near_scale[axis]), near);
            far = wide_min(walk_distances(node, far_side, first, walk->origin[axis], walk->far_scale[axis]), far);
        }
        /* Floats that are not negative have the order of their bits. */
        wide_int key;
        memcpy(&key, places + first, sizeof key);
        key |= (wide_int)near & -TREE_WIDTH;
        memcpy(keys + first, &key, sizeof key);
        entered |= wide_bits(near <= far) << first;
    }
    return entered;
}

WALK_INLINE uint64_t walk_entry(const struct tree_node *node, const uint32_t *keys, unsigned children)
{
    unsigned place = (unsigned)__builtin_ctz(children);
    return (uint64_t)keys[place] << 32 | node->children[place];
}

WALK_INLINE void walk_push(struct walk *walk, const struct tree_node *node, const uint32_t *keys, unsigned children)
{
    for (const uint64_t *first = walk->top; children; children &= children - 1) {
        uint64_t entry = walk_entry(node, keys, children), *place = walk->top++;
        for (; place > first && place[-1] < entry; place--)
            place[0] = place[-1];
        *place = entry;
    }
}

WALK_INLINE void walk_climb(struct walk *walk, float t_max)
{
    const struct tree_node *node = &walk->nodes[walk->parent];
    uint32_t keys[TREE_WIDTH], done = UINT32_MAX;
    unsigned entered = walk_test(walk, node, t_max, keys), later = 0;
    for (unsigned i = 0; i < TREE_WIDTH; i++)
        done = node->children[i] == walk->child ? keys[i] : done;
    for (unsigned i = 0; i < TREE_WIDTH; i++)
        later |= (unsigned)(keys[i] > done) << i;
    walk_push(walk, node, keys, entered & later);
    walk->child = walk->parent;
    walk->parent = node->parent;
}

/* Goes down to a leaf, or returns TREE_NONE. One or two children are by far the commonest cases. */
WALK_INLINE uint32_t walk_descend(struct walk *walk, uint32_t child, float t_max)
{
    while (!(child & TUFF_LEAF)) {
        const struct tree_node *node = &walk->nodes[child];
        uint32_t keys[TREE_WIDTH];
        unsigned entered = walk_test(walk, node, t_max, keys), others = entered & (entered - 1);
        if (!entered)
            return TREE_NONE;
        if (!others) {
            child = node->children[__builtin_ctz(entered)];
        } else if (!(others & (others - 1))) {
            uint64_t one = walk_entry(node, keys, entered), two = walk_entry(node, keys, others);
            *walk->top++ = one < two ? two : one;
            child = (uint32_t)(one < two ? one : two);
        } else {
            walk_push(walk, node, keys, entered);
            child = (uint32_t)*--walk->top;
        }
    }
    return child;
}

/* The next leaf that the ray enters by `t_max`, or TREE_NONE. */
WALK_INLINE uint32_t walk_next(struct walk *walk, float t_max)
{
    uint32_t last_key;
    memcpy(&last_key, &t_max, sizeof last_key);
    last_key |= TREE_WIDTH - 1;
    while (walk->top > walk->bottom || walk->parent != TREE_NONE) {
        if (__builtin_expect(walk->top == walk->bottom, 0)) {
            walk_climb(walk, t_max);
            continue;
        }
        uint64_t entry = *--walk->top;
        uint32_t leaf = entry >> 32 <= last_key ? walk_descend(walk, (uint32_t)entry, t_max) : TREE_NONE;
        if (leaf != TREE_NONE)
            return leaf;
    }
    return TREE_NONE;
}
