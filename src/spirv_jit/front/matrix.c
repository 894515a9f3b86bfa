/* Cooperative matrices: their type, the way to each instruction's translation, and when a new matrix is made.
 *
 * A matrix that is only made to be stored in a variable is made right there, when the store comes:
 *
 *   r = a * b + load(p); q = address; store(q, r)   =>   q = address; multiply(q, a, b, p)
 *
 * Its operands are still in place by then, since nothing in between writes. */
#include "spirv_jit/front/matrix.h"

#include "spirv_jit/front/summary.h"
#include "spirv_jit/front/tensor_layouts.h"
#include "tuff/abi_matrix.h"

typedef void (*maker)(struct front *f, const struct front_inst *in, const struct front_pointer *result);

uint32_t front_matrix_holders(const struct front *f, const struct front_type *type)
{
    return type->matrix.spans_workgroup ? ir_invocation_count(f->b->shader) : f->job->request->options.subgroup_size;
}

static uint16_t side_operand(struct front *f, const struct front_inst *in, uint32_t n)
{
    uint64_t side = front_constant(f, in->operands[n]);
    if (!side || side % TUFF_MATRIX_SMALL_SIDE || side > TUFF_MATRIX_MAX_SIDE)
        front_unsupported(f, "a matrix's rows and columns must be multiples of %d, and at most %d",
                          TUFF_MATRIX_SMALL_SIDE, TUFF_MATRIX_MAX_SIDE);
    return (uint16_t)side;
}

uint32_t front_matrix_declare(struct front *f, const struct front_inst *in, struct front_type *type)
{
    const struct front_type *component = front_type(f, front_literal(f, in, 0));
    uint64_t use = front_constant(f, front_literal(f, in, 4)), scope = front_constant(f, in->operands[1]);
    front_require(f, component->kind == FRONT_INT || component->kind == FRONT_FLOAT, "the component is not a number");
    front_require(f, use <= SpvCooperativeMatrixUseMatrixAccumulatorKHR, "the use is not A, B or accumulator");
    if (scope != SpvScopeSubgroup && scope != SpvScopeWorkgroup)
        front_unsupported(f, "only matrices of subgroup or workgroup scope are supported");
    if (ir_type_bits(component->scalar) > 32)
        front_unsupported(f, "matrices of 64-bit numbers are not supported");
    type->matrix.rows = side_operand(f, in, 2);
    type->matrix.columns = side_operand(f, in, 3);
    type->matrix.use = (uint8_t)use;
    type->matrix.spans_workgroup = scope == SpvScopeWorkgroup;
    type->has_cooperative_matrix = true;
    if (type->matrix.spans_workgroup) { /* the module must have given the workgroup's size by now */
        uint32_t source = f->job->source;
        front_settle_workgroup(f);
        f->job->source = source;
    }
    uint32_t cells = front_matrix_cell_count(type), holders = front_matrix_holders(f, type);
    if (cells % holders)
        front_unsupported(f, "%u invocations cannot have equal shares of a matrix of %u x %u", holders,
                          type->matrix.rows, type->matrix.columns);
    return cells / holders;
}

const struct front_value *front_matrix_operand(struct front *f, const struct front_inst *in, uint32_t n)
{
    const struct front_value *matrix = front_operand(f, in, n);
    front_require(f, matrix->type->matrix.rows, "%%%u is not a cooperative matrix", in->operands[n]);
    return matrix;
}

struct front_function *front_matrix_callee(struct front *f, const struct front_inst *in, uint32_t parameter_count)
{
    struct front_function *function = front_id_of_kind(f, front_callee(in), FRONT_ID_FUNCTION, "a function")->function;
    front_require(f, function->parameters.count == parameter_count, "function %%%u has %u parameters, not %u",
                  front_callee(in), function->parameters.count, parameter_count);
    front_require_alike(f, function->result, in->type->element);
    return function;
}

const struct front_value *front_matrix_words_argument(struct front *f, const struct front_function *function,
                                                      uint32_t i, struct ir_node *const *words, uint32_t count)
{
    const struct front_type *type = front_parameter_type(f, function, i);
    front_require(f, front_innermost(type)->scalar == IR_I32 && type->count == count,
                  "parameter %u of the function does not consist of %u 32-bit integers", i, count);
    struct front_value *value = front_value_create(f, type);
    for (uint32_t n = 0; n < count; n++)
        value->nodes[n] = words[n];
    return value;
}

static maker maker_of(SpvOp op)
{
    switch (op) {
    case SpvOpCooperativeMatrixLoadKHR: return front_matrix_load;
    case SpvOpCooperativeMatrixLoadTensorNV: return front_matrix_load_tensor;
    case SpvOpCooperativeMatrixMulAddKHR: return front_matrix_multiply;
    case SpvOpCooperativeMatrixTransposeNV: return front_matrix_transpose;
    case SpvOpCooperativeMatrixReduceNV: return front_matrix_reduce;
    default: return front_matrix_goes_by_element(op) ? front_matrix_by_element : NULL;
    }
}

bool front_matrix_is_made_by(const struct front_inst *in)
{
    return in->type && in->type->matrix.rows && maker_of(in->op);
}

bool front_matrix_joins_workgroup(struct front *f, const struct front_inst *in)
{
    const struct front_type *type = NULL;
    if (front_matrix_is_stored_by(in->op))
        type = front_type_of(f, front_literal(f, in, 1));
    else if (front_matrix_is_made_by(in) && !front_matrix_goes_by_element(in->op))
        type = in->type;
    return type && type->matrix.spans_workgroup;
}

int front_matrix_row_vote(struct front *f, const struct front_inst *in)
{
    bool is_strided = in->op == SpvOpCooperativeMatrixLoadKHR || in->op == SpvOpCooperativeMatrixStoreKHR;
    bool has_layout = in->op == SpvOpCooperativeMatrixLoadTensorNV || in->op == SpvOpCooperativeMatrixStoreTensorNV;
    if ((!is_strided && !has_layout) || !front_matrix_joins_workgroup(f, in))
        return 0;
    if (is_strided)
        return front_constant(f, front_literal(f, in, in->type ? 1 : 2)) == SpvCooperativeMatrixLayoutRowMajorKHR ? 1
                                                                                                                  : -1;
    uint32_t n = front_skip_memory_operands(in, 3);
    bool has_view = front_literal(f, in, n) & SpvTensorAddressingOperandsTensorViewMask;
    const struct front_type *view = has_view ? front_type_of(f, front_literal(f, in, n + 1)) : NULL;
    return !view || tensor_view_goes_by_rows(view->addressing.rank, view->addressing.permutation) ? 1 : -1;
}

bool front_matrix_callee_only_computes(struct front *f, const struct front_inst *in)
{
    const unsigned effects = FRONT_WRITES_MEMORY | FRONT_WRITES_ANYWHERE | FRONT_SHARES_PRIVATES | FRONT_MAY_END;
    if (!front_callee(in))
        return true;
    const struct front_function *function = front_id(f, front_callee(in))->function;
    front_spend(f, function->parameters.count);
    for (uint32_t i = 0; i < function->parameters.count; i++)
        if (front_parameter_variable(f, function, i))
            return false;
    return !(function->summary->traits & effects);
}

bool front_matrix_only_computes(struct front *f, uint32_t word)
{
    SpvOp op = front_op_at(f, word);
    if (op != SpvOpCooperativeMatrixLoadTensorNV && op != SpvOpCooperativeMatrixReduceNV &&
        op != SpvOpCooperativeMatrixPerElementOpNV)
        return op == SpvOpCooperativeMatrixConvertNV || op == SpvOpCooperativeMatrixTransposeNV ||
               front_is_addressing_instruction(op);
    uint32_t source = f->job->source;
    struct front_inst in = front_decode(f, word);
    f->job->source = source;
    return front_matrix_callee_only_computes(f, &in);
}

bool front_matrix_is_done_with_operands(const struct front_inst *in)
{
    return front_matrix_is_made_by(in) || front_matrix_is_stored_by(in->op) || in->op == SpvOpStore ||
           in->op == SpvOpCompositeExtract || in->op == SpvOpCompositeInsert || in->op == SpvOpReturnValue;
}

static const struct front_value *make_apart(struct front *f, const struct front_inst *in)
{
    struct front_pointer home = front_matrix_home_for(f, in);
    maker_of(in->op)(f, in, &home);
    return front_freeze(f, home);
}

/* Word `n` of the instruction at `word`; 0, which is no id, if it has another opcode or is too short. */
static uint32_t word_of(const struct front *f, uint32_t word, SpvOp op, uint32_t n)
{
    return front_op_at(f, word) == op && word + n < front_next_word(f, word) ? f->module->words[word + n] : 0;
}

/* The word of the store that is the only use of `id`, if no memory changes before it; else 0. */
static uint32_t only_store(struct front *f, uint32_t id)
{
    const struct front_id *entry = front_id(f, id);
    bool is_stored = entry->use_count == 1 && entry->last_use != FRONT_USED_BY_PHI &&
                     word_of(f, entry->last_use, SpvOpStore, 2) == id;
    return is_stored && front_is_short_lived(f, id) ? entry->last_use : 0;
}

/* glslang passes a loaded matrix on through a variable that serves nothing else. Returns the store that takes the
 * matrix from there, or 0. */
static uint32_t relayed_store(struct front *f, uint32_t store)
{
    uint32_t pointer = word_of(f, store, SpvOpStore, 1), load = front_next_word(f, store);
    const struct front_id *entry = front_id(f, pointer);
    if (!entry->block || front_op_at(f, entry->word) != SpvOpVariable || entry->use_count != 2 ||
        word_of(f, load, SpvOpLoad, 3) != pointer)
        return 0;
    return only_store(f, word_of(f, load, SpvOpLoad, 2));
}

/* Whether a web's slot, which may hold an operand, is written between the instruction in hand and that word. */
static bool slot_is_written_before(struct front *f, uint32_t end)
{
    uint32_t source = f->job->source;
    bool is_written = false;
    for (uint32_t word = front_next_word(f, source); word < end; word = front_next_word(f, word)) {
        uint32_t result = front_decode(f, word).result;
        is_written |= result && front_id(f, result)->web;
    }
    f->job->source = source;
    return is_written;
}

static bool postpone(struct front *f, const struct front_inst *in)
{
    /* The checker wants to see each instruction in its place. */
    uint32_t store = f->module->postponed.word || f->job->request->options.checks ? 0 : only_store(f, in->result);
    if (!store || !front_matrix_callee_only_computes(f, in))
        return false;
    uint32_t further = relayed_store(f, store);
    if (slot_is_written_before(f, further ? further : store))
        return false;
    f->module->postponed = (struct front_postponed){f->job->source, further ? further : store, further ? store : 0};
    return true;
}

static void make_at_store(struct front *f, const struct front_inst *store)
{
    struct front_pointer destination = front_pointer(f, store, 0, NULL);
    struct front_inst in = front_decode(f, f->module->postponed.word);
    f->module->postponed = (struct front_postponed){0};
    if (destination.layout == FRONT_LOCALS && destination.type->canonical == in.type->canonical) {
        maker_of(in.op)(f, &in, &destination);
    } else {
        destination.type = destination.type ? destination.type : in.type;
        front_store(f, &destination, make_apart(f, &in));
    }
    front_id(f, in.result)->kind = FRONT_ID_OTHER;
}

static void make(struct front *f, const struct front_inst *in)
{
    const struct front_id *entry = front_id(f, in->result);
    if (entry->web) {
        if (in->op != SpvOpPhi)
            maker_of(in->op)(f, in, entry->slot);
        front_define(f, in, front_freeze(f, *entry->slot));
    } else if (!front_matrix_fuse(f, in) && !postpone(f, in)) {
        front_define(f, in, make_apart(f, in));
    }
}

bool front_matrices(struct front *f, const struct front_inst *in)
{
    const struct front_postponed *postponed = &f->module->postponed;
    uint32_t word = f->job->source;
    if (postponed->relay && (word == postponed->relay || word == front_next_word(f, postponed->relay)))
        return true;
    if (postponed->word && word == postponed->store) {
        make_at_store(f, in);
    } else if (in->op == SpvOpCooperativeMatrixStoreKHR) {
        front_matrix_store(f, in);
    } else if (in->op == SpvOpCooperativeMatrixStoreTensorNV) {
        front_matrix_store_tensor(f, in);
    } else if (in->op == SpvOpCooperativeMatrixLengthKHR) {
        const struct front_type *type = front_type(f, front_literal(f, in, 0));
        front_require(f, type->matrix.rows, "%%%u is not a cooperative matrix type", type->id);
        front_define_scalar(f, in, ir_u32(f->b, type->length));
    } else if (front_matrix_is_made_by(in) || (in->op == SpvOpPhi && front_id(f, in->result)->web)) {
        make(f, in);
    } else {
        return front_addressing(f, in) || front_matrix_checks_decoding(f, in);
    }
    return true;
}
