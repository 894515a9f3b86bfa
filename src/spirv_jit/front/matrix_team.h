/* What the instructions share that need more of a matrix than an invocation's own elements.
 *
 * One subgroup, the *team*, does such an instruction, and reaches all the matrix's cells by their address. For a
 * workgroup's matrix that is the first subgroup, since one thread runs all of them anyway:
 *
 *   barrier; if (local_index < subgroup size) { ... }; barrier */
#pragma once

#include "spirv_jit/front/matrix.h"

/* matrix_team.c */

struct team {
    uint32_t lanes; /* a power of two */
    struct ir_node *lane;
    bool spans_workgroup;
};

struct team team_begin(struct front *f, const struct front_type *matrix);
void team_end(struct front *f, const struct team *team);

/* A loop over the numbers below `count`, of which each lane gets one in each trip. */
struct team_loop {
    struct front_counter trip;
    struct ir_node *first, *number; /* that of lane 0, and the lane's own */
};

struct team_loop team_loop_begin(struct front *f, const struct team *team, uint32_t count);
void team_loop_end(struct front *f, const struct team_loop *loop);

/* All the cells of a matrix; see abi_matrix.h. */
struct cells {
    struct ir_node *base;
    const struct front_type *matrix;
    enum ir_type held; /* by each */
    bool is_settled;   /* nothing writes them until the next barrier, so all the holders read the same */
};

/* A constant has no cells until it is copied, which all invocations do: so this comes before team_begin. */
const struct front_pointer *front_matrix_locals(struct front *f, const struct front_value *matrix);
struct cells cells_of(struct front *f, const struct front_pointer *locals);
/* How many of the first cells anything needs, or more; an I32. See the pass `crop`. */
struct ir_node *cells_needed(struct front *f, const struct cells *cells);
/* For an instruction whose outcome depends on the first `count` cells alone; 0 if it only writes them. */
struct cells cells_read_up_to(struct front *f, struct cells cells, struct ir_node *count);
/* Room for a matrix, until the next instruction that has a team. */
struct cells cells_for_work(struct front *f, const struct front_type *matrix);
/* The values have the type of the matrix's component. */
const struct front_value *cells_load(struct front *f, const struct cells *cells, struct ir_node *index);
void cells_store(struct front *f, const struct cells *cells, struct ir_node *index, const struct front_value *value);

/* A load or a store goes through a matrix in the order that memory is likely to have. If the cells have the other
 * order, it works on a transposed copy. */
struct walk {
    struct team team;
    struct cells matrix, ordered; /* the same unless it goes across the matrix's own order */
    struct ir_node *end;          /* the cells of `ordered` from this one on need not be moved */
    bool by_rows, is_across, stores;
};

/* These begin and end the team too. A store writes none but the first `stored` cells of the matrix; NULL for a load. */
struct walk walk_begin(struct front *f, const struct front_pointer *matrix, bool by_rows, struct ir_node *stored);
void walk_end(struct front *f, const struct walk *walk);
/* A loop over the cells that are to be moved. */
struct team_loop walk_loop_begin(struct front *f, const struct walk *walk, const struct team *team);

/* The cells of each row or column, whichever the walk follows. */
static inline uint32_t walk_line_length(const struct walk *walk)
{
    return walk->by_rows ? walk->matrix.matrix->matrix.columns : walk->matrix.matrix->matrix.rows;
}

static inline uint32_t walk_line_count(const struct walk *walk)
{
    return front_matrix_cell_count(walk->matrix.matrix) / walk_line_length(walk);
}

/* matrix_transfers.c */

/* The memory that a matrix is loaded from or stored in. */
struct matrix_memory {
    struct front_pointer first;            /* to a component */
    struct ir_node *base, *limit, *offset; /* see front_pointer_extent */
};

/* Operand 0 is the pointer, and operand `n` the first memory operand. */
struct matrix_memory matrix_memory_operand(struct front *f, const struct front_inst *in, uint32_t n,
                                           const struct front_type *component);
/* The component that is `index` (I32) components behind the first. */
struct front_pointer matrix_memory_at(struct front *f, const struct matrix_memory *memory, struct ir_node *index);

struct matrix_lines {
    struct matrix_memory memory;
    struct ir_node *stride; /* I64, in bytes */
    bool are_rows;
};

/* matrix_routines.c */

void front_matrix_transfer_tile(struct front *f, const struct front_pointer *matrix, const struct matrix_lines *lines,
                                bool stores);
/* `from` has `lines` lines of `length` cells. */
void cells_transpose(struct front *f, const struct cells *to, const struct cells *from, uint32_t lines,
                     uint32_t length);
