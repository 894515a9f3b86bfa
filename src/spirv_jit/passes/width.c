/* Chooses how many invocations make a gang, and whether a gang holds several workgroups.
 *
 * A wide gang hides latency and spreads the scalar work over more lanes. A narrow one needs fewer registers, loses less
 * to divergence, and compiles faster. Tiny workgroups share a gang. So do workgroups that are columns of a picture: a
 * gang then takes the same invocation of each, which is a row. The code itself stays as it is. */
#include "spirv_jit/analysis/addresses.h"
#include "spirv_jit/ir/notes.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

enum { MIN_WIDTH = 4, SMALL_SHADER = 150, MEDIUM_SHADER = 400, LARGE_SHADER = 3000, LONG_SHADER = 4000 };
enum { MAX_WIDTH = 32, MANY_ACCESSES = 128, FEW_CARRIED = 6, VECTOR_BYTES = 16 };
enum { BARRIER_OPERATIONS = 4 }; /* for the values that are saved across it, and loaded again */

struct survey {
    struct ir_rewrite r; /* only for what is live */
    const struct movement *movements;
    const struct divergence *divergence;
    bool *is_fallback;   /* by id: it runs only for an image of an unexpected format */
    uint32_t operations; /* on vectors */
    uint32_t barriers, accesses;
    uint32_t carried; /* the most vectors that one loop carries */
    int32_t across;   /* accesses that run along workgroups, less those that run along invocations */
    bool crosses_lanes, cooperates, has_loops, has_divergent_loops, chases, loads_vectors, retries, waits;
};

static void count_direction(struct survey *s, const struct ir_node *access)
{
    unsigned near = address_movement(s->movements, access).near;
    if (near & NEAR_BY_INVOCATION)
        s->across--;
    else if (near & NEAR_BY_WORKGROUP)
        s->across++;
}

/* The lanes of a gang that all retry a swap at one place get through one at a time. */
static bool may_retry(const struct ir_node *node)
{
    return node->op == IR_ATOMIC && node->access.atomic == IR_ATOMIC_COMPARE_EXCHANGE && ir_loop_around(node);
}

static bool is_fallback(const struct survey *s, const struct ir_node *node)
{
    const struct ir_node *owner = node->list->owner;
    bool starts_here = owner && ir_is_format_test(owner) && node->list == &owner->region->lists[1];
    return starts_here || (owner && s->is_fallback[owner->id]);
}

static void look_at(struct ir_node *node, void *user)
{
    struct survey *s = user;
    if (!s->r.live[node->id])
        return;
    if (ir_has(node, IR_ACCESSES) && node->access.space == IR_SPACE_GLOBAL)
        count_direction(s, node);
    bool varying = s->divergence[node->id].varying;
    s->is_fallback[node->id] = is_fallback(s, node);
    s->operations += varying && node->type != IR_VOID && !s->is_fallback[node->id];
    s->crosses_lanes |= ir_is_subgroup_operation(node);
    s->cooperates |= node->op == IR_BARRIER || (ir_has(node, IR_ACCESSES) && node->access.space == IR_SPACE_SHARED);
    s->barriers += node->op == IR_BARRIER;
    s->chases |=
        node->op == IR_LOAD && node->access.space == IR_SPACE_GLOBAL && address_movement(s->movements, node).is_chased;
    s->accesses += ir_has(node, IR_ACCESSES) && node->access.space == IR_SPACE_GLOBAL;
    s->loads_vectors |= node->op == IR_LOAD && varying && node->access.stride >= VECTOR_BYTES &&
                        !ir_equals(node->args[IR_OFFSET], 0) &&
                        (ir_loop_around(node) || node->access.space == IR_SPACE_SHARED);
    s->retries |= may_retry(node);
    s->waits |= node->op == IR_YIELD;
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

static uint32_t width_for_code(const struct survey *s)
{
    const struct target *target = s->r.job->target;
    bool is_large = s->operations + s->barriers * BARRIER_OPERATIONS > LARGE_SHADER;
    bool holds_a_tile = s->carried * 2 > target->registers || (!s->has_loops && s->accesses > MANY_ACCESSES);
    /* The checker is called once a gang for each access, and no register lives through that. */
    if (job_checks(s->r.job, CHECK_SHADOWED) && !is_large && s->accesses <= MANY_ACCESSES)
        return MAX_WIDTH;
    if (is_large || holds_a_tile)
        return target->lanes;
    /* Four registers for each value hide more latency than their spills cost, unless values come four at a time. */
    bool has_room = !s->has_divergent_loops && s->carried * 8 <= target->registers;
    bool is_small = s->operations < SMALL_SHADER && (has_room || s->chases);
    bool is_light = s->operations < MEDIUM_SHADER && s->carried <= FEW_CARRIED && !s->loads_vectors;
    return MIN(target->lanes * (is_small || is_light ? 4 : 2), MAX_WIDTH);
}

/* A gang's lanes have the same places in their rows as the next gang's only if the width divides the rows, or the rows
 * the width. Otherwise one gang for the whole workgroup at least makes those places constants. */
static uint32_t preferred_width(const struct survey *s, const struct ir_shader *shader)
{
    if (s->r.job->request->options.gang_width)
        return s->r.job->request->options.gang_width;
    uint32_t width = width_for_code(s), lanes = s->r.job->target->lanes;
    uint32_t row = shader->info.workgroup_size[0], invocations = ir_invocation_count(shader);
    if (row == invocations || is_power_of_two(row))
        return width;
    if (row % lanes == 0)
        return MIN(width, row & -row);
    return invocations <= MIN(MAX_WIDTH, 2 * width) ? MAX_WIDTH : width;
}

struct ir_shader *pass_choose_width(struct ir_shader *shader)
{
    struct survey s = {.r.job = shader->job};
    ir_find_live(shader, &s.r.live, &s.r.used);
    s.divergence = divergence_find(shader, GROUP_WORKGROUP);
    s.movements = addresses_find(shader, s.divergence);
    s.is_fallback = JOB_NEW(shader->job, bool, shader->node_count);
    ir_walk(shader->root->list, look_at, &s);

    struct tuff_kernel_info *info = &shader->info;
    uint32_t invocations = ir_invocation_count(shader), padded = 1;
    while (padded < invocations)
        padded *= 2;
    uint32_t width = s.crosses_lanes ? info->subgroup_size : preferred_width(&s, shader);
    if (s.waits) /* a lane that waits holds up its gang */
        width = MIN(width, info->subgroup_size);
    uint32_t lanes = s.r.job->target->lanes;
    bool is_checked = s.r.job->word_facts; /* the checker follows one workgroup at a time */
    bool is_independent = !s.crosses_lanes && !s.cooperates && !s.retries && !s.waits;
    bool may_pack = is_independent && !is_checked && job_optimises(s.r.job, OPTIMISE_PACK);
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
    shader->is_long = s.operations * divide_up(info->gang_width, lanes) > LONG_SHADER;
    info->has_loops = s.has_loops || ir_has_functions(shader);
    return shader;
}
