/* Notes for check mode on indices, alignment and fences.
 *
 *   %p = OpAccessChain %tile %i      =>   (remembered: i < 16)
 *   %x = OpLoad %p                        note fault(i >= 16, i, 16); x = load
 *
 * An index is reported where the pointer is used, because an optimiser may have moved the chain out of its guard. */
#include "spirv_jit/front/emit_notes.h"

#include <string.h>

static void state_fact(struct front *f, enum word_fact fact)
{
    f->job->word_facts[f->job->source] |= fact;
}

void front_check_begin(struct front *f)
{
    if (!job_checks(f->job, ~(1U << CHECK_SPIRV | 1U << CHECK_DISPATCH)))
        return;
    f->checks = JOB_NEW(f->job, struct front_checks, 1);
    f->checks->indices = JOB_NEW(f->job, struct front_indices *, f->module->id_bound);
    f->job->word_facts = job_alloc_lasting(f->job, f->module->word_count, sizeof *f->job->word_facts);
    front_check_sites_begin(f);
}

/* Undefined values */

struct ir_node *front_undefined_if(struct front *f, struct ir_node *value, struct ir_node *condition,
                                   enum undefined_cause cause)
{
    struct ir_builder *b = f->b;
    if (!f->call || !job_checks(f->job, 1U << cause_kind(cause)) || ir_equals(condition, 0))
        return value;
    struct ir_node *args[] = {value,
                              ir_select(b, condition, ir_u32(b, origin_make(cause, f->job->source)), ir_u32(b, 0))};
    return ir_rebuild(b, &(struct ir_node){.op = IR_TAINT, .type = value->type, .arg_count = 2}, args);
}

void front_result_undefined_if(struct front *f, const struct front_inst *in, struct ir_node *condition,
                               enum undefined_cause cause)
{
    const struct front_value *result = front_id(f, in->result)->value;
    if (!result->nodes || ir_equals(condition, 0))
        return;
    struct front_value *tainted = front_value_create(f, result->type);
    for (uint32_t i = 0; i < result->type->count; i++)
        tainted->nodes[i] = front_undefined_if(f, result->nodes[i], condition, cause);
    front_bind(f, in, tainted);
}

/* Indices */

static void add_index(struct front *f, struct front_indices *indices, struct ir_node *index, uint32_t length)
{
    struct ir_builder *b = f->b;
    index = ir_zext(b, IR_I32, index->type == IR_I64 ? ir_op_imm(b, IR_UMIN, index, UINT32_MAX) : index);
    struct ir_node *outside = ir_not(b, ir_op_imm(b, IR_ULT, index, length));
    bool first = !indices->outside || ir_equals(indices->outside, 0);
    indices->index = first ? index : ir_select(b, outside, index, indices->index);
    indices->length = first ? ir_u32(b, length) : ir_select(b, outside, ir_u32(b, length), indices->length);
    indices->outside = first ? outside : ir_or(b, outside, indices->outside);
}

/* At a buffer's end only the range counts: shaders commonly declare an array of one element and go on past it. */
static bool has_strict_arrays(SpvStorageClass storage)
{
    return storage == SpvStorageClassWorkgroup || storage == SpvStorageClassPrivate ||
           storage == SpvStorageClassFunction || storage == SpvStorageClassPushConstant;
}

/* Whether another member lies behind this one in memory. */
static bool is_followed(const struct front_type *type, uint32_t member)
{
    for (uint32_t i = 0; i < type->length; i++)
        if (type->members[i].offset > type->members[member].offset)
            return true;
    return false;
}

static void add_element_index(struct front *f, struct front_indices *indices, struct ir_node *index, uint32_t length)
{
    if (indices->fault == FAULT_DESCRIPTOR_INDEX) {
        indices->outer = memcpy(front_alloc(f, 1, sizeof *indices), indices, sizeof *indices);
        indices->outside = NULL;
    }
    indices->fault = FAULT_INDEX;
    add_index(f, indices, index, length);
}

static void follow_chain(struct front *f, const struct front_inst *in)
{
    struct front_pointer base = front_pointer(f, in, 0, NULL);
    const struct front_indices *known = f->checks->indices[in->operands[0]];
    struct front_indices *indices = f->checks->indices[in->result] = front_alloc(f, 1, sizeof *indices);
    if (known)
        *indices = *known;
    else
        indices->complete = front_id(f, in->operands[0])->kind == FRONT_ID_VARIABLE;
    bool strict = has_strict_arrays(in->type->storage) && job_checks(f->job, 1 << CHECK_BOUNDS);
    indices->complete &= strict;

    const struct front_type *type = base.type;
    for (uint32_t n = 1; n < in->operand_count; n++) {
        struct ir_node *index = front_scalar(f, in, n, FRONT_INT);
        if (n == 1 && base.layout == FRONT_DESCRIPTORS && base.binding && type->kind == FRONT_ARRAY) {
            indices->fault = FAULT_DESCRIPTOR_INDEX;
            if (job_checks(f->job, 1 << CHECK_DESCRIPTOR))
                add_index(f, indices, index, base.binding->count);
        } else if (type->kind == FRONT_STRUCT) {
            indices->is_followed |= is_followed(type, (uint32_t)index->bits);
        } else if (n > 1 || base.layout != FRONT_DESCRIPTORS) {
            bool is_bounded = strict || indices->is_followed || type->kind != FRONT_ARRAY;
            if (is_bounded && type->length && job_checks(f->job, 1 << CHECK_BOUNDS))
                add_element_index(f, indices, index, type->length);
            indices->is_followed = true;
        }
        type = front_part_type(type, (uint32_t)index->bits);
    }
}

struct ir_node *front_check_indices(struct front *f, uint32_t id)
{
    struct ir_node *all_inside = ir_bool(f->b, true);
    for (const struct front_indices *indices = f->checks->indices[id]; indices; indices = indices->outer) {
        if (!indices->outside)
            continue;
        IR_NOTE_OF(f->b, NOTE_FAULT, indices->fault, indices->outside, indices->index, indices->length);
        all_inside = ir_and(f->b, all_inside, ir_not(f->b, indices->outside));
    }
    return all_inside;
}

/* Accesses */

static void check_pointer(struct front *f, const struct front_inst *in, uint32_t n, uint32_t alignment)
{
    struct ir_builder *b = f->b;
    const struct front_value *value = front_operand(f, in, n);
    struct front_pointer pointer = front_pointer(f, in, n, NULL);
    if (pointer.layout == FRONT_DESCRIPTORS)
        return;
    front_check_buffer_use(f, in, n, &pointer, front_check_indices(f, in->operands[n]));

    const struct front_indices *indices = f->checks->indices[in->operands[n]];
    bool copies = in->op == SpvOpCopyMemory || in->op == SpvOpCopyMemorySized;
    bool is_matrix = in->op == SpvOpCooperativeMatrixLoadKHR || in->op == SpvOpCooperativeMatrixStoreKHR ||
                     in->op == SpvOpCooperativeMatrixLoadTensorNV || in->op == SpvOpCooperativeMatrixStoreTensorNV;
    if (value->type->storage == SpvStorageClassImage || (indices && indices->complete && !copies && !is_matrix))
        state_fact(f, WORD_BOUNDED);
    if (front_is_physical(value->type) && is_power_of_two(alignment) && job_checks(f->job, 1 << CHECK_ADDRESS)) {
        struct ir_node *low_part = ir_op_imm(b, IR_AND, ir_zext(b, IR_I32, value->nodes[0]), alignment - 1);
        IR_NOTE_OF(b, NOTE_FAULT, FAULT_MISALIGNED, ir_op_imm(b, IR_NE, low_part, 0), value->nodes[0],
                   ir_u32(b, alignment));
    }
}

/* From the memory operands at operand `n`; 0 if they promise none. */
static uint32_t promised_alignment(const struct front_inst *in, uint32_t n)
{
    return n + 1 < in->operand_count && in->operands[n] & SpvMemoryAccessAlignedMask ? in->operands[n + 1] : 0;
}

/* Order */

static bool has_narrow_scope(struct front *f, const struct front_inst *in, uint32_t n)
{
    uint64_t scope = front_constant(f, front_literal(f, in, n));
    return scope == SpvScopeSubgroup || scope == SpvScopeInvocation;
}

/* Operand `n` is the scope, and the next one the semantics. `sides` has ORDER_RELEASE, ORDER_ACQUIRE or both. */
static void note_fence(struct front *f, const struct front_inst *in, uint32_t n, unsigned sides)
{
    const uint64_t both = SpvMemorySemanticsAcquireReleaseMask | SpvMemorySemanticsSequentiallyConsistentMask;
    uint64_t semantics = front_constant(f, front_literal(f, in, n + 1));
    sides &= (semantics & (both | SpvMemorySemanticsReleaseMask) ? ORDER_RELEASE : 0) |
             (semantics & (both | SpvMemorySemanticsAcquireMask) ? ORDER_ACQUIRE : 0);
    unsigned reach = 0;
    if (has_narrow_scope(f, in, n))
        reach = in->op == SpvOpControlBarrier ? 0 : ORDER_NARROW;
    else if (semantics & (SpvMemorySemanticsUniformMemoryMask | SpvMemorySemanticsImageMemoryMask))
        reach = ORDER_BUFFERS | (front_scope_is_wide(f, in->operands[n]) ? ORDER_DEVICE : 0);
    /* What a barrier does for shared memory needs no note. */
    if (sides && (reach || in->op != SpvOpControlBarrier) && job_checks(f->job, CHECK_ANY_RACE))
        IR_NOTE_OF(f->b, NOTE_ORDER, ORDER_FENCE | sides | reach, ir_bool(f->b, true));
}

/* Which invocation accesses which element of a cooperative matrix is the driver's choice, and no cause of a race. */
static void note_cooperation(struct front *f)
{
    if (job_checks(f->job, CHECK_ANY_RACE))
        IR_NOTE_OF(f->b, NOTE_ORDER, ORDER_SUBGROUP, ir_bool(f->b, true));
}

/* Around each instruction */

void front_check_before(struct front *f, const struct front_inst *in)
{
    front_check_floats_before(f, in);
    state_fact(f, WORD_OPERATION);
    front_check_lives_before(f, in);
    front_check_site(f, in);
    switch (in->op) {
    case SpvOpLoad: check_pointer(f, in, 0, promised_alignment(in, 1)); break;
    case SpvOpStore: check_pointer(f, in, 0, promised_alignment(in, 2)); break;
    case SpvOpArrayLength: check_pointer(f, in, 0, 0); break;
    case SpvOpCopyMemory:
    case SpvOpCopyMemorySized:
        check_pointer(f, in, 0, promised_alignment(in, in->op == SpvOpCopyMemory ? 2 : 3));
        check_pointer(f, in, 1, 0);
        break;
    case SpvOpCooperativeMatrixLoadTensorNV:
    case SpvOpCooperativeMatrixStoreTensorNV:
    case SpvOpCooperativeMatrixLoadKHR:
    case SpvOpCooperativeMatrixStoreKHR:
        check_pointer(f, in, 0, 0);
        front_check_matrix_access(f, in);
        note_cooperation(f);
        break;
    case SpvOpMemoryBarrier: note_fence(f, in, 0, ORDER_RELEASE | ORDER_ACQUIRE); break;
    case SpvOpControlBarrier:
        note_fence(f, in, 1, ORDER_RELEASE);
        if (has_narrow_scope(f, in, 1) && front_constant(f, front_literal(f, in, 2)))
            state_fact(f, WORD_NARROW);
        break;
    case SpvOpGroupNonUniformBroadcast:
    case SpvOpGroupNonUniformShuffle ... SpvOpGroupNonUniformShuffleDown:
    case SpvOpGroupNonUniformQuadBroadcast:
    case SpvOpGroupNonUniformQuadSwap:
    case SpvOpGroupNonUniformRotateKHR:
    case SpvOpSubgroupReadInvocationKHR: state_fact(f, WORD_READS_LANE); break;
    default: front_check_image(f, in);
    }
    if (front_is_atomic(in->op)) {
        state_fact(f, WORD_ATOMIC);
        check_pointer(f, in, 0, (in->type ? in->type : front_operand(f, in, 3)->type)->packed_size);
        note_fence(f, in, 1, ORDER_RELEASE);
    }
}

static void guard_texel_pointer(struct front *f, const struct front_inst *in)
{
    struct front_pointer texel = *front_id(f, in->result)->value->target;
    texel.address.limit = ir_select(f->b, f->checks->texel_is_usable, texel.address.limit, ir_u32(f->b, 0));
    front_define_pointer(f, in, &texel);
}

void front_check_after(struct front *f, const struct front_inst *in)
{
    struct front_checks *checks = f->checks;
    if (checks->replaced)
        checks->replaced->value = checks->original;
    checks->replaced = NULL;

    switch (in->op) {
    case SpvOpVariable: front_check_declared(f, front_id(f, in->result)->variable); break;
    case SpvOpAccessChain:
    case SpvOpInBoundsAccessChain: follow_chain(f, in); break;
    case SpvOpLoad:
    case SpvOpCopyObject:
    case SpvOpSampledImage:
    case SpvOpImage:
        if (in->op == SpvOpCopyObject || front_is_descriptor(in->type))
            checks->indices[in->result] = checks->indices[in->operands[0]];
        break;
    case SpvOpImageTexelPointer: guard_texel_pointer(f, in); break;
    case SpvOpCooperativeMatrixLoadTensorNV:
    case SpvOpCooperativeMatrixStoreTensorNV:
    case SpvOpCooperativeMatrixLoadKHR:
    case SpvOpCooperativeMatrixStoreKHR: note_cooperation(f); break;
    default:
        if (front_is_atomic(in->op) || in->op == SpvOpControlBarrier)
            note_fence(f, in, 1, ORDER_ACQUIRE);
        else if (f->call && job_checks(f->job, 1 << CHECK_NAN))
            front_check_floats_after(f, in);
    }
    front_check_whole_result(f, in);
}
