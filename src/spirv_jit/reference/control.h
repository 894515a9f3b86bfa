#pragma once

#include "spirv_jit/reference/batch.h"

/* Starts a turn of the batch, from where its progress says. */
void control_resume(struct batch *batch);

bool control_must_stop(const struct batch *batch);

enum { PATIENCE = 4096 }; /* steps between two questions to the trial */

/* Stops the batch and takes its workgroup back, if that can be done and compiled code is there to run it. */
void control_ask_trial(struct batch *batch, bool must_wait);
