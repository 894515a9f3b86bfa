/* Adds probes, before anything is optimised. For coverage they count blocks, and the ways out of them:
 *
 *   %body = OpLabel                              count(7)
 *   ...                                    =>    ...
 *   OpBranchConditional %c %then %else           if (c) count(8); branch
 */
#include "spirv_jit/front/probes.h"

#include <stddef.h>

struct ir_node *probes_argument(struct ir_builder *b, enum ir_type type, uint32_t offset)
{
    const struct ir_address address = {
        .base = ir_system(b, IR_SYSTEM_ARGUMENTS),
        .limit = ir_u32(b, sizeof(struct tuff_probed_arguments)),
        .offset = ir_u32(b, offset),
        .space = IR_SPACE_CONSTANT,
        .flags = IR_SPECULATABLE,
    };
    return ir_load(b, type, &address);
}

void probes_call(struct ir_builder *b, uint32_t operation, struct ir_node *const *in, uint32_t in_count)
{
    const struct ir_call call = {
        .routine = probes_argument(b, IR_I64, offsetof(struct tuff_probed_arguments, routine)),
        .context = {ir_system(b, IR_SYSTEM_ARGUMENTS)},
        .operation = operation,
        .flags = IR_WRITES | IR_LIKELY,
        .in = in,
        .in_count = in_count,
    };
    ir_call(b, &call, NULL);
}

struct probes *probes_begin(struct front *f)
{
    const struct jit_request *request = f->job->request;
    if (!request->options.probes)
        return NULL;
    struct probes *probes = JOB_NEW(f->job, struct probes, 1);
    *probes = (struct probes){f, request->options.probes};
    probes->map = source_map_read(&f->job->lasting, request->words, request->word_count);
    if (!probes->map)
        job_fail(f->job, JIT_NO_MEMORY, "the compiler ran out of memory");
    if (!probes->map->statement_count)
        return NULL;
    if (probes->mode == PROBES_STEP)
        step_probes_begin(probes);
    return probes;
}

void probes_enter_block(struct probes *probes, const struct front_block *block)
{
    const struct source_block *counted = source_block_at(probes->map, block->last_word);
    if (probes->mode == PROBES_STEP)
        step_probes_enter_block(probes, block);
    else if (counted)
        probes_call(probes->f->b, counted->counter, NULL, 0);
}

void probes_before(struct probes *probes, const struct front_inst *in)
{
    if (probes->mode == PROBES_STEP)
        step_probes_before(probes, in);
}

void probes_after(struct probes *probes, const struct front_inst *in, uint32_t word)
{
    probes->f->job->source = word;
    if (probes->mode == PROBES_STEP && ir_reachable(probes->f->b))
        step_probes_after(probes, in);
}

/* `way` is not the last, which is what the others leave. */
static struct ir_node *takes_way(struct front *f, const struct front_inst *terminator, uint32_t way)
{
    if (terminator->op == SpvOpBranchConditional)
        return front_scalar(f, terminator, 0, FRONT_BOOL);
    struct ir_node *selector = front_scalar(f, terminator, 0, FRONT_INT);
    uint32_t size = front_case_words(f, terminator), first = 2 + way * (size + 1);
    uint64_t high = size == 2 ? front_literal(f, terminator, first + 1) : 0;
    return ir_op_imm(f->b, IR_EQ, selector, high << 32 | front_literal(f, terminator, first));
}

static void count_ways(struct probes *probes, const struct front_inst *terminator)
{
    struct front *f = probes->f;
    const struct source_block *block = source_block_at(probes->map, f->job->source);
    for (uint32_t way = 0; block && way + 1 < block->way_count; way++) {
        ir_if_begin(f->b, takes_way(f, terminator, way));
        probes_call(f->b, block->counter + 1 + way, NULL, 0);
        ir_end(f->b);
    }
}

void probes_leave_block(struct probes *probes, const struct front_inst *terminator)
{
    if (probes->mode == PROBES_STEP)
        step_probes_before(probes, terminator);
    else
        count_ways(probes, terminator);
}
