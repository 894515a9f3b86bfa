/* Makes a version of code for the workgroups, or the trips of a loop, that touch no edge of their data.
 *
 *   if x < width { a[max(x - 1, 0)] }   =>   if all x are from 1 to width - 1 { a[x - 1] } else the same as before
 *   for (i = id; i < n; i += 64) f(i)   =>   for (; all i < n; i += 64) f(i); then the same loop, for what is left
 *
 * That version has no masks, and its addresses have shapes. interior.h has the rules. Needs the gang's width. */
#include "spirv_jit/passes/interior.h"
#include "spirv_jit/passes/passes.h"

enum { MAX_EXCERPT_NODES = 800, MAX_LOOP_NODES = 200, MAX_ADDED_NODES = 1200 };
enum { NODES_PER_ASSUMPTION = 48 }; /* that it is worth copying */

/* Of one node, with all that is within it. */
struct reliance {
    bool exists;     /* on an assumption */
    uint32_t anchor; /* the earliest of those */
};

struct versioning {
    struct ir_rewrite r;
    struct excerpts excerpts;
    struct interior interior;
    const struct divergence *divergence;
    struct reliance *reliances; /* by old id */
    uint32_t added;             /* nodes */
    bool is_in_interior;
};

/* The survey */

static void rely_on(struct reliance *own, struct reliance other)
{
    if (other.exists && (!own->exists || other.anchor < own->anchor))
        *own = other;
}

static void assume(struct ir_node *node, void *user)
{
    struct versioning *v = user;
    if (v->r.live[node->id])
        interior_assume(&v->interior, node);
}

static void find_reliance(struct ir_node *node, void *user)
{
    struct versioning *v = user;
    struct reliance *own = &v->reliances[node->id];
    if (!v->r.live[node->id])
        return;
    if (interior_assumes(&v->interior, node))
        *own = (struct reliance){true, v->interior.assumptions[node->id].anchor};
    for (uint32_t i = 0; i < node->arg_count; i++)
        if (ir_has(node->args[i], IR_PURE))
            rely_on(own, v->reliances[node->args[i]->id]);
    bool gains = node->op == IR_IF || ir_has(node, IR_ACCESSES);
    if (!gains && !ir_has(node, IR_PURE))
        own->exists = false;
    for (const struct ir_node *outer = node->list->owner; gains && own->exists && outer; outer = outer->list->owner)
        rely_on(&v->reliances[outer->id], *own);
}

static uint32_t position_of(const struct versioning *v, const struct ir_node *node)
{
    return extent_of(&v->excerpts, node)->position;
}

static uint32_t length_of(const struct versioning *v, const struct ir_node *first, const struct ir_node *last)
{
    return extent_of(&v->excerpts, last)->last_position - position_of(v, first) + 1;
}

static bool gains_at(const struct versioning *v, const struct ir_node *node, uint32_t start)
{
    return !ir_has(node, IR_PURE) && v->reliances[node->id].exists && v->reliances[node->id].anchor < start;
}

static void assume_within(struct versioning *v, struct ir_node *node)
{
    assume(node, v);
    for (unsigned i = 0; i < ir_list_count(node); i++)
        ir_walk(&node->region->lists[i], assume, v);
}

/* Excerpts */

/* Behind an early exit all code is masked, so all of it gains. Otherwise a long run that gains nothing ends it. */
static struct ir_node *find_last(const struct versioning *v, struct ir_node *first)
{
    struct ir_node *last = first; /* which gains */
    uint32_t most = MIN(MAX_EXCERPT_NODES, MAX_ADDED_NODES - v->added);
    bool lanes_have_left = false;
    for (struct ir_node *node = first; !ir_has(node, IR_JUMP); node = node->next) {
        if (!v->r.live[node->id])
            continue;
        if (!node->next || extent_of(&v->excerpts, node)->is_unique || length_of(v, first, node) > most)
            return lanes_have_left || node == first ? NULL : last;
        bool gains = gains_at(v, node, position_of(v, first));
        if (!gains && !lanes_have_left && length_of(v, last, node) > length_of(v, last, last) + NODES_PER_ASSUMPTION)
            break;
        lanes_have_left |= gains && ir_has(node, IR_CONSTRUCT) && v->divergence[node->id].leak;
        bool is_blend = node->op == IR_SELECT && v->reliances[node->args[0]->id].exists;
        last = gains || is_blend || lanes_have_left ? node : last;
    }
    return last;
}

static void build_versions(struct versioning *v, struct excerpt *excerpt)
{
    struct ir_builder *b = v->r.b;
    excerpt_begin(&v->excerpts, excerpt);
    struct ir_node *versions = ir_if_begin(b, interior_build_test(&v->interior));
    versions->flags = versions->op == IR_IF ? IR_PINNED : 0;
    v->is_in_interior = true;
    excerpt_copy_inputs(&v->excerpts, excerpt);
    excerpt_copy_body(&v->excerpts, excerpt, versions);
    v->is_in_interior = false;
    ir_else(b);
    excerpt_copy_body(&v->excerpts, excerpt, versions);
    excerpt_end(&v->excerpts, excerpt);
}

static bool version_excerpt(struct versioning *v, struct ir_node *first)
{
    struct ir_node *last = gains_at(v, first, position_of(v, first)) ? find_last(v, first) : NULL;
    if (!last)
        return false;
    struct excerpt excerpt = excerpt_survey(&v->excerpts, first, last);
    interior_reset(&v->interior, position_of(v, first));
    for (uint32_t i = 0; i < excerpt.inputs.count; i++)
        assume(excerpt.inputs.items[i], v);
    for (struct ir_node *node = first; node != last->next; node = node->next)
        if (!extent_of(&v->excerpts, node)->is_ahead)
            assume_within(v, node);
    if (length_of(v, first, last) > v->interior.assumed.count * NODES_PER_ASSUMPTION)
        return false;
    v->added += length_of(v, first, last);
    build_versions(v, &excerpt);
    return true;
}

/* Loops */

/* Whether lanes leave it at different trips only because they reach an edge. */
static bool ends_at_an_edge(const struct versioning *v, const struct ir_node *loop)
{
    if (loop->region->exit_count != 1)
        return false;
    const struct ir_node *branch = loop->region->exits->list->owner;
    if (branch->op != IR_IF || branch->list->owner != loop)
        return false;
    const struct ir_node *test = branch->args[0];
    return interior_assumes(&v->interior, test->op == IR_XOR ? test->args[0] : test);
}

/* `values` are those that the parameters which stay start with. Gives those that the next loop starts with. */
static struct ir_node **build_loop(struct versioning *v, const struct ir_node *old, struct ir_node *const *values,
                                   uint32_t count)
{
    struct ir_rewrite *r = &v->r;
    struct ir_node *around = r->map[old->id], *loop = ir_rewrite_loop_begin_with(r, old, values, count);
    r->map[old->id] = around; /* the exits of both loops go there */
    if (v->is_in_interior) {
        ir_if_begin(r->b, ir_not(r->b, interior_build_test(&v->interior)));
        ir_exit_with(r->b, loop, loop->region->parameters, count);
        ir_end(r->b);
    }
    ir_rewrite_list(r, &old->region->lists[0]);
    return ir_end_with(r->b);
}

static bool version_loop(struct versioning *v, struct ir_node *loop)
{
    struct ir_rewrite *r = &v->r;
    if (loop->op != IR_LOOP || !ir_repeat_of(loop) || !v->divergence[loop->id].varying ||
        extent_of(&v->excerpts, loop)->is_unique ||
        length_of(v, loop, loop) > MIN(MAX_LOOP_NODES, MAX_ADDED_NODES - v->added))
        return false;
    interior_reset(&v->interior, position_of(v, loop) + 1);
    assume_within(v, loop);
    if (!ends_at_an_edge(v, loop))
        return false;
    v->added += length_of(v, loop, loop);

    uint32_t count;
    struct ir_node **values = ir_passed_values(r, loop, &count);
    r->map[loop->id] = ir_block_begin(r->b);
    v->excerpts.is_in_version = v->is_in_interior = true;
    values = build_loop(v, loop, values, count);
    v->is_in_interior = false;
    if (values)
        build_loop(v, loop, values, count);
    v->excerpts.is_in_version = false;
    ir_rewrite_end(r, loop);
    return true;
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct versioning *v = (struct versioning *)r;
    if (v->is_in_interior && interior_assumes(&v->interior, node)) {
        r->map[node->id] = interior_build_value(&v->interior, node);
        return true;
    }
    if (v->excerpts.is_in_version)
        return false;
    return excerpts_have_taken(&v->excerpts, node) || version_loop(v, node) || version_excerpt(v, node);
}

struct ir_shader *pass_version_edges(struct ir_shader *shader)
{
    struct job *job = shader->job;
    if (!job_optimises(job, OPTIMISE_EDGES) || shader->is_long || ir_has_functions(shader) ||
        shader->info.workgroups_per_gang > 1 || job->word_facts)
        return shader;
    struct versioning v = {.r = {.job = job, .from = shader, .visit = visit}};
    ir_find_live(shader, &v.r.live, &v.r.used);
    v.divergence = divergence_find(shader, GROUP_GANG);
    v.reliances = JOB_NEW(job, struct reliance, shader->node_count);
    excerpts_begin(&v.excerpts, &v.r);
    interior_begin(&v.interior, &v.excerpts, v.divergence);
    interior_reset(&v.interior, UINT32_MAX);
    ir_walk(shader->root->list, assume, &v);
    if (!v.interior.assumed.count)
        return shader;
    ir_walk(shader->root->list, find_reliance, &v);
    ir_rewrite_begin(&v.r, shader);
    return ir_rewrite_all(&v.r);
}
