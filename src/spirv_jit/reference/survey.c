#include "spirv_jit/reference/survey.h"

#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/reference/reference.h"

struct surveyor {
    const struct ir_shader *shader;
    const bool *live;
    bool *has_counted; /* by local */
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
    s->survey.yields |= node->op == IR_YIELD;
    s->survey.nodes++;
    s->survey.accesses += ir_has(node, IR_ON_LOCAL) || (ir_has(node, IR_ACCESSES) && !ir_is_constant_load(node));
    s->survey.constructs += ir_has(node, IR_CONSTRUCT);
    if (ir_has(node, IR_ON_LOCAL) && !s->has_counted[node->bits]) {
        s->has_counted[node->bits] = true;
        s->survey.local_cells += s->shader->locals.items[node->bits].cell_count;
    }
    s->survey.may_spin |= node->op == IR_YIELD && !node->bits;
}

struct survey survey_shader(const struct ir_shader *shader, const bool *live)
{
    struct surveyor s = {shader, live, JOB_NEW(shader->job, bool, shader->locals.count)};
    ir_walk(shader->root->list, look_at, &s);
    return s.survey;
}

uint32_t survey_compile_micros(const struct survey *survey)
{
    enum { AT_LEAST = 6000, PER_NODE = 250, PER_ACCESS = 500, PER_CONSTRUCT = 500 };
    uint64_t micros = AT_LEAST + (uint64_t)survey->nodes * PER_NODE + (uint64_t)survey->accesses * PER_ACCESS +
                      (uint64_t)survey->constructs * PER_CONSTRUCT;
    return MIN(micros, UINT32_MAX);
}

bool reference_can_stand_in(const struct ir_shader *shader)
{
    enum { MODEST_CELLS = 16 << 20 }; /* of a workgroup */
    bool *live, *used;
    ir_find_live(shader, &live, &used);
    return !shader->info.polls && survey_shader(shader, live).local_cells * ir_invocation_count(shader) <= MODEST_CELLS;
}
