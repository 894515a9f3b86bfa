/* Shapes for counters that come out of a divergent loop.
 *
 *   for (i = lane * 8; n >= 4; n -= 4) i += 1024;   if (n > 0) use(a[i]);
 *
 * Nothing is known of `i` after the loop, but lanes mostly make equally many trips, and those that don't part ways at
 * the next test. So wherever it is used, a guard tests whether the live lanes are still 8 apart. */
#include "spirv_jit/analysis/shapes.h"

enum { MAX_TERMS = 8 };

/* What is expected of a value. */
struct stride {
    uint64_t step;                   /* from one lane to the next */
    bool worth_testing;              /* a bare count of trips is not: it is as likely to be data */
    struct ir_node *parent, *addend; /* if it is a sum with a uniform value: the parent's test serves it too */
    uint32_t terms;                  /* the length of that chain */
    uint32_t epoch;                  /* of the last test, whose nodes follow */
    struct ir_node *base, *guard;
};

static void expect(struct shapes *s, const struct ir_node *value, uint64_t step, bool worth_testing)
{
    s->strides[value->id] = JOB_NEW(s->r->job, struct stride, 1);
    *s->strides[value->id] = (struct stride){.step = step, .worth_testing = worth_testing};
}

/* False unless the value's lanes are known or expected to be evenly spaced. */
static bool step_of(const struct shapes *s, const struct ir_node *value, uint64_t *step)
{
    const struct shape *shape = s->known[value->id];
    *step = s->strides[value->id] ? s->strides[value->id]->step : 0;
    if (s->strides[value->id] || shapes_uniform(s, value))
        return true;
    if (!shape || shape->class_count > 1)
        return false;
    *step = (shape->offsets[1] - shape->offsets[0]) & ir_type_mask(value->type);
    for (uint32_t lane = 2; lane < s->width; lane++)
        if (((shape->offsets[lane] - shape->offsets[lane - 1]) & ir_type_mask(value->type)) != *step)
            return false;
    return true;
}

static void find_in_result(struct shapes *s, const struct ir_node *result)
{
    const struct ir_node *construct = result->target, *exits = construct->region->exits;
    /* Lanes that took different arms of a branch have no reason to be in step. */
    bool lanes_keep_step = construct->op == IR_LOOP || !s->divergence[construct->id].varying;
    uint64_t step = 0;
    for (const struct ir_node *exit = exits; exit; exit = exit->next_exit) {
        const struct ir_node *value = exit->args[result->position];
        uint64_t own;
        if (!step_of(s, value, &own) || (exit != exits && own != step))
            return;
        step = own;
        lanes_keep_step |= s->strides[value->id] != NULL;
    }
    if (lanes_keep_step)
        expect(s, result, step, step != 0);
}

void strides_find_in_results(struct shapes *s, const struct ir_node *construct)
{
    if (!job_optimises(s->r->job, OPTIMISE_GUARDS))
        return;
    for (uint32_t i = 0; i < construct->region->result_count; i++) {
        const struct ir_node *result = construct->region->results[i];
        if (s->r->live[result->id] && ir_type_is_int(result->type) && !shapes_uniform(s, result))
            find_in_result(s, result);
    }
}

bool strides_follow(struct shapes *s, const struct ir_node *node)
{
    for (uint32_t i = 0; i < node->arg_count; i++) {
        const struct stride *stride = s->strides[node->args[i]->id];
        if (!stride)
            continue;
        if (node->op != IR_ADD)
            return node->type == IR_BOOL;
        struct ir_node *other = i == 0 ? node->args[1] : node->args[0];
        if (!shapes_uniform(s, other))
            return false;
        expect(s, node, stride->step, stride->worth_testing || other->op == IR_PARAMETER);
        if (stride->terms < MAX_TERMS) {
            struct stride *sum = s->strides[node->id];
            sum->parent = node->args[i];
            sum->addend = other;
            sum->terms = stride->terms + 1;
        }
        return true;
    }
    return false;
}

bool strides_worth_testing(const struct shapes *s, const struct ir_node *value)
{
    return s->strides[value->id] && s->strides[value->id]->worth_testing;
}

static void build_test(struct shapes *s, struct ir_node *value, struct stride *stride)
{
    struct ir_builder *b = s->r->b;
    struct ir_node *lane = ir_zext(b, value->type, ir_system(b, IR_SYSTEM_LANE));
    struct ir_node *bases = ir_sub(b, ir_mapped(s->r, value), ir_op_imm(b, IR_MUL, lane, stride->step));
    stride->base = ir_first_lane(b, bases);
    if (stride->base->op == IR_SHUFFLE) /* it comes from a live lane */
        ir_range_assume(b->shader, stride->base, ir_with_low_zeros(ir_low_zeros(bases)));
    stride->guard = ir_in_no_lane(b, ir_ne(b, bases, stride->base));
    stride->epoch = s->mask_epoch;
}

static const struct shape *tested_shape(struct shapes *s, const struct stride *stride)
{
    uint64_t constant; /* a base has no constant term */
    struct ir_node *base = ir_split_constant(stride->base, &constant);
    struct shape *shape = shape_create(s, stride->base->type, base ? base : ir_const(s->r->b, stride->base->type, 0));
    shape->guard = stride->guard;
    shape->live_only = true;
    for (uint32_t lane = 0; lane < s->width; lane++)
        shape->offsets[lane] = (constant + lane * stride->step) & ir_type_mask(shape->type);
    return shape;
}

/* Brings the value's base and guard up to date. */
static const struct stride *test_expected(struct shapes *s, struct ir_node *value)
{
    struct stride *stride = s->strides[value->id];
    if (stride->parent) {
        const struct stride *parent = test_expected(s, stride->parent);
        stride->base = ir_add(s->r->b, parent->base, ir_mapped(s->r, stride->addend));
        stride->guard = parent->guard;
    } else if (stride->epoch != s->mask_epoch || !stride->guard->list->open) {
        build_test(s, value, stride);
    }
    return stride;
}

const struct shape *strides_test_expected(struct shapes *s, struct ir_node *value)
{
    return tested_shape(s, test_expected(s, value));
}

const struct shape *strides_test(struct shapes *s, struct ir_node *value, uint64_t step)
{
    struct stride stride = {.step = step};
    build_test(s, value, &stride);
    return tested_shape(s, &stride);
}
