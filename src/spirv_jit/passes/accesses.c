/* Builds the accesses that the `memory` pass has chosen: in vector pieces, or member by member. */
#include "spirv_jit/passes/memory.h"

enum { MAX_LANE_COST = 32 };

struct ir_node *memory_root(struct lowering *l, const struct run *run, unsigned arg)
{
    return run->roots[arg] ? ir_mapped(&l->r, run->roots[arg]) : ir_u32(l->r.b, 0);
}

struct ir_node *memory_for_own_lane(struct lowering *l, struct ir_node *old)
{
    if (l->lane_values[old->id])
        return l->lane_values[old->id];
    if (old->op == IR_SYSTEM && old->bits == IR_SYSTEM_LANE)
        return l->own_lane;
    const struct shape *shape = shapes_uniform(&l->shapes, old) ? NULL : l->shapes.known[old->id];
    if (!shape || shape->cost > MAX_LANE_COST || l->shapes.agreeing[old->id] ||
        (ir_divides(old->op) && l->stays_vector[old->id]))
        return ir_mapped(&l->r, old);
    struct ir_node *args[3] = {0};
    for (uint32_t i = 0; i < old->arg_count; i++)
        args[i] = memory_for_own_lane(l, old->args[i]);
    return ir_rebuild(l->r.b, old, args);
}

struct ir_node *memory_raw_access(struct lowering *l, const struct ir_node *old, const struct route *route,
                                  enum ir_type type, uint32_t count, struct ir_node *const *values)
{
    struct ir_builder *b = l->r.b;
    struct ir_node model = *old, *args[IR_VALUE + 4 + 1 + IR_MAX_WINDOWS] = {route->base, ir_u32(b, 0), ir_u32(b, 0)};
    args[IR_OFFSET] = route->offset ? route->offset : ir_u32(b, 0);
    model.flags = (old->flags & IR_VOLATILE) | route->flags;
    model.access.type = type;
    model.access.count = count;
    model.access.stride = 1;
    model.arg_count = IR_VALUE;
    for (uint32_t i = 0; i < (old->op == IR_LOAD ? 0 : old->op == IR_ATOMIC ? 2 : count); i++)
        args[model.arg_count++] = values[i];
    if (route->windows) {
        args[model.arg_count++] = ir_table(b, &route->windows->pattern, sizeof route->windows->pattern);
        for (uint32_t i = 0; i < route->windows->pattern.window_count; i++)
            args[model.arg_count++] = route->windows->addresses[i];
    }
    return ir_rebuild(b, &model, args);
}

/* One member, for one lane or for all alike. Out of bounds it goes to a harmless place. */
static struct ir_node *scalar_access(struct lowering *l, const struct run *run, const struct run_member *member,
                                     struct ir_node *const *roots, struct ir_node *const *values, unsigned flags)
{
    struct ir_builder *b = l->r.b;
    const struct ir_node *node = member->node;
    l->r.job->source = node->source;
    struct reach reach = {ir_op_imm(b, IR_ADD, roots[IR_INDEX], member->constants[IR_INDEX]), roots[IR_OFFSET],
                          member->constants[IR_BASE] + member->constants[IR_OFFSET], ir_type_bytes(node->access.type)};
    struct placed placed = memory_place(l, run, roots[IR_LIMIT], reach, true);
    struct route route = {.flags = flags};
    route.base =
        ir_select(b, placed.fits, ir_add(b, roots[IR_BASE], placed.offset), node->op == IR_LOAD ? l->zeros : l->sink);
    struct ir_node *result = memory_raw_access(l, node, &route, node->access.type, 1, values);
    return node->op == IR_ATOMIC ? ir_select(b, placed.fits, result, ir_const(b, node->type, 0)) : result;
}

void memory_lanes_begin(struct lowering *l)
{
    l->lanes = ir_lanes_begin(l->r.b);
    l->own_lane = ir_rebuild(l->r.b, &(struct ir_node){.op = IR_OWN_LANE, .type = IR_I32}, NULL);
}

void memory_lanes_end(struct lowering *l, struct ir_node **values, uint32_t count)
{
    ir_exit_with(l->r.b, l->lanes, values, count);
    struct ir_node **gathered = ir_end_with(l->r.b);
    for (uint32_t i = 0; i < count; i++)
        values[i] = gathered[i];
    l->lanes = NULL;
}

void memory_members(struct lowering *l, const struct run *run, unsigned flags, struct ir_node **results)
{
    struct ir_builder *b = l->r.b;
    struct ir_node *roots[IR_VALUE];
    for (unsigned i = 0; i < IR_VALUE; i++)
        roots[i] = l->lanes && run->roots[i] ? memory_for_own_lane(l, run->roots[i]) : memory_root(l, run, i);
    for (uint32_t i = 0; i < run->members.count; i++) {
        const struct run_member *member = &run->members.items[i];
        struct ir_node *values[2] = {0};
        for (uint32_t k = IR_VALUE; k < member->node->arg_count; k++)
            values[k - IR_VALUE] = ir_mapped(&l->r, member->node->args[k]);
        if (!l->lanes && values[0] && !shapes_uniform(&l->shapes, member->node->args[IR_VALUE])) {
            struct ir_node *last = ir_op_imm(b, IR_XOR, ir_clz(b, ir_ballot(b, ir_bool(b, true))), 63);
            values[0] = ir_shuffle(b, values[0], ir_trunc(b, IR_I32, last));
        }
        results[i] = scalar_access(l, run, member, roots, values, flags);
    }
}

void memory_lane_by_lane(struct lowering *l, const struct run *run, struct ir_node **results)
{
    memory_lanes_begin(l);
    memory_members(l, run, 0, results);
    memory_lanes_end(l, results, run->leader->op == IR_STORE ? 0 : run->members.count);
}

static void access_piece(struct lowering *l, const struct run *run, struct run_piece piece, struct route route,
                         struct ir_node **results)
{
    struct ir_builder *b = l->r.b;
    const struct run_member *members = run->members.items;
    int64_t start = members[piece.first].position;
    struct windows moved;
    if (route.windows) {
        moved = *route.windows;
        for (uint32_t lane = 0; lane < l->shapes.width; lane++)
            moved.pattern.positions[lane] += start - members[0].position;
        route.windows = &moved;
    } else if (route.flags & IR_UNBOUNDED) { /* so that the pieces share their lanes' addresses */
        route.offset = ir_u32(b, start - members[0].position);
    } else {
        route.base = ir_op_imm(b, IR_ADD, route.base, start - members[0].position);
    }

    bool alone = piece.end - piece.first == 1;
    struct ir_node *words[4] = {0};
    for (uint32_t i = piece.first; run->leader->op == IR_STORE && i < piece.end; i++) {
        struct ir_node *value = ir_mapped(&l->r, members[i].node->args[IR_VALUE]);
        uint32_t byte = members[i].position - start;
        if (!alone)
            value = ir_zext(b, piece.type, ir_bitcast(b, ir_int_type(ir_type_bits(value->type)), value));
        words[byte / 4] = byte % 4 ? ir_or(b, words[byte / 4], ir_op_imm(b, IR_SHL, value, byte % 4 * 8)) : value;
    }
    struct ir_node *whole = memory_raw_access(l, run->leader, &route, piece.type, piece.count, words);
    for (uint32_t i = 0; run->leader->op == IR_LOAD && i < piece.count; i++)
        words[i] = piece.count > 1 ? ir_part(b, piece.type, whole, i) : whole;
    for (uint32_t i = piece.first; run->leader->op == IR_LOAD && i < piece.end; i++) {
        enum ir_type type = members[i].node->type;
        uint32_t byte = members[i].position - start;
        struct ir_node *bits = alone ? whole : ir_op_imm(b, IR_USHR, words[byte / 4], byte % 4 * 8);
        results[i] = alone ? whole : ir_bitcast(b, type, ir_trunc(b, ir_int_type(ir_type_bits(type)), bits));
    }
}

void memory_pieces(struct lowering *l, const struct run *run, const struct route *route, struct ir_node **results)
{
    for (uint32_t first = 0; first < run->members.count;) {
        struct run_piece piece = run_piece_at(run, first);
        if (route->uniform)
            piece = (struct run_piece){first, first + 1, run->members.items[first].node->access.type, 1};
        access_piece(l, run, piece, *route, results);
        first = piece.end;
    }
}

void memory_guarded(struct lowering *l, const struct run *run, const struct route *route, memory_way other,
                    struct ir_node **results)
{
    struct ir_builder *b = l->r.b;
    uint32_t count = run->leader->op == IR_LOAD ? run->members.count : 0;
    struct ir_node *test = ir_if_begin(b, route->guard);
    test->flags = other ? 0 : IR_LIKELY;
    memory_pieces(l, run, route, results);
    ir_exit_with(b, test, results, count);
    if (!ir_equals(route->guard, 1)) {
        bool hoist = b->hoist;
        b->hoist = false;
        ir_else(b);
        (other ? other : memory_lane_by_lane)(l, run, results);
        ir_exit_with(b, test, results, count);
        b->hoist = hoist;
    }
    struct ir_node **merged = ir_end_with(b);
    for (uint32_t i = 0; i < count; i++)
        results[i] = merged[i];
}
