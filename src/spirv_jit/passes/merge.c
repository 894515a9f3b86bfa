/* Chooses the straight code that shares one guard.
 *
 * The code starts at a load, and holds only pure operations and loads. It ends after the last load that is worth a
 * guard, or later if that leaves it fewer results. What the guard is made of is copied ahead of it, and so is whatever
 * is used afterwards and does not depend on a vector load. */
#include "spirv_jit/passes/versions.h"

enum { MAX_WEIGHT = 600, MAX_NODES = 4000 };

static struct ir_node *whole_of(struct ir_node *value)
{
    return value->op == IR_PART ? value->args[0] : value;
}

static bool is_pending(const struct versioning *v, const struct ir_node *node)
{
    return standing_of(v, node)->is_considered && !standing_of(v, node)->is_copied;
}

static void copy_ahead(struct versioning *v, struct ir_node *value)
{
    struct ir_node *node = whole_of(value);
    if (!is_pending(v, node))
        return;
    for (uint32_t i = 0; i < node->arg_count; i++)
        copy_ahead(v, node->args[i]);
    standing_of(v, node)->shares_guard = false;
    versions_copy(v, node);
}

static bool needs_vector_load(const struct versioning *v, const struct ir_node *node)
{
    for (uint32_t i = 0; i < node->arg_count; i++) {
        const struct ir_node *source = whole_of(node->args[i]);
        if (is_pending(v, source) && standing_of(v, source)->needs_vector_load)
            return true;
    }
    return false;
}

static bool needs_scalar_load(const struct versioning *v, const struct ir_node *node)
{
    for (uint32_t i = 0; i < node->arg_count; i++) {
        const struct ir_node *source = whole_of(node->args[i]);
        if (is_pending(v, source) && (ir_has(source, IR_LOADS) || standing_of(v, source)->needs_scalar_load))
            return true;
    }
    return false;
}

/* Guards are made of these too. The general version runs for one lane at a time, so they have to go ahead. */
static bool looks_across_lanes(const struct ir_node *node)
{
    return node->op == IR_BALLOT || node->op == IR_SHUFFLE;
}

static bool can_take(const struct versioning *v, const struct ir_node *node)
{
    if (looks_across_lanes(node))
        return !needs_vector_load(v, node);
    return ir_has(node, IR_PURE) || (ir_has(node, IR_LOADS) && !(node->flags & IR_VOLATILE));
}

static void take_load(struct versioning *v, struct ir_node *load)
{
    struct standing *own = standing_of(v, load);
    if (own->needs_vector_load)
        return;
    own->shares_guard = load->op == IR_GUARDED_LOAD && load->access.group->fast.odds != IR_ODDS_UNKNOWN;
    for (uint32_t i = 0; i < load->arg_count; i++)
        copy_ahead(v, load->args[i]);
    own->needs_vector_load = ir_varies(load);
    if (!ir_varies(load) && ir_is_constant_load(load))
        copy_ahead(v, load);
}

static void take(struct versioning *v, struct ir_node *node)
{
    struct standing *own = standing_of(v, node);
    own->is_considered = true;
    own->needs_scalar_load = needs_scalar_load(v, node);
    /* Float arithmetic on a loaded scalar stays with it, or all such scalars would have to be loaded ahead. */
    bool spreads_a_scalar = own->needs_scalar_load && ir_varies(node) && ir_type_is_float(node->type);
    own->needs_vector_load = needs_vector_load(v, node) || spreads_a_scalar;
    if (ir_has(node, IR_LOADS))
        take_load(v, node);
    else if (looks_across_lanes(node))
        copy_ahead(v, node);
}

/* The scalar arithmetic of guards adds next to nothing to either version. */
static uint32_t weight_of(const struct ir_node *node)
{
    return ir_has(node, IR_LOADS) || ir_varies(node) || ir_type_is_float(node->type);
}

static bool loads_scalar_floats(const struct versioning *v, const struct ir_node *node)
{
    return ir_has(node, IR_LOADS) && is_pending(v, node) && !standing_of(v, node)->needs_vector_load &&
           ir_type_is_float(node->access.group->members[0].type);
}

/* How many nodes it takes to include the last load that is worth a guard. */
static uint32_t shortest_length(struct versioning *v, const struct guarded_code *code)
{
    uint32_t length = 0, scalar_checks = 0;
    for (uint32_t i = 0; i < code->nodes.count; i++) {
        const struct ir_node *node = code->nodes.items[i];
        if (!standing_of(v, node)->shares_guard || ir_equals(fast_path_guard(v, node), 1))
            continue;
        bool is_scalar = loads_scalar_floats(v, node);
        scalar_checks += is_scalar ? node->access.group->count : 0;
        if (ir_varies(node) || (is_scalar && scalar_checks >= v->r.job->target->costs.guard))
            length = i + 1;
    }
    return length;
}

/* By position from the code's start: how many more values are then in use, that would have to be results. */
static int32_t *count_results(const struct versioning *v, const struct guarded_code *code)
{
    uint32_t start = standing_of(v, code->nodes.items[0])->position;
    uint32_t span = standing_of(v, code->nodes.items[code->nodes.count - 1])->position - start + 1;
    int32_t *changes = JOB_NEW(v->r.job, int32_t, span + 1);
    for (uint32_t i = 0; i < code->nodes.count; i++) {
        const struct ir_node *node = code->nodes.items[i];
        if (!standing_of(v, node)->needs_vector_load && !loads_scalar_floats(v, node))
            continue;
        ir_for_each_value (value, node) {
            if (!v->r.live[value->id])
                continue;
            changes[standing_of(v, node)->position - start]++;
            changes[MIN(standing_of(v, value)->last_use - start, span)]--;
        }
    }
    return changes;
}

static uint32_t best_length(struct versioning *v, const struct guarded_code *code)
{
    uint32_t shortest = shortest_length(v, code);
    if (!shortest)
        return 0;
    const int32_t *changes = count_results(v, code);
    uint32_t start = standing_of(v, code->nodes.items[0])->position, position = start, best = shortest;
    int64_t results = 0, weight = 0, least = INT64_MAX;
    for (uint32_t length = shortest; length <= code->nodes.count; length++) {
        const struct ir_node *last = code->nodes.items[length - 1];
        for (; position <= standing_of(v, last)->position; position++)
            results += changes[position - start];
        weight += weight_of(last);
        int64_t cost = results * v->r.job->target->costs.guarded_result + weight;
        if (cost < least) {
            least = cost;
            best = length;
        }
    }
    return best;
}

/* What is cut off may start other guarded code. Where nothing was worth a guard, no later start would be either. */
static void cut(struct versioning *v, struct guarded_code *code, uint32_t length)
{
    for (uint32_t i = length; i < code->nodes.count; i++) {
        struct standing *own = standing_of(v, code->nodes.items[i]);
        own->is_considered = length == 0;
        own->needs_vector_load = own->needs_scalar_load = own->shares_guard = false;
    }
    code->nodes.count = length;
}

static void find_results(struct versioning *v, struct guarded_code *code)
{
    uint32_t end = standing_of(v, code->nodes.items[code->nodes.count - 1])->position;
    for (uint32_t i = 0; i < code->nodes.count; i++) {
        struct ir_node *node = code->nodes.items[i];
        ir_for_each_value (value, node) {
            if (!v->r.live[value->id] || standing_of(v, value)->last_use <= end)
                continue;
            if (standing_of(v, node)->needs_vector_load)
                JOB_PUSH(v->r.job, code->results) = value;
            else
                copy_ahead(v, node);
        }
    }
}

static void drop_copied(const struct versioning *v, struct guarded_code *code)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < code->nodes.count; i++)
        if (!standing_of(v, code->nodes.items[i])->is_copied)
            code->nodes.items[kept++] = code->nodes.items[i];
    code->nodes.count = kept;
}

struct guarded_code merge_choose(struct versioning *v, struct ir_node *first)
{
    struct guarded_code code = {0};
    uint32_t weight = 0;
    for (struct ir_node *node = first; weight < MAX_WEIGHT && code.nodes.count < MAX_NODES; node = node->next) {
        if (!v->r.live[node->id] || node->op == IR_PART || standing_of(v, node)->is_copied)
            continue;
        if (!can_take(v, node))
            break;
        take(v, node);
        JOB_PUSH(v->r.job, code.nodes) = node;
        weight += weight_of(node);
    }
    if (code.nodes.count)
        cut(v, &code, best_length(v, &code));
    if (code.nodes.count)
        find_results(v, &code);
    drop_copied(v, &code);
    return code;
}
