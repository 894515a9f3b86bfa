/* Finds the nodes that the shader's effects depend on. A construct is live if something live is in it or comes out of
 * it, and a store to a local if something live reads that local or takes its address. A function is live if a
 * call of it is, and so is each of its parameters and results that some live call needs. */
#include "spirv_jit/ir/rewrite.h"

struct liveness {
    const struct ir_shader *shader;
    struct job *job;
    bool *live, *used, *is_called;
    struct ir_node **stores;     /* by local: the first store that is not known to be live */
    struct ir_node **next_store; /* by node */
    JOB_ARRAY(struct ir_node *) pending;
};

static void mark(struct liveness *l, struct ir_node *node)
{
    if (node)
        l->used[node->id] = true;
    if (node && !l->live[node->id]) {
        l->live[node->id] = true;
        JOB_PUSH(l->job, l->pending) = node;
    }
}

/* The pool's cells are read through other locals too. */
static bool matters_only_if_read(const struct liveness *l, const struct ir_node *node)
{
    bool changes_local = node->op == IR_STORE_LOCAL || node->op == IR_DISCARD_LOCAL;
    return changes_local && !(l->shader->locals.items[node->bits].traits & IR_LOCAL_POOL);
}

static void seed(struct ir_node *node, void *user)
{
    struct liveness *l = user;
    if (node->op == IR_CALL_FUNCTION)
        l->is_called[node->target->id] = true;
    if (matters_only_if_read(l, node)) {
        l->next_store[node->id] = l->stores[node->bits];
        l->stores[node->bits] = node;
    } else if (ir_has_effect(node)) {
        mark(l, node);
        l->used[node->id] = false;
    }
}

static void follow_parameter(struct liveness *l, const struct ir_node *parameter)
{
    const struct ir_node *owner = parameter->target;
    if (owner->op == IR_LOOP) {
        struct ir_node *repeat = ir_repeat_of(owner);
        mark(l, owner->args[parameter->position]);
        mark(l, repeat ? repeat->args[parameter->position] : NULL);
    }
    for (const struct ir_node *call = owner->region->calls; call; call = call->next_call)
        if (l->live[call->id])
            mark(l, call->args[parameter->position]);
}

static void follow_call(struct liveness *l, const struct ir_node *call)
{
    mark(l, call->target);
    for (uint32_t i = 0; i < call->arg_count; i++)
        if (l->live[call->target->region->parameters[i]->id])
            mark(l, call->args[i]);
}

static void follow(struct liveness *l, struct ir_node *node)
{
    mark(l, node->list->owner);
    if (node->op == IR_RESULT) {
        mark(l, node->target);
        for (struct ir_node *exit = node->target->region->exits; exit; exit = exit->next_exit)
            mark(l, exit->args[node->position]);
    } else if (node->op == IR_PARAMETER) {
        follow_parameter(l, node);
    } else if (node->op == IR_CALL_FUNCTION) {
        follow_call(l, node);
    } else if (ir_has(node, IR_CONSTRUCT)) {
        mark(l, ir_is_branch(node) || node->op == IR_LANES ? node->args[0] : NULL);
        for (struct ir_node *exit = node->region->exits; exit; exit = exit->next_exit)
            mark(l, exit);
        for (unsigned i = 0; i < ir_list_count(node); i++)
            mark(l, node->region->lists[i].last);
    } else if (!ir_has(node, IR_JUMP)) {
        for (uint32_t i = 0; i < node->arg_count; i++)
            mark(l, node->args[i]);
    }
    if (ir_is_call_result(node))
        mark(l, ir_returned(node));
    if (node->op == IR_LOAD_LOCAL || node->op == IR_LOCAL_ADDRESS || node->op == IR_LOCAL_PLACE) {
        for (struct ir_node *store = l->stores[node->bits]; store; store = l->next_store[store->id])
            mark(l, store);
        l->stores[node->bits] = NULL;
    }
}

void ir_find_live(const struct ir_shader *shader, bool **live, bool **used)
{
    struct job *job = shader->job;
    struct liveness l = {
        .shader = shader,
        .job = job,
        .live = JOB_NEW(job, bool, shader->node_count),
        .used = JOB_NEW(job, bool, shader->node_count),
        .is_called = JOB_NEW(job, bool, ir_has_functions(shader) ? shader->node_count : 0),
        .stores = JOB_NEW(job, struct ir_node *, shader->locals.count),
        .next_store = JOB_NEW(job, struct ir_node *, shader->locals.count ? shader->node_count : 0),
    };
    mark(&l, shader->root);
    ir_for_each_reverse (function, shader->root->list)
        if (function == shader->root || l.is_called[function->id])
            ir_walk(&function->region->lists[0], seed, &l);
    while (l.pending.count)
        follow(&l, l.pending.items[--l.pending.count]);
    *live = l.live;
    *used = l.used;
}
