/* Decides which functions are inlined.
 *
 * All are, if the copies that this makes stay within a budget. Otherwise the largest stay functions, and then ever
 * smaller ones until the copies do. A function that has one call is inlined anyway, since that copies nothing. */
#include <spirv/unified1/GLSL.std.450.h>

#include "spirv_jit/front/summary.h"

/* Costs are in simple operations on scalars, and follow the time that they take to compile. */
enum {
    BUDGET = 6000, /* and half of the module's own cost */
    LARGEST_THRESHOLD = 4096,
    CALL_COST = 16,
    BLOCK_COST = 4,
    LOOP_COST = 32,
    ACCESS_COST = 24,
    ELEMENTARY_COST = 24,
    IMAGE_COST = 100,
};

#define MOST_COST (UINT64_C(1) << 40) /* sums stop here */

static uint64_t transfer_cost(struct front *f, uint32_t pointer)
{
    const struct front_type *type = front_type_of(f, pointer);
    const struct front_variable *variable = type ? front_id(f, pointer)->variable : NULL;
    if (!type || !type->element || type->element->has_handle || type->storage == SpvStorageClassInput)
        return 1;
    if (front_is_big(type->element))
        return LOOP_COST + ACCESS_COST;
    uint32_t count = type->element->count;
    if (!front_is_private_pointer(type))
        return ACCESS_COST * divide_up(count, 4);
    bool may_be_in_memory = variable && variable->type && variable->type->has_array;
    return may_be_in_memory ? 2 * count : count / 8;
}

static uint64_t cost_by_scalar(const struct front_inst *in)
{
    if (in->op == SpvOpExtInst) {
        uint32_t number = in->operand_count > 1 ? in->operands[1] : 0;
        return number >= GLSLstd450Sin && number <= GLSLstd450Log2 ? ELEMENTARY_COST : 3;
    }
    bool divides = in->op >= SpvOpUDiv && in->op <= SpvOpFMod;
    bool is_product = in->op >= SpvOpVectorTimesMatrix && in->op <= SpvOpDot;
    bool crosses_lanes = in->op >= SpvOpGroupNonUniformElect && in->op <= SpvOpGroupNonUniformQuadSwap;
    bool computes = in->op >= SpvOpConvertFToU && in->op <= SpvOpBitCount && in->op != SpvOpBitcast;
    return divides || is_product || crosses_lanes ? 4 : computes;
}

uint64_t front_cost_of(struct front *f, const struct front_inst *in)
{
    switch (in->op) {
    case SpvOpLoad:
    case SpvOpStore:
    case SpvOpCopyMemory: return transfer_cost(f, front_literal(f, in, 0));
    case SpvOpLoopMerge: return LOOP_COST;
    case SpvOpSwitch: return (uint64_t)BLOCK_COST * in->operand_count;
    case SpvOpBranchConditional: return (uint64_t)2 * BLOCK_COST;
    case SpvOpFunctionCall: return 1;
    case SpvOpRayQueryProceedKHR:
    case SpvOpTensorReadARM:
    case SpvOpTensorWriteARM:
    case SpvOpImageSparseSampleImplicitLod ... SpvOpImageSparseDrefGather:
    case SpvOpImageSparseRead:
    case SpvOpImageSampleImplicitLod ... SpvOpImageWrite: return IMAGE_COST;
    default: break;
    }
    if (front_is_atomic(in->op))
        return (uint64_t)2 * ACCESS_COST;
    if (!in->type)
        return 0;
    return front_is_big(in->type) ? LOOP_COST + cost_by_scalar(in) : in->type->count * cost_by_scalar(in);
}

static bool has_uncallable_type(struct front *f, const struct front_function *function)
{
    bool result = function->result->has_handle || function->result->has_cooperative_matrix;
    for (uint32_t i = 0; i < function->parameters.count; i++) {
        const struct front_type *type = front_decode(f, function->parameters.items[i]).type;
        const struct front_type *held = front_is_private_pointer(type) ? type->element : type;
        result |= !held || (front_is_big(held) && !front_is_plain(held));
    }
    return result;
}

/* Only the entry point can stop at a barrier, or yield in a loop that waits. Goes from callers to callees. */
static void count_calls(struct front *f)
{
    const struct front_module *module = f->module;
    module->functions.items[module->functions.count - 1]->summary->call_count = 1;
    for (uint32_t i = module->functions.count; i-- > 0;) {
        const struct front_function *function = module->functions.items[i];
        struct front_summary *summary = function->summary;
        unsigned binding_traits =
            FRONT_HAS_BARRIER | FRONT_MAY_WAIT | (summary->is_called_in_loop ? FRONT_SYNCHRONISES : 0);
        summary->must_be_inlined = (summary->traits & binding_traits) || has_uncallable_type(f, function);
        for (uint32_t n = 0; n < summary->sites.count; n++) {
            struct front_summary *callee = summary->sites.items[n].callee->summary;
            callee->call_count =
                MIN(callee->call_count + (summary->must_be_inlined ? summary->call_count : 1), MOST_COST);
            callee->is_called_in_loop |= summary->is_called_in_loop || summary->sites.items[n].is_in_loop;
        }
    }
}

/* Inlines the functions that cost at most `threshold`, with all that is inlined in them. Returns the total. */
static uint64_t plan_with(struct front_module *module, uint64_t threshold, bool inlines_single_calls)
{
    uint64_t total = 0;
    module->keeps_calls = false;
    for (uint32_t i = 0; i < module->functions.count; i++) {
        struct front_summary *summary = module->functions.items[i]->summary;
        summary->inlined_cost = summary->cost + 1;
        for (uint32_t n = 0; n < summary->sites.count; n++) {
            const struct front_summary *callee = summary->sites.items[n].callee->summary;
            summary->inlined_cost =
                MIN(summary->inlined_cost + (callee->is_inlined ? callee->inlined_cost : CALL_COST), MOST_COST);
        }
        bool is_entry_point = i + 1 == module->functions.count;
        summary->is_inlined = is_entry_point || summary->must_be_inlined || summary->inlined_cost <= threshold ||
                              (summary->call_count == 1 && inlines_single_calls);
        module->keeps_calls |= !summary->is_inlined;
        if (is_entry_point || !summary->is_inlined)
            total = MIN(total + summary->inlined_cost, MOST_COST);
    }
    return total;
}

void front_plan_inlining(struct front *f)
{
    struct front_module *module = f->module;
    count_calls(f);
    f->job->source = 0;
    if (!job_optimises(f->job, OPTIMISE_INLINE)) {
        plan_with(module, 0, false);
        return;
    }
    uint64_t own_cost = 0;
    for (uint32_t i = 0; i < module->functions.count; i++)
        own_cost += module->functions.items[i]->summary->cost;
    uint64_t most = own_cost + (job_verifies(f->job, JIT_VERIFY_LARGE) ? 0 : own_cost / 2 + BUDGET);
    uint64_t threshold = MOST_COST;
    while (plan_with(module, threshold, true) > most && threshold > CALL_COST)
        threshold = MIN(threshold / 2, LARGEST_THRESHOLD);
}
