/* The verifier's rules for what each stage may contain, and for what is said of a value: its range and uniformity. */
#include "spirv_jit/ir/builder.h"
#include "spirv_jit/ir/verify_private.h"

/* From the stage `first` on, and no longer at the stage `gone`, unless that is 0. */
struct lifetime {
    uint8_t first, gone;
};

static const struct lifetime operations[IR_OP_COUNT] = {
    [IR_ELEMENTARY] = {.gone = IR_STAGE_SIZED},
    [IR_LOCAL_PLACE] = {.gone = IR_STAGE_SIZED},
    [IR_DISCARD_LOCAL] = {.gone = IR_STAGE_SIZED},
    [IR_PARTLY] = {.gone = IR_STAGE_SIZED},
    [IR_NEEDED] = {.gone = IR_STAGE_SIZED},
    [IR_NOTE] = {.gone = IR_STAGE_CHECKED},
    [IR_ORIGIN] = {.gone = IR_STAGE_CHECKED},
    [IR_UNDEFINED_BITS] = {.gone = IR_STAGE_CHECKED},
    [IR_TAINT] = {.gone = IR_STAGE_SSA},
    [IR_BARRIER] = {.gone = IR_STAGE_GANGS},
    [IR_YIELD] = {.first = IR_STAGE_SSA},
    [IR_CLAIM] = {.first = IR_STAGE_GANGS},
    [IR_OPAQUE] = {.first = IR_STAGE_GANGS},
    [IR_LOAD_LOCAL] = {.gone = IR_STAGE_PLACED},
    [IR_STORE_LOCAL] = {.gone = IR_STAGE_PLACED},
    [IR_LOCAL_ADDRESS] = {.gone = IR_STAGE_PLACED},
    [IR_LANES] = {.first = IR_STAGE_PLACED},
    [IR_OWN_LANE] = {.first = IR_STAGE_PLACED},
    [IR_LOAD] = {.gone = IR_STAGE_GROUPED},
    [IR_STORE] = {.gone = IR_STAGE_GROUPED},
    [IR_ATOMIC] = {.gone = IR_STAGE_GROUPED},
    [IR_LOAD_GROUP] = {IR_STAGE_GROUPED, IR_STAGE_LOWERED},
    [IR_STORE_GROUP] = {IR_STAGE_GROUPED, IR_STAGE_LOWERED},
    [IR_ATOMIC_GROUP] = {IR_STAGE_GROUPED, IR_STAGE_LOWERED},
    [IR_GUARDED_LOAD] = {IR_STAGE_GUARDED, IR_STAGE_VERSIONED},
    [IR_GUARDED_STORE] = {IR_STAGE_GUARDED, IR_STAGE_VERSIONED},
    [IR_SCALAR_LOAD] = {.first = IR_STAGE_VERSIONED},
    [IR_SCALAR_STORE] = {.first = IR_STAGE_VERSIONED},
    [IR_WIDE_LOAD] = {.first = IR_STAGE_VERSIONED},
    [IR_WIDE_STORE] = {.first = IR_STAGE_VERSIONED},
    [IR_SCALAR_ATOMIC] = {.first = IR_STAGE_LOWERED},
    [IR_GATHER] = {.first = IR_STAGE_LOWERED},
    [IR_SCATTER] = {.first = IR_STAGE_LOWERED},
    [IR_SMOD] = {.gone = IR_STAGE_EXPANDED},
    [IR_CALL] = {.gone = IR_STAGE_MASKED},
    [IR_MASKED_CALL] = {.first = IR_STAGE_MASKED},
    [IR_GATHER_QUADS] = {.first = IR_STAGE_MASKED},
    [IR_ANY] = {.first = IR_STAGE_MASKED},
    [IR_ALL] = {.first = IR_STAGE_MASKED},
};

static const struct lifetime system_values[IR_SYSTEM_COUNT] = {
    [IR_SYSTEM_WORKGROUP_X] = {.gone = IR_STAGE_GANGS}, [IR_SYSTEM_LOCAL_INDEX] = {.gone = IR_STAGE_GANGS},
    [IR_SYSTEM_FIRST_X] = {.first = IR_STAGE_GANGS},    [IR_SYSTEM_COUNT_X] = {.first = IR_STAGE_GANGS},
    [IR_SYSTEM_LANE] = {.first = IR_STAGE_GANGS},
};

/* Whether it means something only to a whole gang. */
static bool needs_a_gang(const struct ir_node *node)
{
    bool is_vector_access = ir_has(node, IR_GUARDED) || (ir_has(node, IR_LOWERED) && !ir_is_scalar_access(node));
    return is_vector_access || ir_has(node, IR_CROSS_LANE) || node->op == IR_LANES || node->op == IR_CALL ||
           node->op == IR_MASKED_CALL || node->op == IR_CALL_FUNCTION || node->op == IR_YIELD;
}

void verify_allowed(const struct verifier *v, const struct ir_node *node)
{
    enum ir_stage stage = v->shader->stage;
    struct lifetime lifetime = node->op == IR_SYSTEM ? system_values[node->bits] : operations[node->op];
    require(v, stage >= lifetime.first, node, "comes too early for this stage");
    require(v, !lifetime.gone || stage < lifetime.gone, node, "should be gone by this stage");
    require(v, !v->lanes || !needs_a_gang(node), node, "is within lanes");
    require(v, v->lanes || node->op != IR_OWN_LANE, node, "is outside lanes");
    require(v, node->op != IR_TABLE || node->bits < v->shader->tables.count, node, "does not exist");
}

void verify_range(const struct verifier *v, const struct ir_node *node)
{
    if (node->op == IR_SHUFFLE) /* see ir_range_assume; parameters are in no list, and so do not come here */
        return;
    struct ir_range derived = ir_derived_range(v->shader, node);
    require(v, node->max >= derived.max && !(derived.ones & ~node->ones), node,
            "has a range that does not follow from its arguments");
}

/* The arguments from `first` to before `end` of which the operation takes one value for the whole gang. */
struct scalar_args {
    uint32_t first, end;
};

static struct scalar_args scalar_args_of(const struct verifier *v, const struct ir_node *node)
{
    uint32_t count = node->arg_count;
    switch (node->op) {
    case IR_SCALAR_LOAD:
    case IR_SCALAR_STORE:
    case IR_SCALAR_ATOMIC:
    case IR_WIDE_LOAD:
    case IR_YIELD:
    case IR_INVOKE: return (struct scalar_args){0, count};
    case IR_WIDE_STORE: return (struct scalar_args){IR_WIDE_VALUES + node->access.count, count};
    case IR_GUARDED_LOAD:
    case IR_GUARDED_STORE: return (struct scalar_args){ir_group_arg_count(node), count};
    case IR_GATHER:
    case IR_GATHER_QUADS:
    case IR_SCATTER:
        return (struct scalar_args){IR_GATHER_BASE, node->flags & IR_UNBOUNDED ? IR_GATHER_BASE : IR_GATHER_OFFSET};
    case IR_IF:
    case IR_SWITCH:
    case IR_CLAIM: return (struct scalar_args){0, v->shader->stage == IR_STAGE_MASKED ? count : 0};
    default: return (struct scalar_args){0};
    }
}

void verify_uniformity(const struct verifier *v, const struct ir_node *node)
{
    if (v->shader->stage < IR_STAGE_GANGS)
        return;
    require(v, node->uniformity != IR_UNRECORDED, node, "does not say whether it varies");
    if (v->lanes) {
        require(v, !ir_varies(node), node, "varies within lanes");
        return;
    }
    require(v, ir_varies(node) || !ir_must_vary(v->shader, node), node, "is said to be uniform, but may vary");
    struct scalar_args scalars = scalar_args_of(v, node);
    for (uint32_t i = scalars.first; i < scalars.end; i++)
        require(v, !ir_varies(node->args[i]), node, "takes a varying value for a scalar");
}
