/* Compiled code gives the bits that constant folding gives, for each operation on each type. */
#include "formulas.h"

enum { ROWS = 1 << 14 };

/* GLSL has no way to write these on every type. */
static const char preamble[] =
    "#define BIT_OPERATIONS(T, S) "
    "spirv_instruction(id = 138) S srem(S a, S b); "
    "spirv_instruction(id = 205) T count(T a); "
    "spirv_instruction(id = 204) T reverse(T a);\n"
    "BIT_OPERATIONS(uint8_t, int8_t) BIT_OPERATIONS(uint16_t, int16_t)\n"
    "BIT_OPERATIONS(uint, int) BIT_OPERATIONS(uint64_t, int64_t)\n"
    "#define DOT(name, op) spirv_instruction(extensions = [\"SPV_KHR_integer_dot_product\"], "
    "capabilities = [6018, 6019], id = op) int name(uint a, uint b, spirv_literal int f);\n"
    "DOT(sdot, 4450) DOT(udot, 4451) DOT(sudot, 4452)\n";

static const struct {
    enum ir_op op;
    const char *text;
    enum ir_type only;
} operations[] = {
    {IR_ADD, "x + y"},
    {IR_SUB, "x - y"},
    {IR_MUL, "x * y"},
    {IR_UDIV, "x / y"},
    {IR_UREM, "x % y"},
    {IR_SDIV, "sx / sy"},
    {IR_SREM, "srem(sx, sy)"},
    {IR_SMOD, "sx % sy"},
    {IR_AND, "x & y"},
    {IR_OR, "x | y"},
    {IR_XOR, "x ^ y"},
    {IR_SHL, "x << y"},
    {IR_USHR, "x >> y"},
    {IR_SSHR, "sx >> y"},
    {IR_UMIN, "min(x, y)"},
    {IR_UMAX, "max(x, y)"},
    {IR_SMIN, "min(sx, sy)"},
    {IR_SMAX, "max(sx, sy)"},
    {IR_POPCOUNT, "count(x)"},
    {IR_REVERSE, "reverse(x)"},
    {IR_CLZ, "31 - findMSB(x)", IR_I32},
    {IR_CTZ, "min(uint(findLSB(x)), 32)", IR_I32},
    {IR_SDOT4, "sdot(x, y, 0) + sz", IR_I32},
    {IR_UDOT4, "udot(x, y, 0) + sz", IR_I32},
    {IR_SUDOT4, "sudot(x, y, 0) + sz", IR_I32},
    {IR_EQ, "x == y"},
    {IR_NE, "x != y"},
    {IR_ULT, "x < y"},
    {IR_SLT, "sx < sy"},
    {IR_FADD, "x + y"},
    {IR_FSUB, "x - y"},
    {IR_FMUL, "x * y"},
    {IR_FDIV, "x / y"},
    {IR_FMA, "fused(x, y, z)"},
    {IR_FMA, "fma(x, y, z)", IR_F32},
    {IR_FMA, "fma(x, y, z)", IR_F64},
    {IR_FMIN, "min(x, y)"},
    {IR_FMAX, "max(x, y)"},
    {IR_FNEG, "-x"},
    {IR_FABS, "abs(x)"},
    {IR_FSQRT, "sqrt(x)"},
    {IR_FFLOOR, "floor(x)"},
    {IR_FCEIL, "ceil(x)"},
    {IR_FTRUNC, "trunc(x)"},
    {IR_FROUND, "roundEven(x)"},
    {IR_FEQ, "x == y"},
    {IR_FLT, "x < y"},
    {IR_FLE, "x <= y"},
};

static void check(struct formulas *formulas, const enum ir_op *ops)
{
    formulas_prepare(formulas, preamble, ROWS);
    formulas_run(formulas);
    for (uint32_t i = 0; i < formulas->count; i++) {
        for (uint32_t row = 0; row < ROWS; row++)
            formulas_expect(formulas, i, row,
                            ir_evaluate(ops[i], formulas->list[i].type, formulas->type, formulas->rows[row]));
    }
}

static void arithmetic_gives_what_folding_gives(void **state)
{
    for (enum ir_type type = IR_I8; type <= IR_F64; type++) {
        struct formulas formulas = {type};
        enum ir_op ops[MAX_FORMULAS];
        for (size_t i = 0; i < COUNT_OF(operations); i++) {
            enum ir_op op = operations[i].op;
            if ((op >= IR_FADD) != ir_type_is_float(type) || (operations[i].only && operations[i].only != type))
                continue;
            ops[formulas.count] = op;
            formulas_add(&formulas, ir_ops[op].typing >= IR_TYPING_INT_TEST ? IR_BOOL : type, "%s", operations[i].text);
        }
        check(&formulas, ops);
    }
}

static void conversions_give_what_folding_gives(void **state)
{
    /* By whether the operand and the result are floats, and then by signedness. */
    static const enum ir_op conversions[2][2][2] = {
        {{IR_ZEXT, IR_SEXT}, {IR_U2F, IR_S2F}},
        {{IR_F2U, IR_F2S}, {IR_FCONVERT, IR_FCONVERT}},
    };
    for (enum ir_type from = IR_I8; from <= IR_F64; from++) {
        struct formulas formulas = {from};
        enum ir_op ops[MAX_FORMULAS];
        for (enum ir_type to = IR_I8; to <= IR_F64; to++) {
            for (int is_signed = 0; is_signed < 2; is_signed++) {
                ops[formulas.count] = conversions[ir_type_is_float(from)][ir_type_is_float(to)][is_signed];
                formulas_add(&formulas, to, "%s(%s)", glsl_type(to, is_signed), is_signed ? "sx" : "x");
            }
        }
        check(&formulas, ops);
    }
}

int main(void)
{
    /* Vulkan allows bit counts only of 32 bits, and the layer would say so. */
    const struct CMUnitTest tests[] = {
        UNVALIDATED_TEST(arithmetic_gives_what_folding_gives),
        UNVALIDATED_TEST(conversions_give_what_folding_gives),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
