#pragma once

#include "spirv_jit/ir/job.h"

/* Sets a compilation's claim, which starts as 0, to `bytes`. Fails the job if the process could not get them. The claim
 * is to be released either way. */
void headroom_claim(struct job *job, uint64_t *claim, uint64_t bytes);
void headroom_release(uint64_t claim);
