/* Makes a kernel return to the runtime where its workgroup yields, and go on from there when it is called again.
 *
 *   a; yield why; b   =>   start or resume { a; stop with why; b }; report why it has stopped
 *
 * A workgroup that waits only for its own gangs has no need to. Needs `turns`, after which no gang yields by itself. */
#include <stddef.h>

#include "spirv_jit/passes/passes.h"
#include "spirv_jit/passes/resumable.h"

enum { TURN = offsetof(struct tuff_report, turn), STARTED = offsetof(struct tuff_report, started) };

struct suspension {
    struct resumable resumable;
    struct ir_node *report; /* its address */
};

static bool drop_yield(struct ir_rewrite *r, struct ir_node *node)
{
    return node->op == IR_YIELD;
}

static void report(struct suspension *s, size_t member, struct ir_node *value)
{
    resumable_store(&s->resumable, ir_op_imm(s->resumable.r.b, IR_ADD, s->report, member), value);
}

static struct ir_node *is_resumed(struct ir_builder *b)
{
    return ir_op_imm(b, IR_EQ, ir_system(b, IR_SYSTEM_COUNT_X), 0);
}

static void finish(struct resumable *s)
{
    ir_exit_with(s->r.b, s->leave, (struct ir_node *[]){ir_u32(s->r.b, TUFF_TURN_FINISHED)}, 1);
}

/* Those that came after a workgroup that had to wait are the runtime's to start anew. */
static void before_next_workgroup(struct suspension *s)
{
    struct ir_builder *b = s->resumable.r.b;
    ir_if_begin(b, is_resumed(b));
    finish(&s->resumable);
    ir_end(b);
    struct ir_node *started = ir_op_imm(b, IR_ADD, s->report, STARTED);
    report(s, STARTED, ir_op_imm(b, IR_ADD, resumable_load(&s->resumable, started, IR_I32), 1));
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct suspension *s = (struct suspension *)r;
    if (node->op == IR_REPEAT && (node->target->flags & IR_WORKGROUPS))
        before_next_workgroup(s);
    if (node->op != IR_EXIT || node->target != r->from->root)
        return resumable_visit(r, node);
    finish(&s->resumable);
    return true;
}

static struct ir_shader *make_resumable(const struct ir_shader *shader)
{
    struct suspension s = {{.r.visit = visit, .scope = &shader->root->region->lists[0], .copy_count = 1}};
    struct resumable *resumable = &s.resumable;
    resumable_begin(resumable, shader);
    ir_rewrite_functions(&resumable->r);
    struct ir_builder *b = resumable->r.b;
    resumable->copy = ir_u32(b, 0);
    b->shader->info.report_offset = resumable->first_free;
    s.report = resumable_take_slot(resumable);
    report(&s, TURN, ir_u32(b, TUFF_TURN_FINISHED)); /* in case the kernel is stopped */
    report(&s, STARTED, ir_u32(b, 1));
    resumable->leave = ir_block_begin(b);
    resumable_copy(resumable, ir_not(b, is_resumed(b)));
    struct ir_node **stop = ir_end_with(b);
    if (stop)
        report(&s, TURN, stop[0]);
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
