#include "runtime/ray/refit.h"

struct box leaf_refit(struct input *input, uint32_t leaf)
{
    const struct tree *tree = input->build->tree;
    if (tree->kind == TREE_INSTANCES)
        return input_instance(input, leaf_first(leaf), &tree_instances(tree)[leaf_first(leaf)]);

    struct box bounds = box_empty();
    size_t count = leaf_count(leaf);
    for (size_t slot = 0; slot < count; slot++) {
        static const struct placed_geometry lacking;
        uint32_t primitive = leaf_row(tree, leaf, LEAF_PRIMITIVES)[slot];
        uint32_t index = leaf_row(tree, leaf, LEAF_FACTS)[slot] >> TUFF_HIT_GEOMETRY_SHIFT;
        const struct placed_geometry *geometry =
            index < input->build->geometry_count ? &input->geometries[index] : &lacking;
        if (tree->kind == TREE_BOXES)
            return input_box(geometry, primitive);
        quad corners[3];
        box_add(&bounds, input_triangle(input, geometry, primitive, corners));
#pragma GCC unroll 9
        for (size_t i = 0; i < LEAF_COORDINATES; i++)
            leaf_coordinates(tree, leaf)[i * count + slot] = corners[i / 3][i % 3];
    }
    return bounds;
}

static void refit_leaves(const void *context, uint64_t begin, uint64_t end)
{
    struct input *input = (struct input *)context;
    struct tree_node *nodes = tree_nodes(input->build->tree);
    for (struct tree_node *node = nodes + begin; node < nodes + end; node++)
        for (unsigned i = 0; i < TREE_WIDTH; i++)
            if (node->children[i] != TREE_NONE && node->children[i] & TUFF_LEAF)
                node_set_child_box(node, i, leaf_refit(input, node->children[i]));
}

static struct box node_bounds(const struct tree_node *node)
{
    struct box bounds = box_empty();
    for (unsigned i = 0; i < TREE_WIDTH; i++)
        box_add(&bounds, node_child_box(node, i));
    return bounds;
}

void tree_refit(struct executor *executor, struct input *input)
{
    enum { BYTES_A_NODE = 2048 };
    const struct tree *tree = input->build->tree;
    struct tree_node *nodes = tree_nodes(tree);
    executor_for(executor, tree->node_count, BYTES_A_NODE, refit_leaves, input);
    for (uint32_t number = tree->node_count; number-- > 0;)
        for (unsigned i = 0; i < TREE_WIDTH; i++)
            if (!(nodes[number].children[i] & TUFF_LEAF))
                node_set_child_box(&nodes[number], i, node_bounds(&nodes[nodes[number].children[i]]));
}
