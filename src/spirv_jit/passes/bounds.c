#include "spirv_jit/passes/bounds.h"

int64_t group_lowest_index(const struct ir_group *group, uint64_t *spread)
{
    int64_t lowest = INT32_MAX, highest = INT32_MIN;
    for (uint32_t i = 0; i < group->count; i++) {
        lowest = MIN(lowest, group->members[i].index);
        highest = MAX(highest, group->members[i].index);
    }
    *spread = highest - lowest;
    return lowest;
}

struct span span_of_member(struct ir_builder *b, const struct ir_group *group, uint32_t i, struct ir_node *const *args)
{
    const struct ir_member *member = &group->members[i];
    return (struct span){
        .index = ir_op_imm(b, IR_ADD, args[IR_INDEX], member->index),
        .offset = args[IR_OFFSET],
        .constant = member->offset,
        .extent = ir_type_bytes(member->type),
    };
}

struct span span_of_group(struct ir_builder *b, const struct ir_group *group, struct ir_node *const *args)
{
    struct span span = {.offset = args[IR_OFFSET], .extent = ir_group_extent(group)};
    int64_t lowest = group_lowest_index(group, &span.index_spread);
    span.index = ir_op_imm(b, IR_ADD, args[IR_INDEX], lowest);
    span.constant = ir_member_position(group, 0) - lowest * group->stride;
    return span;
}

/* The highest value of the I32 `root + constant`. */
static uint64_t highest_sum(const struct ir_node *root, int64_t constant)
{
    return MIN(root->max + (uint32_t)constant, UINT32_MAX);
}

/* The highest offset at which a member ends, from the start of its element. */
static uint64_t highest_end(const struct ir_node *access, const struct ir_member *member)
{
    return highest_sum(access->args[IR_OFFSET], member->offset) + ir_type_bytes(member->type);
}

bool bounds_are_proved(const struct job *job, const struct ir_node *access)
{
    const struct ir_group *group = access->access.group;
    const struct ir_node *limit = access->args[IR_LIMIT];
    if (!ir_is_const(limit) || (access->flags & IR_UNBOUNDED) || !job_optimises(job, OPTIMISE_BOUNDS))
        return false;
    for (uint32_t i = 0; i < group->count; i++) {
        uint64_t element = highest_sum(access->args[IR_INDEX], group->members[i].index) * group->stride;
        if (element + highest_end(access, &group->members[i]) > limit->bits)
            return false;
    }
    return true;
}

/* At how many places `length` items can start, among `count`. */
static struct ir_node *places(struct ir_builder *b, struct ir_node *count, uint64_t length)
{
    return ir_op_imm(b, IR_SUB, ir_op_imm(b, IR_UMAX, count, length - 1), length - 1);
}

/* Without the optimisation, no range may fold the check either. */
static struct ir_node *limit_to_test(struct ir_builder *b, struct ir_node *limit)
{
    return job_optimises(b->job, OPTIMISE_BOUNDS) ? limit : ir_opaque(b, limit);
}

static struct ir_node *wrapping_start(struct ir_builder *b, struct span span, uint32_t stride)
{
    return ir_add(b, ir_op_imm(b, IR_ADD, ir_op_imm(b, IR_MUL, span.index, stride), span.constant), span.offset);
}

/* The two tests of struct ir_address, on the start as it wraps and on the index. */
static struct ir_node *fits_with_offset(struct ir_builder *b, struct span span, uint32_t stride, struct ir_node *limit,
                                        struct ir_node *start)
{
    struct ir_node *ends_in_bounds = ir_ult(b, start, places(b, limit, span.extent));
    uint64_t highest_index = span.index->max + span.index_spread;
    bool cannot_wrap = span.constant >= 0 && highest_index <= UINT32_MAX &&
                       highest_index * stride + span.offset->max + span.constant <= UINT32_MAX;
    if (cannot_wrap && span.index_spread == 0)
        return ends_in_bounds;
    struct ir_node *last = ir_op_imm(b, IR_UDIV, limit, stride);
    struct ir_node *index_fits = span.index_spread ? ir_ult(b, span.index, places(b, last, span.index_spread))
                                                   : ir_not(b, ir_ult(b, last, span.index));
    return ir_and(b, index_fits, ends_in_bounds);
}

struct checked_span bounds_check(struct ir_builder *b, const struct ir_node *access, struct ir_node *limit,
                                 struct span span, enum operands operands)
{
    uint32_t stride = access->access.group->stride;
    bool unbounded = access->flags & IR_UNBOUNDED;
    /* Without a run-time offset nothing can wrap but the index, and one comparison does it all. */
    bool index_decides = ir_equals(span.offset, 0) && (span.constant >= 0 || unbounded) &&
                         span.index_spread * stride < span.constant + span.extent;
    bool in_64_bits = operands == FOR_SCALARS || unbounded;
    limit = limit_to_test(b, limit);

    struct checked_span checked = {.is_exact = index_decides && in_64_bits};
    if (checked.is_exact) {
        struct ir_node *element = ir_op_imm(b, IR_MUL, ir_zext(b, IR_I64, span.index), stride);
        checked.start = ir_op_imm(b, IR_ADD, element, span.constant);
        checked.fits = ir_ult(b, ir_op_imm(b, IR_ADD, checked.start, span.extent - 1), ir_zext(b, IR_I64, limit));
    } else if (index_decides) {
        struct ir_node *bytes = ir_zext(b, IR_I64, places(b, limit, span.constant + span.extent));
        struct ir_node *length = ir_op_imm(b, IR_UDIV, ir_op_imm(b, IR_ADD, bytes, stride - 1), stride);
        checked.start = wrapping_start(b, span, stride);
        checked.fits = ir_ult(b, span.index, ir_trunc(b, IR_I32, length));
    } else {
        struct ir_node *start = wrapping_start(b, span, stride);
        checked.start = in_64_bits ? ir_zext(b, IR_I64, start) : start;
        checked.fits = fits_with_offset(b, span, stride, limit, start);
    }
    if (unbounded)
        checked.fits = ir_bool(b, true);
    return checked;
}

struct ir_node *bounds_window_fits(struct ir_builder *b, struct ir_node *start, uint64_t extent, struct ir_node *limit)
{
    if (extent > UINT32_MAX)
        return ir_bool(b, false);
    return ir_ult(b, start, ir_zext(b, IR_I64, places(b, limit_to_test(b, limit), extent)));
}

/* Whether the span starts within its first element and reaches its last, so that its place in 64 bits tells all. */
static bool starts_within_an_element(struct span span, uint32_t stride)
{
    return span.constant >= 0 && span.offset->max + span.constant < stride &&
           span.index_spread * stride < span.constant + span.extent;
}

/* With a stride above 1, no index with its top bit set is in bounds. So the index can be taken as signed. */
struct checked_span bounds_guard(struct ir_builder *b, const struct ir_node *access, struct ir_node *limit,
                                 struct span span)
{
    struct checked_span checked = bounds_check(b, access, limit, span, FOR_SCALARS);
    uint32_t stride = access->access.group->stride;
    uint64_t constant;
    struct ir_node *root = ir_split_constant(span.index, &constant);
    bool can_be_signed = root && stride > 1 && starts_within_an_element(span, stride);
    if (!can_be_signed || (access->flags & IR_UNBOUNDED) || ir_equals(checked.fits, 1) ||
        bounds_are_proved(b->job, access))
        return checked;
    struct ir_node *element = ir_op_imm(b, IR_MUL, ir_sext(b, IR_I64, root), stride);
    struct ir_node *field = ir_add(b, element, ir_zext(b, IR_I64, span.offset));
    checked.start = ir_op_imm(b, IR_ADD, field, sign_extend(constant, 32) * stride + span.constant);
    checked.fits = bounds_window_fits(b, checked.start, span.extent, limit);
    checked.is_exact = true;
    return checked;
}

struct ir_node *bounds_check_elements(struct ir_builder *b, const struct ir_node *access, struct ir_node *limit,
                                      struct span span)
{
    const struct ir_group *group = access->access.group;
    for (uint32_t i = 0; i < group->count; i++)
        if (highest_end(access, &group->members[i]) > group->stride)
            return NULL;
    struct ir_node *length = ir_op_imm(b, IR_UDIV, limit_to_test(b, limit), group->stride);
    return ir_ult(b, span.index, places(b, length, span.index_spread + 1));
}

void bounds_claim(struct ir_builder *b, const struct ir_node *access, struct ir_node *const *args)
{
    const struct ir_group *group = access->access.group;
    struct ir_node *limit = ir_opaque(b, args[IR_LIMIT]), *all_fit = ir_bool(b, true);
    for (uint32_t i = 0; i < group->count; i++)
        all_fit =
            ir_and(b, all_fit, bounds_check(b, access, limit, span_of_member(b, group, i, args), FOR_VECTORS).fits);
    ir_claim(b, TUFF_CLAIM_IN_BOUNDS, all_fit);
}
