/* Gives the locals that remain a place in scratch, interleaved by lane, so that a uniform index is one vector.
 *
 *   load_local a[i]   =>   load(scratch + gang's part + a's place, i * row + lane * size)
 *
 * Scratch holds shared memory, then the workgroup's locals, then each gang's. Gangs that run to their end one after
 * another share one part. A function is told which gang calls it. Also moves what does not change out of loops. Needs
 * gang loops. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

#define MAX_SCRATCH_BYTES (UINT64_C(1) << 31)

struct place {
    uint64_t start;
    uint32_t cell_bytes;
};

struct placement {
    struct ir_rewrite r;
    struct place *places; /* by local */
    uint64_t gangs_start, gang_bytes;
    uint32_t gang_loops;
    bool gangs_overlap_in_time;
    const struct ir_node *gang_loop; /* the old one in hand */
    struct ir_node *callers_gang;    /* within a function */
};

static enum ir_type stored_type(const struct placement *p, const struct ir_node *node)
{
    if (node->op == IR_LOCAL_ADDRESS)
        return p->r.from->locals.items[node->bits].addressed;
    return ir_cell_type(node) == IR_BOOL ? IR_I32 : ir_cell_type(node);
}

static void measure(struct ir_node *node, void *user)
{
    struct placement *p = user;
    if (!p->r.live[node->id])
        return;
    if (ir_has(node, IR_ON_LOCAL))
        p->places[node->bits].cell_bytes = MAX(p->places[node->bits].cell_bytes, ir_type_bytes(stored_type(p, node)));
    if (node->op == IR_LOOP && (node->flags & IR_GANGS)) {
        bool is_whole_workgroup = p->gang_loops == 0 && (node->list->owner->flags & IR_WORKGROUPS);
        p->gangs_overlap_in_time |= !is_whole_workgroup;
        p->gang_loops++;
    }
    p->gangs_overlap_in_time |= node->op == IR_YIELD && p->gang_loops;
}

static uint32_t row_bytes(const struct placement *p, uint32_t local)
{
    if (p->r.from->locals.items[local].traits & IR_LOCAL_JOINT)
        return p->places[local].cell_bytes * align_up(ir_invocation_count(p->r.from), p->r.from->info.gang_width);
    bool per_lane = p->r.from->locals.items[local].sharing == IR_PER_INVOCATION;
    return p->places[local].cell_bytes * (per_lane ? p->r.from->info.gang_width : 1);
}

/* Whose part of scratch a local lies in. */
static enum ir_sharing part_of(const struct ir_local *local)
{
    return local->traits & IR_LOCAL_JOINT ? IR_PER_WORKGROUP : local->sharing;
}

static uint64_t place_all(struct placement *p, enum ir_sharing sharing, uint64_t end)
{
    for (uint32_t i = 0; i < p->r.from->locals.count; i++) {
        const struct ir_local *local = &p->r.from->locals.items[i];
        if (part_of(local) != sharing || !p->places[i].cell_bytes)
            continue;
        p->places[i].start =
            align_up(end, MIN(local->addressed ? UINT32_MAX : row_bytes(p, i), TUFF_SCRATCH_ALIGNMENT));
        end = p->places[i].start + (uint64_t)local->cell_count * row_bytes(p, i);
        /* A gang's cells of a joint local fall in few sets of the cache, so the next local gets others. */
        if (local->traits & IR_LOCAL_JOINT)
            end += (uint64_t)p->places[i].cell_bytes * p->r.from->info.gang_width;
    }
    return align_up(end, TUFF_SCRATCH_ALIGNMENT);
}

/* The local index with which the gang starts, where gangs need a part each. */
static struct ir_node *gang_in_hand(struct placement *p)
{
    if (!p->gangs_overlap_in_time)
        return ir_u32(p->r.b, 0);
    return p->callers_gang ? p->callers_gang : ir_mapped(&p->r, p->gang_loop->region->parameters[0]);
}

static struct ir_address address_of(struct placement *p, const struct ir_node *node)
{
    struct ir_builder *b = p->r.b;
    const struct ir_local *local = &p->r.from->locals.items[node->bits];
    struct ir_node *base = ir_op_imm(b, IR_ADD, ir_system(b, IR_SYSTEM_SCRATCH), p->places[node->bits].start);
    if (part_of(local) != IR_PER_WORKGROUP)
        base = ir_op_imm(b, IR_ADD, base, p->gangs_start);
    if (part_of(local) != IR_PER_WORKGROUP && p->gangs_overlap_in_time) {
        struct ir_node *first = ir_zext(b, IR_I64, gang_in_hand(p));
        base = ir_add(b, base, ir_op_imm(b, IR_MUL, first, p->gang_bytes / b->shader->info.gang_width));
    }
    uint32_t row = row_bytes(p, node->bits);
    struct ir_address address = {
        .base = base,
        .limit = ir_u32(b, local->cell_count * row),
        .index = ir_mapped(&p->r, node->args[0]),
        .stride = row,
        .space = IR_SPACE_PRIVATE,
        .object = node->bits + 1,
    };
    struct ir_node *place = ir_system(b, IR_SYSTEM_LANE);
    if ((local->traits & IR_LOCAL_JOINT) && node->op != IR_LOCAL_ADDRESS)
        place = ir_add(b, gang_in_hand(p), place);
    if (local->sharing == IR_PER_INVOCATION)
        address.offset = ir_op_imm(b, IR_MUL, place, ir_type_bytes(stored_type(p, node)));
    return address;
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct placement *p = (struct placement *)r;
    if (node->op == IR_LOOP && (node->flags & IR_GANGS))
        p->gang_loop = node;
    if (node->op == IR_CALL_FUNCTION) {
        ir_rewrite_call(r, node, (struct ir_node *[]){gang_in_hand(p)});
        return true;
    }
    if (!ir_has(node, IR_ON_LOCAL))
        return false;
    struct ir_address address = address_of(p, node);
    if (node->op == IR_LOCAL_ADDRESS) {
        struct ir_node *offset = ir_op_imm(r->b, IR_MUL, ir_zext(r->b, IR_I64, address.index), address.stride);
        r->map[node->id] = ir_add(r->b, address.base, offset);
    } else if (node->op == IR_LOAD_LOCAL) {
        struct ir_node *value = ir_load(r->b, stored_type(p, node), &address);
        r->map[node->id] = node->type == IR_BOOL ? ir_op_imm(r->b, IR_SLT, value, 0) : value;
    } else {
        struct ir_node *value = ir_mapped(r, node->args[1]);
        ir_store(r->b, &address, value->type == IR_BOOL ? ir_sext(r->b, IR_I32, value) : value);
    }
    return true;
}

static void visit_function(struct ir_rewrite *r, struct ir_node *old)
{
    struct placement *p = (struct placement *)r;
    p->callers_gang = ir_add_parameter(r->b, ir_rewrite_function_begin(r, old), IR_I32);
    p->callers_gang->uniformity = IR_UNIFORM;
    ir_rewrite_copy(r, old);
    ir_rewrite_function_end(r, old, NULL, 0);
    p->callers_gang = NULL;
}

struct ir_shader *pass_place_locals(struct ir_shader *shader)
{
    struct placement p = {.r = {.visit = visit, .visit_function = visit_function}};
    ir_rewrite_begin(&p.r, shader);
    p.r.b->hoist = job_optimises(p.r.job, OPTIMISE_HOIST);
    p.places = JOB_NEW(p.r.job, struct place, shader->locals.count);
    ir_walk(shader->root->list, measure, &p);

    struct tuff_kernel_info *info = &p.r.b->shader->info;
    p.gangs_start = place_all(&p, IR_PER_WORKGROUP, info->shared_bytes);
    p.gang_bytes = place_all(&p, IR_PER_INVOCATION, place_all(&p, IR_PER_GANG, 0));
    uint64_t gangs = p.gangs_overlap_in_time ? divide_up(ir_invocation_count(shader), info->gang_width) : 1;
    info->scratch_bytes = p.gangs_start + p.gang_bytes * gangs;
    if (info->scratch_bytes > MAX_SCRATCH_BYTES)
        job_fail(p.r.job, JIT_UNSUPPORTED, "the private variables of a workgroup take more than 2 GiB");
    return ir_rewrite_all(&p.r);
}
