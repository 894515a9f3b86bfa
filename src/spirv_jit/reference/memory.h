/* What the steps that access memory lane by lane share with those that take a block at once. */
#pragma once

#include "spirv_jit/reference/batch.h"

#define INLINE static inline __attribute__((always_inline))

/* Puts what a store will overwrite in the open journal, or closes that. False if the workgroup was given up instead. */
bool memory_prepare_store(struct batch *batch, const struct step *step);

INLINE bool memory_may_store(struct batch *batch, const struct step *step)
{
    return !batch->journal.is_open || step->access.space != IR_SPACE_GLOBAL || memory_prepare_store(batch, step);
}

/* One local of a batch. Each gang has its own part, in which the lanes of a cell are side by side: the routines of
 * cooperative matrices expect that. In a joint local the gangs' cells are side by side too. */
struct local {
    char *start;
    size_t gang_bytes, row_bytes; /* from a gang to the next, and from a cell to the next */
    uint32_t gang_shift, cell_count, bytes;
};

INLINE struct local local_of(const struct batch *batch, const struct step *step)
{
    size_t bytes = ir_type_bytes(step->type);
    bool is_joint = step->op;
    char *locals = is_joint ? batch->scratch + batch->layout.joint_locals + batch->first_invocation * bytes
                            : (char *)batch->progress + batch->layout.locals;
    return (struct local){
        .start = locals + step->local.start,
        .gang_bytes = is_joint ? batch->program->gang_lanes * bytes : batch->program->local_bytes,
        .row_bytes = program_cell_lanes(batch->program, is_joint) * bytes,
        .gang_shift = __builtin_ctz(batch->program->gang_lanes),
        .cell_count = step->local.cell_count,
        .bytes = bytes,
    };
}

INLINE char *cell_of(const struct local *local, uint32_t lane, uint64_t cell)
{
    uint32_t gang = lane >> local->gang_shift, lane_in_gang = lane - (gang << local->gang_shift);
    return local->start + gang * local->gang_bytes + cell * local->row_bytes + (size_t)lane_in_gang * local->bytes;
}
