/* The words of the IR's text form. */
#include "spirv_jit/ir/text.h"

const char *const ir_type_names[IR_TYPE_COUNT + 1] = {"void", "bool", "i8", "i16", "i32", "i64", "f16", "f32", "f64"};

const char *const ir_stage_names[IR_STAGE_COUNT + 1] = {
    "loose",   "ssa",     "sized",     "checked", "gangs",    "placed",
    "grouped", "guarded", "versioned", "lowered", "expanded", "masked",
};

const char *const ir_system_names[IR_SYSTEM_COUNT + 1] = {
    "launch",      "arguments",   "scratch", "workgroup_x", "workgroup_y",
    "workgroup_z", "local_index", "first_x", "count_x",     "lane",
};

const char *const ir_space_names[IR_SPACE_COUNT + 1] = {"constant", "global", "shared", "private"};

const char *const ir_atomic_names[IR_ATOMIC_COUNT + 1] = {
    "add", "and", "or", "xor", "umin", "umax", "smin", "smax", "fadd", "fmin", "fmax", "exchange", "compare",
};

const char *const ir_odds_names[IR_ODDS_COUNT + 1] = {"usually", "doubtful", "unknown"};

const char *const ir_sharing_names[] = {"per_invocation", "per_gang", "per_workgroup", NULL};

const char *const ir_trait_names[] = {"global", "pooled", "escapes", "pool", "joint", NULL};

const char *const ir_flag_names[] = {
    "exact",  "in_range", "volatile",   "unbounded", "speculatable", "read_only", "writes",    "unroll", "keep_rolled",
    "likely", "gangs",    "workgroups", "stoppable", "pinned",       "all_lanes", "any_width", NULL,
};

const char *ir_type_name(enum ir_type type)
{
    return ir_type_names[type];
}

const char *ir_stage_name(enum ir_stage stage)
{
    return ir_stage_names[stage];
}
