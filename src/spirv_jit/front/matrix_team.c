/* The subgroup that works on a whole matrix, its loops, and its way to the cells. */
#include "spirv_jit/front/matrix_team.h"

enum { LEAST_TEAM = 4 }; /* the narrowest gang */

/* A workgroup that is smaller than a subgroup is one team. */
static uint32_t team_lanes(struct front *f, const struct front_type *matrix)
{
    uint32_t invocations = ir_invocation_count(f->b->shader), size = f->b->shader->info.subgroup_size;
    if (matrix->matrix.spans_workgroup && invocations < size && invocations >= LEAST_TEAM &&
        is_power_of_two(invocations))
        return invocations;
    front_require(f, invocations % size == 0, "a workgroup of %u invocations does not consist of full subgroups of %u",
                  invocations, size);
    return size;
}

struct team team_begin(struct front *f, const struct front_type *matrix)
{
    struct ir_builder *b = f->b;
    struct ir_node *index = ir_system(b, IR_SYSTEM_LOCAL_INDEX);
    struct team team = {.lanes = team_lanes(f, matrix), .spans_workgroup = matrix->matrix.spans_workgroup};
    if (team.spans_workgroup) {
        ir_barrier(b);
        ir_if_begin(b, ir_op_imm(b, IR_ULT, index, team.lanes));
    }
    ir_subgroup_barrier(b);
    team.lane = ir_op_imm(b, IR_AND, index, team.lanes - 1);
    return team;
}

void team_end(struct front *f, const struct team *team)
{
    ir_subgroup_barrier(f->b);
    if (team->spans_workgroup) {
        ir_end(f->b);
        ir_barrier(f->b);
    }
}

struct team_loop team_loop_begin(struct front *f, const struct team *team, uint32_t count)
{
    struct ir_builder *b = f->b;
    struct team_loop loop = {.trip = front_count_begin(f, ir_u32(b, 0), ir_u32(b, divide_up(count, team->lanes)))};
    loop.first = ir_op_imm(b, IR_MUL, loop.trip.value, team->lanes);
    loop.number = ir_add(b, loop.first, team->lane);
    ir_if_begin(b, count % team->lanes ? ir_op_imm(b, IR_ULT, loop.number, count) : ir_bool(b, true));
    return loop;
}

void team_loop_end(struct front *f, const struct team_loop *loop)
{
    ir_end(f->b);
    front_count_end(f, loop->trip, 1);
}

/* Cells */

const struct front_pointer *front_matrix_locals(struct front *f, const struct front_value *matrix)
{
    return (matrix->home->layout == FRONT_LOCALS ? matrix : front_snapshot(f, matrix))->home;
}

/* An index past an array of matrices gives the last one. */
struct cells cells_of(struct front *f, const struct front_pointer *locals)
{
    struct ir_builder *b = f->b;
    const struct front_type *type = locals->type;
    struct ir_local *local = &b->shader->locals.items[locals->local];
    team_lanes(f, type);
    front_require(f, type->length * front_matrix_holders(f, type) == front_matrix_cell_count(type),
                  "the workgroup's size is given only after type %%%u", type->id);
    if (type->matrix.spans_workgroup)
        local->traits |= IR_LOCAL_JOINT;
    uint32_t last = local->cell_count / type->length - 1;
    struct ir_node *cell = ir_op_imm(b, IR_MUL, ir_op_imm(b, IR_UMIN, locals->address.index, last), type->length);
    enum ir_type held = front_matrix_cell_type(type);
    return (struct cells){.base = ir_local_address(b, locals->local, cell, held), .matrix = type, .held = held};
}

/* The checker wants to see every access. */
static bool can_crop(struct front *f, const struct cells *cells)
{
    return cells->matrix->matrix.spans_workgroup && !f->job->request->options.checks &&
           job_optimises(f->job, OPTIMISE_CROP);
}

struct ir_node *cells_needed(struct front *f, const struct cells *cells)
{
    return can_crop(f, cells) ? ir_needed(f->b, cells->base) : ir_u32(f->b, UINT32_MAX);
}

struct cells cells_read_up_to(struct front *f, struct cells cells, struct ir_node *count)
{
    if (can_crop(f, &cells))
        cells.base = ir_partly(f->b, cells.base, count);
    return cells;
}

struct front_workspace {
    struct front_pointer locals;
    const struct front_frame *frame;
    struct front_workspace *next;
};

static bool has_room_for(const struct front_workspace *workspace, const struct front_type *matrix)
{
    const struct front_type *type = workspace->locals.type;
    return front_matrix_cell_type(type) == front_matrix_cell_type(matrix) && type->length >= matrix->length &&
           type->matrix.spans_workgroup == matrix->matrix.spans_workgroup;
}

/* Instructions use the same cells again, which are then likely to be in the cache. */
struct cells cells_for_work(struct front *f, const struct front_type *matrix)
{
    struct front_workspace *workspace = f->module->workspaces;
    for (; workspace && !(workspace->frame == f->frame && has_room_for(workspace, matrix)); workspace = workspace->next)
        front_spend(f, 1);
    if (!workspace) {
        workspace = front_alloc(f, 1, sizeof *workspace);
        *workspace = (struct front_workspace){front_locals_create(f, matrix), f->frame, f->module->workspaces};
        f->module->workspaces = workspace;
    }
    struct cells cells = cells_of(f, &workspace->locals);
    cells.matrix = matrix;
    return cells;
}

static struct ir_address cell_address(struct front *f, const struct cells *cells, struct ir_node *index)
{
    return (struct ir_address){
        .base = cells->base,
        .limit = ir_u32(f->b, front_matrix_cell_count(cells->matrix) * ir_type_bytes(cells->held)),
        .index = index,
        .stride = ir_type_bytes(cells->held),
        .space = IR_SPACE_PRIVATE,
        .flags = cells->is_settled && cells->matrix->matrix.spans_workgroup ? IR_READ_ONLY : 0,
    };
}

/* Between an F16 and the F32 that stands for it. It goes through a variable, which the pass `halves` makes F32 either
 * way, because a conversion would round. */
static struct ir_node *retype(struct front *f, enum ir_type type, struct ir_node *value)
{
    if (value->type == type)
        return value;
    struct ir_variable variable = ir_variable(f->b, value->type);
    ir_set(f->b, variable, value);
    return ir_load_local(f->b, type, variable.local, ir_u32(f->b, 0));
}

const struct front_value *cells_load(struct front *f, const struct cells *cells, struct ir_node *index)
{
    struct ir_address address = cell_address(f, cells, index);
    struct front_value *value = front_value_create(f, cells->matrix->element);
    struct ir_node *held = ir_load(f->b, cells->held, &address);
    value->nodes[0] = retype(f, value->type->scalar, held);
    return value;
}

void cells_store(struct front *f, const struct cells *cells, struct ir_node *index, const struct front_value *value)
{
    struct ir_address address = cell_address(f, cells, index);
    ir_store(f->b, &address, retype(f, cells->held, value->nodes[0]));
}

/* Walks */

struct walk walk_begin(struct front *f, const struct front_pointer *matrix, bool by_rows, struct ir_node *stored)
{
    struct walk walk = {.team = team_begin(f, matrix->type), .by_rows = by_rows, .stores = stored};
    struct cells cells = cells_of(f, matrix);
    walk.matrix = cells_read_up_to(f, cells, stored ? stored : ir_u32(f->b, 0));
    walk.is_across = by_rows != front_matrix_is_held_by_rows(f, matrix->type);
    walk.end = walk.is_across ? ir_u32(f->b, UINT32_MAX) : cells_needed(f, &cells);
    walk.ordered = walk.is_across ? cells_for_work(f, matrix->type) : walk.matrix;
    if (walk.is_across && stored)
        cells_transpose(f, &walk.ordered, &walk.matrix, walk_line_length(&walk), walk_line_count(&walk));
    return walk;
}

void walk_end(struct front *f, const struct walk *walk)
{
    if (walk->is_across && !walk->stores)
        cells_transpose(f, &walk->matrix, &walk->ordered, walk_line_count(walk), walk_line_length(walk));
    team_end(f, &walk->team);
}

/* The loop keeps its constant bound too, which gives the cells' numbers a range. */
struct team_loop walk_loop_begin(struct front *f, const struct walk *walk, const struct team *team)
{
    struct team_loop loop = team_loop_begin(f, team, front_matrix_cell_count(walk->matrix.matrix));
    ir_if_begin(f->b, ir_not(f->b, ir_ult(f->b, loop.first, walk->end)));
    ir_exit(f->b, loop.trip.loop);
    ir_end(f->b);
    return loop;
}
