/* Tensor layouts and views (SPV_NV_tensor_addressing): how a matrix's rows and columns map to memory. */
#pragma once

#include "spirv_jit/front/module.h"

/* Each array has an I32 for each dimension, from the outermost. */
struct tensor_layout {
    uint32_t rank;
    SpvTensorClampMode clamp_mode;
    struct ir_node **block_sizes, **dimensions, **strides, **offsets, **spans;
    struct ir_node **clamp_value; /* one */
};

enum { CLIP_FIRST_ROW, CLIP_ROWS, CLIP_FIRST_COLUMN, CLIP_COLUMNS, CLIP_WORDS };

struct tensor_view {
    uint32_t rank; /* 0 if there is no view */
    const uint8_t *permutation;
    struct ir_node **dimensions, **strides, **clip;
};

/* Whether the tensor's innermost dimension is likely to run along the matrix's rows, rather than down its columns. */
static inline bool tensor_view_goes_by_rows(uint32_t rank, const uint8_t *permutation)
{
    return rank < 2 || permutation[0] != rank - 1;
}

/* Checks an OpTypeTensorLayoutNV or an OpTypeTensorViewNV, and returns the number of words in a value. */
uint32_t front_addressing_declare(struct front *f, const struct front_inst *in, struct front_addressing_type *type);

bool front_is_addressing_instruction(SpvOp op);
/* Translates those. Returns false, having done nothing, for any other. */
bool front_addressing(struct front *f, const struct front_inst *in);

struct tensor_layout tensor_layout_operand(struct front *f, const struct front_inst *in, uint32_t n);
/* A view without dimensions of its own comes back with those of the layout's span. */
struct tensor_view tensor_view_operand(struct front *f, const struct front_inst *in, uint32_t n,
                                       const struct tensor_layout *layout);

/* The coordinates within the layout's span of a cell of a matrix that has `columns`. The view must not clip it. */
void tensor_span_coordinates(struct ir_builder *b, const struct tensor_layout *layout, const struct tensor_view *view,
                             struct ir_node *row, struct ir_node *column, uint32_t columns, struct ir_node **out);
struct ir_node *tensor_view_keeps(struct ir_builder *b, const struct tensor_view *view, struct ir_node *row,
                                  struct ir_node *column);
/* Moves a coordinate into the dimension, if that is what the mode does. */
struct ir_node *tensor_clamp(struct ir_builder *b, SpvTensorClampMode mode, struct ir_node *coordinate,
                             struct ir_node *dimension);
