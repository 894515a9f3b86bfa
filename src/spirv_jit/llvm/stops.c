/* Makes a kernel stoppable: a loop that may run long returns from the kernel once the launch's flag is set.
 *
 *   loop { body }   =>   loop { body; if (*launch->stop) return; }
 *
 * Loops that are known to end soon stay as they are. The runtime bounds the loop over workgroups. */
#include <stddef.h>

#include "spirv_jit/llvm/emit.h"
#include "spirv_jit/passes/trips.h"

enum { MOST_UNTESTED_WORK = 1 << 20 }; /* in nodes; a few milliseconds */

/* Marks the loops that get a test, and returns how many nodes may run between two tests. */
static uint64_t survey(struct emitter *e, struct ir_rewrite *unchanged, const struct ir_list *list)
{
    uint64_t work = 0;
    ir_for_each (node, list) {
        uint64_t own = 1;
        for (unsigned i = 0; i < ir_list_count(node); i++)
            own += survey(e, unchanged, &node->region->lists[i]);
        struct trips trips;
        if (node->op == IR_LOOP && !(node->flags & (IR_GANGS | IR_WORKGROUPS))) {
            uint64_t whole = trips_find(unchanged, node, &trips) ? own * (trips.count + 1) : UINT64_MAX;
            e->tests_stop[node->id] = whole > MOST_UNTESTED_WORK;
            own = e->tests_stop[node->id] ? own : whole;
        }
        work += own;
    }
    return work;
}

void emit_stops_begin(struct emitter *e, LLVMValueRef launch)
{
    e->tests_stop = JOB_NEW(e->job, bool, e->shader->node_count);
    if (!e->job->request->options.stoppable)
        return;
    struct ir_rewrite unchanged = {e->job, .map = JOB_NEW(e->job, struct ir_node *, e->shader->node_count)};
    survey(e, &unchanged, &e->shader->root->region->lists[0]);
    e->stop = emit_read(e, e->pointer, emit_at(e, launch, offsetof(struct tuff_launch, stop)), 0);
}

void emit_stop_test(struct emitter *e, const struct ir_node *loop)
{
    if (!e->tests_stop[loop->id])
        return;
    LLVMValueRef flag = emit_read(e, emit_type(e, IR_I8), e->stop, IR_VOLATILE);
    LLVMBasicBlockRef going = emit_block(e, "going"), stopped = emit_block(e, "stopped");
    emit_branch(e, LLVMBuildIsNull(e->builder, flag, ""), going, stopped, true);
    emit_enter(e, stopped);
    LLVMBuildRetVoid(e->builder);
    emit_enter(e, going);
}
