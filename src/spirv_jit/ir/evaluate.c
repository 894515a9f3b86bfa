/* Computes one pure operation from the tables of meanings.h. */
#include "spirv_jit/ir/evaluate.h"

#include "spirv_jit/ir/meanings.h"

static uint64_t sign_bit(enum ir_type type)
{
    return ir_type_mask(type) ^ (ir_type_mask(type) >> 1);
}

double ir_bits_to_double(enum ir_type type, uint64_t bits)
{
    return meaning_real(type, bits);
}

uint64_t ir_bits_from_double(enum ir_type type, double value)
{
    return meaning_rounded(type, value);
}

#define RETURN_AS_IS(NAME, result) \
    case IR_##NAME: return result;
#define RETURN_ROUNDED(NAME, result) \
    case IR_##NAME: return meaning_rounded(type, result);
#define RETURN_SINGLE(NAME, result) \
    case IR_##NAME: return single_to_bits(result);

static uint64_t evaluate_integer(enum ir_op op, unsigned width, uint64_t x, uint64_t y, uint64_t z)
{
    switch (op) {
        IR_INTEGER_MEANINGS(RETURN_AS_IS)
        IR_INTEGER_TESTS(RETURN_AS_IS)
    default: return 0;
    }
}

static uint64_t evaluate_single(enum ir_op op, float x, float y, float z)
{
    switch (op) {
        IR_FLOAT_MEANINGS(RETURN_SINGLE)
        IR_FLOAT_TESTS(RETURN_AS_IS)
    default: return 0;
    }
}

/* For F16 too: a double is so much more precise that rounding through it gives F16's own results. */
static uint64_t evaluate_double(enum ir_op op, enum ir_type type, double x, double y, double z)
{
    switch (op) {
        IR_FLOAT_MEANINGS(RETURN_ROUNDED)
        IR_FLOAT_TESTS(RETURN_AS_IS)
    default: return 0;
    }
}

static uint64_t evaluate_float(enum ir_op op, enum ir_type type, uint64_t x, uint64_t y, uint64_t z)
{
    /* These two keep the payload of a NaN, which the way through a double would not. */
    if (type == IR_F16 && (op == IR_FNEG || op == IR_FABS))
        return op == IR_FNEG ? x ^ HALF_SIGN : x & (HALF_SIGN - 1);
    if (type == IR_F32)
        return evaluate_single(op, single_from_bits(x), single_from_bits(y), single_from_bits(z));
    return evaluate_double(op, type, meaning_real(type, x), meaning_real(type, y), meaning_real(type, z));
}

uint64_t ir_evaluate(enum ir_op op, enum ir_type type, enum ir_type from, const uint64_t *args)
{
    uint64_t x = args[0];
    uint64_t y = ir_ops[op].arg_count > 1 ? args[1] : 0;
    uint64_t z = ir_ops[op].arg_count > 2 ? args[2] : 0;
    switch (ir_ops[op].typing) {
    case IR_TYPING_OWN: return op != IR_SELECT ? 0 : x ? y : z;
    case IR_TYPING_CONVERT: return meaning_convert(op, type, from, x) & ir_type_mask(type);
    case IR_TYPING_FLOAT:
    case IR_TYPING_FLOAT_TEST: return evaluate_float(op == IR_FMAD ? IR_FMA : op, from, x, y, z);
    default: return evaluate_integer(op, ir_type_bits(from), x, y, z) & ir_type_mask(type);
    }
}

uint64_t ir_identity(enum ir_op op, enum ir_type type)
{
    switch (op) {
    case IR_MUL: return 1;
    case IR_AND:
    case IR_UMIN: return ir_type_mask(type);
    case IR_SMIN: return sign_bit(type) - 1;
    case IR_SMAX: return sign_bit(type);
    case IR_FMUL: return ir_bits_from_double(type, 1);
    case IR_FMIN: return ir_bits_from_double(type, INFINITY);
    case IR_FMAX: return ir_bits_from_double(type, -INFINITY);
    default: return 0; /* for FADD too: SPIR-V makes +0 the first value of an exclusive scan */
    }
}
