/* Subgroup operations, but for the arithmetic, from the IR's ballot and shuffle. A subgroup is a gang. */
#include "spirv_jit/front/subgroups.h"

#include "spirv_jit/front/emit_notes.h"

/* The instructions of SPV_KHR_shader_ballot and SPV_KHR_subgroup_vote are the core ones without a scope. */
static const struct {
    SpvOp op, core;
} older_forms[] = {
    {SpvOpSubgroupBallotKHR, SpvOpGroupNonUniformBallot},
    {SpvOpSubgroupFirstInvocationKHR, SpvOpGroupNonUniformBroadcastFirst},
    {SpvOpSubgroupReadInvocationKHR, SpvOpGroupNonUniformBroadcast},
    {SpvOpSubgroupAllKHR, SpvOpGroupNonUniformAll},
    {SpvOpSubgroupAnyKHR, SpvOpGroupNonUniformAny},
    {SpvOpSubgroupAllEqualKHR, SpvOpGroupNonUniformAllEqual},
};

enum { QUAD = 4 };

static struct ir_node *ballot(struct front *f, struct ir_node *condition)
{
    return ir_zext(f->b, front_mask_type(f), ir_ballot(f->b, condition));
}

static struct ir_node *first_lane(struct front *f)
{
    return ir_zext(f->b, IR_I32, ir_ctz(f->b, ballot(f, ir_bool(f->b, true))));
}

static struct ir_node *any(struct front *f, struct ir_node *condition)
{
    return ir_op_imm(f->b, IR_NE, ballot(f, condition), 0);
}

static struct ir_node *all(struct front *f, struct ir_node *condition)
{
    return ir_op_imm(f->b, IR_EQ, ballot(f, ir_not(f->b, condition)), 0);
}

static const struct front_value *numbers(struct front *f, const struct front_inst *in, uint32_t n)
{
    const struct front_value *value = front_operand(f, in, n);
    front_require(f, value->type->scalar != IR_VOID, "%%%u is not a scalar or a vector", in->operands[n]);
    return value;
}

static struct ir_node *is_like_lane(struct front *f, const struct front_value *value, struct ir_node *lane)
{
    struct ir_builder *b = f->b;
    struct ir_node *equal = ir_bool(b, true);
    enum ir_op test = ir_type_is_float(value->type->scalar) ? IR_FEQ : IR_EQ;
    for (uint32_t i = 0; i < value->type->count; i++)
        equal = ir_and(b, equal, ir_op2(b, test, value->nodes[i], ir_shuffle(b, value->nodes[i], lane)));
    return equal;
}

struct lane_walk subgroup_walk_begin(struct front *f)
{
    struct ir_builder *b = f->b;
    struct lane_walk walk = {.left = ir_variable(b, front_mask_type(f))};
    ir_set(b, walk.left, ballot(f, ir_bool(b, true)));
    walk.loop = ir_loop_begin(b, IR_KEEP_ROLLED);
    walk.lane = ir_zext(b, IR_I32, ir_ctz(b, ir_get(b, walk.left)));
    return walk;
}

void subgroup_walk_end(struct front *f, struct lane_walk walk, struct ir_node *served)
{
    struct ir_builder *b = f->b;
    struct ir_node *unserved = ir_not(b, served);
    struct ir_node *left = ir_and(b, ir_get(b, walk.left), unserved);
    ir_set(b, walk.left, left);
    ir_if_begin(b, ir_op_imm(b, IR_EQ, left, 0));
    ir_exit(b, walk.loop);
    ir_end(b);
    ir_end(b);
}

static struct ir_node *word_operand(struct front *f, const struct front_inst *in, uint32_t n)
{
    return ir_zext(f->b, IR_I32, front_scalar(f, in, n, FRONT_INT));
}

struct ir_node *subgroup_mask_operand(struct front *f, const struct front_inst *in, uint32_t n)
{
    struct ir_builder *b = f->b;
    const struct front_value *value = front_operand(f, in, n);
    front_require(f, value->type->scalar == IR_I32 && value->type->count == 4, "a ballot must be four words");
    if (front_mask_type(f) == IR_I32)
        return ir_op_imm(b, IR_AND, value->nodes[0], low_bits(subgroup_size(f)));
    struct ir_node *high = ir_op_imm(b, IR_SHL, ir_zext(b, IR_I64, value->nodes[1]), 32);
    return ir_or(b, high, ir_zext(b, IR_I64, value->nodes[0]));
}

static struct ir_node *mask_bit(struct front *f, struct ir_node *mask, struct ir_node *lane)
{
    struct ir_builder *b = f->b;
    return ir_op_imm(b, IR_NE, ir_op_imm(b, IR_AND, ir_ushr(b, mask, ir_zext(b, mask->type, lane)), 1), 0);
}

static struct ir_node *count_bits(struct front *f, const struct front_inst *in)
{
    struct ir_node *mask = subgroup_mask_operand(f, in, 1);
    uint32_t operation = in->operands[0];
    front_require(f, operation <= SpvGroupOperationExclusiveScan, "group operation %u is not allowed", operation);
    if (operation != SpvGroupOperationReduce) {
        bool is_inclusive = operation == SpvGroupOperationInclusiveScan;
        mask =
            ir_and(f->b, mask, front_lane_mask(f, is_inclusive ? SpvBuiltInSubgroupLeMask : SpvBuiltInSubgroupLtMask));
    }
    return ir_popcount(f->b, mask);
}

static struct ir_node *highest_bit(struct front *f, struct ir_node *mask)
{
    struct ir_node *zeros = ir_clz(f->b, mask);
    return ir_sub(f->b, ir_const(f->b, mask->type, ir_type_bits(mask->type) - 1), zeros);
}

/* The result of an instruction that gives one boolean or one count, or NULL. */
static struct ir_node *vote(struct front *f, const struct front_inst *in)
{
    struct ir_builder *b = f->b;
    switch (in->op) {
    case SpvOpGroupNonUniformElect: {
        struct ir_node *first = first_lane(f);
        return ir_eq(b, front_lane(f), first);
    }
    case SpvOpGroupNonUniformAll: return all(f, front_scalar(f, in, 0, FRONT_BOOL));
    case SpvOpGroupNonUniformAny: return any(f, front_scalar(f, in, 0, FRONT_BOOL));
    case SpvOpGroupNonUniformAllEqual: {
        const struct front_value *value = numbers(f, in, 0);
        return all(f, is_like_lane(f, value, first_lane(f)));
    }
    case SpvOpGroupNonUniformQuadAllKHR:
    case SpvOpGroupNonUniformQuadAnyKHR: {
        struct ir_combine how = {.op = in->op == SpvOpGroupNonUniformQuadAllKHR ? IR_AND : IR_OR, .cluster = QUAD};
        return ir_combine(b, IR_REDUCE, how, front_scalar(f, in, 0, FRONT_BOOL));
    }
    case SpvOpGroupNonUniformInverseBallot:
    case SpvOpGroupNonUniformBallotBitExtract: {
        struct ir_node *mask = subgroup_mask_operand(f, in, 0);
        return mask_bit(f, mask, in->op == SpvOpGroupNonUniformInverseBallot ? front_lane(f) : word_operand(f, in, 1));
    }
    case SpvOpGroupNonUniformBallotBitCount: return count_bits(f, in);
    case SpvOpGroupNonUniformBallotFindLSB: return ir_ctz(b, subgroup_mask_operand(f, in, 0));
    case SpvOpGroupNonUniformBallotFindMSB: return highest_bit(f, subgroup_mask_operand(f, in, 0));
    default: return NULL;
    }
}

uint32_t subgroup_cluster_operand(struct front *f, const struct front_inst *in, uint32_t n)
{
    uint64_t size = front_constant(f, front_literal(f, in, n));
    front_require(f, is_power_of_two(size), "the cluster size is not a power of two");
    return (uint32_t)MIN(size, subgroup_size(f));
}

/* Lane `place` of the invocation's own cluster. */
static struct ir_node *in_cluster(struct front *f, struct ir_node *place, uint32_t size)
{
    struct ir_node *first = ir_op_imm(f->b, IR_AND, front_lane(f), subgroup_size(f) - size);
    return ir_add(f->b, first, ir_op_imm(f->b, IR_AND, place, size - 1));
}

static struct ir_node *relative_lane(struct front *f, const struct front_inst *in, enum ir_op op)
{
    struct ir_node *lane = front_lane(f);
    return ir_op2(f->b, op, lane, word_operand(f, in, 1));
}

/* The lane whose value the instruction reads, or NULL if it is not one of those. */
static struct ir_node *source_lane(struct front *f, const struct front_inst *in)
{
    switch (in->op) {
    case SpvOpGroupNonUniformBroadcast:
    case SpvOpGroupNonUniformShuffle: return word_operand(f, in, 1);
    case SpvOpGroupNonUniformBroadcastFirst: return first_lane(f);
    case SpvOpGroupNonUniformShuffleXor: return relative_lane(f, in, IR_XOR);
    case SpvOpGroupNonUniformShuffleUp: return relative_lane(f, in, IR_SUB);
    case SpvOpGroupNonUniformShuffleDown: return relative_lane(f, in, IR_ADD);
    case SpvOpGroupNonUniformQuadBroadcast: return in_cluster(f, word_operand(f, in, 1), QUAD);
    case SpvOpGroupNonUniformQuadSwap: {
        uint64_t direction = front_constant(f, front_literal(f, in, 1));
        front_require(f, direction < QUAD - 1, "the direction is not 0, 1 or 2");
        return ir_op_imm(f->b, IR_XOR, front_lane(f), direction + 1);
    }
    case SpvOpGroupNonUniformRotateKHR: {
        uint32_t size = in->operand_count > 2 ? subgroup_cluster_operand(f, in, 2) : subgroup_size(f);
        return in_cluster(f, relative_lane(f, in, IR_ADD), size);
    }
    default: return NULL;
    }
}

/* Each trip finds the lanes that are like the first one left. A NaN is like nothing, but its own lane counts. */
static struct ir_node *partition(struct front *f, const struct front_value *value)
{
    struct ir_builder *b = f->b;
    struct ir_variable subset = ir_variable(b, front_mask_type(f));
    ir_set(b, subset, ir_const(b, subset.type, 0));
    struct lane_walk walk = subgroup_walk_begin(f);
    struct ir_node *is_like = is_like_lane(f, value, walk.lane);
    is_like = ir_or(b, is_like, ir_eq(b, front_lane(f), walk.lane));
    struct ir_node *found = ballot(f, is_like);
    ir_set(b, subset, ir_select(b, is_like, found, ir_get(b, subset)));
    subgroup_walk_end(f, walk, found);
    return ir_get(b, subset);
}

static void define_ballot(struct front *f, const struct front_inst *in, struct ir_node *mask)
{
    front_require(f, in->type->scalar == IR_I32 && in->type->count == 4, "a ballot must be four words");
    front_mask_to_words(f, mask, front_result(f, in)->nodes);
}

/* `in` is without its scope. */
static void translate(struct front *f, const struct front_inst *in)
{
    struct ir_node *answer = vote(f, in);
    struct ir_node *lane = source_lane(f, in);
    if (answer) {
        bool is_count = answer->type != IR_BOOL && in->type->kind == FRONT_INT;
        front_define_scalar(f, in, is_count ? ir_zext(f->b, in->type->scalar, answer) : answer);
    } else if (lane) {
        const struct front_value *value = numbers(f, in, 0);
        front_require_alike(f, value->type, in->type);
        struct front_value *result = front_result(f, in);
        for (uint32_t i = 0; i < in->type->count; i++)
            result->nodes[i] = ir_shuffle(f->b, value->nodes[i], lane);
    } else if (in->op == SpvOpGroupNonUniformBallot) {
        define_ballot(f, in, ballot(f, front_scalar(f, in, 0, FRONT_BOOL)));
    } else if (in->op == SpvOpGroupNonUniformPartitionEXT) {
        define_ballot(f, in, partition(f, numbers(f, in, 0)));
    } else {
        subgroup_arithmetic(f, in);
    }
}

static bool never_has_scope(SpvOp op)
{
    return op == SpvOpGroupNonUniformQuadAllKHR || op == SpvOpGroupNonUniformQuadAnyKHR ||
           op == SpvOpGroupNonUniformPartitionEXT;
}

bool front_subgroups(struct front *f, const struct front_inst *in)
{
    struct front_inst core = *in;
    bool has_scope = (in->op >= SpvOpGroupNonUniformElect && in->op <= SpvOpGroupNonUniformQuadSwap) ||
                     in->op == SpvOpGroupNonUniformRotateKHR;
    for (size_t i = 0; i < COUNT_OF(older_forms); i++)
        if (older_forms[i].op == in->op)
            core.op = older_forms[i].core;
    if (has_scope) {
        front_require(f, front_constant(f, front_literal(f, in, 0)) == SpvScopeSubgroup, "the scope is not Subgroup");
        core.operands++;
        core.operand_count--;
    } else if (core.op == in->op && !never_has_scope(in->op)) {
        return false;
    }
    translate(f, &core);
    if (f->checks && job_checks(f->job, 1 << CHECK_SUBGROUP))
        front_check_subgroup(f, &core);
    return true;
}
