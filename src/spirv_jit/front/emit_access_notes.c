/* For check mode: the enum site_trait of each instruction that accesses memory. It tells the checker the scope, the
 * kind of atomic, and which variable is used if any is `restrict`. */
#include "spirv_jit/front/emit_notes.h"

/* Restrict resources */

static bool is_resource(const struct front_variable *variable)
{
    SpvStorageClass storage = variable->pointer_type->storage;
    return storage == SpvStorageClassStorageBuffer || storage == SpvStorageClassUniform ||
           storage == SpvStorageClassUniformConstant;
}

/* glslang may decorate all members of a block in place of its variable. */
static bool is_restrict(struct front *f, const struct front_variable *variable)
{
    if (front_decoration(f, variable->id, SpvDecorationRestrict))
        return true;
    const struct front_type *block = variable->type ? front_innermost(variable->type) : NULL;
    if (!block || block->kind != FRONT_STRUCT)
        return false;
    uint32_t count = 0;
    for (const struct front_decoration *next = front_id(f, block->id)->member_decorations; next; next = next->next) {
        front_spend(f, 1);
        count += next->kind == SpvDecorationRestrict;
    }
    return count && count >= block->length;
}

static void number_variables(struct front *f)
{
    uint8_t *numbers = JOB_NEW(f->job, uint8_t, f->module->id_bound);
    for (uint32_t i = 0, count = 0; i < f->module->variables.count && count < SITE_MAX_VARIABLE; i++) {
        const struct front_variable *variable = f->module->variables.items[i];
        if (!is_resource(variable) || !front_id(f, variable->id)->use_count)
            continue;
        bool is_promised = is_restrict(f, variable);
        numbers[variable->id] = (uint8_t)(++count << 1 | is_promised);
        if (is_promised)
            f->checks->variable_numbers = numbers;
    }
}

/* Of the resource that a pointer or an image plainly comes from. */
static uint32_t variable_traits(struct front *f, uint32_t id)
{
    enum { MOST_STEPS = 16 };
    _Static_assert(SITE_RESTRICT << 1 == 1 << SITE_VARIABLE_SHIFT, "a number has its restrict bit below it");
    for (unsigned step = 0; f->checks->variable_numbers && step < MOST_STEPS; step++) {
        const struct front_id *entry = front_id(f, id);
        if (entry->kind == FRONT_ID_VARIABLE)
            return f->checks->variable_numbers[id] * (uint32_t)SITE_RESTRICT;
        if (entry->kind != FRONT_ID_VALUE || !entry->block)
            break;
        SpvOp op = front_op_at(f, entry->word);
        bool passes_on = op == SpvOpAccessChain || op == SpvOpInBoundsAccessChain || op == SpvOpCopyObject ||
                         op == SpvOpImageTexelPointer || op == SpvOpSampledImage || op == SpvOpImage ||
                         (op == SpvOpLoad && entry->value && front_is_descriptor(entry->value->type));
        if (!passes_on || front_next_word(f, entry->word) <= entry->word + 3)
            break;
        id = f->module->words[entry->word + 3];
    }
    return 0;
}

/* Scopes */

/* Under the Vulkan memory model a barrier or an atomic can do for all non-private accesses what `coherent` does for
 * one. Any constant that may be such semantics is taken for it. */
static void find_availability(struct front *f)
{
    const uint32_t *words = f->module->words;
    for (uint32_t word = 5; word < f->module->word_count; word = front_next_word(f, word)) {
        SpvOp op = front_op_at(f, word);
        if ((op != SpvOpConstant && op != SpvOpSpecConstant) || front_next_word(f, word) != word + 4)
            continue;
        uint32_t value = words[word + 3], both = SpvMemorySemanticsAcquireReleaseMask;
        if (value >> 16)
            continue;
        if (value & SpvMemorySemanticsMakeAvailableMask && value & (both | SpvMemorySemanticsReleaseMask))
            f->checks->makes_available = true;
        if (value & SpvMemorySemanticsMakeVisibleMask && value & (both | SpvMemorySemanticsAcquireMask))
            f->checks->makes_visible = true;
    }
}

static enum site_scope plain_scope(const struct front *f, bool is_non_private, bool writes)
{
    bool is_passed_on = writes ? f->checks->makes_available : f->checks->makes_visible;
    return is_non_private && is_passed_on ? SCOPE_DEVICE : SCOPE_WORKGROUP;
}

/* An access that is coherent by itself is IR_VOLATILE, which the `check` pass looks at. */
static enum site_scope pointer_scope(const struct front *f, const struct front_inst *in)
{
    uint32_t n = in->op == SpvOpStore ? 2 : 1, mask = n < in->operand_count ? in->operands[n] : 0;
    return plain_scope(f, mask & SpvMemoryAccessNonPrivatePointerMask, in->op == SpvOpStore);
}

static enum site_scope texel_scope(struct front *f, const struct front_inst *in)
{
    const uint32_t makes = SpvImageOperandsMakeTexelAvailableMask | SpvImageOperandsMakeTexelVisibleMask;
    const uint32_t later = SpvImageOperandsOffsetsMask; /* whose operand would follow the scope */
    uint32_t n = in->op == SpvOpImageWrite ? 3 : 2, mask = n < in->operand_count ? in->operands[n] : 0;
    if (front_operand(f, in, 0)->flags & IR_VOLATILE || mask & (SpvImageOperandsVolatileTexelMask | later))
        return SCOPE_DEVICE;
    if (mask & makes && front_scope_is_wide(f, in->operands[in->operand_count - 1]))
        return SCOPE_DEVICE;
    return plain_scope(f, mask & SpvImageOperandsNonPrivateTexelMask, in->op == SpvOpImageWrite);
}

static enum site_scope atomic_scope(struct front *f, const struct front_inst *in)
{
    switch (front_constant(f, front_literal(f, in, 1))) {
    case SpvScopeWorkgroup: return SCOPE_WORKGROUP;
    case SpvScopeSubgroup: return SCOPE_SUBGROUP;
    case SpvScopeInvocation: return SCOPE_INVOCATION;
    default: return SCOPE_DEVICE;
    }
}

static enum site_atomic atomic_kind(const struct front_inst *in)
{
    switch (in->op) {
    case SpvOpAtomicLoad: return ATOMIC_LOAD;
    case SpvOpAtomicStore:
    case SpvOpAtomicExchange: return ATOMIC_STORE;
    case SpvOpAtomicCompareExchange:
    case SpvOpAtomicCompareExchangeWeak: /* to swap a value for itself is the usual way to load without atomicLoad */
        return in->operand_count > 5 && in->operands[4] == in->operands[5] ? ATOMIC_LOAD : ATOMIC_COMPARE;
    case SpvOpAtomicAnd: return ATOMIC_AND;
    case SpvOpAtomicOr: return ATOMIC_OR;
    case SpvOpAtomicXor: return ATOMIC_XOR;
    case SpvOpAtomicSMin:
    case SpvOpAtomicUMin:
    case SpvOpAtomicFMinEXT: return ATOMIC_MIN;
    case SpvOpAtomicSMax:
    case SpvOpAtomicUMax:
    case SpvOpAtomicFMaxEXT: return ATOMIC_MAX;
    default: return ATOMIC_ADD;
    }
}

void front_check_sites_begin(struct front *f)
{
    find_availability(f);
    if (job_checks(f->job, 1 << CHECK_ALIAS))
        number_variables(f);
}

void front_check_site(struct front *f, const struct front_inst *in)
{
    uint32_t traits;
    if (front_is_atomic(in->op))
        traits = atomic_scope(f, in) | (uint32_t)atomic_kind(in) << SITE_ATOMIC_SHIFT;
    else if (in->op == SpvOpLoad || in->op == SpvOpStore)
        traits = pointer_scope(f, in);
    else if (in->op == SpvOpImageRead || in->op == SpvOpImageWrite)
        traits = texel_scope(f, in);
    else if (in->op == SpvOpImageFetch || in->op == SpvOpImageSampleExplicitLod)
        traits = SCOPE_WORKGROUP;
    else
        return;
    traits |= variable_traits(f, front_literal(f, in, 0));
    uint32_t *facts = &f->job->word_facts[f->job->source];
    *facts = (*facts & (uint32_t)low_bits(WORD_TRAITS_SHIFT)) | traits << WORD_TRAITS_SHIFT;
}
