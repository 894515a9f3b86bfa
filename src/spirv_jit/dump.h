/* Hands the text of a stage to whoever asked for it in the jit_request. */
#pragma once

#include "spirv_jit/ir/job.h"

bool dump_wanted(const struct job *job, const char *stage);
void dump_text(const struct job *job, const char *stage, const char *text);
