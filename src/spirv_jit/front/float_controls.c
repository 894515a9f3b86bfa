/* Under TUFF_DENORMALS=flush the CPU itself flushes, which costs nothing and ends its stalls on denormals. But it would
 * flush doubles too. So a kernel that has any tests each operand and result instead, as for DenormFlushToZero. */
#include "spirv_jit/front/float_controls.h"

#include "spirv_jit/math/floats.h"
#include "util/cpu.h"

bool front_has_float_mode(const struct front *f, SpvExecutionMode mode, enum ir_type type)
{
    for (uint32_t i = 0; i < f->modes.count && ir_type_is_float(type); i++) {
        if (f->modes.items[i].mode == mode && f->modes.items[i].operands[0] == ir_type_bits(type))
            return true;
    }
    return false;
}

static bool flushes_by_setting(const struct front *f)
{
    return f->job->request->options.flushes && !front_has_float_mode(f, SpvExecutionModeDenormPreserve, IR_F32);
}

void front_settle_denormals(struct front *f, bool has_doubles)
{
    if (!flushes_by_setting(f) || has_doubles)
        return;
    f->b->shader->info.flushes = true;
    cpu_float_state_flush(); /* until the job ends, so that constants fold to what the kernel would compute */
}

bool front_flushes(const struct front *f, enum ir_type type)
{
    return front_has_float_mode(f, SpvExecutionModeDenormFlushToZero, type) ||
           (type == IR_F32 && flushes_by_setting(f));
}

bool front_flushes_by_itself(const struct front *f, enum ir_type type)
{
    return front_flushes(f, type) && !(type == IR_F32 && f->b->shader->info.flushes);
}

/* The CPU flushes in arithmetic, so a product with 1 does it. Whatever only passes an operand on, as a minimum does,
 * has been given one that is flushed. */
struct ir_node *front_flush(struct front *f, struct ir_node *x)
{
    if (!front_flushes(f, x->type))
        return x;
    if (front_flushes_by_itself(f, x->type))
        return math_flush(f->b, x);
    return ir_ops[x->op].typing == IR_TYPING_FLOAT ? x : ir_fmul(f->b, x, ir_float(f->b, IR_F32, 1));
}

bool front_truncates(const struct front *f, enum ir_op op, enum ir_type type)
{
    return (op == IR_FADD || op == IR_FMUL) && front_has_float_mode(f, SpvExecutionModeRoundingModeRTZ, type);
}

struct ir_node *front_combine_two(struct front *f, enum ir_op op, struct ir_node *x, struct ir_node *y)
{
    struct ir_node *args[3] = {0};
    args[0] = front_flush(f, x);
    args[1] = front_flush(f, y);
    return front_flush(f, math_arithmetic(f->b, op, args, front_truncates(f, op, x->type)));
}
