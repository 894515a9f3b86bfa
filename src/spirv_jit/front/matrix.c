/* Cooperative matrices: their type, operations element by element, and where a new matrix is put.
 *
 * A matrix that is only made to be stored in a variable is made right there, when the store comes:
 *
 *   r = a * b + load(p); q = address; store(q, r)   =>   q = address; multiply(q, a, b, p)
 *
 * Its operands are still in place by then, since nothing in between writes. */
#include "spirv_jit/front/matrix.h"

#include "tuff/abi_matrix.h"

typedef void (*maker)(struct front *f, const struct front_inst *in, const struct front_pointer *result);

uint32_t front_matrix_declare(struct front *f, const struct front_inst *in, struct front_type *type)
{
    const struct front_type *component = front_type(f, front_literal(f, in, 0));
    uint64_t use = front_constant(f, front_literal(f, in, 4));
    uint64_t side = front_constant(f, in->operands[2]);
    front_require(f, component->kind == FRONT_INT || component->kind == FRONT_FLOAT, "the component is not a number");
    front_require(f, use <= SpvCooperativeMatrixUseMatrixAccumulatorKHR, "the use is not A, B or accumulator");
    if (front_constant(f, in->operands[1]) != SpvScopeSubgroup)
        front_unsupported(f, "only matrices of subgroup scope are supported");
    if (side != front_constant(f, in->operands[3]) ||
        (side != TUFF_MATRIX_SMALL_SIDE && side != TUFF_MATRIX_LARGE_SIDE))
        front_unsupported(f, "only matrices of %d x %d and %d x %d are supported", TUFF_MATRIX_LARGE_SIDE,
                          TUFF_MATRIX_LARGE_SIDE, TUFF_MATRIX_SMALL_SIDE, TUFF_MATRIX_SMALL_SIDE);
    if (ir_type_bits(component->scalar) > 32)
        front_unsupported(f, "matrices of 64-bit numbers are not supported");
    type->matrix_side = (uint8_t)side;
    type->matrix_use = (uint8_t)use;
    type->has_cooperative_matrix = true;
    return type->matrix_side * type->matrix_side / f->job->request->options.subgroup_size;
}

static void by_element(struct front *f, const struct front_inst *in, const struct front_pointer *result)
{
    uint32_t count = in->operand_count;
    front_require(f, count == 1 || count == 2, "the number of operands is wrong");
    for (uint32_t n = 0; n < count; n++) {
        const struct front_type *type = front_operand(f, in, n)->type;
        bool is_scalar = in->op == SpvOpMatrixTimesScalar && n == 1;
        front_require(f,
                      is_scalar
                          ? type->canonical == in->type->element->canonical
                          : type->matrix_side == in->type->matrix_side && type->matrix_use == in->type->matrix_use,
                      "%%%u does not suit the result", in->operands[n]);
    }

    struct front_inst scalar = *in;
    scalar.type = in->type->element;
    if (in->op == SpvOpMatrixTimesScalar) {
        scalar.op = scalar.type->kind == FRONT_INT ? SpvOpIMul : SpvOpFMul;
        count = 1;
    }
    front_by_element(f, &scalar, in->operands, count, result);
}

static maker maker_of(SpvOp op)
{
    if (op == SpvOpCooperativeMatrixLoadKHR)
        return front_matrix_load;
    if (op == SpvOpCooperativeMatrixMulAddKHR)
        return front_matrix_multiply;
    bool converts = (op >= SpvOpConvertFToU && op <= SpvOpFConvert) || op == SpvOpBitcast;
    bool computes = (op >= SpvOpSNegate && op <= SpvOpFDiv) || op == SpvOpMatrixTimesScalar;
    return converts || computes ? by_element : NULL;
}

static const struct front_value *make_apart(struct front *f, const struct front_inst *in)
{
    struct front_pointer home = front_locals_create(f, in->type);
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

static bool postpone(struct front *f, const struct front_inst *in)
{
    /* The checker wants to see each instruction in its place. */
    uint32_t store = f->module->postponed.word || f->job->request->options.checks ? 0 : only_store(f, in->result);
    if (!store)
        return false;
    uint32_t further = relayed_store(f, store);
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
    } else if (in->op == SpvOpCooperativeMatrixLengthKHR) {
        const struct front_type *type = front_type(f, front_literal(f, in, 0));
        front_require(f, type->matrix_side, "%%%u is not a cooperative matrix type", type->id);
        front_define_scalar(f, in, ir_u32(f->b, type->length));
    } else if (in->type && in->type->matrix_side && maker_of(in->op)) {
        if (!postpone(f, in))
            front_define(f, in, make_apart(f, in));
    } else {
        return false;
    }
    return true;
}
