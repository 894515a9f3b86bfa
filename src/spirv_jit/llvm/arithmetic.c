/* The pure operations, on scalars and chunks alike. None may trap or give poison, and none gets a fast-math flag.
 *
 * After `masks` every lane counts as live, so a range can be trusted in all of them. */
#include "spirv_jit/llvm/emit.h"
#include "spirv_jit/llvm/isa.h"

/* How an operation maps to LLVM, where it does so directly. */
static const struct mapping {
    enum { SPECIAL, BINARY, CAST, INT_TEST, FLOAT_TEST, INTRINSIC } kind;
    int code;
    const char *name;
} mappings[IR_OP_COUNT] = {
    [IR_ADD] = {BINARY, LLVMAdd},
    [IR_SUB] = {BINARY, LLVMSub},
    [IR_MUL] = {BINARY, LLVMMul},
    [IR_UDIV] = {BINARY, LLVMUDiv},
    [IR_UREM] = {BINARY, LLVMURem},
    [IR_SDIV] = {BINARY, LLVMSDiv},
    [IR_SREM] = {BINARY, LLVMSRem},
    [IR_AND] = {BINARY, LLVMAnd},
    [IR_OR] = {BINARY, LLVMOr},
    [IR_XOR] = {BINARY, LLVMXor},
    [IR_SHL] = {BINARY, LLVMShl},
    [IR_USHR] = {BINARY, LLVMLShr},
    [IR_SSHR] = {BINARY, LLVMAShr},
    [IR_FADD] = {BINARY, LLVMFAdd},
    [IR_FSUB] = {BINARY, LLVMFSub},
    [IR_FMUL] = {BINARY, LLVMFMul},
    [IR_FDIV] = {BINARY, LLVMFDiv},
    [IR_BITCAST] = {CAST, LLVMBitCast},
    [IR_ZEXT] = {CAST, LLVMZExt},
    [IR_SEXT] = {CAST, LLVMSExt},
    [IR_TRUNC] = {CAST, LLVMTrunc},
    [IR_U2F] = {CAST, LLVMUIToFP},
    [IR_S2F] = {CAST, LLVMSIToFP},
    [IR_F2U] = {CAST, LLVMFPToUI},
    [IR_F2S] = {CAST, LLVMFPToSI},
    [IR_EQ] = {INT_TEST, LLVMIntEQ},
    [IR_NE] = {INT_TEST, LLVMIntNE},
    [IR_ULT] = {INT_TEST, LLVMIntULT},
    [IR_SLT] = {INT_TEST, LLVMIntSLT},
    [IR_FEQ] = {FLOAT_TEST, LLVMRealOEQ},
    [IR_FLT] = {FLOAT_TEST, LLVMRealOLT},
    [IR_FLE] = {FLOAT_TEST, LLVMRealOLE},
    [IR_UMIN] = {INTRINSIC, .name = "llvm.umin"},
    [IR_UMAX] = {INTRINSIC, .name = "llvm.umax"},
    [IR_SMIN] = {INTRINSIC, .name = "llvm.smin"},
    [IR_SMAX] = {INTRINSIC, .name = "llvm.smax"},
    [IR_POPCOUNT] = {INTRINSIC, .name = "llvm.ctpop"},
    [IR_CLZ] = {INTRINSIC, .name = "llvm.ctlz"},
    [IR_CTZ] = {INTRINSIC, .name = "llvm.cttz"},
    [IR_REVERSE] = {INTRINSIC, .name = "llvm.bitreverse"},
    [IR_FMA] = {INTRINSIC, .name = "llvm.fma"},
    [IR_FABS] = {INTRINSIC, .name = "llvm.fabs"},
    [IR_FSQRT] = {INTRINSIC, .name = "llvm.sqrt"},
    [IR_FFLOOR] = {INTRINSIC, .name = "llvm.floor"},
    [IR_FCEIL] = {INTRINSIC, .name = "llvm.ceil"},
    [IR_FTRUNC] = {INTRINSIC, .name = "llvm.trunc"},
    [IR_FROUND] = {INTRINSIC, .name = "llvm.roundeven"},
};

static LLVMValueRef intrinsic(struct emitter *e, enum ir_op op, LLVMValueRef x, LLVMValueRef y, LLVMValueRef z)
{
    LLVMTypeRef type = LLVMTypeOf(x);
    if (op == IR_CLZ || op == IR_CTZ)
        y = emit_int(e, IR_BOOL, 0); /* zero is no poison */
    return emit_intrinsic(e, mappings[op].name, &type, 1, (LLVMValueRef[]){x, y, z}, z ? 3 : y ? 2 : 1);
}

LLVMValueRef emit_binary(struct emitter *e, enum ir_op op, LLVMValueRef x, LLVMValueRef y)
{
    LLVMBuilderRef b = e->builder;
    if (op == IR_FMIN || op == IR_FMAX) {
        LLVMValueRef first = LLVMBuildFCmp(b, op == IR_FMIN ? LLVMRealOLT : LLVMRealOGT, x, y, "");
        return emit_select_by_i1(e, LLVMBuildFCmp(b, LLVMRealUNO, y, y, ""), x, emit_select_by_i1(e, first, x, y));
    }
    return mappings[op].kind == BINARY ? LLVMBuildBinOp(b, mappings[op].code, x, y, "") : intrinsic(e, op, x, y, NULL);
}

static LLVMValueRef safe_divisor(struct emitter *e, const struct ir_node *node, LLVMValueRef x, LLVMValueRef y)
{
    LLVMBuilderRef b = e->builder;
    LLVMValueRef traps = LLVMBuildICmp(b, LLVMIntEQ, y, emit_like(y, 0), "");
    if ((node->op == IR_SDIV || node->op == IR_SREM) && node->args[1]->max == ir_type_mask(node->type)) {
        LLVMValueRef lowest = LLVMBuildICmp(b, LLVMIntEQ, x, emit_like(x, ir_type_mask(node->type) / 2 + 1), "");
        traps = LLVMBuildOr(
            b, traps, LLVMBuildAnd(b, lowest, LLVMBuildICmp(b, LLVMIntEQ, y, emit_like(y, UINT64_MAX), ""), ""), "");
    }
    return LLVMBuildSelect(b, traps, emit_like(y, 1), y, "");
}

static LLVMValueRef generic_dot(struct emitter *e, const struct ir_node *node, const LLVMValueRef *args)
{
    bool is_signed[] = {node->op != IR_UDOT4, node->op == IR_SDOT4};
    LLVMValueRef sum = args[2];
    for (unsigned shift = 0; shift < 32; shift += 8) {
        LLVMValueRef bytes[2];
        for (unsigned i = 0; i < 2; i++)
            bytes[i] = emit_binary(e, is_signed[i] ? IR_SSHR : IR_USHR,
                                   emit_binary(e, IR_SHL, args[i], emit_like(sum, shift)), emit_like(sum, 24));
        sum = emit_binary(e, IR_ADD, sum, emit_binary(e, IR_MUL, bytes[0], bytes[1]));
    }
    return sum;
}

static LLVMValueRef convert_float(struct emitter *e, const struct ir_node *node, LLVMValueRef x, LLVMTypeRef type)
{
    LLVMTypeRef half = LLVMHalfTypeInContext(e->context);
    half = emit_varies(e, node) ? LLVMVectorType(half, e->lanes) : half;
    if (node->type == IR_F16)
        return emit_cast(e, LLVMBuildFPTrunc(e->builder, x, half, ""), type);
    return LLVMBuildFPCast(e->builder, node->args[0]->type == IR_F16 ? emit_cast(e, x, half) : x, type, "");
}

static bool rounds(enum ir_op op)
{
    return op == IR_FFLOOR || op == IR_FCEIL || op == IR_FTRUNC || op == IR_FROUND;
}

static LLVMValueRef float_like(struct emitter *e, const struct ir_node *node, double value)
{
    LLVMValueRef scalar = LLVMConstReal(emit_type(e, node->type), value);
    return emit_varies(e, node) ? emit_splat(e, scalar, e->lanes) : scalar;
}

static LLVMValueRef with_sign_of(struct emitter *e, LLVMValueRef magnitude, LLVMValueRef sign)
{
    LLVMTypeRef type = LLVMTypeOf(magnitude);
    return emit_intrinsic(e, "llvm.copysign", &type, 1, (LLVMValueRef[]){magnitude, sign}, 2);
}

/* Where the target has no instruction, LLVM would call the C library for each lane. From 2^23 on, or 2^52, every float
 * is whole. So adding that to a smaller one rounds it to the nearest whole number, which is at most one too far. */
static LLVMValueRef round_by_adding(struct emitter *e, const struct ir_node *node, LLVMValueRef x)
{
    LLVMBuilderRef b = e->builder;
    LLVMValueRef all_whole = float_like(e, node, node->type == IR_F32 ? 0x1p23 : 0x1p52);
    LLVMValueRef magnitude = intrinsic(e, IR_FABS, x, NULL, NULL);
    LLVMValueRef whole = LLVMBuildFSub(b, LLVMBuildFAdd(b, magnitude, all_whole, ""), all_whole, "");
    if (node->op != IR_FROUND) {
        /* Truncation is the floor of the magnitude. */
        LLVMValueRef exact = node->op == IR_FTRUNC ? magnitude : x;
        whole = with_sign_of(e, whole, exact);
        bool goes_up = node->op == IR_FCEIL;
        LLVMValueRef went_astray = LLVMBuildFCmp(b, goes_up ? LLVMRealOLT : LLVMRealOGT, whole, exact, "");
        LLVMValueRef corrected = LLVMBuildFAdd(b, whole, float_like(e, node, goes_up ? 1 : -1), "");
        whole = LLVMBuildSelect(b, went_astray, corrected, whole, "");
    }
    LLVMValueRef was_whole = LLVMBuildFCmp(b, LLVMRealOGE, magnitude, all_whole, "");
    return LLVMBuildSelect(b, was_whole, x, with_sign_of(e, whole, x), "");
}

static LLVMValueRef special(struct emitter *e, const struct ir_node *node, LLVMValueRef *args, LLVMTypeRef type)
{
    LLVMValueRef x = args[0], y = args[1], z = args[2], result;
    switch (node->op) {
    case IR_SELECT: return emit_select(e, x, y, z);
    case IR_FCONVERT: return convert_float(e, node, x, type);
    case IR_OPAQUE: return x;
    case IR_FNEG: return LLVMBuildFNeg(e->builder, x, "");
    case IR_FMAD:
        return e->target->has_fma ? intrinsic(e, IR_FMA, x, y, z)
                                  : emit_binary(e, IR_FADD, emit_binary(e, IR_FMUL, x, y), z);
    case IR_FMIN:
    case IR_FMAX: return emit_binary(e, node->op, x, y);
    case IR_SDOT4:
    case IR_UDOT4:
    case IR_SUDOT4:
        result = emit_varies(e, node) && job_optimises(e->job, OPTIMISE_DOTS) ? isa_dot(e, node, args) : NULL;
        return result ? result : generic_dot(e, node, args);
    default: emit_fault(e, node, "has no translation");
    }
}

/* LLVM takes it that denormals are kept. So it drops a product with 1, computes with constants that the IR does not
 * know, which come from the lanes' numbers, and makes a comparison and a select into a minimum, which would flush. */
static bool invites_folding(const struct ir_node *node, const struct ir_node *operand)
{
    enum { MAGNITUDE = 0x7fffffff, SMALLEST_NORMAL = 0x00800000, ONE = 0x3f800000 };
    bool compares = node->type == IR_BOOL;
    if (!ir_is_const(operand))
        return ir_ops[operand->op].typing != IR_TYPING_FLOAT && (compares || ir_has(operand, IR_PURE));
    uint64_t magnitude = operand->bits & MAGNITUDE;
    return compares ? magnitude && magnitude < SMALLEST_NORMAL : !magnitude || magnitude == ONE;
}

static LLVMValueRef operand_for(struct emitter *e, const struct ir_node *node, uint32_t i, LLVMValueRef value)
{
    enum ir_typing typing = ir_ops[node->op].typing;
    bool computes_floats = node->args[i]->type == IR_F32 && ir_typing_is_arithmetic(typing);
    if (!e->shader->info.flushes || !computes_floats || !invites_folding(node, node->args[i]))
        return value;
    LLVMTypeRef type = LLVMTypeOf(value);
    return emit_intrinsic(e, "llvm.arithmetic.fence", &type, 1, &value, 1);
}

/* Where the ranges show that a scalar cannot wrap, LLVM may step the addresses that are made of it. */
static LLVMValueRef with_no_wrap(struct emitter *e, const struct ir_node *node, LLVMValueRef value)
{
    if ((node->op != IR_ADD && node->op != IR_MUL) || ir_varies(node) || e->own_lane || !LLVMIsAInstruction(value))
        return value;
    uint64_t x = node->args[0]->max, y = node->args[1]->max, highest;
    bool overflows =
        node->op == IR_ADD ? __builtin_add_overflow(x, y, &highest) : __builtin_mul_overflow(x, y, &highest);
    LLVMSetNUW(value, !overflows && highest <= ir_type_mask(node->type));
    return value;
}

static LLVMValueRef operate(struct emitter *e, const struct ir_node *node, LLVMValueRef *args, LLVMTypeRef type)
{
    LLVMBuilderRef b = e->builder;
    enum ir_op op = node->op;
    LLVMValueRef x = args[0], y = args[1];
    if (node->type == IR_F16 && (op == IR_FNEG || op == IR_FABS))
        return emit_binary(e, op == IR_FNEG ? IR_XOR : IR_AND, x, emit_like(x, op == IR_FNEG ? 0x8000 : 0x7fff));
    if (rounds(op) && e->target->lacks_rounding)
        return round_by_adding(e, node, x);
    if (ir_divides(op))
        y = safe_divisor(e, node, x, y);
    if (ir_has(node, IR_SHIFTS) && node->args[1]->max >= ir_type_bits(node->type))
        y = LLVMBuildAnd(b, y, emit_like(y, ir_type_bits(node->type) - 1), "");
    /* Signed comparison is the one that most vector units have. */
    if (op == IR_ULT && emit_varies(e, node) &&
        MAX(node->args[0]->max, node->args[1]->max) <= ir_type_mask(node->args[0]->type) / 2)
        op = IR_SLT;

    switch (mappings[op].kind) {
    case BINARY: return with_no_wrap(e, node, emit_binary(e, op, x, y));
    case CAST:
        x = LLVMBuildCast(b, mappings[op].code, x, type, "");
        return op == IR_F2U || op == IR_F2S ? LLVMBuildFreeze(b, x, "") : x;
    case INT_TEST: return emit_from_i1(e, LLVMBuildICmp(b, mappings[op].code, x, y, ""));
    case FLOAT_TEST: return emit_from_i1(e, LLVMBuildFCmp(b, mappings[op].code, x, y, ""));
    case INTRINSIC: return intrinsic(e, op, x, y, args[2]);
    default: return special(e, node, args, type);
    }
}

void emit_pure(struct emitter *e, const struct ir_node *node)
{
    LLVMValueRef args[3] = {0};
    if (!emit_varies(e, node)) {
        for (uint32_t i = 0; i < node->arg_count; i++)
            args[i] = operand_for(e, node, i, emit_scalar(e, node->args[i]));
        *emit_define(e, node, 1) = operate(e, node, args, emit_type(e, node->type));
        return;
    }
    LLVMValueRef *chunks = e->first_chunk ? e->values[node->id] : emit_define(e, node, e->chunk_count);
    for (uint32_t c = e->first_chunk; c < e->end_chunk; c++) {
        for (uint32_t i = 0; i < node->arg_count; i++)
            if (c == e->first_chunk || emit_varies(e, node->args[i]))
                args[i] = operand_for(e, node, i, emit_chunk(e, node->args[i], c));
        chunks[c] = operate(e, node, args, emit_chunk_type(e, node->type));
    }
}
