/* Control flow is a tree, so the way back to a yield leads through the constructs around it, past all other code.
 *
 *   x = a; loop { b; yield; use(x) }
 *     =>   x = point == 0 ? a : restore x
 *          loop (point) { if point == 0 { b }; if point == 0 { save x; save 1; leave }; use(x); repeat 0 }
 *
 * `point` is the number of the yield that is being returned to, and 0 once the code runs. A branch is taken as before
 * because its condition is restored. Needs masks as values, so that a gang has no state but its values. */
#include "spirv_jit/passes/resumable.h"

enum { SCALAR_SLOT_BYTES = 8 };

/* Positions count nodes in the order of the program. */
struct lifetime {
    uint32_t start, end; /* the positions of the node, and of the last one within it */
    uint32_t last_use;
    uint32_t last_yield; /* the number of the last one within it, or 0 */
    bool is_invariant;   /* it comes out the same whenever the scope runs, so it is made anew rather than saved */
};

struct kept {
    struct ir_node *value; /* an old one */
    uint64_t start;        /* of its slots */
};

static struct lifetime *lifetime_of(const struct resumable *s, const struct ir_node *node)
{
    return &s->lifetimes[node->id];
}

bool resumable_yields(const struct resumable *s, const struct ir_node *node)
{
    return lifetime_of(s, node)->last_yield;
}

/* Lifetimes */

static void number_list(struct resumable *s, const struct ir_list *list)
{
    ir_for_each (node, list) {
        struct lifetime *lifetime = lifetime_of(s, node);
        uint32_t yields_before = s->yield_count;
        lifetime->start = ++s->position;
        s->yield_count += node->op == IR_YIELD;
        for (unsigned i = 0; i < ir_list_count(node); i++)
            number_list(s, &node->region->lists[i]);
        lifetime->end = s->position;
        lifetime->last_yield = s->yield_count > yields_before ? s->yield_count : 0;
    }
}

static void note_uses(struct ir_node *node, void *user)
{
    struct resumable *s = user;
    bool is_branch = ir_has(node, IR_CONSTRUCT) && node->op != IR_LOOP;
    for (uint32_t i = 0; s->r.live[node->id] && i < node->arg_count; i++) {
        const struct ir_node *arg = node->args[i];
        uint32_t use = is_branch ? lifetime_of(s, node)->end : lifetime_of(s, node)->start;
        for (const struct ir_list *list = node->list; !ir_is_leaf(arg) && list->depth > arg->list->depth;
             list = list->owner->list)
            if (list->owner->op == IR_LOOP) /* the next trip wants it too */
                use = lifetime_of(s, list->owner)->end + 1;
        lifetime_of(s, arg)->last_use = MAX(lifetime_of(s, arg)->last_use, use);
    }
}

void resumable_begin(struct resumable *s, const struct ir_shader *from)
{
    ir_rewrite_begin(&s->r, from);
    s->lifetimes = JOB_NEW(s->r.job, struct lifetime, from->node_count);
    number_list(s, from->root->list);
    ir_walk(from->root->list, note_uses, s);
    s->first_free = from->info.scratch_bytes;
}

/* Slots */

static struct ir_node *slot_at(struct resumable *s, uint64_t start, uint32_t bytes)
{
    struct ir_builder *b = s->r.b;
    struct ir_node *offset = ir_op_imm(b, IR_MUL, ir_zext(b, IR_I64, s->copy), bytes);
    return ir_op_imm(b, IR_ADD, ir_add(b, ir_system(b, IR_SYSTEM_SCRATCH), offset), start);
}

/* The copies of a slot lie side by side. No two values share one, since gangs may stop at different yields. */
static uint64_t take_room(struct resumable *s, uint32_t bytes)
{
    struct tuff_kernel_info *info = &s->r.b->shader->info;
    uint64_t start = s->first_free;
    s->first_free = align_up(start + (uint64_t)bytes * s->copy_count, SCALAR_SLOT_BYTES);
    info->scratch_bytes = MAX(info->scratch_bytes, align_up(s->first_free, TUFF_SCRATCH_ALIGNMENT));
    return start;
}

struct ir_node *resumable_take_slot(struct resumable *s)
{
    return slot_at(s, take_room(s, SCALAR_SLOT_BYTES), SCALAR_SLOT_BYTES);
}

static struct ir_access scratch_access(enum ir_type type)
{
    return (struct ir_access){.space = IR_SPACE_PRIVATE, .type = type, .count = 1};
}

void resumable_store(struct resumable *s, struct ir_node *slot, struct ir_node *uniform)
{
    ir_build_access(s->r.b, IR_SCALAR_STORE, scratch_access(uniform->type), 0, (struct ir_node *[]){slot, uniform}, 2);
}

struct ir_node *resumable_load(struct resumable *s, struct ir_node *slot, enum ir_type type)
{
    return ir_build_access(s->r.b, IR_SCALAR_LOAD, scratch_access(type), 0, &slot, 1);
}

static enum ir_type stored_type(const struct ir_node *value)
{
    return value->type == IR_BOOL ? IR_I32 : value->type;
}

static uint32_t slot_bytes(const struct resumable *s, const struct ir_node *value)
{
    return ir_varies(value) ? ir_type_bytes(stored_type(value)) * s->r.from->info.gang_width : SCALAR_SLOT_BYTES;
}

static struct ir_access wide_access(const struct resumable *s, const struct ir_node *value)
{
    struct ir_access how = scratch_access(stored_type(value));
    struct ir_pattern *pattern = job_alloc_lasting(s->r.job, 1, sizeof *pattern);
    *pattern = (struct ir_pattern){.window_count = 1, .extents = {slot_bytes(s, value)}};
    for (uint32_t lane = 0; lane < s->r.from->info.gang_width; lane++)
        pattern->positions[lane] = lane * ir_type_bytes(how.type);
    how.pattern = pattern;
    return how;
}

static void save(struct resumable *s, struct kept kept)
{
    struct ir_builder *b = s->r.b;
    struct ir_node *slot = slot_at(s, kept.start, slot_bytes(s, kept.value)), *value = ir_mapped(&s->r, kept.value);
    value = value->type == IR_BOOL ? ir_sext(b, IR_I32, value) : value;
    if (ir_varies(kept.value))
        ir_build_access(b, IR_WIDE_STORE, wide_access(s, kept.value), IR_ALL_LANES,
                        (struct ir_node *[]){ir_bool(b, true), value, slot}, 3);
    else
        resumable_store(s, slot, value);
}

/* It gives junk if the yield had no need to save the value. Nothing uses it then. */
static struct ir_node *restore(struct resumable *s, struct kept kept)
{
    struct ir_builder *b = s->r.b;
    struct ir_node *slot = slot_at(s, kept.start, slot_bytes(s, kept.value));
    struct ir_node *value = ir_varies(kept.value)
                                ? ir_build_access(b, IR_WIDE_LOAD, wide_access(s, kept.value), 0, &slot, 1)
                                : resumable_load(s, slot, stored_type(kept.value));
    return kept.value->type == IR_BOOL ? ir_op_imm(b, IR_SLT, value, 0) : value;
}

static void keep(struct resumable *s, struct ir_node *value)
{
    JOB_PUSH(s->r.job, s->kept) = (struct kept){value, take_room(s, slot_bytes(s, value))};
}

/* Code that is skipped on the way back */

static struct ir_node *skip_begin(struct resumable *s, struct ir_node *runs)
{
    struct ir_node *branch = ir_if_begin(s->r.b, runs);
    branch->flags = IR_LIKELY | IR_PINNED;
    return branch;
}

/* The kept values from `first` on come out of the code as they are mapped now, or else out of their slots. */
static void skip_end(struct resumable *s, struct ir_node *branch, uint32_t first)
{
    struct ir_builder *b = s->r.b;
    uint32_t count = s->kept.count - first;
    struct ir_node **values = JOB_NEW(s->r.job, struct ir_node *, count);
    for (uint32_t i = 0; i < count; i++)
        values[i] = ir_mapped(&s->r, s->kept.items[first + i].value);
    ir_exit_with(b, branch, values, count);
    ir_else(b);
    for (uint32_t i = 0; i < count; i++)
        values[i] = restore(s, s->kept.items[first + i]);
    ir_exit_with(b, branch, values, count);
    values = ir_end_with(b);
    for (uint32_t i = 0; values && i < count; i++)
        s->r.map[s->kept.items[first + i].value->id] = values[i];
}

/* Keeps those values of a node that are wanted from the position `from` on. */
static void keep_values(struct resumable *s, struct ir_node *node, uint32_t from)
{
    bool is_construct = ir_has(node, IR_CONSTRUCT);
    for (uint32_t i = 0; i < (is_construct ? node->region->result_count : 1); i++) {
        struct ir_node *value = is_construct ? node->region->results[i] : node;
        const struct lifetime *lifetime = lifetime_of(s, value);
        if (s->r.live[value->id] && lifetime->last_use >= from && !lifetime->is_invariant)
            keep(s, value);
    }
}

static bool is_invariant(const struct resumable *s, const struct ir_node *value)
{
    bool is_gang_number = value->op == IR_PARAMETER && value->list == s->scope;
    return value->list->depth < s->scope->depth || is_gang_number || lifetime_of(s, value)->is_invariant;
}

static bool is_made_anew(const struct resumable *s, const struct ir_node *node, uint32_t from)
{
    return lifetime_of(s, node)->is_invariant && lifetime_of(s, node)->last_use >= from;
}

static void find_invariants(struct resumable *s, const struct ir_node *first, const struct ir_node *end)
{
    for (const struct ir_node *node = first; node != end; node = node->next) {
        bool *result = &lifetime_of(s, node)->is_invariant;
        *result = ir_is_movable(node);
        for (uint32_t i = 0; i < node->arg_count; i++)
            *result &= is_invariant(s, node->args[i]);
    }
    uint32_t from = lifetime_of(s, end)->start;
    for (const struct ir_node *node = end->prev; node != first->prev; node = node->prev)
        for (uint32_t i = 0; is_made_anew(s, node, from) && i < node->arg_count; i++)
            lifetime_of(s, node->args[i])->last_use = MAX(lifetime_of(s, node->args[i])->last_use, from);
}

/* The nodes from `first` to before `end`, none of which yields. */
static void copy_skippable(struct resumable *s, struct ir_node *first, const struct ir_node *end, struct ir_node *point)
{
    uint32_t from = lifetime_of(s, end)->start, first_kept = s->kept.count;
    find_invariants(s, first, end);
    for (struct ir_node *node = first; node != end; node = node->next)
        if (is_made_anew(s, node, from))
            ir_rewrite_node(&s->r, node);
    struct ir_node *branch = skip_begin(s, ir_op_imm(s->r.b, IR_EQ, point, 0));
    for (struct ir_node *node = first; node != end; node = node->next) {
        if (!is_made_anew(s, node, from))
            ir_rewrite_node(&s->r, node);
        keep_values(s, node, from);
    }
    skip_end(s, branch, first_kept);
}

/* Code that leads to a yield */

static void copy_list(struct resumable *s, const struct ir_list *list, struct ir_node *point);

static void copy_yield(struct resumable *s, const struct ir_node *yield, struct ir_node *point)
{
    struct ir_builder *b = s->r.b;
    ir_if_begin(b, ir_op_imm(b, IR_EQ, point, 0));
    for (uint32_t i = 0; i < s->kept.count; i++)
        if (lifetime_of(s, s->kept.items[i].value)->last_use > lifetime_of(s, yield)->start)
            save(s, s->kept.items[i]);
    resumable_store(s, s->point_slot, ir_u32(b, lifetime_of(s, yield)->last_yield));
    ir_exit_with(b, s->leave, ir_mapped_args(&s->r, yield), 1);
    ir_end(b);
}

/* The values of the live parameters, given those that `node` passes to all, and then the point. */
static struct ir_node **loop_values(struct resumable *s, const struct ir_node *loop, struct ir_node *const *args,
                                    struct ir_node *point, uint32_t *count)
{
    struct ir_node **values = JOB_NEW(s->r.job, struct ir_node *, loop->arg_count + 1);
    *count = 0;
    for (uint32_t i = 0; i < loop->arg_count; i++)
        if (s->r.live[loop->region->parameters[i]->id])
            values[(*count)++] = ir_mapped(&s->r, args[i]);
    values[(*count)++] = point;
    return values;
}

static void copy_loop(struct resumable *s, const struct ir_node *loop, struct ir_node *point)
{
    struct ir_rewrite *r = &s->r;
    uint32_t first_kept = s->kept.count, count;
    struct ir_node *branch = skip_begin(s, ir_op_imm(r->b, IR_EQ, point, 0));
    for (uint32_t i = 0; i < loop->arg_count; i++) {
        struct ir_node *parameter = loop->region->parameters[i];
        if (r->live[parameter->id]) {
            r->map[parameter->id] = ir_mapped(r, loop->args[i]);
            keep(s, parameter);
        }
    }
    skip_end(s, branch, first_kept);

    struct ir_node **values = loop_values(s, loop, loop->region->parameters, point, &count);
    struct ir_node *copy = r->map[loop->id] = ir_loop_begin_with(r->b, loop->flags, values, count);
    for (uint32_t i = 0; i < count - 1; i++) {
        const struct ir_node *parameter = s->kept.items[first_kept + i].value;
        ir_rewrite_inherit(r, r->map[parameter->id] = copy->region->parameters[i], parameter);
    }
    point = copy->region->parameters[count - 1];
    point->uniformity = IR_UNIFORM;
    copy_list(s, &loop->region->lists[0], point);
    ir_rewrite_end(r, loop);
    s->kept.count = first_kept;
}

bool resumable_visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct resumable *s = (struct resumable *)r;
    if (node->op != IR_REPEAT || !resumable_yields(s, node->target))
        return false;
    uint32_t count;
    ir_repeat_with(r->b, loop_values(s, node->target, node->args, ir_u32(r->b, 0), &count));
    return true;
}

static void copy_yielding(struct resumable *s, struct ir_node *node, struct ir_node *point)
{
    s->r.job->source = node->source;
    if (node->op == IR_YIELD) {
        copy_yield(s, node, point);
    } else if (node->op == IR_LOOP) {
        copy_loop(s, node, point);
    } else {
        ir_rewrite_construct_begin(&s->r, node);
        for (unsigned arm = 0; arm < ir_list_count(node); arm++) {
            if (arm)
                ir_else(s->r.b);
            copy_list(s, &node->region->lists[arm], point);
        }
        ir_rewrite_end(&s->r, node);
    }
}

static struct ir_node *next_yielding(const struct resumable *s, struct ir_node *node)
{
    while (node && !resumable_yields(s, node))
        node = node->next;
    return node;
}

static void copy_list(struct resumable *s, const struct ir_list *list, struct ir_node *point)
{
    struct ir_builder *b = s->r.b;
    uint32_t outer_kept = s->kept.count;
    struct ir_node *first = list->first;
    for (struct ir_node *node = next_yielding(s, first), *next; node; first = node->next, node = next) {
        copy_skippable(s, first, node, point);
        next = next_yielding(s, node->next);
        if (!next) {
            copy_yielding(s, node, point);
            continue;
        }
        uint32_t first_kept = s->kept.count;
        struct ir_node *runs = ir_op_imm(b, IR_ULT, point, lifetime_of(s, node)->last_yield + 1);
        struct ir_node *branch = skip_begin(s, runs);
        copy_yielding(s, node, point);
        keep_values(s, node, lifetime_of(s, node)->end + 1);
        skip_end(s, branch, first_kept);
        point = ir_select(b, runs, ir_u32(b, 0), point);
    }
    for (; first; first = first->next)
        ir_rewrite_node(&s->r, first);
    s->kept.count = outer_kept;
}

void resumable_copy(struct resumable *s, struct ir_node *is_new)
{
    struct ir_builder *b = s->r.b;
    s->point_slot = resumable_take_slot(s);
    copy_list(s, s->scope, ir_select(b, is_new, ir_u32(b, 0), resumable_load(s, s->point_slot, IR_I32)));
}

static void find_yield(struct ir_node *node, void *found)
{
    *(bool *)found |= node->op == IR_YIELD;
}

bool shader_yields(const struct ir_shader *shader)
{
    bool found = false;
    ir_walk(shader->root->list, find_yield, &found);
    return found;
}
