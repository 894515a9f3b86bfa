/* Matrix instructions that go element by element: arithmetic, conversions and OpCooperativeMatrixPerElementOpNV.
 *
 * Each invocation loops over its own elements. A matrix that is no tile does not fit the registers, so what counts is
 * how much memory such loops go through. An instruction whose result only the next one needs is *fused* into that one's
 * loop, and a result takes over the memory of an operand that is needed no more:
 *
 *   t = a - b; r = exp(t)   =>   for i: a[i] = exp(a[i] - b[i]) */
#include "spirv_jit/front/matrix.h"

enum {
    MOST_FUSED = 8,  /* instructions behind one value */
    FARTHEST = 1024, /* words from a value's definition to its last use */
};

static bool converts(SpvOp op)
{
    return (op >= SpvOpConvertFToU && op <= SpvOpFConvert) || op == SpvOpCooperativeMatrixConvertNV;
}

bool front_matrix_goes_by_element(SpvOp op)
{
    return converts(op) || (op >= SpvOpSNegate && op <= SpvOpFDiv) || op == SpvOpBitcast ||
           op == SpvOpMatrixTimesScalar || op == SpvOpCooperativeMatrixPerElementOpNV;
}

/* Matrices of one size and scope have the same element in the same place, whatever their use. */
static bool have_same_places(const struct front_type *a, const struct front_type *b)
{
    return a->matrix.rows == b->matrix.rows && a->matrix.columns == b->matrix.columns &&
           a->matrix.spans_workgroup == b->matrix.spans_workgroup;
}

/* One element of a result */

static const struct front_value *compute_element(struct front *f, const struct front_inst *in, struct ir_node *index);

static const struct front_value *operand_element(struct front *f, const struct front_inst *in, uint32_t n,
                                                 struct ir_node *index)
{
    const struct front_value *matrix = front_matrix_operand(f, in, n);
    struct front_id *entry = front_id(f, in->operands[n]);
    if (!entry->fused_count) {
        struct front_pointer element = *matrix->home;
        front_step(f, &element, index);
        return front_load(f, &element);
    }
    uint32_t source = f->job->source;
    struct front_inst fused = front_decode(f, entry->word);
    const struct front_value *element = compute_element(f, &fused, index);
    entry->value = matrix;
    f->job->source = source;
    f->b->flags = 0;
    return element;
}

static void require_suitable_operands(struct front *f, const struct front_inst *in)
{
    front_require(f, in->operand_count == 1 || in->operand_count == 2, "the number of operands is wrong");
    for (uint32_t n = 0; n < in->operand_count; n++) {
        const struct front_type *type = front_operand(f, in, n)->type;
        bool has_right_use = type->matrix.use == in->type->matrix.use || converts(in->op);
        bool suits = in->op == SpvOpMatrixTimesScalar && n == 1 ? type->canonical == in->type->element->canonical
                                                                : have_same_places(type, in->type) && has_right_use;
        front_require(f, suits, "%%%u does not suit the result", in->operands[n]);
    }
}

/* The ordinary translation, while the operands' ids stand for one element each. */
static const struct front_value *calculate(struct front *f, const struct front_inst *in, struct ir_node *index)
{
    require_suitable_operands(f, in);
    struct front_inst scalar = *in;
    scalar.type = in->type->element;
    if (in->op == SpvOpCooperativeMatrixConvertNV)
        scalar.op = SpvOpCopyObject;
    if (in->op == SpvOpMatrixTimesScalar)
        scalar.op = scalar.type->kind == FRONT_INT ? SpvOpIMul : SpvOpFMul;

    uint32_t count = in->op == SpvOpMatrixTimesScalar ? 1 : in->operand_count;
    const struct front_value *matrices[2], *elements[2];
    for (uint32_t n = 0; n < count; n++) {
        matrices[n] = front_id(f, in->operands[n])->value;
        elements[n] = operand_element(f, in, n, index);
    }
    for (uint32_t n = 0; n < count; n++)
        front_id(f, in->operands[n])->value = elements[n];
    front_scalar_instruction(f, &scalar);
    for (uint32_t n = 0; n < count; n++)
        front_id(f, in->operands[n])->value = matrices[n];
    return front_id(f, in->result)->value;
}

static const struct front_value *call_for_element(struct front *f, const struct front_inst *in, struct ir_node *index)
{
    enum { ROW, COLUMN, ELEMENT }; /* the first parameters; operands 2 and on are the others */
    struct ir_builder *b = f->b;
    uint32_t count = in->operand_count + 1, length = front_matrix_as_held(f, in->type).rows;
    struct front_function *function = front_matrix_callee(f, in, count);
    const struct front_value **arguments = front_alloc(f, count, sizeof(struct front_value *));

    struct ir_node *holder = in->type->matrix.spans_workgroup ? ir_system(b, IR_SYSTEM_LOCAL_INDEX) : front_lane(f);
    struct ir_node *cell = ir_add(b, ir_op_imm(b, IR_MUL, index, front_matrix_holders(f, in->type)), holder);
    bool by_rows = front_matrix_is_held_by_rows(f, in->type);
    struct ir_node *row = ir_op_imm(b, by_rows ? IR_UDIV : IR_UREM, cell, length);
    struct ir_node *column = ir_op_imm(b, by_rows ? IR_UREM : IR_UDIV, cell, length);
    arguments[ROW] = front_matrix_words_argument(f, function, ROW, &row, 1);
    arguments[COLUMN] = front_matrix_words_argument(f, function, COLUMN, &column, 1);
    for (uint32_t i = ELEMENT; i < count; i++) {
        uint32_t n = i == ELEMENT ? 0 : i - 1;
        arguments[i] = front_operand_in_place(f, in, n, NULL);
        if (i == ELEMENT || arguments[i]->type->matrix.rows) {
            front_require_alike(f, arguments[i]->type, in->type);
            arguments[i] = operand_element(f, in, n, index);
        }
    }
    return front_call_inline(f, function, arguments);
}

static const struct front_value *compute_element(struct front *f, const struct front_inst *in, struct ir_node *index)
{
    return in->op == SpvOpCooperativeMatrixPerElementOpNV ? call_for_element(f, in, index) : calculate(f, in, index);
}

void front_matrix_by_element(struct front *f, const struct front_inst *in, const struct front_pointer *result)
{
    front_matrix_keep_in_memory(f, result);
    struct front_counter counter = front_count_begin(f, ir_u32(f->b, 0), ir_u32(f->b, in->type->length));
    const struct front_value *value = compute_element(f, in, counter.value);
    struct front_pointer element = *result;
    front_step(f, &element, counter.value);
    front_store(f, &element, value);
    front_count_end(f, counter, 1);
}

/* Saving memory */

static bool is_worth_saving_memory(struct front *f, const struct front_inst *in)
{
    return f->call && front_matrix_goes_by_element(in->op) && !front_matrix_is_tile(in->type) &&
           !f->module->postponed.word && job_optimises(f->job, OPTIMISE_COPIES);
}

static uint32_t count_uses(const struct front_inst *in, uint32_t id)
{
    uint32_t count = 0;
    for (uint32_t n = 0; n < in->operand_count; n++)
        count += in->operands[n] == id;
    return count;
}

static bool is_used_only_nearby(const struct front_id *entry)
{
    return entry->block && entry->last_use <= entry->block->last_word && entry->last_use <= entry->word + FARTHEST;
}

/* Optimisers leave the stores to a variable behind when they have replaced its loads. */
static bool is_dead_store(struct front *f, const struct front_inst *in)
{
    const struct front_variable *variable =
        in->op == SpvOpStore ? front_id(f, front_literal(f, in, 0))->variable : NULL;
    return variable && variable->usage.function && !variable->usage.is_parameter && !variable->usage.is_read;
}

/* Whether the result's last use is its only one, is by a loop over the same places, and comes before anything writes.
 */
static bool only_next_loop_needs(struct front *f, const struct front_inst *in)
{
    const struct front_id *entry = front_id(f, in->result);
    if (!entry->use_count || !is_used_only_nearby(entry))
        return false;
    for (uint32_t word = front_next_word(f, entry->word); word < entry->last_use; word = front_next_word(f, word)) {
        struct front_inst between = front_decode(f, word);
        front_spend(f, 1);
        if (between.op != SpvOpLoad && !front_is_ignored(f, &between) && !is_dead_store(f, &between))
            return false;
    }
    struct front_inst user = front_decode(f, entry->last_use);
    return front_matrix_is_made_by(&user) && front_matrix_goes_by_element(user.op) &&
           have_same_places(user.type, in->type) && count_uses(&user, in->result) == 1 &&
           front_matrix_callee_only_computes(f, &user);
}

bool front_matrix_fuse(struct front *f, const struct front_inst *in)
{
    struct front_id *entry = front_id(f, in->result);
    entry->fused_count = 0;
    /* The checker wants to see each instruction in its place. */
    if (!is_worth_saving_memory(f, in) || f->checks || !front_matrix_callee_only_computes(f, in))
        return false;
    uint32_t count = 1, source = f->job->source;
    for (uint32_t n = 0; n < in->operand_count; n++)
        count += front_type_of(f, in->operands[n]) ? front_id(f, in->operands[n])->fused_count : 0;
    bool fuses = count <= MOST_FUSED && only_next_loop_needs(f, in);
    f->job->source = source;
    if (fuses) {
        entry->fused_count = count;
        front_define(f, in, front_zero(f, in->type)); /* for its type, and for dead stores */
    }
    return fuses;
}

/* Whether `id` was computed in this block into memory of its own, which nothing needs after the instruction in hand. */
static bool ends_here(struct front *f, uint32_t id)
{
    const struct front_id *entry = front_id(f, id);
    uint32_t source = f->job->source;
    if (entry->block != f->call->block || entry->last_use != source || !is_used_only_nearby(entry) || entry->web)
        return false;
    struct front_inst in = front_decode(f, entry->word);
    bool ends = entry->word < source && front_matrix_is_made_by(&in);
    for (uint32_t word = front_next_word(f, entry->word); ends && word < source; word = front_next_word(f, word)) {
        in = front_decode(f, word);
        front_spend(f, 1 + in.operand_count / 4);
        ends = !count_uses(&in, id) || front_matrix_is_done_with_operands(&in);
    }
    f->job->source = source;
    return ends;
}

/* The memory of an operand, or of a fused operand's, that can take a matrix of `type`; NULL if there is none. */
static const struct front_pointer *spare_home(struct front *f, const struct front_inst *in,
                                              const struct front_type *type)
{
    const struct front_pointer *home = NULL;
    uint32_t source = f->job->source;
    for (uint32_t n = 0; !home && n < in->operand_count; n++) {
        const struct front_type *own = front_type_of(f, in->operands[n]);
        if (!own || !have_same_places(own, type))
            continue;
        const struct front_id *entry = front_id(f, in->operands[n]);
        if (entry->fused_count && entry->word < source) {
            struct front_inst fused = front_decode(f, entry->word);
            home = spare_home(f, &fused, type);
            f->job->source = source;
        } else if (front_matrix_cell_type(own) == front_matrix_cell_type(type) && ends_here(f, in->operands[n])) {
            home = front_operand(f, in, n)->home;
        }
    }
    return home;
}

struct front_pointer front_matrix_home_for(struct front *f, const struct front_inst *in)
{
    const struct front_pointer *spare = is_worth_saving_memory(f, in) ? spare_home(f, in, in->type) : NULL;
    struct front_pointer home = spare ? *spare : front_locals_create(f, in->type);
    home.type = in->type;
    return home;
}
