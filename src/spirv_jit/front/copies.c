/* Copies a value from one place to another, of any layouts. A big one is copied by loops, so the code stays short. */
#include "spirv_jit/front/matrix.h"

enum {
    SCALARS_PER_TRIP = 4, /* so that neighbours in memory make one group */
    WIDTH_COUNT = 3,      /* 1, 2 and 4 bytes; a scalar of 8 goes as two words */
};

static const struct front_type units[WIDTH_COUNT] = {
    {.kind = FRONT_INT, .canonical = &units[0], .scalar = IR_I8, .count = 1},
    {.kind = FRONT_INT, .canonical = &units[1], .scalar = IR_I16, .count = 1},
    {.kind = FRONT_INT, .canonical = &units[2], .scalar = IR_I32, .count = 1},
};

enum { TO, FROM, SIDES };

/* The scalars of one width, by their *positions*: in bytes for memory, and else in cells. */
struct scalars {
    JOB_ARRAY(uint32_t) positions[SIDES];
    unsigned flags[SIDES]; /* that members add to the accesses */
};

static void copy_small(struct front *f, const struct front_pointer *to, const struct front_pointer *from)
{
    front_store(f, to, front_load(f, from));
}

static bool has_positions(const struct front_pointer *pointer)
{
    return pointer->layout != FRONT_LOCALS && !(pointer->layout == FRONT_NODES && pointer->nodes);
}

/* Copies the scalar that is `count` steps behind each side's pointer. */
static void copy_unit(struct front *f, const struct front_pointer *sides, struct ir_node *const *counts,
                      const uint32_t *steps)
{
    struct front_pointer moved[SIDES] = {sides[TO], sides[FROM]};
    for (unsigned side = 0; side < SIDES; side++) {
        if (moved[side].layout == FRONT_CELLS)
            front_cells_advance(f, &moved[side], counts[side], steps[side]);
        else if (front_is_memory(&moved[side]))
            front_advance(f, &moved[side], counts[side], steps[side]);
    }
    copy_small(f, &moved[TO], &moved[FROM]);
}

static void copy_evenly(struct front *f, const struct front_pointer *sides, const uint32_t *steps, uint32_t count)
{
    struct ir_builder *b = f->b;
    uint32_t trips = count / SCALARS_PER_TRIP;
    struct front_counter trip = front_count_begin(f, ir_u32(b, 0), ir_u32(b, trips));
    struct ir_node *first =
        ir_op_imm(b, IR_MUL, ir_op_imm(b, IR_UMIN, trip.value, MAX(trips, 1) - 1), SCALARS_PER_TRIP);
    for (uint32_t i = 0; i < SCALARS_PER_TRIP; i++) {
        struct ir_node *index = ir_op_imm(b, IR_ADD, first, i);
        copy_unit(f, sides, (struct ir_node *[]){index, index}, steps);
    }
    front_count_end(f, trip, 1);
    for (uint32_t i = trips * SCALARS_PER_TRIP; i < count; i++)
        copy_unit(f, sides, (struct ir_node *[]){ir_u32(b, i), ir_u32(b, i)}, steps);
}

static void copy_by_tables(struct front *f, const struct front_pointer *sides, const struct scalars *scalars)
{
    uint32_t count = scalars->positions[TO].count;
    struct front_counter counter = front_count_begin(f, ir_u32(f->b, 0), ir_u32(f->b, count));
    struct ir_node *positions[SIDES];
    for (unsigned side = 0; side < SIDES; side++)
        positions[side] = front_look_up(f, scalars->positions[side].items, count, counter.value);
    copy_unit(f, sides, positions, (uint32_t[]){1, 1});
    front_count_end(f, counter, 1);
}

/* Structs */

/* The same target, as if its object began there. Its parts then have constant positions. */
static struct front_pointer detach(struct front *f, struct front_pointer pointer)
{
    pointer.address.index = pointer.layout == FRONT_CELLS ? ir_u32(f->b, 0) : NULL;
    pointer.address.offset = ir_u32(f->b, 0);
    pointer.address.flags &= ~(unsigned)IR_UNBOUNDED;
    return pointer;
}

static void find_scalars(struct front *f, const struct front_pointer *sides, struct scalars *by_width)
{
    const struct front_type *type = sides[TO].type;
    for (uint32_t i = 0; front_is_composite(type) && type->count && i < type->length; i++)
        find_scalars(f, (struct front_pointer[]){front_part(f, &sides[TO], i), front_part(f, &sides[FROM], i)},
                     by_width);
    if (front_is_composite(type))
        return;
    struct scalars *scalars = &by_width[__builtin_ctz(MIN(type->packed_size, 4))];
    for (unsigned side = 0; side < SIDES; side++) {
        const struct ir_address *address = &sides[side].address;
        bool in_cells = sides[side].layout == FRONT_CELLS;
        uint32_t position = (uint32_t)(in_cells ? address->index : address->offset)->bits;
        for (uint32_t word = 0; word < type->cell_count; word++)
            JOB_PUSH(f->job, scalars->positions[side]) = position + word * (in_cells ? 1 : 4);
        scalars->flags[side] |= address->flags & IR_VOLATILE;
    }
}

/* False unless the positions start at 0 and are evenly spaced. */
static bool find_step(const uint32_t *positions, uint32_t count, uint32_t *step)
{
    *step = count > 1 ? positions[1] : 0;
    for (uint32_t i = 0; i < count; i++)
        if (positions[i] != (uint64_t)i * *step)
            return false;
    return true;
}

static void copy_scalars(struct front *f, const struct front_pointer *wholes, const struct scalars *scalars,
                         unsigned width)
{
    struct front_pointer sides[SIDES] = {wholes[TO], wholes[FROM]};
    uint32_t count = scalars->positions[TO].count, steps[SIDES];
    bool is_even = true;
    for (unsigned side = 0; side < SIDES; side++) {
        sides[side].type = &units[width];
        sides[side].address.flags |= scalars->flags[side];
        is_even &= find_step(scalars->positions[side].items, count, &steps[side]);
    }
    if (is_even)
        copy_evenly(f, sides, steps, count);
    else
        copy_by_tables(f, sides, scalars);
}

/* The scalars of all small members share a few loops, unless they are few. */
static void copy_struct(struct front *f, const struct front_pointer *to, const struct front_pointer *from)
{
    const struct front_type *type = to->type;
    bool shares_loops =
        type->straight_count > FRONT_MAX_FLAT && front_is_plain(type) && has_positions(to) && has_positions(from);
    struct front_pointer wholes[SIDES] = {*to, *from}, detached[SIDES] = {detach(f, *to), detach(f, *from)};
    struct scalars by_width[WIDTH_COUNT] = {0};
    for (uint32_t i = 0; i < type->length; i++) {
        bool is_shared = shares_loops && !front_is_big(type->members[i].type);
        const struct front_pointer *sides = is_shared ? detached : wholes;
        struct front_pointer parts[SIDES] = {front_part(f, &sides[TO], i), front_part(f, &sides[FROM], i)};
        if (is_shared)
            find_scalars(f, parts, by_width);
        else
            front_copy(f, &parts[TO], &parts[FROM]);
    }
    for (unsigned width = 0; width < WIDTH_COUNT; width++)
        if (by_width[width].positions[TO].count)
            copy_scalars(f, wholes, &by_width[width], width);
}

/* Arrays and vectors */

static void copy_element(struct front *f, const struct front_pointer *to, const struct front_pointer *from,
                         struct ir_node *index)
{
    struct front_pointer parts[SIDES] = {*to, *from};
    front_step(f, &parts[TO], index);
    front_step(f, &parts[FROM], index);
    front_copy(f, &parts[TO], &parts[FROM]);
}

static void copy_elements(struct front *f, const struct front_pointer *to, const struct front_pointer *from)
{
    struct ir_builder *b = f->b;
    const struct front_type *type = to->type;
    bool touches_memory = front_is_memory(to) || front_is_memory(from);
    bool has_neighbours = touches_memory && type->element->count == 1 && !type->has_cooperative_matrix;
    uint32_t step = has_neighbours ? SCALARS_PER_TRIP : 1, end = type->length / step * step;
    struct front_counter counter = front_count_begin(f, ir_u32(b, 0), ir_u32(b, end));
    for (uint32_t i = 0; i < step; i++)
        copy_element(f, to, from, ir_op_imm(b, IR_ADD, counter.value, i));
    front_count_end(f, counter, step);
    for (uint32_t i = end; i < type->length; i++)
        copy_element(f, to, from, ir_u32(b, i));
}

void front_copy(struct front *f, const struct front_pointer *to, const struct front_pointer *from)
{
    bool is_zeros = from->layout == FRONT_NODES && !from->nodes;
    bool is_in_place = to->layout == FRONT_LOCALS && from->layout == FRONT_LOCALS && to->local == from->local &&
                       to->address.index == from->address.index && !from->outside;
    if (is_in_place)
        return;
    if (!front_is_big(to->type)) {
        copy_small(f, to, from);
    } else if (to->layout == FRONT_CELLS && (from->layout == FRONT_CELLS || is_zeros)) {
        struct front_pointer sides[SIDES] = {*to, *from};
        sides[TO].type = sides[FROM].type = &units[WIDTH_COUNT - 1];
        copy_evenly(f, sides, (uint32_t[]){1, 1}, to->type->cell_count);
    } else if (to->type->kind == FRONT_STRUCT) {
        copy_struct(f, to, from);
    } else {
        front_matrix_keep_in_memory(f, to);
        copy_elements(f, to, from);
    }
}
