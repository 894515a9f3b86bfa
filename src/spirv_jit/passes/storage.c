/* Gives each pooled local a place in the pool. Locals that are never live at once share cells.
 *
 *   a[i] = x; ...; f(place of b)   =>   pool[i < cells of a ? 512 + i : nowhere] = x; ...; f(512)
 *
 * There is no recursion, so a function's locals have fixed places too, behind those of all that it calls. A local is
 * live from its first use to its last, and through all of each loop around a use, unless it is discarded in that loop
 * before the first. Needs SSA. */
#include <stdlib.h>

#include "spirv_jit/ir/notes.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

enum { FEWEST_SHARED_CELLS = 16 }; /* which bounds how many objects the search for a gap passes */

/* Positions count the nodes of the shader in the order of the program. */
struct span {
    uint32_t first, last;
};

struct object {
    const struct ir_node *function; /* NULL if nothing uses it */
    struct span life;
    const struct ir_list *declared_in, *discarded_in; /* of the first and the last discard before any use */
    uint32_t cell_count, start;
    bool is_lasting; /* it shares its cells with no other */
};

struct storing {
    struct ir_rewrite r;
    struct object *objects;          /* by local */
    struct span *spans;              /* by id: of a node and all that it holds */
    uint32_t *frame_ends;            /* by the id of a function: of its locals and those of all that it calls */
    JOB_ARRAY(struct object *) used; /* in the function in hand */
    const struct ir_node *function;
    uint32_t position;
    uint32_t pool, pool_cells;
};

static struct object *object_of(const struct storing *s, const struct ir_node *node)
{
    bool is_pooled = ir_has(node, IR_ON_LOCAL) && (s->r.from->locals.items[node->bits].traits & IR_LOCAL_POOLED);
    return is_pooled ? &s->objects[node->bits] : NULL;
}

/* The object that a node uses, for each of its arguments and then for itself. A place is used where it is passed on. */
static struct object *used_object(const struct storing *s, const struct ir_node *node, uint32_t i)
{
    if (i == node->arg_count)
        return node->op == IR_DISCARD_LOCAL ? NULL : object_of(s, node);
    return node->args[i]->op == IR_LOCAL_PLACE ? object_of(s, node->args[i]) : NULL;
}

/* Lives */

static void note_use(struct storing *s, struct object *object)
{
    if (!object->function) {
        object->function = s->function;
        object->life.first = s->position;
        JOB_PUSH(s->r.job, s->used) = object;
    }
    object->life.last = s->position;
    if (object->declared_in && !object->declared_in->open)
        object->declared_in = NULL;
    if (object->discarded_in && !object->discarded_in->open)
        object->discarded_in = object->declared_in;
}

static void find_uses(struct storing *s, struct ir_list *list)
{
    list->open = true;
    ir_for_each (node, list) {
        if (!s->r.live[node->id])
            continue;
        s->spans[node->id].first = ++s->position;
        struct object *object = object_of(s, node);
        if (node->op == IR_DISCARD_LOCAL && !object->function) {
            object->declared_in = object->declared_in ? object->declared_in : list;
            object->discarded_in = list;
        }
        for (uint32_t i = 0; i <= node->arg_count; i++)
            if (used_object(s, node, i))
                note_use(s, used_object(s, node, i));
        if (node->op == IR_CALL_FUNCTION)
            s->frame_ends[s->function->id] = MAX(s->frame_ends[s->function->id], s->frame_ends[node->target->id]);
        for (unsigned i = 0; i < ir_list_count(node); i++)
            find_uses(s, &node->region->lists[i]);
        s->spans[node->id].last = s->position;
    }
    list->open = false;
}

static void extend_over_loops(struct ir_node *node, void *user)
{
    struct storing *s = user;
    for (uint32_t i = 0; s->r.live[node->id] && i <= node->arg_count; i++) {
        struct object *object = used_object(s, node, i);
        uint32_t depth = object && object->discarded_in ? object->discarded_in->depth : 0;
        for (const struct ir_list *list = node->list; object && list->depth > depth; list = list->owner->list) {
            if (list->owner->op != IR_LOOP)
                continue;
            object->life.first = MIN(object->life.first, s->spans[list->owner->id].first);
            object->life.last = MAX(object->life.last, s->spans[list->owner->id].last);
        }
    }
}

/* Places */

static void place_at(struct storing *s, struct object *object, uint32_t start)
{
    /* Check mode has a second local for each. */
    uint32_t most = IR_MAX_POOL_CELLS * (job_checks(s->r.job, UINT32_MAX) ? 3 : 1);
    object->start = start;
    s->pool_cells = MAX(s->pool_cells, start + object->cell_count);
    if (s->pool_cells > most)
        job_fail(s->r.job, JIT_UNSUPPORTED,
                 "the arrays that an invocation needs at once hold more than the limit of %d words", IR_MAX_POOL_CELLS);
}

static int by_birth(const void *x, const void *y)
{
    const struct object *a = *(struct object *const *)x, *b = *(struct object *const *)y;
    return a->life.first != b->life.first ? (a->life.first > b->life.first) - (a->life.first < b->life.first)
                                          : (a > b) - (a < b);
}

/* Each object takes the lowest gap between those that are still live. Returns the end of the highest. */
static uint32_t place_frame(struct storing *s, uint32_t bottom)
{
    struct object **live = JOB_NEW(s->r.job, struct object *, s->used.count); /* by rising start */
    uint32_t live_count = 0, top = bottom;
    for (uint32_t n = 0; n < s->used.count; n++) {
        struct object *object = s->used.items[n];
        if (object->is_lasting)
            continue;
        uint32_t kept = 0, start = bottom, at = 0;
        for (uint32_t i = 0; i < live_count; i++)
            if (live[i]->life.last >= object->life.first)
                live[kept++] = live[i];
        for (; at < kept && start + object->cell_count > live[at]->start; at++)
            start = live[at]->start + live[at]->cell_count;
        for (uint32_t i = kept; i > at; i--)
            live[i] = live[i - 1];
        live[at] = object;
        live_count = kept + 1;
        place_at(s, object, start);
        top = MAX(top, start + object->cell_count);
    }
    return top;
}

static void plan_function(struct storing *s, const struct ir_node *function)
{
    s->function = function;
    s->used.count = 0;
    find_uses(s, &function->region->lists[0]);
    if (!s->used.count)
        return;
    ir_walk(&function->region->lists[0], extend_over_loops, s);
    qsort((void *)s->used.items, s->used.count, sizeof *s->used.items, by_birth);
    s->frame_ends[function->id] = place_frame(s, s->frame_ends[function->id]);
}

static void plan(struct storing *s)
{
    const struct ir_shader *shader = s->r.from;
    for (uint32_t i = 0; i < shader->locals.count; i++) {
        const struct ir_local *local = &shader->locals.items[i];
        s->objects[i].cell_count = local->cell_count;
        s->objects[i].is_lasting = (local->traits & (IR_LOCAL_GLOBAL | IR_LOCAL_ESCAPES)) ||
                                   local->cell_count < FEWEST_SHARED_CELLS ||
                                   !job_optimises(s->r.job, OPTIMISE_STORAGE);
    }
    ir_for_each (function, shader->root->list)
        if (s->r.live[function->id])
            plan_function(s, function);
    for (uint32_t i = 0; i < shader->locals.count; i++)
        if (s->objects[i].function && s->objects[i].is_lasting)
            place_at(s, &s->objects[i], s->pool_cells);
}

/* The rewrite */

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct storing *s = (struct storing *)r;
    struct ir_builder *b = r->b;
    const struct object *object = object_of(s, node);
    if (!object || node->op == IR_DISCARD_LOCAL)
        return object;
    struct ir_node *cell = ir_mapped(r, node->args[0]), *place = ir_op_imm(b, IR_ADD, cell, object->start);
    if (node->op == IR_LOCAL_PLACE) {
        r->map[node->id] = place;
        return true;
    }
    place = ir_select(b, ir_op_imm(b, IR_ULT, cell, object->cell_count), place, ir_u32(b, s->pool_cells));
    if (node->op == IR_LOAD_LOCAL)
        r->map[node->id] = ir_load_local(b, IR_I32, s->pool, place);
    else
        ir_store_local(b, s->pool, place, ir_mapped(r, node->args[1]));
    return true;
}

struct ir_shader *pass_share_storage(struct ir_shader *shader)
{
    struct storing s = {.r.visit = visit};
    while (s.pool < shader->locals.count && !(shader->locals.items[s.pool].traits & IR_LOCAL_POOL))
        s.pool++;
    if (s.pool == shader->locals.count)
        return shader;
    ir_rewrite_begin(&s.r, shader);
    s.objects = JOB_NEW(s.r.job, struct object, shader->locals.count);
    s.spans = JOB_NEW(s.r.job, struct span, shader->node_count);
    s.frame_ends = JOB_NEW(s.r.job, uint32_t, shader->node_count);
    plan(&s);
    s.r.b->shader->locals.items[s.pool] = (struct ir_local){.cell_count = s.pool_cells, .traits = IR_LOCAL_GLOBAL};
    return ir_rewrite_all(&s.r);
}
