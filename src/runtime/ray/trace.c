/* Takes ray queries on to their next candidates, one ray after another. It is compiled once for each CPU level. */
#include "runtime/ray/trace.h"

#include "runtime/ray/triangles.h"
#include "runtime/ray/walk.h"
#include "tuff/vulkan.h"

union word {
    uint32_t bits;
    float number;
};

struct query {
    const struct tree *scene;
    quad origin, direction;
    float t_min, t_max;
    uint32_t flags, mask;
    union word candidate[TUFF_HIT_WORDS], committed[TUFF_HIT_WORDS];
};

/* The ray within one instance. */
struct visit {
    const struct tree *tree;
    uint32_t instance;
    uint32_t flags;   /* the ray's, as the instance changes them */
    unsigned flipped; /* all ones if front and back change places */
};

static inline uint32_t flags_within(uint32_t ray, uint32_t instance)
{
    if (instance & VK_GEOMETRY_INSTANCE_TRIANGLE_FACING_CULL_DISABLE_BIT_KHR)
        ray &= ~(uint32_t)(TUFF_RAY_CULL_BACK | TUFF_RAY_CULL_FRONT);
    if (ray & (TUFF_RAY_OPAQUE | TUFF_RAY_NOT_OPAQUE))
        return ray;
    return ray | (instance & VK_GEOMETRY_INSTANCE_FORCE_OPAQUE_BIT_KHR      ? TUFF_RAY_OPAQUE
                  : instance & VK_GEOMETRY_INSTANCE_FORCE_NO_OPAQUE_BIT_KHR ? TUFF_RAY_NOT_OPAQUE
                                                                            : 0);
}

/* The facts of a primitive under the ray's flags; 0 if it is culled for its opacity. */
static inline uint32_t judge_opacity(uint32_t facts, uint32_t flags)
{
    if (flags & TUFF_RAY_OPAQUE)
        facts |= TUFF_HIT_OPAQUE;
    else if (flags & TUFF_RAY_NOT_OPAQUE)
        facts &= ~(uint32_t)TUFF_HIT_OPAQUE;
    return flags & (facts & TUFF_HIT_OPAQUE ? TUFF_RAY_CULL_OPAQUE : TUFF_RAY_CULL_NOT_OPAQUE) ? 0 : facts;
}

static inline void set_hit(union word *hit, const struct visit *visit, uint32_t leaf, unsigned slot, uint32_t facts)
{
    hit[TUFF_HIT_FACTS].bits = facts | slot << TUFF_HIT_SLOT_SHIFT;
    hit[TUFF_HIT_INSTANCE].bits = visit->instance;
    hit[TUFF_HIT_LEAF].bits = leaf;
    hit[TUFF_HIT_PRIMITIVE].bits = leaf_row(visit->tree, leaf, LEAF_PRIMITIVES)[slot];
}

/* These three return whether the traversal stops: for a candidate, or for the first hit. */

WALK_INLINE bool visit_box(struct query *query, const struct visit *visit, uint32_t leaf)
{
    uint32_t facts = judge_opacity(*leaf_row(visit->tree, leaf, LEAF_FACTS), visit->flags);
    if (!facts)
        return false;
    set_hit(query->candidate, visit, leaf, 0, facts);
    query->candidate[TUFF_HIT_T].bits = query->candidate[TUFF_HIT_U].bits = query->candidate[TUFF_HIT_V].bits = 0;
    return true;
}

WALK_INLINE bool visit_triangles(struct query *query, const struct visit *visit, const struct shear *shear,
                                 uint32_t leaf, unsigned first_slot)
{
    struct meetings at;
    unsigned wanted = (1U << leaf_count(leaf)) - (1U << first_slot);
    unsigned met = triangles_meet(shear, leaf_coordinates(visit->tree, leaf), leaf_count(leaf), wanted, &at);
    if (!met)
        return false;
    unsigned front = at.front ^ visit->flipped;
    met &= quad_bits(at.t > query->t_min);
    met &= visit->flags & TUFF_RAY_CULL_BACK ? front : ~0U;
    met &= visit->flags & TUFF_RAY_CULL_FRONT ? ~front : ~0U;
    for (; met; met &= met - 1) {
        unsigned slot = (unsigned)__builtin_ctz(met);
        uint32_t facts = judge_opacity(leaf_row(visit->tree, leaf, LEAF_FACTS)[slot], visit->flags);
        if (!facts || !(at.t[slot] < query->t_max))
            continue;
        union word *hit = facts & TUFF_HIT_OPAQUE ? query->committed : query->candidate;
        set_hit(hit, visit, leaf, slot, facts | (front >> slot & 1 ? TUFF_HIT_FRONT : 0));
        hit[TUFF_HIT_T].number = at.t[slot];
        hit[TUFF_HIT_U].number = fabsf(at.weights[1][slot] / at.area[slot]);
        hit[TUFF_HIT_V].number = fabsf(at.weights[2][slot] / at.area[slot]);
        if (!(facts & TUFF_HIT_OPAQUE) || visit->flags & TUFF_RAY_FIRST_HIT)
            return true;
        query->t_max = at.t[slot];
    }
    return false;
}

/* `last` is the candidate behind which to go on, or NULL. */
static bool visit_instance(struct query *query, uint32_t number, const union word *last)
{
    const struct tuff_instance *instance = &tree_instances(query->scene)[number];
    const struct tree *tree = (const struct tree *)(uintptr_t)instance->structure;
    if (!(instance->index_and_mask >> TUFF_INSTANCE_LOW_BITS & query->mask) || !tree_is_bottom(tree))
        return false;
    bool has_boxes = tree->kind == TREE_BOXES;
    quad origin = transform_point(instance->world_to_object, query->origin);
    quad direction = transform_direction(instance->world_to_object, query->direction);
    if (query->flags & (has_boxes ? TUFF_RAY_SKIP_BOXES : TUFF_RAY_SKIP_TRIANGLES) || !point_is_finite(origin) ||
        !point_is_finite(direction))
        return false;

    uint32_t own_flags = instance->offset_and_flags >> TUFF_INSTANCE_LOW_BITS;
    const struct visit visit = {tree, number, flags_within(query->flags, own_flags),
                                own_flags & VK_GEOMETRY_INSTANCE_TRIANGLE_FLIP_FACING_BIT_KHR ? ~0U : 0};
    const struct shear shear = shear_for(origin, direction);
    uint64_t stack[WALK_STACK];
    struct walk walk;
    walk_begin(&walk, tree, origin, direction, query->t_min, stack);
    if (last) {
        uint32_t leaf = last[TUFF_HIT_LEAF].bits;
        unsigned slot = last[TUFF_HIT_FACTS].bits >> TUFF_HIT_SLOT_SHIFT & (TUFF_LEAF_TRIANGLES - 1);
        if (!has_boxes && visit_triangles(query, &visit, &shear, leaf, slot + 1))
            return true;
        walk_from_behind(&walk, leaf, *leaf_row(tree, leaf, LEAF_PARENT));
    } else {
        walk_from_root(&walk);
    }
    for (uint32_t leaf; (leaf = walk_next(&walk, query->t_max)) != TREE_NONE;)
        if (has_boxes ? visit_box(query, &visit, leaf) : visit_triangles(query, &visit, &shear, leaf, 0))
            return true;
    return false;
}

static void proceed(struct query *query, const union word *last)
{
    uint64_t stack[WALK_STACK];
    struct walk walk;
    walk_begin(&walk, query->scene, query->origin, query->direction, query->t_min, stack);
    if (last) {
        uint32_t number = last[TUFF_HIT_INSTANCE].bits;
        if (visit_instance(query, number, last))
            return;
        walk_from_behind(&walk, leaf_make(number, 1), tree_instances(query->scene)[number].parent);
    } else {
        walk_from_root(&walk);
    }
    for (uint32_t leaf; (leaf = walk_next(&walk, query->t_max)) != TREE_NONE;)
        if (visit_instance(query, leaf_first(leaf), NULL))
            return;
}

static inline quad point_at(const union word *words, size_t lanes)
{
    return (quad){words[0].number, words[lanes].number, words[2 * lanes].number};
}

/* Returns whether there is anything to trace. A ray that Vulkan does not allow misses, but for a negative t_min. */
static inline bool read_query(struct query *query, const union word *in, size_t lanes)
{
    uint64_t address = in[TUFF_QUERY_STRUCTURE * lanes].bits | (uint64_t)in[(TUFF_QUERY_STRUCTURE + 1) * lanes].bits
                                                                   << 32;
    float t_min = in[TUFF_QUERY_T_MIN * lanes].number, t_max = in[TUFF_QUERY_INPUTS * lanes].number;
    query->scene = (const struct tree *)(uintptr_t)address;
    query->origin = point_at(in + TUFF_QUERY_ORIGIN * lanes, lanes);
    query->direction = point_at(in + TUFF_QUERY_DIRECTION * lanes, lanes);
    query->t_min = t_min > 0 ? t_min : 0;
    query->t_max = fabsf(t_max);
    query->flags = in[TUFF_QUERY_FLAGS * lanes].bits;
    query->mask = in[TUFF_QUERY_MASK * lanes].bits;
    query->candidate[TUFF_HIT_FACTS].bits = query->committed[TUFF_HIT_FACTS].bits = 0;
    return in[TUFF_QUERY_PHASE * lanes].bits == TUFF_QUERY_OPEN && t_min <= t_max && t_max >= 0 &&
           point_is_finite(query->origin) && point_is_finite(query->direction) && tree_is_top(query->scene);
}

static inline void write_hit(uint32_t *out, size_t lanes, const union word *hit)
{
    unsigned count = hit[TUFF_HIT_FACTS].bits ? TUFF_HIT_WORDS : 1;
    for (size_t i = 0; i < count; i++)
        out[i * lanes] = hit[i].bits;
}

void TRACE_ROUTINE(const struct tuff_call *call)
{
    size_t lanes = call->lanes;
    for (uint64_t left = call->mask; left; left &= left - 1) {
        size_t lane = (size_t)__builtin_ctzll(left);
        const union word *in = (const union word *)call->in + lane;
        union word last[TUFF_HIT_PRIMITIVE];
        for (size_t i = 0; i < TUFF_HIT_PRIMITIVE; i++)
            last[i] = in[(TUFF_QUERY_CANDIDATE + i) * lanes];
        struct query query;
        if (read_query(&query, in, lanes))
            proceed(&query, last[TUFF_HIT_FACTS].bits ? last : NULL);
        write_hit(call->out + lane, lanes, query.candidate);
        write_hit(call->out + TUFF_HIT_WORDS * lanes + lane, lanes, query.committed);
    }
}
