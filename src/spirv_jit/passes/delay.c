/* Hands scattered atomic sums whose results are unused to the runtime, which makes them later, with fewer locks.
 *
 *   atomic_add(&a[i].x, x); atomic_add(&a[i].y, y)   =>   call delay_integer_sums(a, i, x, y)
 *
 * A relaxed atomic has to be seen only by what is ordered behind it. So the delay is right if no fence, no atomic that
 * releases and no access to the same memory can follow in the kernel. Whether two buffers are the same memory is tested
 * at run time; if so, the routine makes the sums at once. Needs SSA. */
#include "spirv_jit/analysis/divergence.h"
#include "spirv_jit/ir/notes.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

enum { WORD = 4, MAX_REACHES = 8, MAX_DEPTH = 16 };

/* The bytes of a buffer that some accesses may touch. */
struct reach {
    struct ir_node *base, *limit;
    uint64_t start, end;
};

struct reaches {
    struct reach items[MAX_REACHES];
    uint32_t count;
};

/* Sums to neighbouring words, which make one call. */
struct batch {
    const struct ir_node *first;
    struct ir_node *values[TUFF_MAX_DELAYED_WORDS];
    uint32_t count;
};

struct delaying {
    struct ir_rewrite r;
    const struct divergence *divergence;
    bool *is_early;              /* by id: a value that can be computed at the start of the kernel */
    uint8_t *depths;             /* by id: of such a value's expression */
    const struct ir_node *start; /* from this node on, code may run after a delayed sum */
    bool has_started, is_forbidden;
    struct reaches sums[2], others; /* of integers and of floats */
    struct ir_node *is_apart;
    struct batch batch;
};

static bool is_early(const struct delaying *d, const struct ir_node *value)
{
    return !d->divergence[value->id].varying && (ir_is_leaf(value) || d->is_early[value->id]);
}

static bool has_known_reach(const struct delaying *d, const struct ir_node *access)
{
    return !(access->flags & IR_UNBOUNDED) && is_early(d, access->args[IR_BASE]) && is_early(d, access->args[IR_LIMIT]);
}

static bool is_relaxed_sum(const struct delaying *d, const struct ir_node *node)
{
    if (node->op != IR_ATOMIC || node->access.space != IR_SPACE_GLOBAL || d->r.used[node->id] ||
        (node->flags & IR_PINNED))
        return false;
    /* The runtime may add after the kernel has returned, when denormals are no longer flushed. */
    return (node->access.atomic == IR_ATOMIC_ADD && node->type == IR_I32) ||
           (node->access.atomic == IR_ATOMIC_FADD && node->type == IR_F32 && !d->r.from->info.flushes);
}

/* Integers for one address are better added up within the gang. */
static bool is_delayed(const struct delaying *d, const struct ir_node *node)
{
    if (!is_relaxed_sum(d, node) || !has_known_reach(d, node))
        return false;
    return node->type == IR_F32 || d->divergence[node->args[IR_INDEX]->id].varying ||
           d->divergence[node->args[IR_OFFSET]->id].varying;
}

static void find_start(struct ir_node *node, void *user)
{
    struct delaying *d = user;
    bool can_be_early = ir_is_movable(node);
    for (uint32_t i = 0; can_be_early && i < node->arg_count; i++) {
        can_be_early = is_early(d, node->args[i]) && d->depths[node->args[i]->id] < MAX_DEPTH;
        d->depths[node->id] = MAX(d->depths[node->id], d->depths[node->args[i]->id] + 1);
    }
    d->is_early[node->id] = can_be_early;
    d->is_forbidden |= node->op == IR_YIELD;
    if (d->start || !d->r.live[node->id] || !is_delayed(d, node))
        return;
    for (d->start = node; ir_loop_around(d->start);)
        d->start = ir_loop_around(d->start);
}

static void add_reach(struct delaying *d, struct reaches *reaches, const struct ir_node *access)
{
    const struct ir_node *index = access->args[IR_INDEX], *offset = access->args[IR_OFFSET];
    struct reach own = {access->args[IR_BASE], access->args[IR_LIMIT], ir_is_const(offset) ? offset->bits : 0,
                        index->max * access->access.stride + offset->max + ir_type_bytes(access->access.type)};
    if (own.start > INT32_MAX) /* it may wrap */
        own.start = 0;
    for (struct reach *other = reaches->items; other < reaches->items + reaches->count; other++) {
        if (other->base == own.base && other->limit == own.limit) {
            *other = (struct reach){own.base, own.limit, MIN(own.start, other->start), MAX(own.end, other->end)};
            return;
        }
    }
    d->is_forbidden |= reaches->count == MAX_REACHES;
    if (reaches->count < MAX_REACHES)
        reaches->items[reaches->count++] = own;
}

static void look_behind_start(struct ir_node *node, void *user)
{
    struct delaying *d = user;
    d->has_started |= node == d->start;
    if (!d->has_started || !d->r.live[node->id])
        return;
    bool releases =
        (node->op == IR_FENCE && node->bits == IR_SCOPE_DEVICE) || (node->op == IR_ATOMIC && (node->flags & IR_PINNED));
    d->is_forbidden |= releases || node->op == IR_CALL || node->op == IR_INVOKE;
    if (!ir_has(node, IR_ACCESSES) || node->access.space != IR_SPACE_GLOBAL)
        return;
    if (!has_known_reach(d, node))
        d->is_forbidden = true;
    else /* sums of integers commute, whether they are delayed or not */
        add_reach(d, is_relaxed_sum(d, node) ? &d->sums[node->type == IR_F32] : &d->others, node);
}

static struct ir_node *build_early(struct delaying *d, struct ir_node *value)
{
    for (uint32_t i = 0; !d->r.map[value->id] && i < value->arg_count; i++)
        build_early(d, value->args[i]);
    if (!d->r.map[value->id])
        ir_rewrite_copy(&d->r, value);
    return d->r.map[value->id];
}

/* An offset cannot wrap in a buffer of less than 2 GiB. */
static void find_bytes(struct delaying *d, const struct reach *reach, struct ir_node **start, struct ir_node **end)
{
    struct ir_builder *b = d->r.b;
    struct ir_node *base = build_early(d, reach->base), *limit = ir_zext(b, IR_I64, build_early(d, reach->limit));
    struct ir_node *is_small = ir_op_imm(b, IR_ULT, limit, INT32_MAX);
    *start = ir_add(b, base, ir_select(b, is_small, ir_u64(b, reach->start), ir_u64(b, 0)));
    *end = ir_add(b, base, ir_op_imm(b, IR_UMIN, limit, reach->end));
}

static void require_apart(struct delaying *d, const struct reaches *x, const struct reaches *y)
{
    struct ir_builder *b = d->r.b;
    for (uint32_t i = 0; i < x->count * y->count; i++) {
        struct ir_node *starts[2], *ends[2];
        find_bytes(d, &x->items[i / y->count], &starts[0], &ends[0]);
        find_bytes(d, &y->items[i % y->count], &starts[1], &ends[1]);
        struct ir_node *overlap = ir_and(b, ir_ult(b, starts[0], ends[1]), ir_ult(b, starts[1], ends[0]));
        d->is_apart = ir_and(b, d->is_apart, ir_not(b, overlap));
    }
}

static bool surely_overlap(const struct reaches *x, const struct reaches *y)
{
    for (uint32_t i = 0; i < x->count * y->count; i++) {
        const struct reach *one = &x->items[i / y->count], *other = &y->items[i % y->count];
        if (one->base == other->base && one->start < other->end && other->start < one->end)
            return true;
    }
    return false;
}

static void flush_batch(struct delaying *d)
{
    struct ir_builder *b = d->r.b;
    const struct ir_node *first = d->batch.first;
    if (!d->batch.count)
        return;
    struct ir_node **args = ir_mapped_args(&d->r, first), *in[1 + TUFF_MAX_DELAYED_WORDS];
    in[0] = ir_add(b, ir_op_imm(b, IR_MUL, args[IR_INDEX], first->access.stride), args[IR_OFFSET]);
    for (uint32_t i = 0; i < d->batch.count; i++)
        in[1 + i] = d->batch.values[i];
    const struct ir_call call = {
        .routine =
            ir_select(b, d->is_apart, ir_service(b, TUFF_SERVICE_DELAY_SUMS), ir_service(b, TUFF_SERVICE_MAKE_SUMS)),
        .context = {args[IR_BASE], ir_zext(b, IR_I64, args[IR_LIMIT])},
        .operation = d->batch.count | (first->type == IR_F32 ? TUFF_SUMS_OF_FLOATS : 0),
        .flags = IR_WRITES | IR_LIKELY,
        .in = in,
        .in_count = 1 + d->batch.count,
    };
    struct ir_node *last_index = ir_op_imm(b, IR_UDIV, args[IR_LIMIT], first->access.stride);
    ir_if_begin(b, ir_not(b, ir_ult(b, last_index, args[IR_INDEX])));
    ir_call(b, &call, NULL);
    ir_end(b);
    d->batch.count = 0;
}

/* Whether the second value is the first plus a constant. */
static bool is_further_by(struct ir_node *first, struct ir_node *second, uint64_t distance)
{
    uint64_t constants[2];
    bool have_one_root = ir_split_constant(first, &constants[0]) == ir_split_constant(second, &constants[1]);
    return have_one_root && (uint32_t)(constants[1] - constants[0]) == distance;
}

static bool continues_batch(const struct batch *batch, const struct ir_node *sum)
{
    const struct ir_node *first = batch->first;
    if (!batch->count || batch->count == TUFF_MAX_DELAYED_WORDS || sum->type != first->type ||
        sum->access.stride != first->access.stride || sum->args[IR_BASE] != first->args[IR_BASE] ||
        sum->args[IR_LIMIT] != first->args[IR_LIMIT])
        return false;
    if (sum->args[IR_INDEX] == first->args[IR_INDEX])
        return is_further_by(first->args[IR_OFFSET], sum->args[IR_OFFSET], (uint64_t)batch->count * WORD);
    /* An index that rises from a multiple of four cannot wrap within a batch. */
    return sum->access.stride == WORD && ir_equals(first->args[IR_OFFSET], 0) && ir_equals(sum->args[IR_OFFSET], 0) &&
           ir_low_zeros(first->args[IR_INDEX]) >= 2 &&
           is_further_by(first->args[IR_INDEX], sum->args[IR_INDEX], batch->count);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct delaying *d = (struct delaying *)r;
    if (ir_is_movable(node))
        return false;
    bool delays = is_delayed(d, node);
    if (!delays || !continues_batch(&d->batch, node))
        flush_batch(d);
    if (!delays)
        return false;
    if (!d->batch.count)
        d->batch.first = node;
    d->batch.values[d->batch.count++] = ir_mapped(r, node->args[IR_VALUE]);
    return true;
}

struct ir_shader *pass_delay_sums(struct ir_shader *shader)
{
    struct job *job = shader->job;
    if (!job_optimises(job, OPTIMISE_DELAY) || ir_has_functions(shader) || job->word_facts)
        return shader;
    struct delaying d = {.r = {.job = job, .from = shader, .visit = visit}};
    ir_find_live(shader, &d.r.live, &d.r.used);
    d.divergence = divergence_find(shader, GROUP_WORKGROUP);
    d.is_early = JOB_NEW(job, bool, shader->node_count);
    d.depths = JOB_NEW(job, uint8_t, shader->node_count);
    ir_walk(shader->root->list, find_start, &d);
    ir_walk(shader->root->list, look_behind_start, &d);
    const struct reaches *pairs[][2] = {{&d.sums[0], &d.others}, {&d.sums[1], &d.others}, {&d.sums[0], &d.sums[1]}};
    for (unsigned i = 0; i < COUNT_OF(pairs); i++)
        d.is_forbidden |= surely_overlap(pairs[i][0], pairs[i][1]);
    if (!d.start || d.is_forbidden)
        return shader;

    ir_rewrite_begin(&d.r, shader);
    d.is_apart = ir_bool(d.r.b, true);
    for (unsigned i = 0; i < COUNT_OF(pairs); i++)
        require_apart(&d, pairs[i][0], pairs[i][1]);
    d.r.b->shader->info.delays_sums = true;
    return ir_rewrite_all(&d.r);
}
