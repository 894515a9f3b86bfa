/* Runs a kernel over a grid of workgroups. */
#pragma once

#include "runtime/executor.h"
#include "runtime/program.h"

enum { GRID_MAX_X = INT32_MAX, GRID_MAX_YZ = UINT16_MAX };

/* Where the application said that an indirect dispatch's counts are. Only tools look at it. */
struct indirect_source {
    uint64_t address, size;
    bool by_address; /* the command named no buffer */
    uint32_t buffer; /* else, the buffer's serial number */
};

/* A count of zero does nothing; a grid past the limits does nothing and gets a message. `indirect` may be NULL. */
void grid_run(struct executor *executor, struct program *program, const struct tuff_arguments *arguments,
              const uint32_t base[3], const uint32_t count[3], const struct indirect_source *indirect);
