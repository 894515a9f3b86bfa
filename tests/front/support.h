/* Makes SPIR-V from text, and runs the front end alone on it. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <cmocka.h>

#include "spirv_jit/ir/ir.h"

struct module {
    uint32_t *words; /* from malloc */
    size_t word_count;
};

/* Assembly that goes into a small kernel; see support.c for the ids that it declares. NULL counts as empty. */
struct sketch {
    const char *header, *decorations, *declarations, *body, *functions;
};

struct module module_from_sketch(struct sketch sketch);
struct module module_from_glsl(const char *source);  /* without its #version */
struct module module_with_lines(const char *source); /* the same, with debug information */

/* What came of a translation. Counts are of the IR's nodes. */
struct outcome {
    enum jit_status status;
    struct jit_error error;
    struct tuff_kernel_info info;
    uint32_t node_count, cell_count, depth;
    uint32_t ops[IR_OP_COUNT];
    uint32_t violations; /* that check mode would report */
    uint32_t device_fences;
    uint32_t global_loads, volatile_loads, speculatable_loads, read_only_loads; /* all of global memory */
};

/* Set 0 has buffers at bindings 0 and 1, four buffers at 2, a buffer that may be stale at 3, and four combined image
 * samplers at 4. Specialisation constant 7 is 48. */
struct outcome translate(struct module module);
struct outcome translate_and_free(struct module module);

void assert_accepted(const struct outcome *outcome);
void assert_refused(const struct outcome *outcome, enum jit_status status, const char *cause);
