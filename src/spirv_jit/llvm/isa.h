/* What each instruction set's file provides. */
#pragma once

#include "spirv_jit/llvm/emit.h"

struct machine {
    const char *triple, *cpu, *features;
};

void isa_initialise(void);
struct machine isa_machine(unsigned cpu_level);

/* A dot product of chunks by the CPU's own instructions, or NULL to have the generic code. */
LLVMValueRef isa_dot(struct emitter *e, const struct ir_node *node, const LLVMValueRef *args);
