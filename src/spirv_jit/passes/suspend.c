/* Makes a kernel return to the runtime where its workgroup yields, and go on from there when it is called again.
 *
 *   a; yield why; b   =>   start or resume { a; stop with why; b }; store why it has stopped
 *
 * A workgroup that waits only for its own gangs has no need to. Needs `turns`, after which no gang yields by itself. */
#include "spirv_jit/passes/passes.h"
#include "spirv_jit/passes/resumable.h"

static bool drop_yield(struct ir_rewrite *r, struct ir_node *node)
{
    return node->op == IR_YIELD;
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    if (node->op != IR_EXIT || node->target != r->from->root)
        return resumable_visit(r, node);
    ir_exit_with(r->b, ((struct resumable *)r)->leave, (struct ir_node *[]){ir_u32(r->b, TUFF_TURN_FINISHED)}, 1);
    return true;
}

static struct ir_shader *make_resumable(const struct ir_shader *shader)
{
    struct resumable s = {.r.visit = visit, .scope = &shader->root->region->lists[0], .copy_count = 1};
    resumable_begin(&s, shader);
    struct ir_builder *b = s.r.b;
    s.copy = ir_u32(b, 0);
    b->shader->info.turn_offset = s.first_free;
    struct ir_node *turn = resumable_take_slot(&s);
    resumable_store(&s, turn, ir_u32(b, TUFF_TURN_FINISHED)); /* in case the kernel is stopped */
    s.leave = ir_block_begin(b);
    resumable_copy(&s, ir_op_imm(b, IR_NE, ir_system(b, IR_SYSTEM_COUNT_X), 0));
    struct ir_node **stop = ir_end_with(b);
    if (stop)
        resumable_store(&s, turn, stop[0]);
    return ir_builder_finish(b);
}

struct ir_shader *pass_suspend(struct ir_shader *shader)
{
    if (shader->info.polls)
        return make_resumable(shader);
    if (!shader_yields(shader))
        return shader;
    struct ir_rewrite r = {.visit = drop_yield};
    ir_rewrite_begin(&r, shader);
    return ir_rewrite_all(&r);
}
