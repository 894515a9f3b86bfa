/* Derivatives (SPV_KHR_compute_shader_derivatives). In either derivative group a quad is four consecutive lanes, with x
 * in the lowest bit of the lane's number and y in the next. */
#include "spirv_jit/front/image.h"

bool image_has_quads(const struct front *f)
{
    for (uint32_t i = 0; i < f->modes.count; i++) {
        SpvExecutionMode mode = f->modes.items[i].mode;
        if (mode == SpvExecutionModeDerivativeGroupQuadsKHR || mode == SpvExecutionModeDerivativeGroupLinearKHR)
            return true;
    }
    return false;
}

struct ir_node *image_derivative(struct front *f, struct ir_node *value, unsigned axis, bool fine)
{
    front_require(f, image_has_quads(f), "derivatives need the execution mode DerivativeGroupQuadsKHR or ...LinearKHR");
    struct ir_builder *b = f->b;
    uint32_t step = 1U << axis;
    struct ir_node *first = ir_op_imm(b, IR_AND, ir_system(b, IR_SYSTEM_LOCAL_INDEX), ~(fine ? step : 3));
    struct ir_node *before = ir_shuffle(b, value, first);
    return ir_fsub(b, ir_shuffle(b, value, ir_op_imm(b, IR_OR, first, step)), before);
}

bool image_derivative_instruction(struct front *f, const struct front_inst *in)
{
    if (in->op < SpvOpDPdx || in->op > SpvOpFwidthCoarse)
        return false;
    /* The opcodes are x, y and the width: unspecified, then fine, then coarse. */
    unsigned what = (in->op - SpvOpDPdx) % 3;
    bool fine = in->op < SpvOpDPdxCoarse;

    struct ir_builder *b = f->b;
    const struct front_value *value = front_operand_like(f, in, 0, in->type);
    front_require(f, in->type->scalar_kind == FRONT_FLOAT, "only floats have derivatives");
    struct front_value *result = front_result(f, in);
    for (uint32_t i = 0; i < in->type->count; i++) {
        struct ir_node *change = image_derivative(f, value->nodes[i], what == 1, fine);
        if (what == 2)
            change = ir_fadd(b, ir_fabs(b, change), ir_fabs(b, image_derivative(f, value->nodes[i], 1, fine)));
        result->nodes[i] = change;
    }
    return true;
}
