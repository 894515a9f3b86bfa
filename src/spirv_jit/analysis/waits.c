/* A loop may wait if its end depends on a read that can see a write of another invocation while the loop runs.
 *
 *   while (atomicCompSwap(lock, 0, 1) != 0) {}      while (turn != gl_SubgroupID) memoryBarrierShared();
 *
 * What the end depends on is the backward slice of the loop's exits: through values, branches, and memory that the loop
 * writes itself. To miss a wait is a hang, while to see one in error costs a few operations a trip. */
#include "spirv_jit/analysis/waits.h"

#include "spirv_jit/analysis/trips.h"

enum {
    FEW_TRIPS = 64, /* too few for a wait: on a GPU they would often be over before the write */
    MOST_DEPTH = 4, /* to which a counter and its step are taken apart */
};

/* What a list holds, with the lists within it. */
enum {
    HAS_READ = 1 << 0,            /* of memory that may change */
    HAS_COHERENT_READ = 1 << 1,   /* an atomic or volatile one */
    HAS_COHERENT_GLOBAL = 1 << 2, /* such a one of a buffer or an image */
    HAS_FENCE = 1 << 3,
    HAS_DEVICE_FENCE = 1 << 4,
    HAS_BARRIER = 1 << 5,
    HAS_RESULT = 1 << 6, /* a plain store to a buffer or an image */
    HAS_SIGNAL = 1 << 7, /* an atomic or volatile write, other than one that takes a ticket */
};

struct finder {
    struct ir_rewrite *r;
    struct waits waits;
    const struct ir_node **slices; /* by id: the last loop in whose slice the node was found */
    bool *has_more;                /* by the id of a construct: some of the slice lies in it behind the node in hand */
    bool *is_reached;              /* by id; see skips_barriers */
    uint8_t *truths;

    /* Of the loop in hand. */
    const struct ir_node *loop;
    unsigned contents;
    uint64_t objects[IR_SPACE_COUNT]; /* a bit for each that the slice reads, modulo 64; locals count as private */
    uint64_t written;                 /* see variable_bit */
    bool carries;                     /* the slice has a value that goes from trip to trip */
    bool has_grown;                   /* by something that a walk backwards has already passed */
    bool is_in_step;                  /* see struct wait */
    bool watches, watches_global;
};

/* Reads */

/* A routine that is given nothing is the clock. The others read images. A function may make any plain read: the front
 * end has inlined those that make coherent ones. */
static bool reads_memory(const struct ir_node *node)
{
    if (node->op == IR_CALL_FUNCTION)
        return true;
    if (node->op == IR_CALL)
        return node->arg_count > IR_CALL_IN;
    if (node->op != IR_LOAD && node->op != IR_ATOMIC)
        return false;
    bool is_read_only = (node->flags & (IR_READ_ONLY | IR_VOLATILE)) == IR_READ_ONLY;
    return (node->access.space == IR_SPACE_GLOBAL || node->access.space == IR_SPACE_SHARED) && !is_read_only;
}

static bool is_global(const struct ir_node *read)
{
    return !ir_has(read, IR_ACCESSES) || read->access.space == IR_SPACE_GLOBAL;
}

static bool is_coherent(const struct ir_node *read)
{
    return read->op != IR_CALL_FUNCTION && ir_has_effect(read);
}

static bool takes_ticket(const struct ir_node *node)
{
    if (node->op != IR_ATOMIC || node->access.atomic != IR_ATOMIC_ADD || !ir_is_const(node->args[IR_VALUE]))
        return false;
    return sign_extend(node->args[IR_VALUE]->bits, ir_type_bits(node->type)) > 0;
}

static bool is_signal(const struct ir_node *node)
{
    if (node->op != IR_ATOMIC)
        return node->op == IR_STORE && (node->flags & IR_VOLATILE);
    return !takes_ticket(node);
}

static unsigned writes_of(const struct ir_node *node)
{
    return (is_signal(node) ? HAS_SIGNAL : 0) | (stores_result(node) ? HAS_RESULT : 0);
}

static unsigned contents_of(const struct finder *f, const struct ir_node *node)
{
    if (node->op == IR_BARRIER)
        return HAS_BARRIER;
    if (node->op == IR_FENCE || node->op == IR_SUBGROUP_BARRIER)
        return HAS_FENCE | (node->op == IR_FENCE && node->bits == IR_SCOPE_DEVICE ? HAS_DEVICE_FENCE : 0);
    if (!reads_memory(node) || !f->r->used[node->id])
        return 0;
    if (!is_coherent(node))
        return HAS_READ;
    return HAS_READ | HAS_COHERENT_READ | (is_global(node) ? HAS_COHERENT_GLOBAL : 0);
}

/* The slice */

static bool is_in_slice(const struct finder *f, const struct ir_node *node)
{
    return f->slices[node->id] == f->loop;
}

static void add_to_slice(struct finder *f, const struct ir_node *node)
{
    if (node->op == IR_PARAMETER && !is_in_slice(f, node) && node->list->depth > f->loop->list->depth) {
        f->has_grown = true;
        f->carries |= node->target == f->loop;
    }
    f->slices[node->id] = f->loop;
}

static enum ir_space space_of(const struct ir_node *access)
{
    return ir_has(access, IR_ACCESSES) ? access->access.space : IR_SPACE_PRIVATE;
}

static uint64_t objects_of(const struct ir_node *access)
{
    if (ir_has(access, IR_ON_LOCAL))
        return UINT64_C(1) << access->bits % 64;
    bool is_known = access->op != IR_CALL_FUNCTION && access->access.object;
    return is_known ? UINT64_C(1) << access->access.object % 64 : UINT64_MAX;
}

/* The same for all accesses to one buffer or shared variable. */
static uint64_t variable_bit(const struct ir_node *access)
{
    return UINT64_C(1) << (access->args[IR_BASE]->id + access->access.object) % 64;
}

/* A value may reach a read by way of the loop's own writes. In a buffer that takes a barrier of some kind. */
static void follow_read(struct finder *f, const struct ir_node *read)
{
    enum ir_space space = space_of(read);
    if (space == IR_SPACE_GLOBAL && !(f->contents & (HAS_FENCE | HAS_BARRIER)))
        return;
    f->has_grown |= (objects_of(read) & ~f->objects[space]) != 0;
    f->objects[space] |= objects_of(read);
}

static bool writes_to_slice(struct finder *f, const struct ir_node *node)
{
    if (node->op == IR_STORE)
        f->written |= variable_bit(node);
    bool writes = node->op == IR_STORE_LOCAL || node->op == IR_STORE || node->op == IR_ATOMIC ||
                  (node->op == IR_CALL_FUNCTION && ir_has_effect(node));
    if (!writes || !(objects_of(node) & f->objects[space_of(node)]))
        return false;
    f->carries |= space_of(node) == IR_SPACE_PRIVATE;
    return true;
}

static bool is_invariant(const struct finder *f, const struct ir_node *value, unsigned depth)
{
    if (ir_is_leaf(value) || value->list->depth <= f->loop->list->depth)
        return true;
    bool result = ir_is_movable(value) && depth < MOST_DEPTH;
    for (uint32_t i = 0; result && i < value->arg_count; i++)
        result = is_invariant(f, value->args[i], depth + 1);
    return result;
}

/* Whether it is a counter of the loop's trips, perhaps with something added. */
static bool counts_trips(const struct finder *f, const struct ir_node *value, unsigned depth)
{
    if (value->op == IR_ADD && depth < MOST_DEPTH)
        return counts_trips(f, value->args[0], depth + 1) || counts_trips(f, value->args[1], depth + 1);
    const struct ir_node *step = value->op == IR_PARAMETER && value->target == f->loop ? ir_step_of(value) : NULL;
    return step && is_invariant(f, step, 0);
}

static void slice_value(struct finder *f, const struct ir_node *node)
{
    /* A counter gets to its bound by itself, wherever that is read from. */
    bool tests_counter = (node->op == IR_ULT || node->op == IR_SLT) && counts_trips(f, node->args[0], 0);
    for (uint32_t i = 0; i < (tests_counter ? 1 : node->arg_count); i++)
        add_to_slice(f, node->args[i]);
    if ((node->op == IR_EQ || node->op == IR_NE) && (takes_ticket(node->args[0]) || takes_ticket(node->args[1])))
        f->contents |= HAS_SIGNAL; /* a certain value is wanted, so it is no ticket after all */
    bool is_private = node->op == IR_LOAD_LOCAL || (node->op == IR_LOAD && node->access.space == IR_SPACE_PRIVATE);
    if (is_private || (node->op != IR_CALL && reads_memory(node)))
        follow_read(f, node);
}

/* Of a loop or a jump. Returns whether any receiver is in the slice. */
static bool slice_passed(struct finder *f, const struct ir_node *node, struct ir_node *const *receivers)
{
    bool any = false;
    for (uint32_t i = 0; i < node->arg_count; i++) {
        if (is_in_slice(f, receivers[i])) {
            add_to_slice(f, node->args[i]);
            any = true;
        }
    }
    return any;
}

static void slice_list(struct finder *f, const struct ir_list *list);

static void slice_construct(struct finder *f, const struct ir_node *node)
{
    bool was_in_slice = is_in_slice(f, node);
    f->has_more[node->id] = node->op == IR_LOOP && was_in_slice; /* in the next trip */
    for (unsigned i = 0; i < ir_list_count(node); i++)
        slice_list(f, &node->region->lists[i]);
    if (!f->has_more[node->id])
        return;
    add_to_slice(f, node);
    if (node->op == IR_LOOP) {
        f->has_grown |= !was_in_slice;
        slice_passed(f, node, node->region->parameters);
    } else {
        slice_value(f, node);
    }
}

/* Whether the end of the loop depends on which invocations get to the node. */
static bool slice_node(struct finder *f, const struct ir_node *node)
{
    if (node->op == IR_EXIT)
        return leaves_loop(node, f->loop) || slice_passed(f, node, node->target->region->results) ||
               f->has_more[node->target->id];
    if (node->op == IR_REPEAT) {
        slice_passed(f, node, node->target->region->parameters);
        return false;
    }
    if (ir_has(node, IR_CONSTRUCT)) {
        slice_construct(f, node);
        return false;
    }
    bool writes = writes_to_slice(f, node);
    if (writes || is_in_slice(f, node))
        slice_value(f, node);
    return writes || (is_in_slice(f, node) && ir_has(node, IR_CROSS_LANE));
}

static void slice_list(struct finder *f, const struct ir_list *list)
{
    ir_for_each_reverse (node, list) {
        if (!f->r->live[node->id] || !slice_node(f, node))
            continue;
        for (const struct ir_node *around = list->owner; around != f->loop && !f->has_more[around->id];
             around = around->list->owner)
            f->has_more[around->id] = true;
    }
}

/* The verdict */

/* Whether a way from the start of the list leads to the loop's next trip without passing a barrier. */
static bool skips_barriers(struct finder *f, const struct ir_list *list)
{
    ir_for_each (node, list) {
        if (node->op == IR_EXIT)
            f->is_reached[node->target->id] = true;
        if (node->op == IR_BARRIER || ir_has(node, IR_JUMP))
            return node->op == IR_REPEAT && node->target == f->loop;
        f->is_reached[node->id] = !ir_has(node, IR_CONSTRUCT);
        for (unsigned i = 0; i < ir_list_count(node); i++)
            skips_barriers(f, &node->region->lists[i]);
        if (!f->is_reached[node->id])
            break;
    }
    return false;
}

/* Whether a read of the slice may see a write of another invocation's that it has no other way of waiting for. */
static bool watches(const struct finder *f, const struct ir_node *read)
{
    /* A loop that takes a ticket for each piece of work runs out of them by itself. A lock would be given back. */
    if (takes_ticket(read) && (f->contents & (HAS_RESULT | HAS_SIGNAL)) == HAS_RESULT)
        return false;
    if (f->is_in_step && !is_global(read))
        return false;
    if (f->contents & HAS_BARRIER)
        return is_coherent(read) || (is_global(read) && (f->contents & HAS_DEVICE_FENCE));
    if (is_coherent(read) || (f->contents & HAS_FENCE))
        return true;
    /* With nothing carried from trip to trip, not even in that memory, only another's write can end a loop. */
    return !f->carries && read->op == IR_LOAD && !(f->written & variable_bit(read));
}

static void note_watching(struct ir_node *node, void *user)
{
    struct finder *f = user;
    if (is_in_slice(f, node) && reads_memory(node) && watches(f, node)) {
        f->watches = true;
        f->watches_global |= is_global(node);
    }
}

static void mark_watched(struct ir_node *node, void *user)
{
    struct finder *f = user;
    f->waits.nodes[node->id].is_watched |= is_in_slice(f, node) && reads_memory(node);
}

static void judge_loop(struct finder *f, const struct ir_node *loop, unsigned contents)
{
    const struct ir_list *body = &loop->region->lists[0];
    *f = (struct finder){f->r, f->waits, f->slices, f->has_more, f->is_reached, f->truths, loop, contents};
    do {
        f->has_grown = false;
        slice_list(f, body);
        if (f->carries && !(contents & (HAS_COHERENT_READ | HAS_FENCE)))
            return;
    } while (f->has_grown);

    struct trips trips;
    f->is_in_step = (contents & HAS_BARRIER) && !skips_barriers(f, body);
    ir_walk(body, note_watching, f);
    if (!f->watches || loop_only_retries(loop, f->truths) ||
        (trips_find(f->r, loop, &trips) && trips.count <= FEW_TRIPS))
        return;
    ir_walk(body, mark_watched, f);
    f->waits.nodes[loop->id] = (struct wait){.may_wait = true, .is_in_step = f->is_in_step};
    f->waits.any = true;
    /* A loop that ends on shared memory may still pass on to another what it reads from a buffer. */
    f->waits.polls |= f->watches_global || (contents & HAS_COHERENT_GLOBAL);
}

static unsigned survey_list(struct finder *f, const struct ir_list *list)
{
    unsigned all = 0;
    ir_for_each (node, list) {
        if (!f->r->live[node->id])
            continue;
        unsigned contents = contents_of(f, node) | writes_of(node);
        for (unsigned i = 0; i < ir_list_count(node); i++)
            contents |= survey_list(f, &node->region->lists[i]);
        if (node->op == IR_LOOP && ir_repeat_of(node) && (contents & HAS_READ))
            judge_loop(f, node, contents);
        all |= contents;
    }
    return all;
}

struct waits waits_find(struct ir_rewrite *r)
{
    uint32_t count = r->from->node_count;
    struct finder f = {
        .r = r,
        .waits.nodes = JOB_NEW(r->job, struct wait, count),
        .slices = JOB_NEW(r->job, const struct ir_node *, count),
        .has_more = JOB_NEW(r->job, bool, count),
        .is_reached = JOB_NEW(r->job, bool, count),
        .truths = JOB_NEW(r->job, uint8_t, count),
    };
    survey_list(&f, &r->from->root->region->lists[0]); /* the front end has inlined each function that may wait */
    return f.waits;
}
