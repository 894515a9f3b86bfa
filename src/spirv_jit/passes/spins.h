/* For check mode: tells the reads that wait for another invocation from those that only may end a loop. */
#pragma once

#include "spirv_jit/analysis/waits.h"

/* Sets SITE_ENDS_LOOP and SITE_SPINS in the job's word_facts, if it has any. */
void spins_mark(const struct ir_shader *shader, const struct waits *waits);
