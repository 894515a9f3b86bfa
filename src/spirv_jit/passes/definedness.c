/* Follows undefined values, for check mode, and notes where one decides a branch, an address or a store.
 *
 *   x = load a[i]; y = x + 1; store b[i], y   =>   ...; o = origin(x); note fault(o != 0, o); store b[i], y
 *
 * Each value gets an *origin*: 0 if it is defined, else the SPIR-V word of the declaration, the load or the shuffle
 * that it comes from. Each local gets a second one for its origins, so this runs before `promote`, which folds away
 * those that are always 0. Shared memory passes undefined values on, as private variables do. A function gets a
 * second set of parameters and of results. */
#include "spirv_jit/ir/notes.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

enum { MAX_UNROLLED_CELLS = 256 }; /* a loop would keep a smaller local from being promoted */

struct tracking {
    struct ir_rewrite r;
    struct ir_node **origins; /* by old id; NULL for 0 */
    uint32_t first_shadow;    /* the local for the origins of local 0 */
    bool *is_lent;            /* by local: a routine gets its address or a function its place, and writes it unseen */
    const struct ir_node *texel_note;
};

static struct ir_node *origin_of(struct tracking *t, const struct ir_node *old)
{
    return t->origins[old->id] ? t->origins[old->id] : ir_u32(t->r.b, 0);
}

static struct ir_node *either(struct ir_builder *b, struct ir_node *x, struct ir_node *y)
{
    return ir_equals(x, 0) || x == y ? y : ir_equals(y, 0) ? x : ir_umax(b, x, y);
}

static struct ir_node *origin_of_args(struct tracking *t, const struct ir_node *old, uint32_t first, uint32_t end)
{
    struct ir_node *origin = ir_u32(t->r.b, 0);
    for (uint32_t i = first; i < end; i++)
        origin = either(t->r.b, origin, origin_of(t, old->args[i]));
    return origin;
}

static void use(struct tracking *t, struct ir_node *origin, enum undefined_use how)
{
    struct ir_builder *b = t->r.b;
    IR_NOTE_OF(b, NOTE_FAULT, FAULT_UNDEFINED, ir_op_imm(b, IR_NE, origin, 0), origin, ir_u32(b, how));
}

static void declare(struct tracking *t, uint32_t local, struct ir_node *origin)
{
    struct ir_builder *b = t->r.b;
    uint32_t count = t->r.from->locals.items[local].cell_count;
    if (count <= MAX_UNROLLED_CELLS) {
        for (uint32_t cell = 0; cell < count; cell++)
            ir_store_local(b, t->first_shadow + local, ir_u32(b, cell), origin);
        return;
    }
    struct ir_variable counter = ir_variable(b, IR_I32);
    ir_set(b, counter, ir_u32(b, 0));
    struct ir_node *loop = ir_loop_begin(b, 0), *cell = ir_get(b, counter);
    ir_if_begin(b, ir_not(b, ir_op_imm(b, IR_ULT, cell, count)));
    ir_exit(b, loop);
    ir_end(b);
    ir_store_local(b, t->first_shadow + local, cell, origin);
    ir_set(b, counter, ir_op_imm(b, IR_ADD, cell, 1));
    ir_end(b);
}

/* The origin of one operand of an AND, an OR or a product, unless the other operand settles the result alone. */
static struct ir_node *unless_settled(struct tracking *t, const struct ir_node *node, const struct ir_node *operand,
                                      struct ir_node *other)
{
    struct ir_builder *b = t->r.b;
    struct ir_node *origin = origin_of(t, operand);
    if (ir_equals(origin, 0))
        return origin;
    struct ir_node *settles = ir_op_imm(b, IR_EQ, ir_mapped(&t->r, other), node->op == IR_OR ? UINT64_MAX : 0);
    /* Origins are not kept by bit, so a field that is put into a word counts for the whole word. */
    if (node->op == IR_OR && node->type != IR_BOOL && operand->op == IR_AND)
        settles = ir_bool(b, true);
    settles = ir_and(b, settles, ir_op_imm(b, IR_EQ, origin_of(t, other), 0));
    return ir_select(b, settles, ir_u32(b, 0), origin);
}

static struct ir_node *shuffled(struct tracking *t, const struct ir_node *node)
{
    struct ir_builder *b = t->r.b;
    struct ir_node *lane = ir_mapped(&t->r, node->args[1]);
    struct ir_node *origin = either(b, ir_shuffle(b, origin_of(t, node->args[0]), lane), origin_of(t, node->args[1]));
    if (!ir_comes_from(b->job, node, WORD_READS_LANE))
        return origin;
    struct ir_node *bit = ir_ushr(b, ir_live_lanes(b), ir_zext(b, IR_I64, lane));
    struct ir_node *is_active = ir_and(b, ir_op_imm(b, IR_ULT, lane, b->shader->info.subgroup_size),
                                       ir_op_imm(b, IR_NE, ir_op_imm(b, IR_AND, bit, 1), 0));
    return ir_select(b, is_active, origin,
                     ir_u32(b, job_checks(b->job, 1 << CHECK_LANE) ? origin_make(CAUSE_LANE, node->source) : 0));
}

static struct ir_node *combined(struct tracking *t, const struct ir_node *node)
{
    struct ir_node *origin = origin_of(t, node->args[0]);
    struct ir_combine how = {IR_UMAX, node->op == IR_BALLOT ? 0 : node->combine.cluster};
    return ir_equals(origin, 0) ? origin
                                : ir_combine(t->r.b, node->op == IR_BALLOT ? IR_REDUCE : node->op, how, origin);
}

/* Of what a LOAD, an ATOMIC or a call has read. */
static struct ir_node *read_from_memory(struct tracking *t, const struct ir_node *node)
{
    struct job *job = t->r.job;
    const struct ir_node *access = node;
    if (node->op == IR_LOAD && node->access.space == IR_SPACE_CONSTANT && node->access.object != OBJECT_UNIFORM_BUFFER)
        return origin_of_args(t, node, 0, IR_VALUE);
    if (ir_comes_from(job, node, WORD_IMAGE))
        access = t->texel_note && t->texel_note->source == node->source ? t->texel_note : NULL;
    else if (node->op != IR_LOAD)
        access = NULL;
    if (!access || !job_checks(job, 1 << CHECK_UNINIT))
        return NULL;
    return ir_rebuild(t->r.b, &(struct ir_node){.op = IR_ORIGIN, .type = IR_I32, .arg_count = 1},
                      &t->r.map[access->id]);
}

static struct ir_node *returned(struct tracking *t, const struct ir_node *part)
{
    const struct ir_node *call = part->args[0];
    return ir_added_result(t->r.b, t->r.map[call->id], part->bits, call->target->region->result_count, IR_I32);
}

static struct ir_node *find_origin(struct tracking *t, const struct ir_node *node)
{
    struct ir_builder *b = t->r.b;
    switch (node->op) {
    case IR_LOAD: return read_from_memory(t, node);
    case IR_PART: return ir_is_call_result(node) ? returned(t, node) : read_from_memory(t, node);
    case IR_ELEMENTARY: return origin_of_args(t, node, 0, node->arg_count);
    case IR_LOAD_LOCAL: return ir_load_local(b, IR_I32, t->first_shadow + node->bits, ir_mapped(&t->r, node->args[0]));
    case IR_SELECT:
        return either(
            b, origin_of(t, node->args[0]),
            ir_select(b, ir_mapped(&t->r, node->args[0]), origin_of(t, node->args[1]), origin_of(t, node->args[2])));
    case IR_AND:
    case IR_OR:
    case IR_MUL:
        return either(b, unless_settled(t, node, node->args[0], node->args[1]),
                      unless_settled(t, node, node->args[1], node->args[0]));
    case IR_SHUFFLE: return shuffled(t, node);
    case IR_BALLOT:
    case IR_REDUCE:
    case IR_SCAN:
    case IR_PRESCAN: return combined(t, node);
    default: return ir_has(node, IR_PURE) ? origin_of_args(t, node, 0, node->arg_count) : NULL;
    }
}

static void note_access_uses(struct tracking *t, const struct ir_node *node)
{
    struct ir_builder *b = t->r.b;
    /* The tables of the mathematical functions pass undefined values on, as arithmetic does. */
    if (ir_comes_from(b->job, node, WORD_IMAGE) || node->args[IR_BASE]->op == IR_TABLE)
        return;
    use(t, origin_of_args(t, node, 0, IR_VALUE), USED_IN_ADDRESS);
    struct ir_node *origin = origin_of_args(t, node, IR_VALUE, node->arg_count);
    if (node->op != IR_STORE || ir_comes_from(b->job, node, WORD_ATOMIC) || !job_checks(b->job, 1 << CHECK_UNINIT))
        use(t, origin, USED_IN_STORE);
    else /* the checker sees the store anyway */
        IR_NOTE_OF(b, NOTE_STORES_UNDEFINED, 0, ir_op_imm(b, IR_NE, origin, 0), origin);
}

static void note_uses(struct tracking *t, const struct ir_node *node)
{
    if (ir_has(node, IR_ACCESSES)) {
        note_access_uses(t, node);
    } else if (ir_is_branch(node) && !ir_comes_from(t->r.job, node, WORD_OPERATION)) {
        use(t, origin_of(t, node->args[0]), USED_IN_BRANCH);
    } else if (node->op == IR_LOAD_LOCAL || node->op == IR_STORE_LOCAL) {
        use(t, origin_of(t, node->args[0]), USED_IN_ADDRESS);
    } else if (ir_is_note(node, NOTE_TEXEL)) {
        use(t, origin_of_args(t, node, NOTE_TEXEL_IMAGE, NOTE_TEXEL_VALUES), USED_IN_ADDRESS);
        use(t, origin_of_args(t, node, NOTE_TEXEL_VALUES, node->arg_count), USED_IN_STORE);
        t->texel_note = node;
    }
}

static struct ir_node **origins_of_args(struct tracking *t, const struct ir_node *old)
{
    struct ir_node **origins = JOB_NEW(t->r.job, struct ir_node *, old->arg_count);
    for (uint32_t i = 0; i < old->arg_count; i++)
        origins[i] = origin_of(t, old->args[i]);
    return origins;
}

/* The front end's functions have one exit, at their end. */
static void visit_function(struct ir_rewrite *r, struct ir_node *old)
{
    struct tracking *t = (struct tracking *)r;
    const struct ir_region *region = old->region;
    struct ir_node *function = ir_rewrite_function_begin(r, old);
    for (uint32_t i = 0; i < region->parameter_count; i++)
        t->origins[region->parameters[i]->id] = ir_add_parameter(r->b, function, IR_I32);
    ir_rewrite_copy(r, old);
    ir_rewrite_function_end(r, old, region->exits ? origins_of_args(t, region->exits) : NULL, region->result_count);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct tracking *t = (struct tracking *)r;
    if (ir_is_note(node, NOTE_DECLARED)) {
        for (uint32_t i = 0; i < node->args[2]->bits; i++)
            declare(t, (uint32_t)node->args[1]->bits + i, ir_u32(r->b, node->source));
        return true;
    }
    if (node->op == IR_CALL_FUNCTION) {
        ir_rewrite_call(r, node, origins_of_args(t, node));
        return true;
    }
    if (node->op == IR_TAINT) {
        struct ir_node *inherited = origin_of(t, node->args[0]);
        r->map[node->id] = ir_mapped(r, node->args[0]);
        t->origins[node->id] = either(r->b, inherited, ir_mapped(r, node->args[1]));
        return true;
    }
    note_uses(t, node);
    if (ir_has(node, IR_CONSTRUCT | IR_JUMP))
        return false;
    ir_rewrite_copy(r, node);
    if (ir_has(node, IR_ON_LOCAL) && t->is_lent[node->bits])
        return true;
    if (node->op == IR_DISCARD_LOCAL)
        ir_discard_local(r->b, t->first_shadow + node->bits);
    else if (node->op == IR_STORE_LOCAL)
        ir_store_local(r->b, t->first_shadow + node->bits, ir_mapped(r, node->args[0]), origin_of(t, node->args[1]));
    else
        t->origins[node->id] = find_origin(t, node);
    return true;
}

static void find_lent(struct ir_node *node, void *user)
{
    if (node->op == IR_LOCAL_ADDRESS || node->op == IR_LOCAL_PLACE)
        ((struct tracking *)user)->is_lent[node->bits] = true;
}

struct ir_shader *pass_track_definedness(struct ir_shader *shader)
{
    if (!job_checks(shader->job, CHECK_FOLLOWED))
        return shader;
    struct tracking t = {.r = {.visit = visit, .visit_function = visit_function}, .first_shadow = shader->locals.count};
    ir_rewrite_begin(&t.r, shader);
    t.origins = JOB_NEW(t.r.job, struct ir_node *, shader->node_count);
    t.is_lent = JOB_NEW(t.r.job, bool, shader->locals.count);
    ir_walk(shader->root->list, find_lent, &t);
    for (uint32_t i = 0; i < shader->locals.count; i++) {
        struct ir_local shadow = shader->locals.items[i];
        t.is_lent[i] |= shadow.traits & IR_LOCAL_POOL;
        shadow.traits &= IR_LOCAL_GLOBAL | IR_LOCAL_POOLED;
        JOB_PUSH(t.r.job, t.r.b->shader->locals) = shadow;
    }
    return ir_rewrite_all(&t.r);
}
