/* Notes for check mode on operations that make a NaN or an infinity.
 *
 * A run of operations with no control flow between them gets one test, of whether all their results are finite. Only if
 * that fails is each of them looked at. A result that went into a sum or a product needs no test of its own, since what
 * is not finite stays so there. */
#include <math.h>

#include "spirv_jit/front/emit_notes.h"

struct oddness {
    struct ir_node *nan, *not_finite;
    struct ir_node *example; /* F32: a component that is not finite, else the first */
};

static bool is_ieee_float(const struct front_value *value)
{
    return value->type->scalar_kind == FRONT_FLOAT && value->type->encoding == FRONT_IEEE && value->nodes;
}

static struct ir_node *is_finite(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *size = ir_fabs(b, x);
    return ir_flt(b, size, ir_float(b, x->type, INFINITY));
}

static void add_oddness(struct ir_builder *b, struct oddness *sum, const struct front_value *value)
{
    sum->example = ir_fconvert(b, IR_F32, value->nodes[0]);
    for (uint32_t i = 0; i < value->type->count; i++) {
        struct ir_node *x = value->nodes[i];
        struct ir_node *not_finite = ir_not(b, is_finite(b, x));
        sum->nan = ir_or(b, sum->nan, ir_not(b, ir_feq(b, x, x)));
        sum->not_finite = ir_or(b, sum->not_finite, not_finite);
        sum->example = ir_select(b, not_finite, ir_fconvert(b, IR_F32, x), sum->example);
    }
}

static bool computes_floats(SpvOp op)
{
    return op == SpvOpExtInst || op == SpvOpFmaKHR || (op >= SpvOpConvertSToF && op <= SpvOpQuantizeToF16) ||
           (op >= SpvOpFNegate && op <= SpvOpDot);
}

/* Whether the lanes that run an instruction are those that run the next, with no other function or invocation between.
 */
static bool continues_run(SpvOp op)
{
    return op == SpvOpExtInst || op == SpvOpFmaKHR || op == SpvOpLoad || op == SpvOpStore || op == SpvOpAccessChain ||
           (op >= SpvOpVectorExtractDynamic && op <= SpvOpTranspose) || (op >= SpvOpConvertFToU && op <= SpvOpBitCount);
}

static bool passes_oddness_on(const struct float_operation *operation, const struct ir_node *node)
{
    SpvOp op = operation->op;
    if (op != SpvOpFAdd && op != SpvOpFSub && op != SpvOpFMul && op != SpvOpFNegate && op != SpvOpFmaKHR)
        return false;
    for (uint32_t n = 0; n < operation->operand_count; n++) {
        const struct front_value *operand = operation->operands[n];
        for (uint32_t i = 0; operand->type->count <= 4 && i < operand->type->count; i++)
            if (operand->nodes[i] == node &&
                !ir_is_const(operation->result->nodes[MIN(i, operation->result->type->count - 1)]))
                return true;
    }
    return false;
}

static struct ir_node *all_are_finite(struct ir_builder *b, const struct float_operation *first,
                                      const struct float_operation *end)
{
    struct ir_node *all = ir_bool(b, true);
    for (const struct float_operation *operation = first; operation < end; operation++) {
        for (uint32_t i = 0; i < operation->result->type->count; i++) {
            struct ir_node *node = operation->result->nodes[i];
            const struct float_operation *user = operation + 1;
            while (user < end && !passes_oddness_on(user, node))
                user++;
            if (user == end)
                all = ir_and(b, all, is_finite(b, node));
        }
    }
    return all;
}

/* An operation makes a NaN if no operand is one, and an infinity if all its operands are finite. */
static void note_operation(struct front *f, const struct float_operation *operation)
{
    struct ir_builder *b = f->b;
    struct ir_node *no = ir_bool(b, false), *examples[2] = {ir_u32(b, 0), ir_u32(b, 0)};
    struct oddness made = {no, no}, given = {no, no};
    uint32_t count = 0;
    f->job->source = operation->source;
    for (uint32_t n = 0; n < operation->operand_count; n++) {
        add_oddness(b, &given, operation->operands[n]);
        if (count < COUNT_OF(examples))
            examples[count++] = ir_bitcast(b, IR_I32, given.example);
    }
    add_oddness(b, &made, operation->result);
    struct ir_node *makes =
        ir_or(b, ir_and(b, made.nan, ir_not(b, given.nan)), ir_and(b, made.not_finite, ir_not(b, given.not_finite)));
    IR_NOTE_OF(b, NOTE_FAULT, FAULT_NOT_FINITE, makes, ir_bitcast(b, IR_I32, made.example), ir_u32(b, count),
               examples[0], examples[1]);
}

void front_check_floats(struct front *f)
{
    struct ir_builder *b = f->b;
    const struct float_operation *first = f->checks->float_run, *end = first + f->checks->float_run_length;
    if (first == end)
        return;
    uint32_t source = f->job->source;
    f->checks->float_run_length = 0;
    b->flags = 0;
    ir_if_begin(b, all_are_finite(b, first, end))->flags = IR_LIKELY | IR_PINNED;
    ir_else(b);
    for (const struct float_operation *operation = first; operation < end; operation++)
        note_operation(f, operation);
    ir_end(b);
    f->job->source = source;
}

void front_check_floats_before(struct front *f, const struct front_inst *in)
{
    if (!continues_run(in->op) || f->checks->float_run_length == FLOAT_RUN_MAX)
        front_check_floats(f);
}

void front_check_floats_after(struct front *f, const struct front_inst *in)
{
    if (!computes_floats(in->op) || !is_ieee_float(front_id(f, in->result)->value))
        return;
    struct float_operation operation = {in->op, f->job->source, front_id(f, in->result)->value};
    for (uint32_t n = in->op == SpvOpExtInst ? 2 : 0; n < in->operand_count; n++) {
        const struct front_value *operand = front_operand(f, in, n);
        if (is_ieee_float(operand) && operation.operand_count < COUNT_OF(operation.operands))
            operation.operands[operation.operand_count++] = operand;
    }
    f->checks->float_run[f->checks->float_run_length++] = operation;
}
