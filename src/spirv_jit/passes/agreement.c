/* Shapes for counters that come out of a divergent loop.
 *
 *   for (i = lane * 8; n >= 4; n -= 4) i += 1024;   if (n > 0) use(a[i]);
 *
 * Nothing is known of `i` after the loop, but lanes mostly make equally many trips, and those that don't part ways at
 * the next test. So wherever it is used, the bet is that the live lanes are still 8 apart. */
#include "spirv_jit/passes/passes.h"
#include "spirv_jit/passes/shapes.h"

struct agreement {
    uint64_t step;    /* from one lane to the next */
    bool worth_a_bet; /* a bare count of trips is not: it is as likely to be data */
    uint32_t epoch;   /* of the last bet, whose nodes follow */
    struct ir_node *base, *guard;
};

static void expect(struct shapes *s, const struct ir_node *value, uint64_t step, bool worth_a_bet)
{
    s->agreeing[value->id] = JOB_NEW(s->r->job, struct agreement, 1);
    *s->agreeing[value->id] = (struct agreement){step, worth_a_bet};
}

static bool step_of(const struct shapes *s, const struct ir_node *value, uint64_t *step)
{
    const struct shape *shape = s->known[value->id];
    *step = s->agreeing[value->id] ? s->agreeing[value->id]->step : 0;
    if (s->agreeing[value->id] || shapes_uniform(s, value))
        return true;
    if (!shape || shape->class_count > 1)
        return false;
    *step = (shape->offsets[1] - shape->offsets[0]) & ir_type_mask(value->type);
    for (uint32_t lane = 2; lane < s->width; lane++)
        if (((shape->offsets[lane] - shape->offsets[lane - 1]) & ir_type_mask(value->type)) != *step)
            return false;
    return true;
}

void agreement_note_results(struct shapes *s, const struct ir_node *construct)
{
    const struct ir_region *region = construct->region;
    for (uint32_t i = 0; pass_enabled(s->r->job, OPTIMISE_GUARDS) && i < region->result_count; i++) {
        const struct ir_node *result = region->results[i];
        uint64_t step = 0, other;
        bool alike = s->r->live[result->id] && ir_type_is_int(result->type) && !shapes_uniform(s, result) &&
                     step_of(s, region->exits->args[i], &step);
        bool from_loop = construct->op == IR_LOOP || !s->divergence[construct->id].varying;
        for (const struct ir_node *exit = region->exits; alike && exit; exit = exit->next_exit) {
            alike = step_of(s, exit->args[i], &other) && other == step;
            from_loop |= s->agreeing[exit->args[i]->id] != NULL;
        }
        if (alike && from_loop)
            expect(s, result, step, step != 0);
    }
}

bool agreement_follow(struct shapes *s, const struct ir_node *node)
{
    for (uint32_t i = 0; i < node->arg_count; i++) {
        const struct agreement *agreement = s->agreeing[node->args[i]->id];
        if (!agreement)
            continue;
        if (node->op == IR_ADD && shapes_uniform(s, node->args[!i]))
            expect(s, node, agreement->step, agreement->worth_a_bet || node->args[!i]->op == IR_PARAMETER);
        return node->type == IR_BOOL || s->agreeing[node->id];
    }
    return false;
}

bool agreement_expected(const struct shapes *s, const struct ir_node *value)
{
    return s->agreeing[value->id] && s->agreeing[value->id]->worth_a_bet;
}

static void place_bet(struct shapes *s, struct ir_node *value, struct agreement *a)
{
    struct ir_builder *b = s->r->b;
    struct ir_node *lane = ir_zext(b, value->type, ir_system(b, IR_SYSTEM_LANE));
    struct ir_node *bases = ir_sub(b, ir_mapped(s->r, value), ir_op_imm(b, IR_MUL, lane, a->step));
    a->base = ir_shuffle(b, bases, ir_trunc(b, IR_I32, ir_ctz(b, ir_ballot(b, ir_bool(b, true)))));
    a->guard = ir_op_imm(b, IR_EQ, ir_ballot(b, ir_ne(b, bases, a->base)), 0);
    a->epoch = s->mask_epoch;
    if (a->base->op == IR_SHUFFLE)
        a->base->ones &= ~low_bits(ir_low_zeros(bases));
}

static const struct shape *shape_of_bet(struct shapes *s, const struct agreement *a, uint64_t constant)
{
    struct shape *shape = shape_create(s, a->base->type, a->base);
    shape->guard = a->guard;
    shape->live_only = true;
    for (uint32_t lane = 0; lane < s->width; lane++)
        shape->offsets[lane] = (constant + lane * a->step) & ir_type_mask(shape->type);
    return shape;
}

const struct shape *agreement_bet(struct shapes *s, struct ir_node *value)
{
    uint64_t constant;
    struct ir_node *root = ir_split_constant(value, &constant);
    struct agreement *a = s->agreeing[root->id];
    if (a->epoch != s->mask_epoch || !a->guard->list->open)
        place_bet(s, root, a);
    return shape_of_bet(s, a, constant);
}

const struct shape *agreement_test(struct shapes *s, struct ir_node *value, uint64_t step)
{
    struct agreement a = {step};
    place_bet(s, value, &a);
    return shape_of_bet(s, &a, 0);
}
