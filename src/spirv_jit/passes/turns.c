/* Lets the gangs of a loop take turns, where one of them may yield.
 *
 *   for gangs { a; yield; b }
 *     =>   loop { for gangs whose turn it is { start or resume { a; stop; b } }; if all are finished { exit }; yield }
 *
 * The yield that remains is the workgroup's. Gangs that have stopped at a barrier get their turn once no gang waits in
 * a loop. Needs masks. */
#include "spirv_jit/passes/passes.h"
#include "spirv_jit/passes/resumable.h"

enum { IN_A_WAIT = TUFF_TURN_IDLE | TUFF_TURN_BUSY, NEW = 0 };

static struct ir_node *has_any(struct ir_builder *b, struct ir_node *x, struct ir_node *bits)
{
    return ir_op_imm(b, IR_NE, ir_and(b, x, bits), 0);
}

static void exit_if(struct ir_builder *b, struct ir_node *condition, struct ir_node *construct, struct ir_node **value)
{
    ir_if_begin(b, condition);
    ir_exit_with(b, construct, value, value != NULL);
    ir_end(b);
}

/* Runs the gang in hand if it is among those `whose_turn` it is, and returns why it has stopped. */
static struct ir_node *build_turn(struct resumable *s, struct ir_node *whose_turn)
{
    struct ir_builder *b = s->r.b;
    struct ir_node *slot = resumable_take_slot(s), *stop = resumable_load(s, slot, IR_I32);
    struct ir_node *is_new = ir_op_imm(b, IR_EQ, whose_turn, NEW);
    s->leave = ir_block_begin(b);
    exit_if(b, ir_not(b, ir_or(b, is_new, has_any(b, stop, whose_turn))), s->leave, &stop);
    resumable_copy(s, is_new);
    stop = ir_end_with(b)[0];
    resumable_store(s, slot, stop);
    return stop;
}

/* Returns the union of the reasons for which gangs have stopped. It runs all the gangs that the old loop might. */
static struct ir_node *build_round(struct resumable *s, const struct ir_node *old, struct ir_node *whose_turn)
{
    struct ir_builder *b = s->r.b;
    const struct ir_node *old_first = old->region->parameters[0];
    uint32_t width = b->shader->info.gang_width;
    struct ir_node *loop = ir_loop_begin_with(b, old->flags, (struct ir_node *[]){ir_u32(b, 0), ir_u32(b, 0)}, 2);
    struct ir_node *first = s->r.map[old_first->id] = loop->region->parameters[0];
    ir_rewrite_inherit(&s->r, first, old_first);
    loop->region->parameters[1]->uniformity = IR_UNIFORM;
    s->copy = ir_op_imm(b, IR_UDIV, first, width);
    s->copy_count = MIN(old_first->max, ir_invocation_count(b->shader) - 1) / width + 1;

    struct ir_node *stops = ir_or(b, loop->region->parameters[1], build_turn(s, whose_turn));
    exit_if(b, ir_op_imm(b, IR_EQ, s->copy, s->copy_count - 1), loop, &stops);
    ir_repeat_with(b, (struct ir_node *[]){ir_op_imm(b, IR_ADD, first, width), stops});
    return ir_end_with(b)[0];
}

static void build_rounds(struct resumable *s, const struct ir_node *old)
{
    struct ir_builder *b = s->r.b;
    uint64_t first_free = s->first_free;
    struct ir_node *whose_turn = ir_u32(b, NEW), *in_a_wait = ir_u32(b, IN_A_WAIT);
    struct ir_node *rounds = ir_loop_begin_with(b, 0, &whose_turn, 1);
    rounds->region->parameters[0]->uniformity = IR_UNIFORM;
    s->scope = &old->region->lists[0];
    struct ir_node *stops = build_round(s, old, rounds->region->parameters[0]);
    s->scope = NULL;
    s->first_free = first_free;

    exit_if(b, ir_op_imm(b, IR_EQ, stops, TUFF_TURN_FINISHED), rounds, NULL);
    struct ir_node *anyone_waits = has_any(b, stops, in_a_wait);
    ir_if_begin(b, anyone_waits);
    ir_yield(b, ir_and(b, stops, in_a_wait), true);
    ir_end(b);
    whose_turn = ir_select(b, anyone_waits, in_a_wait, ir_u32(b, IR_YIELD_AT_BARRIER));
    ir_repeat_with(b, &whose_turn);
    ir_end(b);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct resumable *s = (struct resumable *)r;
    if (s->scope && ir_has(node, IR_JUMP) && node->target == s->scope->owner) {
        ir_exit_with(r->b, s->leave, (struct ir_node *[]){ir_u32(r->b, TUFF_TURN_FINISHED)}, 1);
        return true;
    }
    if (s->scope)
        return resumable_visit(r, node);
    if (node->op != IR_LOOP || !(node->flags & IR_GANGS) || !ir_repeat_of(node) || !resumable_yields(s, node))
        return false;
    build_rounds(s, node);
    return true;
}

struct ir_shader *pass_take_turns(struct ir_shader *shader)
{
    if (!shader_yields(shader))
        return shader;
    struct resumable s = {.r.visit = visit};
    resumable_begin(&s, shader);
    return ir_rewrite_all(&s.r);
}
