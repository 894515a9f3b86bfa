/* The passes, and the table that puts them in order. Each reads a shader and returns a new one, or the same one if it
 * has nothing to do. */
#pragma once

#include "spirv_jit/ir/ir.h"
#include "spirv_jit/ir/switches.h"

struct pass {
    const char *name;
    struct ir_shader *(*run)(struct ir_shader *shader);
    enum ir_stage needs, gives;
};

extern const struct pass passes[];
extern const unsigned pass_count;

/* Runs the pass, and records in its result the new stage and which values vary. The caller verifies it. */
struct ir_shader *pass_run(const struct pass *pass, struct ir_shader *shader);

struct ir_shader *pass_track_definedness(struct ir_shader *shader);
struct ir_shader *pass_widen_halves(struct ir_shader *shader);
struct ir_shader *pass_move_exits(struct ir_shader *shader);
struct ir_shader *pass_promote(struct ir_shader *shader);
struct ir_shader *pass_expand_elementary(struct ir_shader *shader);
struct ir_shader *pass_crop_matrices(struct ir_shader *shader);
struct ir_shader *pass_unroll(struct ir_shader *shader);
struct ir_shader *pass_promote_indexed(struct ir_shader *shader);
struct ir_shader *pass_share_storage(struct ir_shader *shader);
struct ir_shader *pass_split_inductions(struct ir_shader *shader);
struct ir_shader *pass_fuse(struct ir_shader *shader);
struct ir_shader *pass_hoist_formats(struct ir_shader *shader);
struct ir_shader *pass_form_strips(struct ir_shader *shader);
struct ir_shader *pass_yield_in_waits(struct ir_shader *shader);
struct ir_shader *pass_choose_width(struct ir_shader *shader);
struct ir_shader *pass_lay_out_planes(struct ir_shader *shader);
struct ir_shader *pass_delay_sums(struct ir_shader *shader);
struct ir_shader *pass_cut_loops(struct ir_shader *shader);
struct ir_shader *pass_version_edges(struct ir_shader *shader);
struct ir_shader *pass_split_quotients(struct ir_shader *shader);
struct ir_shader *pass_instrument(struct ir_shader *shader);
struct ir_shader *pass_form_gangs(struct ir_shader *shader);
struct ir_shader *pass_place_locals(struct ir_shader *shader);
struct ir_shader *pass_jam_workgroups(struct ir_shader *shader);
struct ir_shader *pass_version_powers(struct ir_shader *shader);
struct ir_shader *pass_serialise(struct ir_shader *shader);
struct ir_shader *pass_coalesce(struct ir_shader *shader);
struct ir_shader *pass_choose_guards(struct ir_shader *shader);
struct ir_shader *pass_make_versions(struct ir_shader *shader);
struct ir_shader *pass_lower_memory(struct ir_shader *shader);
struct ir_shader *pass_expand(struct ir_shader *shader);
struct ir_shader *pass_mark_stops(struct ir_shader *shader);
struct ir_shader *pass_settle_switches(struct ir_shader *shader);
struct ir_shader *pass_test_claims(struct ir_shader *shader);
struct ir_shader *pass_make_masks(struct ir_shader *shader);
struct ir_shader *pass_interleave(struct ir_shader *shader);
struct ir_shader *pass_take_turns(struct ir_shader *shader);
struct ir_shader *pass_suspend(struct ir_shader *shader);
struct ir_shader *pass_split_functions(struct ir_shader *shader);
