/* Chooses how many invocations make a gang, and whether a gang holds several workgroups.
 *
 * A wide gang hides latency and spreads the scalar work over more lanes. A narrow one needs fewer registers, loses less
 * to divergence, and compiles faster. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/divergence.h"
#include "spirv_jit/passes/passes.h"

enum { MIN_WIDTH = 4, SMALL_SHADER = 150, LARGE_SHADER = 3000 };

struct survey {
    struct ir_rewrite r;
    const struct divergence *divergence;
    uint32_t operations; /* on vectors */
    uint32_t carried;    /* the most vectors that one loop carries */
    bool crosses_lanes, cooperates, has_loops, has_divergent_loops, polls;
};

static bool within_loop(const struct ir_node *node)
{
    for (node = node->list->owner; node && node->op != IR_LOOP; node = node->list->owner)
        continue;
    return node;
}

static void look_at(struct ir_node *node, void *user)
{
    struct survey *s = user;
    if (!s->r.live[node->id])
        return;
    bool varying = s->divergence[node->id].varying;
    s->operations += varying && node->type != IR_VOID;
    s->crosses_lanes |= ir_has(node, IR_CROSS_LANE);
    s->cooperates |= node->op == IR_BARRIER || (ir_has(node, IR_ACCESSES) && node->access.space == IR_SPACE_SHARED);
    if ((node->op == IR_ATOMIC || (node->op == IR_LOAD && (node->flags & IR_VOLATILE))) &&
        node->access.space == IR_SPACE_GLOBAL)
        s->polls |= s->r.used[node->id] && within_loop(node);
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
    ir_walk(shader->root->list, look_at, &s);

    struct tuff_kernel_info *info = &s.r.b->shader->info;
    uint32_t invocations = ir_invocation_count(shader), padded = 1;
    while (padded < invocations)
        padded *= 2;
    uint32_t width = s.crosses_lanes ? info->subgroup_size : preferred_width(&s);
    bool packs = padded < MIN(width, s.r.job->target->lanes) && !s.crosses_lanes && !s.cooperates && !s.polls &&
                 pass_enabled(s.r.job, OPTIMISE_PACK);
    info->gang_width = MAX(MIN_WIDTH, packs ? MIN(width, s.r.job->target->lanes) : MIN(width, padded));
    info->workgroups_per_gang = packs ? info->gang_width / padded : 1;
    info->cost = 20 + (s.operations + 4) * divide_up(invocations, s.r.job->target->lanes);
    info->has_loops = s.has_loops;
    info->polls = s.polls;
    return ir_rewrite_all(&s.r);
}
