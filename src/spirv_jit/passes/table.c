/* The compiler's table of contents. docs/compiler.md tells what each pass is for. */
#include "spirv_jit/analysis/divergence.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

static struct ir_shader *pass_simplify(struct ir_shader *shader)
{
    return ir_copy(shader);
}

/* clang-format off */
const struct pass passes[] = {
    /* name         function                needs               gives */
    {"definedness", pass_track_definedness, IR_STAGE_LOOSE,     IR_STAGE_LOOSE},
    {"halves",      pass_widen_halves,      IR_STAGE_LOOSE,     IR_STAGE_LOOSE},
    {"exits",       pass_move_exits,        IR_STAGE_LOOSE,     IR_STAGE_LOOSE},
    {"promote",     pass_promote,           IR_STAGE_LOOSE,     IR_STAGE_SSA},
    {"elementary",  pass_expand_elementary, IR_STAGE_SSA,       IR_STAGE_SSA},
    {"simplify",    pass_simplify,          IR_STAGE_SSA,       IR_STAGE_SSA},
    {"crop",        pass_crop_matrices,     IR_STAGE_SSA,       IR_STAGE_SSA},
    {"unroll",      pass_unroll,            IR_STAGE_SSA,       IR_STAGE_SSA},
    {"arrays",      pass_promote_indexed,   IR_STAGE_SSA,       IR_STAGE_SSA},
    {"storage",     pass_share_storage,     IR_STAGE_SSA,       IR_STAGE_SSA},
    {"induction",   pass_split_inductions,  IR_STAGE_SSA,       IR_STAGE_SSA},
    {"fuse",        pass_fuse,              IR_STAGE_SSA,       IR_STAGE_SSA},
    {"formats",     pass_hoist_formats,     IR_STAGE_SSA,       IR_STAGE_SSA},
    {"strips",      pass_form_strips,       IR_STAGE_SSA,       IR_STAGE_SSA},
    {"waits",       pass_yield_in_waits,    IR_STAGE_SSA,       IR_STAGE_SSA},
    {"width",       pass_choose_width,      IR_STAGE_SSA,       IR_STAGE_SIZED},
    {"planes",      pass_lay_out_planes,    IR_STAGE_SIZED,     IR_STAGE_SIZED},
    {"delay",       pass_delay_sums,        IR_STAGE_SIZED,     IR_STAGE_SIZED},
    {"fission",     pass_cut_loops,         IR_STAGE_SIZED,     IR_STAGE_SIZED},
    {"edges",       pass_version_edges,     IR_STAGE_SIZED,     IR_STAGE_SIZED},
    {"quotients",   pass_split_quotients,   IR_STAGE_SIZED,     IR_STAGE_SIZED},
    {"check",       pass_instrument,        IR_STAGE_SIZED,     IR_STAGE_CHECKED},
    {"gangs",       pass_form_gangs,        IR_STAGE_CHECKED,   IR_STAGE_GANGS},
    {"locals",      pass_place_locals,      IR_STAGE_GANGS,     IR_STAGE_PLACED},
    {"jam",         pass_jam_workgroups,    IR_STAGE_PLACED,    IR_STAGE_PLACED},
    {"powers",      pass_version_powers,    IR_STAGE_PLACED,    IR_STAGE_PLACED},
    {"serialise",   pass_serialise,         IR_STAGE_PLACED,    IR_STAGE_PLACED},
    {"coalesce",    pass_coalesce,          IR_STAGE_PLACED,    IR_STAGE_GROUPED},
    {"guards",      pass_choose_guards,     IR_STAGE_GROUPED,   IR_STAGE_GUARDED},
    {"versions",    pass_make_versions,     IR_STAGE_GUARDED,   IR_STAGE_VERSIONED},
    {"memory",      pass_lower_memory,      IR_STAGE_VERSIONED, IR_STAGE_LOWERED},
    {"expand",      pass_expand,            IR_STAGE_LOWERED,   IR_STAGE_EXPANDED},
    {"stops",       pass_mark_stops,        IR_STAGE_EXPANDED,  IR_STAGE_EXPANDED},
    {"switches",    pass_settle_switches,   IR_STAGE_EXPANDED,  IR_STAGE_EXPANDED},
    {"claims",      pass_test_claims,       IR_STAGE_EXPANDED,  IR_STAGE_EXPANDED},
    {"masks",       pass_make_masks,        IR_STAGE_EXPANDED,  IR_STAGE_MASKED},
    {"interleave",  pass_interleave,        IR_STAGE_MASKED,    IR_STAGE_MASKED},
    {"turns",       pass_take_turns,        IR_STAGE_MASKED,    IR_STAGE_MASKED},
    {"suspend",     pass_suspend,           IR_STAGE_MASKED,    IR_STAGE_MASKED},
    {"split",       pass_split_functions,   IR_STAGE_MASKED,    IR_STAGE_MASKED},
};
/* clang-format on */

const unsigned pass_count = COUNT_OF(passes);

struct ir_shader *pass_run(const struct pass *pass, struct ir_shader *shader)
{
    if (shader->stage != pass->needs)
        job_fail(shader->job, JIT_UNSUPPORTED, "internal error: the pass %s needs the stage %s, not %s", pass->name,
                 ir_stage_name(pass->needs), ir_stage_name(shader->stage));
    unsigned generation = shader->job->generation;
    struct ir_shader *result = pass->run(shader);
    result->job->source = 0;
    result->stage = pass->gives;
    if (result->stage >= IR_STAGE_GANGS && result->job->generation != generation)
        divergence_record(result);
    return result;
}
