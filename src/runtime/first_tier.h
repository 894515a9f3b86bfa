/* Runs a dispatch of an interpreted kernel until compiled code takes over. docs/tiers.md has the rules. */
#pragma once

#include "runtime/tool.h"

/* Returns the first workgroup that has not been run. By then the grid has the kernel with which to run the rest. */
uint64_t first_tier_run(struct executor *executor, struct program *program, struct grid *grid);
