#include "spirv_jit/passes/excerpts.h"

enum { MAX_INPUT_DEPTH = 32 }; /* what lies further back is taken as it is */

static void survey_list(struct excerpts *e, const struct ir_list *list, struct extent *around)
{
    ir_for_each (node, list) {
        if (!e->r->live[node->id])
            continue;
        struct extent *own = extent_of(e, node);
        own->position = ++e->position;
        own->is_unique = node->op == IR_YIELD || node->op == IR_BARRIER || node->op == IR_CALL_FUNCTION;
        for (uint32_t i = 0; i < node->arg_count; i++)
            extent_of(e, node->args[i])->last_use = own->position;
        for (unsigned i = 0; i < ir_list_count(node); i++)
            survey_list(e, &node->region->lists[i], own);
        own->last_position = e->position;
        around->is_unique |= own->is_unique;
    }
}

void excerpts_begin(struct excerpts *e, struct ir_rewrite *r)
{
    *e = (struct excerpts){.r = r, .extents = JOB_NEW(r->job, struct extent, r->from->node_count)};
    survey_list(e, r->from->root->list, &(struct extent){0});
}

struct search {
    struct excerpts *e;
    struct excerpt *excerpt;
    uint32_t start;
};

static bool is_outside(const struct search *s, const struct ir_node *value)
{
    bool is_given = value->op == IR_RESULT || value->op == IR_PARAMETER;
    const struct extent *own = extent_of(s->e, is_given ? value->target : value);
    return own->position < s->start || own->is_ahead;
}

static void add_input(struct search *s, struct ir_node *value, unsigned depth)
{
    struct extent *own = extent_of(s->e, value);
    if (ir_is_leaf(value) || !ir_is_movable(value) || !is_outside(s, value) || own->is_result ||
        own->input_of == s->start || depth > MAX_INPUT_DEPTH)
        return;
    own->input_of = s->start;
    for (uint32_t i = 0; i < value->arg_count; i++)
        add_input(s, value->args[i], depth + 1);
    JOB_PUSH(s->e->r->job, s->excerpt->inputs) = value;
}

static void add_inputs_of(struct ir_node *node, void *user)
{
    struct search *s = user;
    for (uint32_t i = 0; s->e->r->live[node->id] && i < node->arg_count; i++)
        add_input(s, node->args[i], 0);
}

static void add_result(struct search *s, struct ir_node *value)
{
    if (s->e->r->live[value->id] && extent_of(s->e, value)->last_use > extent_of(s->e, s->excerpt->last)->last_position)
        JOB_PUSH(s->e->r->job, s->excerpt->results) = value;
}

static void survey_node(struct search *s, struct ir_node *node)
{
    bool is_ahead = ir_is_movable(node);
    for (uint32_t i = 0; i < node->arg_count; i++)
        is_ahead &= is_outside(s, node->args[i]);
    extent_of(s->e, node)->is_ahead = is_ahead;
    if (is_ahead)
        return;
    add_inputs_of(node, s);
    for (unsigned i = 0; i < ir_list_count(node); i++)
        ir_walk(&node->region->lists[i], add_inputs_of, s);
    add_result(s, node);
    for (uint32_t i = 0; ir_has(node, IR_CONSTRUCT) && i < node->region->result_count; i++)
        add_result(s, node->region->results[i]);
}

struct excerpt excerpt_survey(struct excerpts *e, struct ir_node *first, struct ir_node *last)
{
    for (struct ir_node *part = last->next; part->op == IR_PART; part = part->next)
        last = e->r->live[part->id] ? part : last;
    struct excerpt excerpt = {.first = first, .last = last};
    struct search s = {e, &excerpt, extent_of(e, first)->position};
    for (struct ir_node *node = first; node != last->next; node = node->next)
        if (e->r->live[node->id])
            survey_node(&s, node);
    return excerpt;
}

void excerpt_begin(struct excerpts *e, struct excerpt *excerpt)
{
    for (struct ir_node *node = excerpt->first; node != excerpt->last->next; node = node->next)
        if (extent_of(e, node)->is_ahead)
            ir_rewrite_copy(e->r, node);
    excerpt->outside = JOB_NEW(e->r->job, struct ir_node *, excerpt->inputs.count);
    for (uint32_t i = 0; i < excerpt->inputs.count; i++)
        excerpt->outside[i] = e->r->map[excerpt->inputs.items[i]->id];
    e->is_in_version = true;
}

void excerpt_copy_inputs(struct excerpts *e, const struct excerpt *excerpt)
{
    for (uint32_t i = 0; i < excerpt->inputs.count; i++)
        ir_rewrite_node(e->r, excerpt->inputs.items[i]);
}

void excerpt_copy_body(struct excerpts *e, const struct excerpt *excerpt, struct ir_node *construct)
{
    for (struct ir_node *node = excerpt->first; node != excerpt->last->next; node = node->next)
        if (!extent_of(e, node)->is_ahead)
            ir_rewrite_node(e->r, node);
    struct ir_node **values = JOB_NEW(e->r->job, struct ir_node *, excerpt->results.count);
    for (uint32_t i = 0; i < excerpt->results.count; i++)
        values[i] = ir_mapped(e->r, excerpt->results.items[i]);
    ir_exit_with(e->r->b, construct, values, excerpt->results.count);
    for (uint32_t i = 0; i < excerpt->inputs.count; i++)
        e->r->map[excerpt->inputs.items[i]->id] = excerpt->outside[i];
}

void excerpt_end(struct excerpts *e, const struct excerpt *excerpt)
{
    struct ir_node **values = ir_end_with(e->r->b);
    for (uint32_t i = 0; values && i < excerpt->results.count; i++) {
        e->r->map[excerpt->results.items[i]->id] = values[i];
        extent_of(e, excerpt->results.items[i])->is_result = true;
    }
    e->is_in_version = false;
    e->done_until = extent_of(e, excerpt->last)->last_position;
}
