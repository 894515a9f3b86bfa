#include "spirv_jit/reference/survey.h"

struct surveyor {
    const bool *live;
    struct survey survey;
};

static void look_at(struct ir_node *node, void *user)
{
    struct surveyor *s = user;
    if (!s->live[node->id])
        return;
    s->survey.crosses_lanes |= ir_is_subgroup_operation(node);
    s->survey.has_barriers |= node->op == IR_BARRIER;
    s->survey.has_loops |= node->op == IR_LOOP || node->op == IR_CALL_FUNCTION;
    s->survey.may_spin |= node->op == IR_YIELD && !node->bits;
}

struct survey survey_shader(const struct ir_shader *shader, const bool *live)
{
    struct surveyor s = {live};
    ir_walk(shader->root->list, look_at, &s);
    return s.survey;
}
