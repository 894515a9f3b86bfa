#pragma once

#include "spirv_jit/reference/batch.h"

/* Starts a turn of the batch, from where its progress says. */
void control_resume(struct batch *batch);

bool control_must_stop(const struct batch *batch);
