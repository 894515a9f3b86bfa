/* The passes, in the order in which compile.c runs them. Each reads a shader and returns a new one. */
#pragma once

#include "spirv_jit/ir/ir.h"

#define OPTIMISATIONS(X)    \
    X(EXITS, exits)         \
    X(UNROLL, unroll)       \
    X(INDUCTION, induction) \
    X(FUSE, fuse)           \
    X(PACK, pack)           \
    X(HOIST, hoist)         \
    X(SERIALISE, serialise) \
    X(SHAPES, shapes)       \
    X(GUARDS, guards)       \
    X(RUNS, runs)           \
    X(ATOMICS, atomics)     \
    X(STRIPS, strips)       \
    X(CODEGEN, codegen)

enum optimisation {
#define X(NAME, name) OPTIMISE_##NAME,
    OPTIMISATIONS(X)
#undef X
};

static inline bool pass_enabled(const struct job *job, enum optimisation optimisation)
{
    return !(job->request->options.disabled & jit_optimisation_bit(optimisation));
}

struct ir_shader *pass_track_definedness(const struct ir_shader *shader);
struct ir_shader *pass_widen_halves(const struct ir_shader *shader);
struct ir_shader *pass_move_exits(const struct ir_shader *shader);
struct ir_shader *pass_promote(const struct ir_shader *shader);
struct ir_shader *pass_simplify(const struct ir_shader *shader);
struct ir_shader *pass_unroll(const struct ir_shader *shader);
struct ir_shader *pass_promote_indexed(const struct ir_shader *shader);
struct ir_shader *pass_split_inductions(const struct ir_shader *shader);
struct ir_shader *pass_fuse(const struct ir_shader *shader);
struct ir_shader *pass_form_strips(const struct ir_shader *shader);
struct ir_shader *pass_choose_width(const struct ir_shader *shader);
struct ir_shader *pass_check(const struct ir_shader *shader);
struct ir_shader *pass_form_gangs(const struct ir_shader *shader);
struct ir_shader *pass_place_locals(const struct ir_shader *shader);
struct ir_shader *pass_serialise(const struct ir_shader *shader);
struct ir_shader *pass_lower_memory(const struct ir_shader *shader);
struct ir_shader *pass_expand(const struct ir_shader *shader);
