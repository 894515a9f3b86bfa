/* The workgroup's size, and the built-in variables. */
#include <stddef.h>

#include "spirv_jit/front/module.h"

static uint64_t workgroup_extent(struct front *f, unsigned axis)
{
    if (f->module->workgroup_size) {
        const struct front_id *entry = front_id(f, f->module->workgroup_size);
        const struct front_value *size = entry->value;
        f->job->source = entry->word;
        front_require(f, size->type->scalar_kind == FRONT_INT && size->type->count == 3,
                      "WorkgroupSize is not three integers");
        front_require(f, ir_is_const(size->nodes[axis]), "WorkgroupSize is not constant");
        return size->nodes[axis]->bits;
    }
    const struct front_mode *by_id = front_mode(f, SpvExecutionModeLocalSizeId);
    const struct front_mode *mode = by_id ? by_id : front_mode(f, SpvExecutionModeLocalSize);
    front_require(f, mode, "the entry point has no LocalSize");
    f->job->source = mode->word;
    return by_id ? front_constant(f, mode->operands[axis]) : mode->operands[axis];
}

void front_settle_workgroup(struct front *f)
{
    struct tuff_kernel_info *info = &f->b->shader->info;
    uint64_t count = 1;
    for (unsigned axis = 0; axis < 3; axis++) {
        uint64_t extent = workgroup_extent(f, axis);
        front_require(f, extent, "the workgroup's size is 0");
        count *= MIN(extent, UINT32_MAX);
        if (count > TUFF_MAX_INVOCATIONS)
            front_unsupported(f, "the workgroup has more than the limit of %d invocations", TUFF_MAX_INVOCATIONS);
        info->workgroup_size[axis] = (uint32_t)extent;
    }
    front_require(f,
                  !front_mode(f, SpvExecutionModeDerivativeGroupQuadsKHR) ||
                      (info->workgroup_size[0] % 2 == 0 && info->workgroup_size[1] % 2 == 0),
                  "DerivativeGroupQuadsKHR needs a workgroup of even width and height");
    info->subgroup_size = f->job->request->options.subgroup_size;
}

/* Digit `axis` of `index`, which is below the product of `size`. */
static struct ir_node *digit(struct ir_builder *b, struct ir_node *index, const uint32_t size[3], unsigned axis)
{
    uint32_t below = 1;
    uint32_t above = 1;
    for (unsigned i = 0; i < 3; i++) {
        below *= i < axis ? size[i] : 1;
        above *= i > axis ? size[i] : 1;
    }
    if (size[axis] == 1)
        return ir_u32(b, 0);
    if (below > 1)
        index = ir_op_imm(b, IR_UDIV, index, below);
    return above > 1 ? ir_op_imm(b, IR_UREM, index, size[axis]) : index;
}

static struct ir_node *local_id(struct front *f, unsigned axis)
{
    struct ir_builder *b = f->b;
    const uint32_t *size = b->shader->info.workgroup_size;
    struct ir_node *index = ir_system(b, IR_SYSTEM_LOCAL_INDEX);
    if (!front_mode(f, SpvExecutionModeDerivativeGroupQuadsKHR))
        return digit(b, index, size, axis);

    /* Each four lanes are a square of two by two. */
    const uint32_t quads[3] = {size[0] / 2, size[1] / 2, size[2]};
    struct ir_node *quad = digit(b, ir_op_imm(b, IR_USHR, index, 2), quads, axis);
    if (axis == 2)
        return quad;
    return ir_add(b, ir_op_imm(b, IR_SHL, quad, 1), ir_op_imm(b, IR_AND, ir_op_imm(b, IR_USHR, index, axis), 1));
}

static struct ir_node *local_index(struct front *f)
{
    struct ir_builder *b = f->b;
    if (!front_mode(f, SpvExecutionModeDerivativeGroupQuadsKHR))
        return ir_system(b, IR_SYSTEM_LOCAL_INDEX);
    struct ir_node *index = ir_u32(b, 0);
    for (unsigned axis = 3; axis--;) {
        index = ir_op_imm(b, IR_MUL, index, b->shader->info.workgroup_size[axis]);
        index = ir_add(b, index, local_id(f, axis));
    }
    return index;
}

static uint32_t subgroup_count(const struct front *f)
{
    return (uint32_t)divide_up(ir_invocation_count(f->b->shader), f->b->shader->info.subgroup_size);
}

/* Axis 0 is the invocation's place in its subgroup, and axis 1 the subgroup's in the workgroup. */
static struct ir_node *subgroup_digit(struct front *f, unsigned axis)
{
    const uint32_t size[3] = {f->b->shader->info.subgroup_size, subgroup_count(f), 1};
    return digit(f->b, ir_system(f->b, IR_SYSTEM_LOCAL_INDEX), size, axis);
}

struct ir_node *front_lane(struct front *f)
{
    return subgroup_digit(f, 0);
}

enum ir_type front_mask_type(const struct front *f)
{
    return f->b->shader->info.subgroup_size > 32 ? IR_I64 : IR_I32;
}

struct ir_node *front_lane_mask(struct front *f, SpvBuiltIn builtin)
{
    struct ir_builder *b = f->b;
    enum ir_type type = front_mask_type(f);
    struct ir_node *own = ir_shl(b, ir_const(b, type, 1), ir_zext(b, type, front_lane(f)));
    if (builtin == SpvBuiltInSubgroupEqMask)
        return own;
    struct ir_node *lower = ir_op_imm(b, IR_SUB, own, 1);
    if (builtin == SpvBuiltInSubgroupLeMask || builtin == SpvBuiltInSubgroupGtMask)
        lower = ir_or(b, lower, own);
    if (builtin == SpvBuiltInSubgroupLeMask || builtin == SpvBuiltInSubgroupLtMask)
        return lower;
    return ir_op_imm(b, IR_XOR, lower, low_bits(b->shader->info.subgroup_size));
}

void front_mask_to_words(struct front *f, struct ir_node *mask, struct ir_node **words)
{
    struct ir_builder *b = f->b;
    words[0] = ir_zext(b, IR_I32, mask);
    words[1] = words[2] = words[3] = ir_u32(b, 0);
    if (mask->type == IR_I64)
        words[1] = ir_zext(b, IR_I32, ir_op_imm(b, IR_USHR, mask, 32));
}

/* NULL if the built-in is not one of three components. */
static struct ir_node *vector_component(struct front *f, SpvBuiltIn builtin, unsigned axis)
{
    struct ir_builder *b = f->b;
    uint32_t extent = b->shader->info.workgroup_size[axis];
    enum ir_system workgroup = (enum ir_system)(IR_SYSTEM_WORKGROUP_X + axis);
    switch (builtin) {
    case SpvBuiltInNumWorkgroups:
        return ir_load_launch(b, IR_I32, offsetof(struct tuff_launch, workgroup_count) + (axis * sizeof(uint32_t)));
    case SpvBuiltInWorkgroupSize: return ir_u32(b, extent);
    case SpvBuiltInWorkgroupId: return ir_system(b, workgroup);
    case SpvBuiltInLocalInvocationId: return local_id(f, axis);
    case SpvBuiltInGlobalInvocationId: {
        struct ir_node *first = ir_op_imm(b, IR_MUL, ir_system(b, workgroup), extent);
        return ir_add(b, first, local_id(f, axis));
    }
    default: return NULL;
    }
}

/* Returns the number of words. */
static uint32_t builtin_words(struct front *f, SpvBuiltIn builtin, struct ir_node **words)
{
    switch (builtin) {
    case SpvBuiltInLocalInvocationIndex: words[0] = local_index(f); return 1;
    case SpvBuiltInSubgroupSize: words[0] = ir_u32(f->b, f->b->shader->info.subgroup_size); return 1;
    case SpvBuiltInNumSubgroups: words[0] = ir_u32(f->b, subgroup_count(f)); return 1;
    case SpvBuiltInSubgroupId: words[0] = subgroup_digit(f, 1); return 1;
    case SpvBuiltInSubgroupLocalInvocationId: words[0] = front_lane(f); return 1;
    case SpvBuiltInDeviceIndex: words[0] = ir_u32(f->b, 0); return 1;
    case SpvBuiltInSubgroupEqMask:
    case SpvBuiltInSubgroupGeMask:
    case SpvBuiltInSubgroupGtMask:
    case SpvBuiltInSubgroupLeMask:
    case SpvBuiltInSubgroupLtMask: front_mask_to_words(f, front_lane_mask(f, builtin), words); return 4;
    default:
        for (unsigned axis = 0; axis < 3; axis++)
            words[axis] = vector_component(f, builtin, axis);
        if (!words[0])
            front_unsupported(f, "the built-in %s (%u) is not supported", SpvBuiltInToString(builtin), builtin);
        return 3;
    }
}

struct front_pointer front_builtin(struct front *f, const struct front_variable *variable)
{
    const struct front_decoration *decoration = front_decoration(f, variable->id, SpvDecorationBuiltIn);
    front_require(f, decoration, "input variable %%%u is not a built-in", variable->id);
    SpvBuiltIn builtin = (SpvBuiltIn)decoration->operand;
    struct ir_node **words = front_alloc(f, 4, sizeof(struct ir_node *));
    uint32_t count = builtin_words(f, builtin, words);
    front_require(f, variable->type->scalar == IR_I32 && variable->type->count == count,
                  "the built-in %s must be %u integers of 32 bits", SpvBuiltInToString(builtin), count);
    return (struct front_pointer){.type = variable->type, .layout = FRONT_NODES, .nodes = words};
}
