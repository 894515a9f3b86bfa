/* x86-64: the CPU levels, and the integer dot products. */
#include <llvm-c/Target.h>

#include "spirv_jit/llvm/backend.h"
#include "spirv_jit/llvm/isa.h"
#include "util/cpu_x86.h"

static const struct target targets[X86_LEVEL_COUNT] = {
    [X86_SSE2] = {.lanes = 4, .registers = 16, .lacks_rounding = true, .costs = USUAL_COSTS},
    [X86_SSE42] = {.lanes = 4, .registers = 16, .costs = USUAL_COSTS},
    [X86_AVX2] = {8, 16, .has_fma = true, .has_half_conversions = true, .has_gather = true, .masked_store_bits = 32,
                  .costs = USUAL_COSTS},
    [X86_AVX512] = {16, 32, .has_fma = true, .has_half_conversions = true, .has_mask_registers = true,
                    .has_gather = true, .masked_store_bits = 8, .costs = USUAL_COSTS},
};

const struct target *backend_target(unsigned cpu_level)
{
    return cpu_level < X86_LEVEL_COUNT ? &targets[cpu_level] : NULL;
}

void isa_initialise(void)
{
    LLVMInitializeX86TargetInfo();
    LLVMInitializeX86Target();
    LLVMInitializeX86TargetMC();
    LLVMInitializeX86AsmPrinter();
}

static bool has_vnni(unsigned cpu_level)
{
    return cpu_level == X86_AVX512 ? __builtin_cpu_supports("avx512vnni")
                                   : cpu_level == X86_AVX2 && __builtin_cpu_supports("avxvnni");
}

struct machine isa_machine(unsigned cpu_level)
{
    static const char *const cpus[X86_LEVEL_COUNT] = {"x86-64", "x86-64-v2", "x86-64-v3", "x86-64-v4"};
#define TUNING "+fast-gather,+fast-variable-crosslane-shuffle,+fast-variable-perlane-shuffle,-prefer-256-bit"
    static const char *const features[X86_LEVEL_COUNT][2] = {
        {"", ""}, {"", ""}, {TUNING, TUNING ",+avxvnni"}, {TUNING, TUNING ",+avx512vnni"}};
    return (struct machine){"x86_64-unknown-linux-gnu", cpus[cpu_level], features[cpu_level][has_vnni(cpu_level)]};
}

enum { MULTIPLY_WORDS, MULTIPLY_BYTES, DOT_BYTES };

static LLVMValueRef instruction(struct emitter *e, unsigned which, LLVMValueRef *args)
{
    static const char *const names[][3] = {
        {"llvm.x86.sse2.pmadd.wd", "llvm.x86.avx2.pmadd.wd", "llvm.x86.avx512.pmaddw.d.512"},
        {"llvm.x86.ssse3.pmadd.ub.sw.128", "llvm.x86.avx2.pmadd.ub.sw", "llvm.x86.avx512.pmaddubs.w.512"},
        {"llvm.x86.avx512.vpdpbusd.128", "llvm.x86.avx512.vpdpbusd.256", "llvm.x86.avx512.vpdpbusd.512"},
    };
    return emit_intrinsic(e, names[which][e->lanes / 8], NULL, 0, args, which == DOT_BYTES ? 3 : 2);
}

/* The even or the odd bytes, as 16-bit words. */
static LLVMValueRef widen_bytes(struct emitter *e, LLVMValueRef chunk, bool odd, bool is_signed)
{
    LLVMValueRef words = emit_cast(e, chunk, LLVMVectorType(emit_type(e, IR_I16), e->lanes * 2));
    LLVMValueRef eight = emit_like(words, 8);
    if (!odd && !is_signed)
        return LLVMBuildAnd(e->builder, words, emit_like(words, 0xff), "");
    words = odd ? words : LLVMBuildShl(e->builder, words, eight, "");
    return LLVMBuildBinOp(e->builder, is_signed ? LLVMAShr : LLVMLShr, words, eight, "");
}

/* The byte instructions multiply unsigned by signed. A byte below 128 serves as either. */
LLVMValueRef isa_dot(struct emitter *e, const struct ir_node *node, const LLVMValueRef *args)
{
    const uint32_t signs = 0x80808080;
    bool vnni = has_vnni(e->job->request->options.cpu_level);
    bool multiplies_bytes = e->job->request->options.cpu_level > X86_SSE2;
    bool is_signed[] = {node->op != IR_UDOT4, node->op == IR_SDOT4};
    bool small[] = {!(node->args[0]->ones & signs), !(node->args[1]->ones & signs)};
    for (unsigned u = 0; u < 2; u++) {
        if ((is_signed[u] && !small[u]) || (!is_signed[!u] && !small[!u]))
            continue;
        if (vnni)
            return instruction(e, DOT_BYTES, (LLVMValueRef[]){args[2], args[u], args[!u]});
        if (small[u] && multiplies_bytes) { /* so that no sum of two products saturates */
            LLVMValueRef pairs = instruction(e, MULTIPLY_BYTES, (LLVMValueRef[]){args[u], args[!u]});
            LLVMValueRef sums = instruction(e, MULTIPLY_WORDS, (LLVMValueRef[]){pairs, emit_like(pairs, 1)});
            return LLVMBuildAdd(e->builder, args[2], sums, "");
        }
    }
    if (vnni && node->op == IR_SDOT4) { /* a . b = (a + 128) . b - 128 . b */
        LLVMValueRef bias = emit_like(args[0], signs), biased = LLVMBuildXor(e->builder, args[0], bias, "");
        return LLVMBuildSub(e->builder, instruction(e, DOT_BYTES, (LLVMValueRef[]){args[2], biased, args[1]}),
                            instruction(e, DOT_BYTES, (LLVMValueRef[]){emit_like(bias, 0), bias, args[1]}), "");
    }
    LLVMValueRef sum = args[2];
    for (unsigned odd = 0; odd < 2; odd++) {
        LLVMValueRef words[] = {widen_bytes(e, args[0], odd, is_signed[0]), widen_bytes(e, args[1], odd, is_signed[1])};
        sum = LLVMBuildAdd(e->builder, sum, instruction(e, MULTIPLY_WORDS, words), "");
    }
    return sum;
}
