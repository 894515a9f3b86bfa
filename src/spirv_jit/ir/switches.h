/* The optimisations that TUFF_DISABLE can leave out. docs/compiler.md says what each one does. */
#pragma once

#include "spirv_jit/ir/job.h"

#define OPTIMISATIONS(X)      \
    X(EXITS, exits)           \
    X(UNROLL, unroll)         \
    X(INDUCTION, induction)   \
    X(FUSE, fuse)             \
    X(PACK, pack)             \
    X(HOIST, hoist)           \
    X(SERIALISE, serialise)   \
    X(SHAPES, shapes)         \
    X(GUARDS, guards)         \
    X(RUNS, runs)             \
    X(ATOMICS, atomics)       \
    X(STRIPS, strips)         \
    X(CODEGEN, codegen)       \
    X(ALGEBRA, algebra)       \
    X(RANGES, ranges)         \
    X(REUSE, reuse)           \
    X(FLATTEN, flatten)       \
    X(IMAGES, images)         \
    X(ARRAYS, arrays)         \
    X(ROTATE, rotate)         \
    X(BARRIERS, barriers)     \
    X(MERGE, merge)           \
    X(BOUNDS, bounds)         \
    X(GATHER, gather)         \
    X(DIVIDE, divide)         \
    X(DOTS, dots)             \
    X(PREFETCH, prefetch)     \
    X(SCHEDULE, schedule)     \
    X(INLINE, inline)         \
    X(COPIES, copies)         \
    X(STORAGE, storage)       \
    X(SWITCH, switch)         \
    X(POWERS, powers)         \
    X(QUOTIENTS, quotients)   \
    X(PLANES, planes)         \
    X(DELAY, delay)           \
    X(HOLES, holes)           \
    X(EDGES, edges)           \
    X(FISSION, fission)       \
    X(HULLS, hulls)           \
    X(JAM, jam)               \
    X(EXECUTOR, executor)     \
    X(INTERLEAVE, interleave) \
    X(CROP, crop)

enum optimisation {
#define X(NAME, name) OPTIMISE_##NAME,
    OPTIMISATIONS(X)
#undef X
        OPTIMISATION_COUNT
};

_Static_assert(OPTIMISATION_COUNT <= 64, "jit_options.disabled has a bit for each");

static inline bool job_optimises(const struct job *job, enum optimisation optimisation)
{
    return !(job->request->options.disabled & jit_optimisation_bit(optimisation));
}

static inline bool job_verifies(const struct job *job, enum jit_verify how)
{
    return job->request->options.verify & how;
}
