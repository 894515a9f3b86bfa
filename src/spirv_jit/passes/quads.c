/* Quads grow backwards from the stores of four words. Those that feed each other are taken or left together, by the
 * shuffles that they spare less those that they need. */
#include "spirv_jit/passes/quads.h"

#include <string.h>

#include "spirv_jit/passes/excerpts.h"

enum { LOOP_WEIGHT = 8, MAX_WEIGHT = 1 << 20 };
enum { MAX_CONVERSIONS = 128 }; /* of values in a shader: even those that never run take long to compile */

/* In shuffles for each of the four values. */
enum { ACCESS_GAIN = 2, CONVERSION_COST = 6 };

static const int supply_costs[] = {[SUPPLY_SPREAD] = 1, [SUPPLY_REPEATED] = 1, [SUPPLY_TRANSPOSED] = CONVERSION_COST};

struct search {
    struct ir_rewrite r;
    struct excerpts positions;
    struct quad **quads; /* by id */
    JOB_ARRAY(struct quad *) all;
    uint32_t conversions;
    const struct ir_list **charged_in; /* by id: where a conversion of the value has been counted */
};

static bool is_quad_access(const struct ir_node *node, enum ir_op op)
{
    return node->op == op && node->access.count == QUAD && !(node->flags & IR_VOLATILE);
}

static struct quad *quad_of(struct quad *const *quads, struct ir_node *const values[QUAD])
{
    struct quad *quad = quads[values[0]->id];
    return quad && !memcmp(quad->members, values, sizeof quad->members) ? quad : NULL;
}

enum supply quads_supply(struct quad *const *quads, struct ir_node *const values[QUAD])
{
    bool are_one = true, vary = false;
    for (unsigned i = 0; i < QUAD; i++) {
        are_one &= values[i] == values[0];
        vary |= ir_varies(values[i]);
    }
    if (quad_of(quads, values) || (are_one && !vary))
        return SUPPLY_AS_THEY_ARE;
    return are_one ? SUPPLY_SPREAD : vary ? SUPPLY_TRANSPOSED : SUPPLY_REPEATED;
}

bool quads_takes(struct quad *const *quads, const struct ir_node *node, uint32_t i, struct ir_node *values[QUAD],
                 unsigned *slot)
{
    if (node->op == IR_WIDE_STORE) {
        *slot = i - IR_WIDE_VALUES;
        if (!is_quad_access(node, IR_WIDE_STORE) || *slot >= QUAD || !quad_of(quads, &node->args[IR_WIDE_VALUES]))
            return false;
        memcpy(values, &node->args[IR_WIDE_VALUES], QUAD * sizeof *values);
        return true;
    }
    struct ir_node *const *receivers = ir_receivers_of(node);
    const struct ir_node *taker = receivers ? receivers[i] : node;
    const struct quad *quad = node->op == IR_PART ? NULL : quads[taker->id];
    if (!quad)
        return false;
    *slot = quad_slot(quad, taker);
    for (unsigned k = 0; k < QUAD; k++)
        values[k] = receivers ? node->args[quad->members[k]->position] : quad->members[k]->args[i];
    return true;
}

/* Growing */

static bool is_like(const struct search *s, const struct ir_node *first, const struct ir_node *other, unsigned slot)
{
    if (other->op != first->op || other->type != first->type || other->flags != first->flags ||
        other->list != first->list || !ir_varies(other) || !s->r.live[other->id] || s->quads[other->id])
        return false;
    if (other->op == IR_PART) {
        const struct ir_node *load = other->args[0];
        return load == first->args[0] && other->bits == slot &&
               (is_quad_access(load, IR_WIDE_LOAD) || is_quad_access(load, IR_GATHER));
    }
    if (other->op == IR_PARAMETER)
        return ir_rewrite_keeps(&s->r, other);
    if (other->op == IR_RESULT)
        return other->target == first->target && other->target->op != IR_LANES;
    return ir_has(other, IR_PURE) && !ir_is_leaf(other) && other->args[0]->type == first->args[0]->type;
}

static struct quad *grow(struct search *s, struct ir_node *const values[QUAD])
{
    if (quad_of(s->quads, values))
        return quad_of(s->quads, values);
    for (unsigned i = 0; i < QUAD; i++) {
        if (!is_like(s, values[0], values[i], i))
            return NULL;
        for (unsigned k = 0; k < i; k++)
            if (values[k] == values[i])
                return NULL;
    }
    struct quad *quad = JOB_PUSH(s->r.job, s->all) = JOB_NEW(s->r.job, struct quad, 1);
    for (unsigned i = 0; i < QUAD; i++)
        s->quads[(quad->members[i] = values[i])->id] = quad;
    return quad;
}

static struct quad *leader_of(struct quad *quad)
{
    while (quad->joined) {
        quad->joined = quad->joined->joined ? quad->joined->joined : quad->joined;
        quad = quad->joined;
    }
    return quad;
}

/* `giver` is a node that passes values on to the quad, or NULL for the members' own argument `i`. */
static void grow_from(struct search *s, struct quad *quad, const struct ir_node *giver, uint32_t i)
{
    struct ir_node *values[QUAD];
    for (unsigned k = 0; k < QUAD; k++)
        values[k] = giver ? giver->args[quad->members[k]->position] : quad->members[k]->args[i];
    struct quad *source = grow(s, values);
    if (source && leader_of(source) != leader_of(quad))
        leader_of(source)->joined = leader_of(quad);
}

static void grow_behind(struct search *s, struct quad *quad)
{
    const struct ir_node *first = quad->members[0];
    if (first->op == IR_PARAMETER) {
        grow_from(s, quad, first->target, 0);
        grow_from(s, quad, ir_repeat_of(first->target), 0);
    } else if (first->op == IR_RESULT) {
        for (const struct ir_node *exit = first->target->region->exits; exit; exit = exit->next_exit)
            grow_from(s, quad, exit, 0);
    }
    for (uint32_t i = 0; ir_has(first, IR_PURE) && i < first->arg_count; i++)
        grow_from(s, quad, NULL, i);
}

static void start_at_store(struct ir_node *node, void *user)
{
    if (is_quad_access(node, IR_WIDE_STORE))
        grow(user, &node->args[IR_WIDE_VALUES]);
}

/* Weighing */

/* The second arm of a likely branch counts for nothing. */
static int64_t weight_of(const struct ir_list *list)
{
    int64_t weight = 1;
    for (; list->owner; list = list->owner->list) {
        if (list->owner->op == IR_IF && (list->owner->flags & IR_LIKELY) && list == &list->owner->region->lists[1])
            return 0;
        weight = list->owner->op == IR_LOOP ? MIN(weight * LOOP_WEIGHT, MAX_WEIGHT) : weight;
    }
    return weight;
}

static bool all_precede(const struct search *s, struct ir_node *const values[QUAD], const struct ir_node *user)
{
    for (unsigned i = 0; i < QUAD; i++) {
        bool is_given = values[i]->op == IR_PARAMETER || values[i]->op == IR_RESULT;
        uint32_t position = extent_of(&s->positions, is_given ? values[i]->target : values[i])->position;
        if (position >= extent_of(&s->positions, user)->position || !s->r.live[values[i]->id])
            return false;
    }
    return true;
}

/* Conversions that are built for one use serve the later ones in its list. */
static void charge(struct search *s, struct quad *quad, const struct ir_node *value, const struct ir_node *user,
                   int cost)
{
    bool tests_claims =
        job_verifies(s->r.job, JIT_VERIFY_CLAIMS); /* whose junk would keep them all from being tested */
    if (s->charged_in[value->id] != user->list) {
        leader_of(quad)->gain -= tests_claims ? 0 : cost * weight_of(user->list);
        leader_of(quad)->is_impossible |= cost == CONVERSION_COST && ++s->conversions > MAX_CONVERSIONS;
    }
    s->charged_in[value->id] = user->list;
}

static void weigh_argument(struct search *s, const struct ir_node *node, uint32_t i)
{
    struct ir_node *values[QUAD], *const *receivers = ir_receivers_of(node), *arg = node->args[i];
    unsigned slot;
    if (receivers && !s->r.live[receivers[i]->id])
        return;
    if (quads_takes(s->quads, node, i, values, &slot)) {
        if (node->op == IR_WIDE_STORE)
            leader_of(s->quads[arg->id])->gain += ACCESS_GAIN * weight_of(node->list);
        enum supply supply = quads_supply(s->quads, values);
        if (supply == SUPPLY_AS_THEY_ARE)
            return;
        struct quad *taker = s->quads[(receivers ? receivers[i] : node)->id];
        charge(s, taker, arg, node, supply_costs[supply] * (supply == SUPPLY_SPREAD ? QUAD : 1));
        leader_of(taker)->is_impossible |= !all_precede(s, values, node);
        for (unsigned k = 0; k < QUAD; k++)
            if (s->quads[values[k]->id])
                leader_of(s->quads[values[k]->id])->is_impossible = true;
    } else if (s->quads[arg->id]) {
        struct quad *giver = s->quads[arg->id];
        const struct ir_node *place = node; /* a value for `lanes` is converted ahead of them */
        for (const struct ir_node *outer = node; outer; outer = outer->list->owner)
            place = outer->op == IR_LANES ? outer : place;
        charge(s, giver, arg, place, CONVERSION_COST);
        leader_of(giver)->is_impossible |= !all_precede(s, giver->members, place);
    }
}

static void weigh(struct ir_node *node, void *user)
{
    struct search *s = user;
    if (!s->r.live[node->id])
        return;
    if (node->op == IR_PART && s->quads[node->id])
        leader_of(s->quads[node->id])->gain += ACCESS_GAIN * weight_of(node->list);
    for (uint32_t i = 0; i < node->arg_count; i++)
        weigh_argument(s, node, i);
}

struct quad **quads_find(const struct ir_rewrite *r)
{
    const struct ir_shader *shader = r->from;
    struct search s = {.r = *r, .quads = JOB_NEW(r->job, struct quad *, shader->node_count)};
    ir_walk(shader->root->list, start_at_store, &s);
    if (!s.all.count)
        return NULL;
    for (uint32_t i = 0; i < s.all.count; i++)
        grow_behind(&s, s.all.items[i]);
    excerpts_begin(&s.positions, &s.r);
    s.charged_in = JOB_NEW(r->job, const struct ir_list *, shader->node_count);
    ir_walk(shader->root->list, weigh, &s);

    bool any_stays = false;
    for (uint32_t i = 0; i < s.all.count; i++) {
        const struct quad *leader = leader_of(s.all.items[i]);
        bool stays = leader->gain > 0 && !leader->is_impossible;
        for (unsigned k = 0; !stays && k < QUAD; k++)
            s.quads[s.all.items[i]->members[k]->id] = NULL;
        any_stays |= stays;
    }
    return any_stays ? s.quads : NULL;
}
