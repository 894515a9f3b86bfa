/* Reductions and scans of a subgroup. Most are the IR's own. Those of a partition, and those that round toward zero,
 * go through the lanes in turn:
 *
 *   for (lane in the live lanes)  if (lane is one of my sources)  total = total + shuffle(x, lane)
 */
#include "spirv_jit/front/float_controls.h"
#include "spirv_jit/front/subgroups.h"
#include "spirv_jit/ir/evaluate.h"

static const struct arithmetic {
    SpvOp op;
    enum ir_op combine;
    enum front_kind kind;
} arithmetic[] = {
    {SpvOpGroupNonUniformIAdd, IR_ADD, FRONT_INT},       {SpvOpGroupNonUniformFAdd, IR_FADD, FRONT_FLOAT},
    {SpvOpGroupNonUniformIMul, IR_MUL, FRONT_INT},       {SpvOpGroupNonUniformFMul, IR_FMUL, FRONT_FLOAT},
    {SpvOpGroupNonUniformSMin, IR_SMIN, FRONT_INT},      {SpvOpGroupNonUniformSMax, IR_SMAX, FRONT_INT},
    {SpvOpGroupNonUniformUMin, IR_UMIN, FRONT_INT},      {SpvOpGroupNonUniformUMax, IR_UMAX, FRONT_INT},
    {SpvOpGroupNonUniformFMin, IR_FMIN, FRONT_FLOAT},    {SpvOpGroupNonUniformFMax, IR_FMAX, FRONT_FLOAT},
    {SpvOpGroupNonUniformBitwiseAnd, IR_AND, FRONT_INT}, {SpvOpGroupNonUniformLogicalAnd, IR_AND, FRONT_BOOL},
    {SpvOpGroupNonUniformBitwiseOr, IR_OR, FRONT_INT},   {SpvOpGroupNonUniformLogicalOr, IR_OR, FRONT_BOOL},
    {SpvOpGroupNonUniformBitwiseXor, IR_XOR, FRONT_INT}, {SpvOpGroupNonUniformLogicalXor, IR_XOR, FRONT_BOOL},
};

/* Which lanes' values go into an invocation's result. */
struct sources {
    enum ir_op form;        /* REDUCE, SCAN or PRESCAN */
    uint32_t cluster;       /* as in struct ir_combine */
    struct ir_node *subset; /* the mask of a partitioned operation, else NULL */
};

static struct sources read_sources(struct front *f, const struct front_inst *in)
{
    uint32_t operation = in->operands[0];
    switch (operation) {
    case SpvGroupOperationReduce: return (struct sources){.form = IR_REDUCE};
    case SpvGroupOperationInclusiveScan: return (struct sources){.form = IR_SCAN};
    case SpvGroupOperationExclusiveScan: return (struct sources){.form = IR_PRESCAN};
    case SpvGroupOperationClusteredReduce: {
        uint32_t size = subgroup_cluster_operand(f, in, 2);
        bool is_whole = size >= MIN(subgroup_size(f), ir_invocation_count(f->b->shader));
        return (struct sources){.form = IR_REDUCE, .cluster = is_whole ? 0 : size};
    }
    case SpvGroupOperationPartitionedReduceEXT:
        return (struct sources){.form = IR_REDUCE, .subset = subgroup_mask_operand(f, in, 2)};
    case SpvGroupOperationPartitionedInclusiveScanEXT:
        return (struct sources){.form = IR_SCAN, .subset = subgroup_mask_operand(f, in, 2)};
    case SpvGroupOperationPartitionedExclusiveScanEXT:
        return (struct sources){.form = IR_PRESCAN, .subset = subgroup_mask_operand(f, in, 2)};
    default: front_invalid(f, "group operation %u is not allowed", operation);
    }
}

static struct ir_node *source_mask(struct front *f, struct sources sources)
{
    struct ir_builder *b = f->b;
    enum ir_type type = front_mask_type(f);
    struct ir_node *mask = ir_const(b, type, UINT64_MAX);
    if (sources.form != IR_REDUCE)
        mask = front_lane_mask(f, sources.form == IR_SCAN ? SpvBuiltInSubgroupLeMask : SpvBuiltInSubgroupLtMask);
    if (sources.cluster) {
        struct ir_node *first = ir_zext(b, type, ir_op_imm(b, IR_AND, front_lane(f), ~(sources.cluster - 1)));
        mask = ir_shl(b, ir_const(b, type, low_bits(sources.cluster)), first);
    }
    return sources.subset ? ir_and(b, mask, sources.subset) : mask;
}

/* Only -0 leaves every sum as it is, but SPIR-V makes +0 the first value of an exclusive scan. */
static struct ir_node *first_total(struct ir_builder *b, enum ir_op op, enum ir_op form, enum ir_type type)
{
    return op == IR_FADD && form != IR_PRESCAN ? ir_float(b, type, -0.0) : ir_const(b, type, ir_identity(op, type));
}

static void combine_in_turn(struct front *f, enum ir_op op, struct sources sources, const struct front_value *value,
                            struct ir_node **results)
{
    struct ir_builder *b = f->b;
    uint32_t count = value->type->count;
    struct ir_node *mask = source_mask(f, sources);
    struct ir_variable *totals = front_alloc(f, count, sizeof(*totals));
    for (uint32_t i = 0; i < count; i++) {
        totals[i] = ir_variable(b, value->type->scalar);
        ir_set(b, totals[i], first_total(b, op, sources.form, totals[i].type));
    }

    struct lane_walk walk = subgroup_walk_begin(f);
    struct ir_node *bit = ir_shl(b, ir_const(b, mask->type, 1), ir_zext(b, mask->type, walk.lane));
    struct ir_node *is_source = ir_op_imm(b, IR_NE, ir_and(b, mask, bit), 0);
    for (uint32_t i = 0; i < count; i++) {
        struct ir_node *total = ir_get(b, totals[i]);
        struct ir_node *more = front_combine_two(f, op, total, ir_shuffle(b, value->nodes[i], walk.lane));
        ir_set(b, totals[i], ir_select(b, is_source, more, total));
    }
    subgroup_walk_end(f, walk, bit);
    for (uint32_t i = 0; i < count; i++)
        results[i] = ir_get(b, totals[i]);
}

static void combine(struct front *f, const struct front_inst *in, const struct arithmetic *row)
{
    const struct front_value *value = front_operand_like(f, in, 1, in->type);
    front_require(f, in->type->scalar_kind == row->kind && in->type->encoding == FRONT_IEEE,
                  "it does not work on type %%%u", in->type->id);
    struct sources sources = read_sources(f, in);
    struct ir_node **results = front_result(f, in)->nodes;
    if (sources.subset || front_truncates(f, row->combine, in->type->scalar)) {
        combine_in_turn(f, row->combine, sources, value, results);
        return;
    }
    struct ir_combine how = {.op = row->combine, .cluster = sources.cluster};
    for (uint32_t i = 0; i < in->type->count; i++) {
        struct ir_node *own = front_flush(f, value->nodes[i]);
        results[i] = how.cluster == 1 ? own : front_flush(f, ir_combine(f->b, sources.form, how, own));
    }
}

void subgroup_arithmetic(struct front *f, const struct front_inst *in)
{
    for (size_t i = 0; i < COUNT_OF(arithmetic); i++)
        if (arithmetic[i].op == in->op)
            combine(f, in, &arithmetic[i]);
}
