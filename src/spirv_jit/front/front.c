/* The front end's way in, and the switchboard that sends each instruction to its family. */
#include "spirv_jit/front/front.h"

#include "spirv_jit/front/emit_notes.h"
#include "spirv_jit/front/matrix.h"
#include "spirv_jit/front/ray_query.h"
#include "spirv_jit/front/summary.h"
#include "spirv_jit/front/translation.h"
#include "tuff/abi_image.h"

static void read_clock(struct front *f, const struct front_inst *in)
{
    struct ir_builder *b = f->b;
    struct ir_node *words[2];
    ir_call(b, &(struct ir_call){.routine = ir_service(b, TUFF_SERVICE_CLOCK), .flags = IR_WRITES, .out_count = 2},
            words);
    if (in->type->count == 2) {
        struct front_value *result = front_result(f, in);
        result->nodes[0] = words[0];
        result->nodes[1] = words[1];
        return;
    }
    struct ir_node *high = ir_op_imm(b, IR_SHL, ir_zext(b, IR_I64, words[1]), 32);
    front_define_scalar(f, in, ir_or(b, high, ir_zext(b, IR_I64, words[0])));
}

static void extended_instruction(struct front *f, const struct front_inst *in)
{
    uint32_t number = front_literal(f, in, 1);
    front_id_of_kind(f, in->operands[0], FRONT_ID_GLSL, "an instruction set");
    struct front_inst arguments = *in;
    arguments.operands += 2;
    arguments.operand_count -= 2;
    front_glsl(f, &arguments, number);
}

/* The instructions that compute numbers. */
static bool calculate(struct front *f, const struct front_inst *in)
{
    if (in->op == SpvOpExtInst)
        extended_instruction(f, in);
    else if (in->op == SpvOpReadClockKHR)
        read_clock(f, in);
    else
        return front_alu(f, in) || front_atomics(f, in) || front_subgroups(f, in);
    return true;
}

static bool makes_handle(SpvOp op)
{
    return op == SpvOpSampledImage || op == SpvOpImage || op == SpvOpImageTexelPointer ||
           op == SpvOpUntypedImageTexelPointerEXT || op == SpvOpConvertUToAccelerationStructureKHR;
}

void front_scalar_instruction(struct front *f, const struct front_inst *in)
{
    if (in->op == SpvOpFunctionCall) {
        front_function_call(f, in);
    } else if (in->op == SpvOpPhi) {
        front_define(f, in, front_load(f, front_id(f, in->result)->slot));
    } else if (!front_memory(f, in) && !front_pointers(f, in) && !front_composites(f, in)) {
        /* An address must never come from arithmetic. */
        front_require(f, !in->type || !in->type->has_handle || makes_handle(in->op), "the result cannot have type %%%u",
                      in->type->id);
        if (!calculate(f, in) && !front_image(f, in) && !front_tensors(f, in) && !front_ray_queries(f, in))
            front_unsupported(f, "opcode %u is not supported in a compute shader", in->op);
    }
    if (in->type)
        front_require_result(f, in);
}

void front_instruction(struct front *f, const struct front_inst *in)
{
    front_spend(f, 1 + (in->operand_count / 4));
    f->b->flags = 0;
    if (front_is_ignored(f, in) || in->op == SpvOpAssumeTrueKHR) {
        front_printf(f, in);
        return;
    }
    front_require_supported_result(f, in);
    if (f->checks)
        front_check_before(f, in);
    if (!front_matrices(f, in) && !front_long_vectors(f, in))
        front_scalar_instruction(f, in);
    if (f->checks)
        front_check_after(f, in);
}

struct ir_shader *front_translate(struct job *job)
{
    static const struct tuff_combined_image null_descriptor;
    struct translation translation = {.front = {.job = job, .b = ir_builder_create(job)}};
    struct front *f = &translation.front;
    f->null_descriptor = ir_table(f->b, &null_descriptor, sizeof(null_descriptor));
    front_parse(f);
    f->b->flags = 0;
    front_settle_workgroup(f);
    front_survey(f);
    front_plan_inlining(f);
    front_check_begin(f);
    translation.paths = call_paths_begin(f);
    front_start_variables(f);
    if (f->checks)
        front_check_variables(f);
    translation.probes = probes_begin(f);
    front_entry_point(f);
    job->source = 0;
    struct ir_shader *shader = ir_builder_finish(f->b);
    call_paths_apply(translation.paths, shader);
    return shader;
}
