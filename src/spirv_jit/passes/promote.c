/* Turns the cells of locals into SSA values.
 *
 *   x = 0; loop { if x > 9 { exit }; x = x + 1 }; use(x)
 *     =>   loop with p = 0 { if p > 9 { exit p }; repeat p + 1 } -> r; use(r)
 *
 * A value that is used after its construct has ended becomes a result in the same way. A local stays in memory if it is
 * large, has its address taken or is indexed at run time, though pass_promote_indexed turns the indexing of a tiny one
 * into selects.
 *
 * The cells of global locals that functions use become parameters and results, as long as they are few.
 *
 * Here it first shows how large the shader will grow, so one that would pass the limit is refused before that costs. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/math/expand.h"
#include "spirv_jit/passes/passes.h"

enum { MAX_CELLS = 256, MAX_INDEXED_CELLS = 4, MAX_PASSED_CELLS = 64 };
enum { NODES_PER_EXPANSION = 12, NODES_PER_ACCESS = 12 }; /* what later passes make of them, at a low estimate */

struct variable {
    enum ir_type type;
    const struct ir_list *home; /* it is set here before any use, so no construct around this list carries it */
    uint32_t last_set;          /* a position in the order of the program */
    struct ir_node *value;
    uint64_t passed_bit; /* 0 unless it goes through calls */
};

struct local {
    struct variable *cells; /* NULL if it stays in memory */
    enum ir_type type;
    bool used;
    bool indexed; /* by a value that is no constant */
    bool mixed;   /* its cells differ in type */
    bool has_place;
    bool crosses_calls; /* it is global, and a function uses it */
};

struct construct {
    uint32_t start; /* a position */
    JOB_ARRAY(struct variable *) carried;
    uint64_t touched, written; /* by a function and those that it calls: the bits of passed variables */
};

struct promotion {
    struct ir_rewrite r;
    struct local *locals;
    struct variable **escapes;     /* by old id */
    struct construct **constructs; /* by old id */
    uint32_t position;
    const struct ir_node *function; /* the one that is being surveyed, or the root */
    struct variable *passed[MAX_PASSED_CELLS];
    uint32_t passed_count;
    uint64_t forecast; /* of the nodes after the last pass */
};

static void foresee(struct promotion *p, uint64_t node_count)
{
    ir_need_room_for(p->r.job, p->forecast += node_count);
}

static bool touches_local(const struct ir_node *node)
{
    return node->op == IR_LOAD_LOCAL || node->op == IR_STORE_LOCAL;
}

static void classify(struct ir_node *node, void *user)
{
    struct promotion *p = user;
    if (node->op == IR_FUNCTION || node == p->r.from->root)
        p->function = node;
    if (!ir_has(node, IR_ON_LOCAL) || !p->r.live[node->id])
        return;
    struct local *local = &p->locals[node->bits];
    local->has_place |= node->op == IR_LOCAL_PLACE;
    if (!touches_local(node))
        return;
    local->crosses_calls |=
        p->function != p->r.from->root && (p->r.from->locals.items[node->bits].traits & IR_LOCAL_GLOBAL);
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
            if (cells[i].passed_bit)
                cells[i].home = p->r.from->root->list;
            else if (!cells[i].home && node->op == IR_STORE_LOCAL && ir_is_const(node->args[0]))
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
    for (; list->depth > variable->home->depth && list->owner != p->r.from->root; list = list->owner->list) {
        struct construct *construct = p->constructs[list->owner->id];
        if (variable->last_set >= construct->start)
            break;
        JOB_PUSH(p->r.job, construct->carried) = variable;
        /* A loop has a parameter and a result for it, and each exit may need a select. */
        foresee(p, list->owner->region->exit_count + (list->owner->op == IR_LOOP ? 2 : 0));
    }
    variable->last_set = p->position;
}

/* The variables whose bits are set, in a fresh array. */
static struct variable **passed_variables(const struct promotion *p, uint64_t bits, uint32_t *count)
{
    struct variable **variables = JOB_NEW(p->r.job, struct variable *, __builtin_popcountll(bits));
    for (*count = 0; bits; bits &= bits - 1)
        variables[(*count)++] = p->passed[__builtin_ctzll(bits)];
    return variables;
}

static void note_call(struct promotion *p, const struct ir_node *call)
{
    struct construct *caller = p->constructs[p->function->id];
    const struct construct *callee = p->constructs[call->target->id];
    caller->touched |= callee->touched;
    caller->written |= callee->written;
    uint32_t count;
    struct variable **written = passed_variables(p, callee->written, &count);
    for (uint32_t i = 0; i < count; i++)
        note_set(p, written[i], call->list);
}

static void find_carried(struct ir_node *node, void *user)
{
    struct promotion *p = user;
    if (!p->r.live[node->id])
        return;
    p->position++;
    bool is_expanded = !math_is_native(node, node->args, true);
    foresee(p, is_expanded ? NODES_PER_EXPANSION : ir_has(node, IR_ACCESSES) ? NODES_PER_ACCESS : 1);
    if (node->op == IR_FUNCTION || node == p->r.from->root)
        p->function = node;
    if (ir_has(node, IR_CONSTRUCT)) {
        p->constructs[node->id] = JOB_NEW(p->r.job, struct construct, 1);
        p->constructs[node->id]->start = p->position;
    } else if (p->escapes[node->id]) {
        note_set(p, p->escapes[node->id], node->list);
    }
    uint32_t count;
    struct variable *cells = cells_of(p, node, &count);
    struct construct *function = p->constructs[p->function->id];
    for (uint32_t i = 0; i < count; i++) {
        function->touched |= cells[i].passed_bit;
        if (node->op == IR_STORE_LOCAL) {
            function->written |= cells[i].passed_bit;
            note_set(p, &cells[i], node->list);
        }
    }
    if (node->op == IR_CALL_FUNCTION)
        note_call(p, node);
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
    for (unsigned arm = 1; arm < ir_list_count(node); arm++) {
        ir_else(r->b);
        receive_values(p, construct, before, NULL, 0);
        ir_rewrite_list(r, &region->lists[arm]);
    }
    struct ir_node **after = ir_end_with(r->b);
    if (after)
        receive_values(p, construct, after, region->results, region->result_count);
    else
        receive_values(p, construct, before, NULL, 0);
}

static struct ir_node **passed_values(struct promotion *p, uint64_t bits, uint32_t *count)
{
    struct variable **variables = passed_variables(p, bits, count);
    struct ir_node **values = JOB_NEW(p->r.job, struct ir_node *, *count);
    for (uint32_t i = 0; i < *count; i++)
        values[i] = value_of(p, variables[i], variables[i]->type);
    return values;
}

static void visit_function(struct ir_rewrite *r, struct ir_node *old)
{
    struct promotion *p = (struct promotion *)r;
    const struct construct *construct = p->constructs[old->id];
    struct ir_node *function = ir_rewrite_function_begin(r, old);
    uint32_t count;
    struct variable **touched = passed_variables(p, construct->touched, &count);
    for (uint32_t i = 0; i < count; i++)
        touched[i]->value = ir_add_parameter(r->b, function, touched[i]->type);
    rewrite_construct(p, old);
    struct ir_node **written = passed_values(p, construct->written, &count);
    ir_rewrite_function_end(r, old, written, count);
    for (uint32_t i = 0; i < p->passed_count; i++)
        p->passed[i]->value = NULL;
}

static void rewrite_call(struct promotion *p, struct ir_node *old)
{
    const struct construct *callee = p->constructs[old->target->id];
    uint32_t count;
    struct ir_node *call = ir_rewrite_call(&p->r, old, passed_values(p, callee->touched, &count));
    struct variable **written = passed_variables(p, callee->written, &count);
    for (uint32_t i = 0; i < count; i++)
        written[i]->value = ir_added_result(p->r.b, call, i, count, written[i]->type);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct promotion *p = (struct promotion *)r;
    uint32_t count;
    struct variable *cells = cells_of(p, node, &count);
    if (cells) {
        rewrite_cells(p, node, cells, count);
    } else if (node->op == IR_DISCARD_LOCAL && p->locals[node->bits].cells) {
        return true;
    } else if (node->op == IR_CALL_FUNCTION) {
        rewrite_call(p, node);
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

static bool can_promote(const struct promotion *p, uint32_t i, uint32_t max_indexed_cells)
{
    const struct local *local = &p->locals[i];
    const struct ir_local *declared = &p->r.from->locals.items[i];
    bool needs_memory = declared->addressed || local->has_place || (local->indexed && local->mixed);
    return local->used && !needs_memory && declared->cell_count <= (local->indexed ? max_indexed_cells : MAX_CELLS);
}

/* Small locals come first: they are the counters and seeds, which gain most from being values. */
static void choose_passed(struct promotion *p, uint32_t max_indexed_cells)
{
    for (uint32_t most = 1; most <= MAX_PASSED_CELLS; most *= 4) {
        for (uint32_t i = 0; i < p->r.from->locals.count; i++) {
            struct local *local = &p->locals[i];
            uint32_t count = p->r.from->locals.items[i].cell_count;
            bool fits = count <= most && p->passed_count + count <= MAX_PASSED_CELLS;
            if (!local->crosses_calls || local->cells || !fits || !can_promote(p, i, max_indexed_cells))
                continue;
            local->cells = JOB_NEW(p->r.job, struct variable, count);
            for (uint32_t cell = 0; cell < count; cell++) {
                local->cells[cell].passed_bit = UINT64_C(1) << p->passed_count;
                p->passed[p->passed_count++] = &local->cells[cell];
            }
        }
    }
}

static struct ir_shader *promote(const struct ir_shader *shader, uint32_t max_indexed_cells)
{
    struct promotion p = {.r = {.visit = visit, .visit_function = visit_function, .resolve = resolve}};
    ir_rewrite_begin(&p.r, shader);
    struct job *job = p.r.job;
    p.locals = JOB_NEW(job, struct local, shader->locals.count);
    p.escapes = JOB_NEW(job, struct variable *, shader->node_count);
    p.constructs = JOB_NEW(job, struct construct *, shader->node_count);

    ir_walk(shader->root->list, classify, &p);
    for (uint32_t i = 0; i < shader->locals.count; i++)
        if (!p.locals[i].crosses_calls && can_promote(&p, i, max_indexed_cells))
            p.locals[i].cells = JOB_NEW(job, struct variable, shader->locals.items[i].cell_count);
    choose_passed(&p, max_indexed_cells);
    ir_for_each (function, shader->root->list)
        find_homes(&p, &function->region->lists[0]);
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
