/* Notes for check mode on the operands of subgroup operations.
 *
 * One that must be the same in all lanes and is not makes the behaviour undefined, and is reported at once. One that is
 * out of range only makes the result undefined. The `definedness` pass sees to the lanes that a shuffle reads. */
#include "spirv_jit/front/emit_notes.h"
#include "spirv_jit/front/subgroups.h"

enum { QUAD = 4 };

static struct ir_node *word_operand(struct front *f, const struct front_inst *in, uint32_t n)
{
    struct ir_node *number = front_scalar(f, in, n, FRONT_INT);
    return ir_zext(f->b, IR_I32, number->type == IR_I64 ? ir_op_imm(f->b, IR_UMIN, number, UINT32_MAX) : number);
}

static void require_equal(struct front *f, enum lane_operand rule, struct ir_node *own, struct ir_node *other)
{
    struct ir_builder *b = f->b;
    struct ir_node *differs = ir_ne(b, own, other), *own_word = ir_zext(b, IR_I32, own);
    IR_NOTE_OF(b, NOTE_FAULT, FAULT_LANE_OPERAND, differs, ir_u32(b, rule), own_word, ir_zext(b, IR_I32, other));
}

static void require_uniform(struct front *f, enum lane_operand rule, struct ir_node *value)
{
    if (!ir_is_const(value))
        require_equal(f, rule, value, ir_first_lane(f->b, value));
}

static void require_below(struct front *f, const struct front_inst *in, struct ir_node *index, uint32_t end)
{
    front_result_undefined_if(f, in, ir_not(f->b, ir_op_imm(f->b, IR_ULT, index, end)), CAUSE_LANE_RANGE);
}

static void check_quad_index(struct front *f, const struct front_inst *in)
{
    struct ir_node *index = word_operand(f, in, 1);
    if (!ir_is_const(index))
        require_equal(f, OPERAND_QUAD, index, ir_combine(f->b, IR_REDUCE, (struct ir_combine){IR_UMIN, QUAD}, index));
    require_below(f, in, index, QUAD);
}

static void check_cluster(struct front *f, const struct front_inst *in, uint32_t n)
{
    struct ir_builder *b = f->b;
    uint64_t size = front_constant(f, front_literal(f, in, n));
    IR_NOTE_OF(b, NOTE_FAULT, FAULT_LANE_OPERAND, ir_bool(b, size > subgroup_size(f)), ir_u32(b, OPERAND_CLUSTER),
               ir_u32(b, (uint32_t)size), ir_u32(b, subgroup_size(f)));
}

/* Each lane's ballot holds the lane itself, and is that of the first live lane in it. */
static void check_partition(struct front *f, const struct front_inst *in)
{
    struct ir_builder *b = f->b;
    struct ir_node *own = subgroup_mask_operand(f, in, 2);
    own = ir_and(b, own, ir_zext(b, own->type, ir_live_lanes(b)));
    struct ir_node *firsts = ir_shuffle(b, own, ir_zext(b, IR_I32, ir_ctz(b, own)));
    require_equal(f, OPERAND_PARTITION, own, ir_or(b, firsts, front_lane_mask(f, SpvBuiltInSubgroupEqMask)));
}

static void check_arithmetic(struct front *f, const struct front_inst *in)
{
    uint32_t operation = in->operands[0];
    if (operation == SpvGroupOperationClusteredReduce)
        check_cluster(f, in, 2);
    else if (operation > SpvGroupOperationClusteredReduce)
        check_partition(f, in);
}

void front_check_matrix_access(struct front *f, const struct front_inst *in)
{
    struct front_pointer pointer = front_pointer(f, in, 0, NULL);
    if (!job_checks(f->job, 1 << CHECK_SUBGROUP) || !front_is_memory(&pointer))
        return;
    struct ir_node *extent[3];
    front_pointer_extent(f, &pointer, extent);
    require_uniform(f, OPERAND_MATRIX_PLACE, ir_add(f->b, ir_zext(f->b, IR_I32, extent[0]), extent[2]));
    uint32_t stride = in->op == SpvOpCooperativeMatrixStoreKHR ? 3 : 2;
    bool has_layout = in->op == SpvOpCooperativeMatrixLoadTensorNV || in->op == SpvOpCooperativeMatrixStoreTensorNV;
    if (!has_layout && stride < in->operand_count)
        require_uniform(f, OPERAND_MATRIX_STRIDE, word_operand(f, in, stride));
}

void front_check_subgroup(struct front *f, const struct front_inst *in)
{
    switch (in->op) {
    case SpvOpGroupNonUniformBroadcast: require_uniform(f, OPERAND_BROADCAST, word_operand(f, in, 1)); break;
    case SpvOpGroupNonUniformQuadBroadcast: check_quad_index(f, in); break;
    case SpvOpGroupNonUniformRotateKHR:
        require_uniform(f, OPERAND_ROTATE, word_operand(f, in, 1));
        if (in->operand_count > 2)
            check_cluster(f, in, 2);
        break;
    case SpvOpGroupNonUniformInverseBallot: require_uniform(f, OPERAND_BALLOT, subgroup_mask_operand(f, in, 0)); break;
    case SpvOpGroupNonUniformBallotBitExtract: require_below(f, in, word_operand(f, in, 1), subgroup_size(f)); break;
    case SpvOpGroupNonUniformBallotFindLSB:
    case SpvOpGroupNonUniformBallotFindMSB:
        front_result_undefined_if(f, in, ir_op_imm(f->b, IR_EQ, subgroup_mask_operand(f, in, 0), 0), CAUSE_LANE_RANGE);
        break;
    case SpvOpGroupNonUniformIAdd ... SpvOpGroupNonUniformLogicalXor: check_arithmetic(f, in); break;
    default: break;
    }
}
