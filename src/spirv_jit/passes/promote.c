/* Turns the cells of locals into SSA values.
 *
 *   x = 0; loop { if x > 9 { exit }; x = x + 1 }; use(x)
 *     =>   loop with p = 0 { if p > 9 { exit p }; repeat p + 1 } -> r; use(r)
 *
 * A value that is used after its construct has ended becomes a result in the same way. A local stays in memory if it is
 * large, has its address taken or is indexed at run time, though pass_promote_indexed turns the indexing of a tiny one
 * into selects. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

enum { MAX_CELLS = 256, MAX_INDEXED_CELLS = 4 };

struct variable {
    enum ir_type type;
    const struct ir_list *home; /* it is set here before any use, so no construct around this list carries it */
    uint32_t last_set;          /* a position in the order of the program */
    struct ir_node *value;
};

struct local {
    struct variable *cells; /* NULL if it stays in memory */
    enum ir_type type;
    bool used;
    bool indexed; /* by a value that is no constant */
    bool mixed;   /* its cells differ in type */
};

struct construct {
    uint32_t start; /* a position */
    JOB_ARRAY(struct variable *) carried;
};

struct promotion {
    struct ir_rewrite r;
    struct local *locals;
    struct variable **escapes;     /* by old id */
    struct construct **constructs; /* by old id */
    uint32_t position;
};

static bool touches_local(const struct ir_node *node)
{
    return node->op == IR_LOAD_LOCAL || node->op == IR_STORE_LOCAL;
}

static void classify(struct ir_node *node, void *user)
{
    struct promotion *p = user;
    if (!touches_local(node) || !p->r.live[node->id])
        return;
    struct local *local = &p->locals[node->bits];
    local->indexed |= !ir_is_const(node->args[0]);
    local->mixed |= local->used && local->type != ir_cell_type(node);
    local->type = ir_cell_type(node);
    local->used = true;
}

/* The cells that a node may touch. */
static struct variable *cells_of(const struct promotion *p, const struct ir_node *node, uint32_t *count)
{
    struct variable *cells = touches_local(node) ? p->locals[node->bits].cells : NULL;
    bool one = cells && ir_is_const(node->args[0]);
    *count = one ? 1 : cells ? p->r.from->locals.items[node->bits].cell_count : 0;
    return one ? cells + node->args[0]->bits : cells;
}

static void note_use(struct promotion *p, struct ir_node *value)
{
    if (ir_is_leaf(value) || value->list->open || !value->list->owner)
        return;
    struct variable **escape = &p->escapes[value->id];
    if (!*escape) {
        *escape = JOB_NEW(p->r.job, struct variable, 1);
        **escape = (struct variable){value->type, value->list};
    }
    while (!(*escape)->home->open && (*escape)->home->owner)
        (*escape)->home = (*escape)->home->owner->list;
}

static void find_homes(struct promotion *p, struct ir_list *list)
{
    list->open = true;
    ir_for_each (node, list) {
        if (!p->r.live[node->id])
            continue;
        for (uint32_t i = 0; i < node->arg_count; i++)
            note_use(p, node->args[i]);
        uint32_t count;
        struct variable *cells = cells_of(p, node, &count);
        for (uint32_t i = 0; i < count; i++) {
            if (!cells[i].home && node->op == IR_STORE_LOCAL && ir_is_const(node->args[0]))
                cells[i].home = list;
            else if (!cells[i].home || !cells[i].home->open)
                cells[i].home = &p->r.from->root->region->lists[0];
            cells[i].type = cells[i].type ? cells[i].type : ir_cell_type(node);
        }
        for (unsigned i = 0; i < ir_list_count(node); i++)
            find_homes(p, &node->region->lists[i]);
    }
    list->open = false;
}

/* Makes the constructs between a place where the variable is set and its home carry it. */
static void note_set(struct promotion *p, struct variable *variable, const struct ir_list *list)
{
    for (; list->depth > variable->home->depth; list = list->owner->list) {
        struct construct *construct = p->constructs[list->owner->id];
        if (variable->last_set >= construct->start)
            break;
        JOB_PUSH(p->r.job, construct->carried) = variable;
    }
    variable->last_set = p->position;
}

static void find_carried(struct ir_node *node, void *user)
{
    struct promotion *p = user;
    if (!p->r.live[node->id])
        return;
    p->position++;
    if (ir_has(node, IR_CONSTRUCT)) {
        p->constructs[node->id] = JOB_NEW(p->r.job, struct construct, 1);
        p->constructs[node->id]->start = p->position;
    } else if (p->escapes[node->id]) {
        note_set(p, p->escapes[node->id], node->list);
    }
    uint32_t count;
    struct variable *cells = cells_of(p, node, &count);
    for (uint32_t i = 0; node->op == IR_STORE_LOCAL && i < count; i++)
        note_set(p, &cells[i], node->list);
}

static struct ir_node *value_of(struct promotion *p, const struct variable *variable, enum ir_type type)
{
    return variable->value && variable->type == type ? variable->value : ir_const(p->r.b, type, 0);
}

static struct ir_node *resolve(struct ir_rewrite *r, struct ir_node *old)
{
    struct promotion *p = (struct promotion *)r;
    return p->escapes[old->id] ? value_of(p, p->escapes[old->id], old->type) : ir_rewrite_lookup(r, old);
}

static void rewrite_cells(struct promotion *p, const struct ir_node *node, struct variable *cells, uint32_t count)
{
    struct ir_builder *b = p->r.b;
    enum ir_type type = ir_cell_type(node);
    struct ir_node *cell = ir_mapped(&p->r, node->args[0]), *loaded = ir_const(b, type, 0);
    for (uint32_t i = 0; i < count; i++) {
        struct ir_node *chosen = ir_is_const(node->args[0]) ? ir_bool(b, true) : ir_op_imm(b, IR_EQ, cell, i);
        struct ir_node *held = value_of(p, &cells[i], type);
        if (node->op == IR_LOAD_LOCAL)
            loaded = ir_select(b, chosen, held, loaded);
        else if (cells[i].type == type)
            cells[i].value = ir_select(b, chosen, ir_mapped(&p->r, node->args[1]), held);
    }
    p->r.map[node->id] = loaded;
}

/* What a construct carries, followed by the node's own arguments. */
static struct ir_node **carried_values(struct promotion *p, const struct construct *construct,
                                       const struct ir_node *node)
{
    uint32_t count = construct->carried.count;
    struct ir_node **values = JOB_NEW(p->r.job, struct ir_node *, count + node->arg_count);
    for (uint32_t i = 0; i < count; i++)
        values[i] = value_of(p, construct->carried.items[i], construct->carried.items[i]->type);
    for (uint32_t i = 0; i < node->arg_count; i++)
        values[count + i] = ir_mapped(&p->r, node->args[i]);
    return values;
}

/* The inverse of carried_values. */
static void receive_values(struct promotion *p, const struct construct *construct, struct ir_node *const *values,
                           struct ir_node *const *old, uint32_t old_count)
{
    for (uint32_t i = 0; i < construct->carried.count; i++)
        construct->carried.items[i]->value = values[i];
    for (uint32_t i = 0; i < old_count; i++)
        p->r.map[old[i]->id] = values[construct->carried.count + i];
}

static void rewrite_construct(struct promotion *p, struct ir_node *node)
{
    struct ir_rewrite *r = &p->r;
    const struct construct *construct = p->constructs[node->id];
    const struct ir_region *region = node->region;
    uint32_t count = construct->carried.count;
    struct ir_node **before = carried_values(p, construct, node);
    if (node->op == IR_LOOP) {
        struct ir_node *loop = r->map[node->id] =
            ir_loop_begin_with(r->b, node->flags, before, count + node->arg_count);
        receive_values(p, construct, loop->region->parameters, region->parameters, node->arg_count);
        for (uint32_t i = 0; i < node->arg_count; i++)
            ir_rewrite_inherit(r, loop->region->parameters[count + i], region->parameters[i]);
    } else {
        ir_rewrite_construct_begin(r, node);
    }
    ir_rewrite_list(r, &region->lists[0]);
    if (node->op == IR_IF) {
        ir_else(r->b);
        receive_values(p, construct, before, NULL, 0);
        ir_rewrite_list(r, &region->lists[1]);
    }
    struct ir_node **after = ir_end_with(r->b);
    if (after)
        receive_values(p, construct, after, region->results, region->result_count);
    else
        receive_values(p, construct, before, NULL, 0);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct promotion *p = (struct promotion *)r;
    uint32_t count;
    struct variable *cells = cells_of(p, node, &count);
    if (cells) {
        rewrite_cells(p, node, cells, count);
    } else if (ir_has(node, IR_CONSTRUCT)) {
        rewrite_construct(p, node);
    } else if (ir_has(node, IR_JUMP)) {
        const struct construct *construct = p->constructs[node->target->id];
        struct ir_node **values = carried_values(p, construct, node);
        if (node->op == IR_EXIT)
            ir_exit_with(r->b, r->map[node->target->id], values, construct->carried.count + node->arg_count);
        else
            ir_repeat_with(r->b, values);
    } else {
        ir_rewrite_copy(r, node);
    }
    if (p->escapes[node->id])
        p->escapes[node->id]->value = r->map[node->id];
    return true;
}

static struct ir_shader *promote(const struct ir_shader *shader, uint32_t max_indexed_cells)
{
    struct promotion p = {.r = {.visit = visit, .resolve = resolve}};
    ir_rewrite_begin(&p.r, shader);
    struct job *job = p.r.job;
    p.locals = JOB_NEW(job, struct local, shader->locals.count);
    p.escapes = JOB_NEW(job, struct variable *, shader->node_count);
    p.constructs = JOB_NEW(job, struct construct *, shader->node_count);

    ir_walk(shader->root->list, classify, &p);
    for (uint32_t i = 0; i < shader->locals.count; i++) {
        struct local *local = &p.locals[i];
        uint32_t count = shader->locals.items[i].cell_count;
        bool promotable = local->used && !shader->locals.items[i].addressed && !(local->indexed && local->mixed);
        if (promotable && count <= (local->indexed ? max_indexed_cells : MAX_CELLS))
            local->cells = JOB_NEW(job, struct variable, count);
    }
    find_homes(&p, &shader->root->region->lists[0]);
    ir_walk(shader->root->list, find_carried, &p);
    return ir_rewrite_all(&p.r);
}

struct ir_shader *pass_promote(struct ir_shader *shader)
{
    return promote(shader, 0);
}

struct ir_shader *pass_promote_indexed(struct ir_shader *shader)
{
    return job_optimises(shader->job, OPTIMISE_ARRAYS) ? promote(shader, MAX_INDEXED_CELLS) : shader;
}
