/* Finds the nodes that the shader's effects depend on. A construct is live if something live is in it or comes out of
 * it, and a store to a local if something live reads that local or takes its address. */
#include "spirv_jit/ir/rewrite.h"

struct liveness {
    struct job *job;
    bool *live, *used;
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

static void seed(struct ir_node *node, void *user)
{
    struct liveness *l = user;
    if (node->op == IR_STORE_LOCAL) {
        l->next_store[node->id] = l->stores[node->bits];
        l->stores[node->bits] = node;
    } else if (ir_has_effect(node)) {
        mark(l, node);
        l->used[node->id] = false;
    }
}

static void follow(struct liveness *l, struct ir_node *node)
{
    mark(l, node->list->owner);
    if (node->op == IR_RESULT) {
        mark(l, node->target);
        for (struct ir_node *exit = node->target->region->exits; exit; exit = exit->next_exit)
            mark(l, exit->args[node->position]);
    } else if (node->op == IR_PARAMETER) {
        struct ir_node *repeat = ir_repeat_of(node->target);
        mark(l, node->target->args[node->position]);
        mark(l, repeat ? repeat->args[node->position] : NULL);
    } else if (ir_has(node, IR_CONSTRUCT)) {
        mark(l, node->op == IR_IF || node->op == IR_LANES ? node->args[0] : NULL);
        for (struct ir_node *exit = node->region->exits; exit; exit = exit->next_exit)
            mark(l, exit);
        for (unsigned i = 0; i < ir_list_count(node); i++)
            mark(l, node->region->lists[i].last);
    } else if (!ir_has(node, IR_JUMP)) {
        for (uint32_t i = 0; i < node->arg_count; i++)
            mark(l, node->args[i]);
    }
    if (node->op == IR_LOAD_LOCAL || node->op == IR_LOCAL_ADDRESS) {
        for (struct ir_node *store = l->stores[node->bits]; store; store = l->next_store[store->id])
            mark(l, store);
        l->stores[node->bits] = NULL;
    }
}

void ir_find_live(const struct ir_shader *shader, bool **live, bool **used)
{
    struct job *job = shader->job;
    struct liveness l = {job, JOB_NEW(job, bool, shader->node_count), JOB_NEW(job, bool, shader->node_count),
                         JOB_NEW(job, struct ir_node *, shader->locals.count),
                         JOB_NEW(job, struct ir_node *, shader->locals.count ? shader->node_count : 0)};
    mark(&l, shader->root);
    ir_walk(shader->root->list, seed, &l);
    while (l.pending.count)
        follow(&l, l.pending.items[--l.pending.count]);
    *live = l.live;
    *used = l.used;
}
