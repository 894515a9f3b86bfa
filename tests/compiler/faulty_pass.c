/* Stands in for the `fuse` pass in a copy of the driver, and damages its result as the workgroup's size asks. */
#include "faulty_pass.h"

#include "spirv_jit/ir/ranges.h"
#include "spirv_jit/passes/passes.h"

struct ir_shader *real_fuse(struct ir_shader *shader) __asm__("__real_pass_fuse");
struct ir_shader *faulty_fuse(struct ir_shader *shader) __asm__("__wrap_pass_fuse");

static void damage(struct ir_node *node, void *user)
{
    const struct ir_shader *shader = user;
    uint32_t size = ir_invocation_count(shader);
    bool mistypes =
        size == MISTYPED_ALWAYS || (size == MISTYPED_IF_OPTIMISED && job_optimises(shader->job, OPTIMISE_FUSE));
    if (node->op == IR_XOR && mistypes)
        node->type = IR_F32;
    if (node->op == IR_LOOP && size == FALSE_RANGE)
        for (uint32_t i = 0; i < node->arg_count; i++)
            ir_range_assume(shader, node->region->parameters[i], ir_with_low_zeros(1));
}

struct ir_shader *faulty_fuse(struct ir_shader *shader)
{
    struct ir_shader *result = real_fuse(shader);
    ir_walk(result->root->list, damage, result);
    return result;
}
