/* Runs a kernel over a grid of workgroups. */
#pragma once

#include "runtime/executor.h"
#include "tuff/abi.h"

enum { GRID_MAX_X = INT32_MAX, GRID_MAX_YZ = UINT16_MAX };

struct program;

/* Stands in for grid_run, so as to time or record a program's dispatches. */
struct observer {
    void (*run)(struct executor *executor, struct program *program, const struct tuff_arguments *arguments,
                const uint32_t base[3], const uint32_t count[3]);
};

/* A kernel, and what the runtime has learnt of it. */
struct program {
    struct tuff_kernel *kernel;
    struct check_program *check; /* NULL unless it is checked or prints */
    struct observer *observer;   /* usually NULL */
    _Atomic float pace;          /* nanoseconds that a workgroup took of late; 0 before the first dispatch */
};

/* A count of zero does nothing; a grid past the limits does nothing and gets a message. */
void grid_run(struct executor *executor, struct program *program, const struct tuff_arguments *arguments,
              const uint32_t base[3], const uint32_t count[3]);
