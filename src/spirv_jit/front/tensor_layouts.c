/* Tensor layouts and views are structs of words, so what a shader sets to a constant folds wherever it is used. */
#include "spirv_jit/front/tensor_layouts.h"

#include <string.h>

enum { LAYOUT_ARRAYS = 5, VIEW_ARRAYS = 2 };

static struct tensor_layout layout_in(const struct front_value *value)
{
    size_t rank = value->type->addressing.rank;
    return (struct tensor_layout){
        .rank = (uint32_t)rank,
        .clamp_mode = (SpvTensorClampMode)value->type->addressing.clamp_mode,
        .block_sizes = value->nodes,
        .dimensions = value->nodes + rank,
        .strides = value->nodes + 2 * rank,
        .offsets = value->nodes + 3 * rank,
        .spans = value->nodes + 4 * rank,
        .clamp_value = value->nodes + LAYOUT_ARRAYS * rank,
    };
}

static struct tensor_view view_in(const struct front_value *value)
{
    size_t rank = value->type->addressing.rank;
    return (struct tensor_view){
        .rank = (uint32_t)rank,
        .permutation = value->type->addressing.permutation,
        .dimensions = value->nodes,
        .strides = value->nodes + rank,
        .clip = value->nodes + VIEW_ARRAYS * rank,
    };
}

uint32_t front_addressing_declare(struct front *f, const struct front_inst *in, struct front_addressing_type *type)
{
    uint64_t rank = front_constant(f, front_literal(f, in, 0)), second = front_constant(f, front_literal(f, in, 1));
    front_require(f, rank && rank <= FRONT_MAX_TENSOR_RANK, "there must be 1 to %d dimensions", FRONT_MAX_TENSOR_RANK);
    type->rank = (uint8_t)rank;
    if (in->op == SpvOpTypeTensorLayoutNV) {
        front_require(f, second <= SpvTensorClampModeRepeatMirrored, "the clamp mode is unknown");
        type->clamp_mode = (uint8_t)second;
        return LAYOUT_ARRAYS * type->rank + 1;
    }
    type->is_view = true;
    type->has_dimensions = second;
    bool is_named[FRONT_MAX_TENSOR_RANK] = {0};
    for (uint32_t i = 0; i < rank; i++) {
        uint64_t dimension = front_constant(f, front_literal(f, in, 2 + i));
        front_require(f, dimension < rank && !is_named[dimension], "the permutation does not name each dimension once");
        is_named[dimension] = true;
        type->permutation[i] = (uint8_t)dimension;
    }
    return VIEW_ARRAYS * type->rank + CLIP_WORDS;
}

/* Instructions */

/* Reads `count` operands, `step` apart. */
static void read_words(struct front *f, const struct front_inst *in, uint32_t first, uint32_t step, uint32_t count,
                       struct ir_node **out)
{
    front_require(f, in->operand_count == 1 + step * count, "the number of operands is wrong");
    for (uint32_t i = 0; i < count; i++) {
        out[i] = front_scalar(f, in, first + i * step, FRONT_INT);
        front_require(f, out[i]->type == IR_I32, "%%%u is not a 32-bit integer", in->operands[first + i * step]);
    }
}

/* The strides of dimensions that have no gaps. `block_sizes` may be NULL. */
static void find_dense_strides(struct ir_builder *b, uint32_t rank, struct ir_node *const *dimensions,
                               struct ir_node *const *block_sizes, struct ir_node **strides)
{
    struct ir_node *stride = ir_u32(b, 1);
    for (uint32_t i = rank; i-- > 0;) {
        struct ir_node *size = block_sizes ? block_sizes[i] : ir_u32(b, 1);
        struct ir_node *has_rest = ir_op_imm(b, IR_NE, ir_urem(b, dimensions[i], size), 0);
        strides[i] = stride;
        stride = ir_mul(b, stride, ir_add(b, ir_udiv(b, dimensions[i], size), ir_zext(b, IR_I32, has_rest)));
    }
}

static void change_layout(struct front *f, const struct front_inst *in, struct tensor_layout layout)
{
    struct ir_node *moves[FRONT_MAX_TENSOR_RANK];
    switch (in->op) {
    case SpvOpCreateTensorLayoutNV:
        for (uint32_t i = 0; i < layout.rank; i++)
            layout.block_sizes[i] = ir_u32(f->b, 1);
        break;
    case SpvOpTensorLayoutSetDimensionNV:
        read_words(f, in, 1, 1, layout.rank, layout.dimensions);
        find_dense_strides(f->b, layout.rank, layout.dimensions, layout.block_sizes, layout.strides);
        for (uint32_t i = 0; i < layout.rank; i++) {
            layout.offsets[i] = ir_u32(f->b, 0);
            layout.spans[i] = layout.dimensions[i];
        }
        break;
    case SpvOpTensorLayoutSliceNV:
        read_words(f, in, 1, 2, layout.rank, moves);
        read_words(f, in, 2, 2, layout.rank, layout.spans);
        for (uint32_t i = 0; i < layout.rank; i++)
            layout.offsets[i] = ir_add(f->b, layout.offsets[i], moves[i]);
        break;
    case SpvOpTensorLayoutSetBlockSizeNV: read_words(f, in, 1, 1, layout.rank, layout.block_sizes); break;
    case SpvOpTensorLayoutSetStrideNV: read_words(f, in, 1, 1, layout.rank, layout.strides); break;
    default: read_words(f, in, 1, 1, 1, layout.clamp_value);
    }
}

static void change_view(struct front *f, const struct front_inst *in, struct tensor_view view)
{
    switch (in->op) {
    case SpvOpCreateTensorViewNV: view.clip[CLIP_ROWS] = view.clip[CLIP_COLUMNS] = ir_u32(f->b, UINT32_MAX); break;
    case SpvOpTensorViewSetDimensionNV:
        read_words(f, in, 1, 1, view.rank, view.dimensions);
        find_dense_strides(f->b, view.rank, view.dimensions, NULL, view.strides);
        break;
    case SpvOpTensorViewSetStrideNV: read_words(f, in, 1, 1, view.rank, view.strides); break;
    default: read_words(f, in, 1, 1, CLIP_WORDS, view.clip);
    }
}

static bool makes_layout(SpvOp op)
{
    return (op >= SpvOpCreateTensorLayoutNV && op <= SpvOpTensorLayoutSetClampValueNV) ||
           op == SpvOpTensorLayoutSetBlockSizeNV;
}

bool front_is_addressing_instruction(SpvOp op)
{
    return makes_layout(op) || (op >= SpvOpCreateTensorViewNV && op <= SpvOpTensorViewSetStrideNV) ||
           op == SpvOpTensorViewSetClipNV;
}

static void require_kind(struct front *f, const struct front_type *type, bool is_view)
{
    front_require(f, type->addressing.rank && type->addressing.is_view == is_view, "type %%%u is not a tensor %s",
                  type->id, is_view ? "view" : "layout");
}

bool front_addressing(struct front *f, const struct front_inst *in)
{
    if (!front_is_addressing_instruction(in->op))
        return false;
    require_kind(f, in->type, !makes_layout(in->op));
    bool creates = in->op == SpvOpCreateTensorLayoutNV || in->op == SpvOpCreateTensorViewNV;
    const struct front_value *old = creates ? front_zero(f, in->type) : front_operand_like(f, in, 0, in->type);
    struct front_value *value = front_value_create(f, in->type);
    memcpy((void *)value->nodes, (const void *)old->nodes, in->type->count * sizeof(struct ir_node *));
    if (makes_layout(in->op))
        change_layout(f, in, layout_in(value));
    else
        change_view(f, in, view_in(value));
    front_define(f, in, value);
    return true;
}

struct tensor_layout tensor_layout_operand(struct front *f, const struct front_inst *in, uint32_t n)
{
    const struct front_value *value = front_operand(f, in, n);
    require_kind(f, value->type, false);
    return layout_in(value);
}

struct tensor_view tensor_view_operand(struct front *f, const struct front_inst *in, uint32_t n,
                                       const struct tensor_layout *layout)
{
    const struct front_value *value = front_operand(f, in, n);
    require_kind(f, value->type, true);
    struct tensor_view view = view_in(value);
    if (!value->type->addressing.has_dimensions) {
        front_require(f, view.rank == layout->rank, "the view has no dimensions, and another rank than the layout");
        view.dimensions = layout->spans;
        view.strides = front_alloc(f, view.rank, sizeof(struct ir_node *));
        find_dense_strides(f->b, view.rank, view.dimensions, NULL, view.strides);
    }
    return view;
}

/* Addressing, by the formulas of SPV_NV_cooperative_matrix2 */

struct ir_node *tensor_view_keeps(struct ir_builder *b, const struct tensor_view *view, struct ir_node *row,
                                  struct ir_node *column)
{
    struct ir_node *keeps = ir_bool(b, true), *places[] = {row, column};
    for (size_t i = 0; view->rank && i < COUNT_OF(places); i++) {
        struct ir_node *first = view->clip[2 * i], *count = view->clip[2 * i + 1];
        keeps = ir_and(b, keeps, ir_not(b, ir_ult(b, places[i], first)));
        keeps = ir_and(b, keeps, ir_ult(b, ir_sub(b, places[i], first), count));
    }
    return keeps;
}

/* Takes the digits off `index`, for the dimensions in the order of `permutation`, which may be NULL. */
static void split_index(struct ir_builder *b, struct ir_node *index, uint32_t rank, struct ir_node *const *dimensions,
                        const uint8_t *permutation, struct ir_node **coordinates)
{
    for (uint32_t n = rank; n-- > 0;) {
        uint32_t i = permutation ? permutation[n] : n;
        coordinates[i] = ir_urem(b, index, dimensions[i]);
        index = ir_udiv(b, index, dimensions[i]);
    }
}

void tensor_span_coordinates(struct ir_builder *b, const struct tensor_layout *layout, const struct tensor_view *view,
                             struct ir_node *row, struct ir_node *column, uint32_t columns, struct ir_node **out)
{
    if (!view->rank) {
        split_index(b, ir_add(b, ir_op_imm(b, IR_MUL, row, columns), column), layout->rank, layout->spans, NULL, out);
        return;
    }
    struct ir_node *width = ir_op_imm(b, IR_UMIN, view->clip[CLIP_COLUMNS], columns);
    struct ir_node *index = ir_add(b, ir_mul(b, ir_sub(b, row, view->clip[CLIP_FIRST_ROW]), width),
                                   ir_sub(b, column, view->clip[CLIP_FIRST_COLUMN]));
    split_index(b, index, view->rank, view->dimensions, view->permutation, out);
    if (view->dimensions == layout->spans) /* joining the coordinates and splitting them again would change nothing */
        return;
    index = ir_u32(b, 0);
    for (uint32_t i = 0; i < view->rank; i++)
        index = ir_add(b, index, ir_mul(b, out[i], view->strides[i]));
    split_index(b, index, layout->rank, layout->spans, NULL, out);
}

struct ir_node *tensor_clamp(struct ir_builder *b, SpvTensorClampMode mode, struct ir_node *coordinate,
                             struct ir_node *dimension)
{
    struct ir_node *last = ir_op_imm(b, IR_SUB, dimension, 1), *period = ir_op_imm(b, IR_MUL, last, 2);
    switch (mode) {
    case SpvTensorClampModeClampToEdge: return ir_smin(b, ir_op_imm(b, IR_SMAX, coordinate, 0), last);
    case SpvTensorClampModeRepeat: return ir_smod(b, coordinate, dimension);
    case SpvTensorClampModeRepeatMirrored:
        coordinate = ir_smod(b, coordinate, period);
        return ir_select(b, ir_ult(b, coordinate, dimension), coordinate, ir_sub(b, period, coordinate));
    default: return coordinate;
    }
}
