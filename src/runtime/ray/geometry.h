/* Reads the application's primitives, for a build or an update. */
#pragma once

#include <stdatomic.h>

#include "runtime/ray/build.h"
#include "runtime/ray/vectors.h"

/* A geometry with its range applied. */
struct placed_geometry {
    struct geometry given;
    uint32_t first, count; /* among the primitives of all */
    uint32_t facts;        /* of a hit on it; see abi_ray.h */
    float transform[13];   /* four columns, and the word that transform_point reads past them */
};

/* What was wrong with some primitive, which was then taken for inactive. */
enum input_fault { INPUT_BAD_INDEX = 1 << 0, INPUT_UNKNOWN_STRUCTURE = 1 << 1, INPUT_BAD_RANGE = 1 << 2 };

struct input {
    const struct tree_build *build;
    struct placed_geometry *geometries;
    uint64_t count;
    _Atomic unsigned faults;
};

/* Takes the start of the build's scratch memory. */
void input_open(struct input *input, const struct tree_build *build);
void input_report(const struct input *input);

/* The geometry that holds primitive `number` of all. */
const struct placed_geometry *input_geometry_of(const struct input *input, uint32_t number);

/* These return a finite box, or an empty one for a primitive that is inactive or does not exist. */
struct box input_triangle(struct input *input, const struct placed_geometry *geometry, uint32_t primitive,
                          quad corners[3]);
struct box input_box(const struct placed_geometry *geometry, uint32_t primitive);
struct box input_instance(struct input *input, uint32_t number, struct tuff_instance *record); /* but for its parent */

static inline struct box node_child_box(const struct tree_node *node, unsigned i)
{
    const float (*sides)[2][TREE_WIDTH] = node->sides;
    return (struct box){{sides[0][0][i], sides[1][0][i], sides[2][0][i]},
                        {sides[0][1][i], sides[1][1][i], sides[2][1][i]}};
}

static inline void node_set_child_box(struct tree_node *node, unsigned i, struct box box)
{
    for (unsigned axis = 0; axis < 3; axis++) {
        node->sides[axis][0][i] = box.low[axis];
        node->sides[axis][1][i] = box.high[axis];
    }
}
