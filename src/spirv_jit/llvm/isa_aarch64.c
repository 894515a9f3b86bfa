/* AArch64: NEON, with the atomic and dot product instructions of Armv8.2 where the CPU has them. */
#include <llvm-c/Target.h>
#include <sys/auxv.h>

#include "spirv_jit/llvm/backend.h"
#include "spirv_jit/llvm/isa.h"

enum { HAS_ATOMICS = 1 << 8, HAS_DOT_PRODUCTS = 1 << 20 }; /* in AT_HWCAP */

const struct target *backend_target(unsigned cpu_level)
{
    static const struct target neon = {4,
                                       32,
                                       .has_fma = true,
                                       .has_half_conversions = true,
                                       .maximum_keeps_signalling_nans = true,
                                       .costs = USUAL_COSTS};
    return cpu_level == 0 ? &neon : NULL;
}

void isa_initialise(void)
{
    LLVMInitializeAArch64TargetInfo();
    LLVMInitializeAArch64Target();
    LLVMInitializeAArch64TargetMC();
    LLVMInitializeAArch64AsmPrinter();
}

static bool has(unsigned long capability)
{
    return getauxval(AT_HWCAP) & capability;
}

struct machine isa_machine(unsigned cpu_level)
{
    static const char *const features[2][2] = {{"+neon", "+neon,+dotprod"}, {"+neon,+lse", "+neon,+lse,+dotprod"}};
    return (struct machine){"aarch64-unknown-linux-gnu", "generic", features[has(HAS_ATOMICS)][has(HAS_DOT_PRODUCTS)]};
}

static LLVMValueRef dot(struct emitter *e, bool is_signed, LLVMValueRef sum, LLVMValueRef a, LLVMValueRef b)
{
    LLVMTypeRef types[] = {LLVMTypeOf(sum), LLVMVectorType(emit_type(e, IR_I8), e->lanes * 4)};
    return emit_intrinsic(e, is_signed ? "llvm.aarch64.neon.sdot" : "llvm.aarch64.neon.udot", types, COUNT_OF(types),
                          (LLVMValueRef[]){sum, a, b}, 3);
}

LLVMValueRef isa_dot(struct emitter *e, const struct ir_node *node, const LLVMValueRef *args)
{
    if (!has(HAS_DOT_PRODUCTS))
        return NULL;
    if (node->op == IR_SDOT4 || node->op == IR_UDOT4)
        return dot(e, node->op == IR_SDOT4, args[2], args[0], args[1]);
    /* For an unsigned b: a . b = a . (b - 128) - a . -128 */
    LLVMValueRef bias = emit_like(args[0], 0x80808080), biased = LLVMBuildXor(e->builder, args[1], bias, "");
    return LLVMBuildSub(e->builder, dot(e, true, args[2], args[0], biased),
                        dot(e, true, emit_like(bias, 0), args[0], bias), "");
}
