/* Follows undefined values, for check mode, and notes where one decides a branch, an address or a store.
 *
 *   x = load a[i]; y = x + 1; store b[i], y   =>   ...; o = origin(x); note fault(o != 0, o); store b[i], y
 *
 * Each value that may be undefined gets a shadow (undefined_bits.h). Each local gets two more for its shadows, so this
 * runs before `promote`, which folds away those that are always 0. Shared memory passes undefined values on, as private
 * variables do. A function gets further parameters and results. */
#include "spirv_jit/ir/notes.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"
#include "spirv_jit/passes/undefined_bits.h"

enum { MAX_UNROLLED_CELLS = 256 }; /* a loop would keep a smaller local from being promoted */

enum { MAX_SURVEYS = 8 };

struct tracked_local {
    enum ir_type type;     /* of its cells; IR_VOID if none is used */
    bool is_lent;          /* a routine gets its address or a function its place, and writes it unseen */
    bool may_be_undefined; /* somewhere in the shader */
};

struct tracking {
    struct ir_rewrite r;
    struct shadow *shadows;       /* by old id; zeros if it is defined */
    struct tracked_local *locals; /* by local */
    bool *may_be_undefined;       /* by old id */
    bool has_grown;
    const struct ir_node *texel_note;
};

/* Whether shadow_of_result knows it. */
static bool computes_value(const struct ir_node *node)
{
    return ir_has(node, IR_PURE | IR_COMBINES) || node->op == IR_ELEMENTARY || node->op == IR_SHUFFLE ||
           node->op == IR_BALLOT;
}

static bool reads_drivers_constant(const struct ir_node *node)
{
    return node->op == IR_LOAD && node->access.space == IR_SPACE_CONSTANT &&
           node->access.object != OBJECT_UNIFORM_BUFFER;
}

static uint32_t origins_local(const struct tracking *t, uint64_t local)
{
    return t->r.from->locals.count + (uint32_t)local;
}

static uint32_t bits_local(const struct tracking *t, uint64_t local)
{
    return 2 * t->r.from->locals.count + (uint32_t)local;
}

static bool is_followed(const struct tracking *t, uint64_t local)
{
    return t->locals[local].may_be_undefined && !t->locals[local].is_lent && t->locals[local].type != IR_VOID;
}

static struct ir_node *origin_of(struct tracking *t, const struct ir_node *old)
{
    return t->shadows[old->id].origin ? t->shadows[old->id].origin : ir_u32(t->r.b, 0);
}

static struct operand operand_of(struct tracking *t, struct ir_node *old)
{
    return (struct operand){ir_mapped(&t->r, old), origin_of(t, old), shadow_bits(t->r.b, old, t->shadows[old->id])};
}

static struct ir_node *origin_of_args(struct tracking *t, const struct ir_node *old, uint32_t first, uint32_t end)
{
    struct ir_node *origin = ir_u32(t->r.b, 0);
    for (uint32_t i = first; i < end; i++)
        origin = origin_of_either(t->r.b, origin, origin_of(t, old->args[i]));
    return origin;
}

static void use(struct tracking *t, struct ir_node *origin, enum undefined_use how)
{
    struct ir_builder *b = t->r.b;
    IR_NOTE_OF(b, NOTE_FAULT, FAULT_UNDEFINED, ir_op_imm(b, IR_NE, origin, 0), origin, ir_u32(b, how));
}

static void store_shadow(struct tracking *t, uint64_t local, struct ir_node *cell, struct ir_node *origin,
                         struct ir_node *bits)
{
    ir_store_local(t->r.b, origins_local(t, local), cell, origin);
    if (t->locals[local].type != IR_BOOL)
        ir_store_local(t->r.b, bits_local(t, local), cell, bits);
}

static struct shadow load_shadow(struct tracking *t, const struct ir_node *load)
{
    struct ir_builder *b = t->r.b;
    struct ir_node *cell = ir_mapped(&t->r, load->args[0]);
    struct shadow shadow = {ir_load_local(b, IR_I32, origins_local(t, load->bits), cell)};
    if (load->type != IR_BOOL)
        shadow.bits = ir_load_local(b, shadow_type(load->type), bits_local(t, load->bits), cell);
    return shadow;
}

static void declare(struct tracking *t, uint32_t local, struct ir_node *origin)
{
    if (!is_followed(t, local))
        return;
    struct ir_builder *b = t->r.b;
    struct ir_node *all = ir_const(b, shadow_type(t->locals[local].type), UINT64_MAX);
    uint32_t count = t->r.from->locals.items[local].cell_count;
    if (count <= MAX_UNROLLED_CELLS) {
        for (uint32_t cell = 0; cell < count; cell++)
            store_shadow(t, local, ir_u32(b, cell), origin, all);
        return;
    }
    struct ir_variable counter = ir_variable(b, IR_I32);
    ir_set(b, counter, ir_u32(b, 0));
    struct ir_node *loop = ir_loop_begin(b, 0), *cell = ir_get(b, counter);
    ir_if_begin(b, ir_not(b, ir_op_imm(b, IR_ULT, cell, count)));
    ir_exit(b, loop);
    ir_end(b);
    store_shadow(t, local, cell, origin, all);
    ir_set(b, counter, ir_op_imm(b, IR_ADD, cell, 1));
    ir_end(b);
}

/* Of what an access or a call has read. */
static struct shadow read_from_memory(struct tracking *t, const struct ir_node *node)
{
    struct ir_builder *b = t->r.b;
    const struct ir_node *access = node;
    if (reads_drivers_constant(node))
        return (struct shadow){origin_of_args(t, node, 0, IR_VALUE)};
    if (ir_comes_from(b->job, node, WORD_IMAGE))
        access = t->texel_note && t->texel_note->source == node->source ? t->texel_note : NULL;
    else if (!ir_has(node, IR_ACCESSES))
        access = NULL;
    if (!access || !job_checks(b->job, 1 << CHECK_UNINIT))
        return (struct shadow){0};

    struct ir_node *const *read = &t->r.map[access->id];
    struct shadow shadow = {ir_rebuild(b, &(struct ir_node){.op = IR_ORIGIN, .type = IR_I32, .arg_count = 1}, read)};
    if (access == node) {
        const struct ir_node model = {
            .op = IR_UNDEFINED_BITS, .type = MAX(shadow_type(node->type), IR_I32), .arg_count = 1};
        shadow.bits = ir_zext(b, shadow_type(node->type), ir_rebuild(b, &model, read));
    }
    return shadow;
}

static struct shadow returned(struct tracking *t, const struct ir_node *part)
{
    const struct ir_node *old_call = part->args[0];
    struct ir_node *call = t->r.map[old_call->id];
    uint32_t first = 2 * (uint32_t)part->bits, count = 2 * old_call->target->region->result_count;
    struct ir_node *origin = ir_added_result(t->r.b, call, first, count, IR_I32);
    return (struct shadow){origin, ir_added_result(t->r.b, call, first + 1, count, shadow_type(part->type))};
}

static struct shadow find_shadow(struct tracking *t, const struct ir_node *node)
{
    switch (node->op) {
    case IR_LOAD:
    case IR_ATOMIC: return read_from_memory(t, node);
    case IR_PART: return ir_is_call_result(node) ? returned(t, node) : read_from_memory(t, node);
    case IR_LOAD_LOCAL: return is_followed(t, node->bits) ? load_shadow(t, node) : (struct shadow){0};
    default: break;
    }
    if (!computes_value(node))
        return (struct shadow){0};
    struct operand operands[3] = {0};
    for (uint32_t i = 0; i < node->arg_count; i++)
        operands[i] = operand_of(t, node->args[i]);
    return shadow_of_result(t->r.b, node, operands);
}

static void note_access_uses(struct tracking *t, const struct ir_node *node)
{
    struct ir_builder *b = t->r.b;
    /* The tables of the mathematical functions pass undefined values on, as arithmetic does. */
    if (ir_comes_from(b->job, node, WORD_IMAGE) || node->args[IR_BASE]->op == IR_TABLE)
        return;
    use(t, origin_of_args(t, node, 0, IR_VALUE), USED_IN_ADDRESS);
    struct ir_node *origin = origin_of_args(t, node, IR_VALUE, node->arg_count);
    if (node->op != IR_STORE || !job_checks(b->job, 1 << CHECK_UNINIT)) {
        use(t, origin, USED_IN_STORE);
        return;
    }
    /* The checker sees the store anyway. */
    struct ir_node *bits = operand_of(t, node->args[IR_VALUE]).bits;
    bits = ir_zext(b, MAX(bits->type, IR_I32), bits);
    IR_NOTE_OF(b, NOTE_STORES_UNDEFINED, 0, ir_op_imm(b, IR_NE, origin, 0), origin, bits);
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

/* The origin and the bits of each. */
static struct ir_node **shadows_of_args(struct tracking *t, const struct ir_node *old)
{
    struct ir_node **shadows = JOB_NEW(t->r.job, struct ir_node *, 2 * (size_t)old->arg_count);
    for (size_t i = 0; i < old->arg_count; i++) {
        shadows[2 * i] = origin_of(t, old->args[i]);
        shadows[2 * i + 1] = shadow_bits(t->r.b, old->args[i], t->shadows[old->args[i]->id]);
    }
    return shadows;
}

/* The front end's functions have one exit, at their end. */
static void visit_function(struct ir_rewrite *r, struct ir_node *old)
{
    struct tracking *t = (struct tracking *)r;
    const struct ir_region *region = old->region;
    struct ir_node *function = ir_rewrite_function_begin(r, old);
    for (uint32_t i = 0; i < region->parameter_count; i++) {
        struct shadow *shadow = &t->shadows[region->parameters[i]->id];
        shadow->origin = ir_add_parameter(r->b, function, IR_I32);
        shadow->bits = ir_add_parameter(r->b, function, shadow_type(region->parameters[i]->type));
    }
    ir_rewrite_copy(r, old);
    ir_rewrite_function_end(r, old, region->exits ? shadows_of_args(t, region->exits) : NULL, 2 * region->result_count);
}

/* An operand that is undefined is the cause, whatever the operation makes of its garbage. */
static void visit_taint(struct tracking *t, const struct ir_node *node)
{
    struct ir_builder *b = t->r.b;
    struct operand inherited = operand_of(t, node->args[0]);
    struct ir_node *own = ir_mapped(&t->r, node->args[1]), *all = ir_const(b, inherited.bits->type, UINT64_MAX);
    t->r.map[node->id] = inherited.value;
    t->shadows[node->id].origin = ir_select(b, ir_op_imm(b, IR_EQ, inherited.origin, 0), own, inherited.origin);
    t->shadows[node->id].bits = ir_select(b, ir_op_imm(b, IR_EQ, own, 0), inherited.bits, all);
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
        ir_rewrite_call(r, node, shadows_of_args(t, node));
        return true;
    }
    if (node->op == IR_TAINT) {
        visit_taint(t, node);
        return true;
    }
    note_uses(t, node);
    if (ir_has(node, IR_CONSTRUCT | IR_JUMP))
        return false;
    ir_rewrite_copy(r, node);
    if (node->op == IR_DISCARD_LOCAL && is_followed(t, node->bits)) {
        ir_discard_local(r->b, origins_local(t, node->bits));
        ir_discard_local(r->b, bits_local(t, node->bits));
    } else if (node->op == IR_STORE_LOCAL && is_followed(t, node->bits)) {
        struct operand stored = operand_of(t, node->args[1]);
        store_shadow(t, node->bits, ir_mapped(r, node->args[0]), stored.origin, stored.bits);
    } else if (t->may_be_undefined[node->id]) {
        t->shadows[node->id] = find_shadow(t, node);
    }
    return true;
}

/* Which values and locals can be undefined at all. Counters and their like cannot, but the shadow that a loop carries
 * for one would not fold away. */

static bool may_be_undefined(const struct tracking *t, const struct ir_node *node)
{
    if (node->op == IR_LOAD_LOCAL)
        return t->locals[node->bits].may_be_undefined;
    if (!computes_value(node) && !reads_drivers_constant(node))
        return node->type != IR_VOID;
    bool may_be = node->op == IR_SHUFFLE && ir_comes_from(t->r.job, node, WORD_READS_LANE);
    for (uint32_t i = 0; i < node->arg_count; i++)
        may_be |= t->may_be_undefined[node->args[i]->id] || node->args[i]->op == IR_PARAMETER;
    return may_be;
}

static void suspect_local(struct tracking *t, uint64_t local)
{
    t->has_grown |= !t->locals[local].may_be_undefined;
    t->locals[local].may_be_undefined = true;
}

static void survey(struct ir_node *node, void *user)
{
    struct tracking *t = user;
    t->may_be_undefined[node->id] = may_be_undefined(t, node);
    if (node->op == IR_LOCAL_ADDRESS || node->op == IR_LOCAL_PLACE)
        t->locals[node->bits].is_lent = true;
    if (node->op == IR_LOAD_LOCAL || node->op == IR_STORE_LOCAL)
        t->locals[node->bits].type = ir_cell_type(node);
    if (node->op == IR_STORE_LOCAL && (t->may_be_undefined[node->args[1]->id] || node->args[1]->op == IR_PARAMETER))
        suspect_local(t, node->bits);
    for (uint32_t i = 0; ir_is_note(node, NOTE_DECLARED) && i < node->args[2]->bits; i++)
        suspect_local(t, node->args[1]->bits + i);
}

/* If that takes too many rounds, every local is followed. */
static void survey_all(struct tracking *t, const struct ir_shader *shader)
{
    t->has_grown = true;
    for (unsigned round = 1; t->has_grown; round++) {
        for (uint32_t i = 0; round == MAX_SURVEYS && i < shader->locals.count; i++)
            suspect_local(t, i);
        t->has_grown = false;
        ir_walk(shader->root->list, survey, t);
    }
}

struct ir_shader *pass_track_definedness(struct ir_shader *shader)
{
    if (!job_checks(shader->job, CHECK_FOLLOWED))
        return shader;
    struct tracking t = {.r = {.visit = visit, .visit_function = visit_function}};
    ir_rewrite_begin(&t.r, shader);
    t.shadows = JOB_NEW(t.r.job, struct shadow, shader->node_count);
    t.may_be_undefined = JOB_NEW(t.r.job, bool, shader->node_count);
    t.locals = JOB_NEW(t.r.job, struct tracked_local, shader->locals.count);
    survey_all(&t, shader);
    for (unsigned copy = 0; copy < 2; copy++) {
        for (uint32_t i = 0; i < shader->locals.count; i++) {
            struct ir_local shadow = shader->locals.items[i];
            t.locals[i].is_lent |= shadow.traits & IR_LOCAL_POOL;
            shadow.traits &= IR_LOCAL_GLOBAL | IR_LOCAL_POOLED;
            JOB_PUSH(t.r.job, t.r.b->shader->locals) = shadow;
        }
    }
    return ir_rewrite_all(&t.r);
}
