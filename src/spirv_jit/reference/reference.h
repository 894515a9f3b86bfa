/* The reference executor: an interpreter for the IR as it is before `width`. docs/reference-executor.md describes it.
 *
 * It is the second opinion on the passes from `width` on and on LLVM, so it uses none of their code. */
#pragma once

#include "spirv_jit/ir/ir.h"

/* A shader as plain bytes without pointers, in job_alloc's memory. */
struct reference_code {
    const void *data;
    size_t size;
    struct tuff_kernel_info info;
};

/* Whether compiled code can take over from it between any two workgroups, and it needs no more than modest memory. */
bool reference_can_stand_in(const struct ir_shader *shader);

struct reference_code reference_lower(const struct ir_shader *shader);

/* Checks the code and sets `*program` to a copy that can be run, which the caller frees with free(). */
enum jit_status reference_load(const struct reference_code *code, void **program);

/* A tuff_kernel_entry. The launch's `kernel_context` is the program. */
void reference_run(const struct tuff_launch *launch, void *scratch, uint32_t x, uint32_t count, uint32_t y, uint32_t z);
