/* Chooses how many invocations make a gang, and whether a gang holds several workgroups.
 *
 * A wide gang hides latency and spreads the scalar work over more lanes. A narrow one needs fewer registers, loses less
 * to divergence, and compiles faster. Tiny workgroups share a gang. So do workgroups that are columns of a picture: a
 * gang then takes the same invocation of each, which is a row. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/divergence.h"
#include "spirv_jit/passes/passes.h"

enum { MIN_WIDTH = 4, SMALL_SHADER = 150, LARGE_SHADER = 3000, LONG_SHADER = 4000, SMALL_STEP = 16 };
enum { WITH_WORKGROUP = 1, WITH_INVOCATION = 2 };

struct survey {
    struct ir_rewrite r;
    const struct divergence *divergence;
    uint32_t operations; /* on vectors */
    uint32_t carried;    /* the most vectors that one loop carries */
    uint8_t *steps;      /* by old id: the ids in which it moves by small steps */
    int32_t across;      /* accesses that run along workgroups, less those that run along invocations */
    bool crosses_lanes, cooperates, has_loops, has_divergent_loops, polls;
};

static unsigned steps_of(const struct survey *s, const struct ir_node *node)
{
    if (node->op == IR_SYSTEM)
        return node->bits == IR_SYSTEM_WORKGROUP_X   ? WITH_WORKGROUP
               : node->bits == IR_SYSTEM_LOCAL_INDEX ? WITH_INVOCATION
                                                     : 0;
    return s->steps[node->id];
}

static void follow_steps(struct survey *s, const struct ir_node *node)
{
    if (ir_has(node, IR_ACCESSES) && node->access.space == IR_SPACE_GLOBAL) {
        unsigned steps = steps_of(s, node->args[IR_INDEX]) | steps_of(s, node->args[IR_OFFSET]);
        s->across += (steps == WITH_WORKGROUP) - ((steps & WITH_INVOCATION) != 0);
    }
    bool scales = node->op == IR_MUL && (!ir_is_const(node->args[1]) || node->args[1]->bits > SMALL_STEP);
    for (uint32_t i = 0; ir_has(node, IR_PURE) && ir_type_is_int(node->type) && !scales && i < node->arg_count; i++)
        s->steps[node->id] |= steps_of(s, node->args[i]);
}

static void look_at(struct ir_node *node, void *user)
{
    struct survey *s = user;
    if (!s->r.live[node->id])
        return;
    follow_steps(s, node);
    bool varying = s->divergence[node->id].varying;
    s->operations += varying && node->type != IR_VOID;
    s->crosses_lanes |= ir_has(node, IR_CROSS_LANE);
    s->cooperates |= node->op == IR_BARRIER || (ir_has(node, IR_ACCESSES) && node->access.space == IR_SPACE_SHARED);
    if ((node->op == IR_ATOMIC || (node->op == IR_LOAD && (node->flags & IR_VOLATILE))) &&
        node->access.space == IR_SPACE_GLOBAL)
        s->polls |= s->r.used[node->id] && ir_loop_around(node);
    if (node->op == IR_LOOP) {
        uint32_t carried = 0;
        for (uint32_t i = 0; i < node->arg_count; i++)
            carried += ir_rewrite_keeps(&s->r, node->region->parameters[i]) &&
                       s->divergence[node->region->parameters[i]->id].varying;
        s->carried = MAX(s->carried, carried);
        s->has_loops = true;
        s->has_divergent_loops |= varying;
    }
}

static uint32_t preferred_width(const struct survey *s)
{
    const struct target *target = s->r.job->target;
    if (s->r.job->request->options.gang_width)
        return s->r.job->request->options.gang_width;
    if (s->operations > LARGE_SHADER || s->carried * 2 > target->registers)
        return target->lanes;
    if (s->operations < SMALL_SHADER && !s->has_divergent_loops && s->carried * 8 <= target->registers)
        return MIN(target->lanes * 4, 32);
    return target->lanes * 2;
}

struct ir_shader *pass_choose_width(const struct ir_shader *shader)
{
    struct survey s = {0};
    ir_rewrite_begin(&s.r, shader);
    s.divergence = divergence_find(shader, GROUP_WORKGROUP);
    s.steps = JOB_NEW(s.r.job, uint8_t, shader->node_count);
    ir_walk(shader->root->list, look_at, &s);

    struct tuff_kernel_info *info = &s.r.b->shader->info;
    uint32_t invocations = ir_invocation_count(shader), padded = 1;
    while (padded < invocations)
        padded *= 2;
    uint32_t width = s.crosses_lanes ? info->subgroup_size : preferred_width(&s);
    uint32_t lanes = s.r.job->target->lanes;
    bool is_checked = s.r.job->word_facts; /* the checker follows one workgroup at a time */
    bool may_pack =
        !s.crosses_lanes && !s.cooperates && !s.polls && !is_checked && pass_enabled(s.r.job, OPTIMISE_PACK);
    if (may_pack && info->workgroup_size[0] == 1 && s.across > 0) {
        info->workgroups_per_gang = info->gang_width = width;
    } else if (may_pack && padded < MIN(width, lanes)) {
        info->gang_width = MIN(width, lanes);
        info->workgroups_per_gang = info->gang_width / padded;
    } else {
        info->gang_width = MAX(MIN_WIDTH, MIN(width, padded));
        info->workgroups_per_gang = 1;
    }
    info->cost = 20 + (s.operations + 4) * divide_up(invocations, lanes);
    s.r.b->shader->is_long = s.operations * divide_up(info->gang_width, lanes) > LONG_SHADER;
    info->has_loops = s.has_loops;
    info->polls = s.polls;
    return ir_rewrite_all(&s.r);
}
