/* Brings a tree's records and boxes up to date with the primitives. Its shape stays. */
#pragma once

#include "runtime/ray/geometry.h"

/* Writes the record of a leaf whose primitives and facts are set, and returns its box. */
struct box leaf_refit(struct input *input, uint32_t leaf);

void tree_refit(struct executor *executor, struct input *input);
