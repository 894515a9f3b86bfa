/* Makes each loop that may wait yield now and then, so that what it waits for can run.
 *
 *   loop { x = atomic(p); if x { exit } }
 *     =>   loop { x = atomic(p); if x { exit }; if it is time to look, and x is as at the last look { yield } }
 *
 * A gang is *idle* if it reads what it read before, carries on the same values, and stores no result. That is only a
 * hint for the runtime, so a sum of the values will do. The time between two looks doubles, so a loop that gets on pays
 * for few. It yields in the end all the same. */
#include "spirv_jit/analysis/waits.h"

#include "spirv_jit/ir/notes.h"
#include "spirv_jit/passes/passes.h"
#include "spirv_jit/passes/spins.h"

/* A turn's count of trips goes from the first to at most the last, with a look at each power of two on the way. */
enum { FIRST_COUNT = 2, LAST_COUNT = 1024 };

/* Of one loop. */
struct watch {
    struct ir_variable sum;      /* of this trip's values so far */
    struct ir_variable last_sum; /* of the whole gang, at the last look */
    struct ir_variable count;
};

struct yielding {
    struct ir_rewrite r;
    struct waits waits;
    struct watch **watches;     /* by the old id of a loop */
    bool *does_work;            /* by old id: a trip that goes on uses the value for more than counting and comparing */
    const struct ir_node *loop; /* while that is being found */
};

static void note_work(struct ir_node *node, void *user)
{
    struct yielding *y = user;
    if (!y->r.live[node->id] || ir_has(node, IR_JUMP) || is_comparison(node) || leaves_loop(node->list->last, y->loop))
        return;
    for (uint32_t i = 0; i < node->arg_count; i++) {
        const struct ir_node *arg = node->args[i];
        bool is_own = arg->op == IR_PARAMETER && arg->target == y->loop;
        y->does_work[arg->id] |= !is_own || node != ir_repeat_of(y->loop)->args[arg->position];
    }
}

/* A count of attempts changes in each trip, though nothing happens. */
static bool counts_attempts(const struct yielding *y, const struct ir_node *parameter, const struct ir_node *next)
{
    return ir_step_of(parameter) && !y->does_work[parameter->id] && !y->does_work[next->id];
}

static void add_to_sum(struct yielding *y, const struct watch *watch, struct ir_node *old)
{
    struct ir_builder *b = y->r.b;
    struct ir_node *words[2], **end = ir_put_words(b, words, ir_mapped(&y->r, old));
    for (struct ir_node **word = words; word < end; word++)
        ir_set(b, watch->sum, ir_add(b, ir_get(b, watch->sum), *word));
}

static struct ir_variable variable_from(struct ir_builder *b, uint32_t value)
{
    struct ir_variable variable = ir_variable(b, IR_I32);
    ir_set(b, variable, ir_u32(b, value));
    return variable;
}

static void begin_watch(struct yielding *y, const struct ir_node *loop)
{
    struct ir_builder *b = y->r.b;
    struct watch *watch = y->watches[loop->id] = JOB_NEW(b->job, struct watch, 1);
    watch->sum = variable_from(b, 0);
    watch->last_sum = variable_from(b, 0);
    watch->count = variable_from(b, FIRST_COUNT);
}

/* Each live lane adds one, so that a gang is not idle while lanes leave. */
static struct ir_node *sum_of_trip(struct yielding *y, const struct watch *watch, const struct ir_node *repeat)
{
    struct ir_builder *b = y->r.b;
    y->loop = repeat->target;
    ir_walk(repeat->list, note_work, y);
    for (uint32_t i = 0; i < repeat->arg_count; i++) {
        const struct ir_node *parameter = y->loop->region->parameters[i];
        if (ir_rewrite_keeps(&y->r, parameter) && !counts_attempts(y, parameter, repeat->args[i]))
            add_to_sum(y, watch, repeat->args[i]);
    }
    struct ir_node *own = ir_op_imm(b, IR_ADD, ir_get(b, watch->sum), 1);
    struct ir_node *sum = ir_combine(b, IR_REDUCE, (struct ir_combine){IR_ADD}, own);
    sum->flags = IR_ANY_WIDTH;
    return sum;
}

static void take_look(struct yielding *y, const struct watch *watch, const struct ir_node *repeat)
{
    struct ir_builder *b = y->r.b;
    struct ir_node *count = ir_get(b, watch->count), *sum = sum_of_trip(y, watch, repeat);
    struct ir_node *is_idle = ir_eq(b, sum, ir_get(b, watch->last_sum));
    ir_set(b, watch->last_sum, sum);
    ir_if_begin(b, ir_or(b, is_idle, ir_op_imm(b, IR_EQ, count, LAST_COUNT)));
    struct ir_node *is_first_look = ir_op_imm(b, IR_EQ, count, 2 * FIRST_COUNT);
    struct ir_node *why = ir_select(b, is_first_look, ir_u32(b, TUFF_TURN_IDLE), ir_u32(b, TUFF_TURN_BUSY));
    ir_yield(b, why, y->waits.nodes[repeat->target->id].is_in_step);
    ir_set(b, watch->count, ir_u32(b, FIRST_COUNT));
    ir_end(b);
}

static void end_trip(struct yielding *y, const struct watch *watch, const struct ir_node *repeat)
{
    struct ir_builder *b = y->r.b;
    struct ir_node *before = ir_get(b, watch->count), *count = ir_op_imm(b, IR_ADD, before, 1);
    ir_set(b, watch->count, count);
    ir_if_begin(b, ir_op_imm(b, IR_NE, ir_and(b, before, count), 0))->flags = IR_LIKELY;
    ir_else(b);
    take_look(y, watch, repeat);
    ir_end(b);
    ir_set(b, watch->sum, ir_u32(b, 0));
}

/* The place counts too, since a search may find the same in one place after another. */
static void note_read(struct yielding *y, struct ir_node *value)
{
    for (const struct ir_node *loop = ir_loop_around(value); loop; loop = ir_loop_around(loop)) {
        const struct watch *watch = y->watches[loop->id];
        if (watch)
            add_to_sum(y, watch, value);
        if (watch && ir_has(value, IR_ACCESSES))
            add_to_sum(y, watch, value->args[value->flags & IR_UNBOUNDED ? IR_BASE : IR_INDEX]);
    }
}

static void note_result(struct yielding *y, const struct ir_node *store)
{
    struct ir_builder *b = y->r.b;
    for (const struct ir_node *loop = ir_loop_around(store); loop; loop = ir_loop_around(loop)) {
        const struct watch *watch = y->watches[loop->id];
        if (watch)
            ir_set(b, watch->sum, ir_add(b, ir_get(b, watch->sum), ir_get(b, watch->count)));
    }
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct yielding *y = (struct yielding *)r;
    if (y->waits.nodes[node->id].may_wait)
        begin_watch(y, node);
    if (node->op == IR_REPEAT && y->watches[node->target->id])
        end_trip(y, y->watches[node->target->id], node);
    if (stores_result(node))
        note_result(y, node);
    const struct ir_node *read = node->op == IR_PART ? node->args[0] : node;
    if (!y->waits.nodes[read->id].is_watched || node->type == IR_VOID)
        return false;
    ir_rewrite_copy(r, node);
    note_read(y, node);
    return true;
}

struct ir_shader *pass_yield_in_waits(struct ir_shader *shader)
{
    struct ir_rewrite survey = {.job = shader->job, .from = shader};
    survey.map = JOB_NEW(shader->job, struct ir_node *, shader->node_count);
    ir_find_live(shader, &survey.live, &survey.used);
    struct yielding y = {.r.visit = visit, .waits = waits_find(&survey)};
    if (!y.waits.any)
        return shader;
    spins_mark(shader, &y.waits);
    ir_rewrite_begin(&y.r, shader);
    y.r.b->shader->info.polls = y.waits.polls;
    y.watches = JOB_NEW(y.r.job, struct watch *, shader->node_count);
    y.does_work = JOB_NEW(y.r.job, bool, shader->node_count);
    return pass_promote(ir_rewrite_all(&y.r));
}
