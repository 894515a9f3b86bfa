#include "spirv_jit/reference/survey.h"

/* What a list holds, with the lists within it. */
struct contents {
    bool has_barrier;
    bool yields; /* outside any loop of the list's */
};

static struct contents survey_list(struct survey *survey, const struct ir_list *list, const bool *live)
{
    struct contents all = {0};
    ir_for_each (node, list) {
        if (!live[node->id])
            continue;
        survey->crosses_lanes |= ir_is_subgroup_operation(node);
        survey->has_loops |= node->op == IR_LOOP;
        all.has_barrier |= node->op == IR_BARRIER;
        all.yields |= node->op == IR_YIELD;
        for (unsigned i = 0; i < ir_list_count(node); i++) {
            struct contents inner = survey_list(survey, &node->region->lists[i], live);
            all.has_barrier |= inner.has_barrier;
            if (node->op == IR_LOOP)
                survey->may_spin |= inner.yields && !inner.has_barrier;
            else
                all.yields |= inner.yields;
        }
    }
    return all;
}

struct survey survey_shader(const struct ir_shader *shader, const bool *live)
{
    struct survey survey = {0};
    bool has_barriers = survey_list(&survey, &shader->root->region->lists[0], live).has_barrier;
    survey.has_barriers = has_barriers;
    return survey;
}
