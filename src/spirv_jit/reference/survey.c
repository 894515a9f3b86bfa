/* Finds the barriers of a shader, and the loops in which it may wait for a value in memory:
 *
 *   while (atomicCompSwap(lock, 0, 1) != 0) {}      while (turn != gl_SubgroupID) memoryBarrierShared();
 *
 * In lockstep, the invocation that is waited for may itself be waiting at the loop's end. To take a loop for such a one
 * in error costs only time, so no attempt is made to tell a lock from a retry. */
#include "spirv_jit/reference/survey.h"

/* What a list holds, with the lists within it. */
struct contents {
    bool has_barrier;
    bool synchronises; /* it has an atomic read or a fence */
    bool reads;        /* memory that may change */
    bool reads_global_atomically;
};

struct surveyor {
    const bool *live, *used;
    struct survey survey;
};

static struct contents contents_of_node(const struct surveyor *s, const struct ir_node *node)
{
    bool reads =
        (node->op == IR_LOAD || node->op == IR_ATOMIC) && s->used[node->id] && node->access.space != IR_SPACE_CONSTANT;
    bool reads_atomically = reads && ir_has_effect(node);
    bool calls_for_result = node->op == IR_CALL && s->used[node->id];
    bool is_fence = node->op == IR_FENCE || node->op == IR_SUBGROUP_BARRIER;
    return (struct contents){
        .has_barrier = node->op == IR_BARRIER,
        .synchronises = reads_atomically || is_fence || (calls_for_result && ir_has_effect(node)),
        .reads = reads || calls_for_result,
        .reads_global_atomically = reads_atomically && node->access.space == IR_SPACE_GLOBAL,
    };
}

static void add_contents(struct contents *sum, struct contents more)
{
    sum->has_barrier |= more.has_barrier;
    sum->synchronises |= more.synchronises;
    sum->reads |= more.reads;
    sum->reads_global_atomically |= more.reads_global_atomically;
}

static void judge_loop(struct surveyor *s, const struct ir_node *loop, struct contents body)
{
    /* With nothing carried from trip to trip, only a change in memory can end a loop. */
    bool carries_values = false;
    for (uint32_t i = 0; i < loop->arg_count; i++)
        carries_values |= s->live[loop->region->parameters[i]->id];
    s->survey.has_loops = true;
    s->survey.polls |= body.reads_global_atomically;
    s->survey.may_spin |= body.reads && !body.has_barrier && (body.synchronises || !carries_values);
}

static struct contents survey_list(struct surveyor *s, const struct ir_list *list)
{
    struct contents sum = {0};
    ir_for_each (node, list) {
        if (!s->live[node->id])
            continue;
        struct contents own = contents_of_node(s, node);
        for (unsigned i = 0; i < ir_list_count(node); i++)
            add_contents(&own, survey_list(s, &node->region->lists[i]));
        if (node->op == IR_LOOP)
            judge_loop(s, node, own);
        s->survey.crosses_lanes |= ir_has(node, IR_CROSS_LANE);
        add_contents(&sum, own);
    }
    return sum;
}

struct survey survey_shader(const struct ir_shader *shader, const bool *live, const bool *used)
{
    struct surveyor s = {.live = live, .used = used};
    bool has_barriers = survey_list(&s, &shader->root->region->lists[0]).has_barrier;
    s.survey.has_barriers = has_barriers;
    return s.survey;
}
