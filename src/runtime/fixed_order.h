/* Repeatable orders of workgroups, for TUFF_DETERMINISTIC and TUFF_ORDER. */
#pragma once

#include "runtime/scheduler/state.h"

/* Runs a task on the calling thread alone, in the scheduler's order. */
void fixed_order_run(struct executor *executor, const struct task *task);
