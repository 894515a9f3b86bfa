/* NonSemantic.DebugPrintf becomes a call that has the format and the arguments' types in a table. */
#include <spirv/unified1/NonSemanticDebugPrintf.h>
#include <string.h>

#include "spirv_jit/front/emit_notes.h"

/* The text of an OpString or the name of an import. */
static const char *string_of(struct front *f, uint32_t id, SpvOp op)
{
    uint32_t source = f->job->source, word = front_id(f, id)->word;
    front_require(f, word && front_op_at(f, word) == op, "%%%u is not an %s", id, SpvOpToString(op));
    struct front_inst in = front_decode(f, word);
    const char *text = front_string(f, &in, 0);
    f->job->source = source;
    return text;
}

static struct ir_node *widened(struct ir_builder *b, struct ir_node *scalar)
{
    return ir_type_is_float(scalar->type) ? ir_fconvert(b, IR_F64, scalar) : ir_zext(b, IR_I64, scalar);
}

void front_printf(struct front *f, const struct front_inst *in)
{
    if (in->op != SpvOpExtInst || in->operand_count < 3 || in->operands[1] != NonSemanticDebugPrintfDebugPrintf ||
        strcmp(string_of(f, in->operands[0], SpvOpExtInstImport), "NonSemantic.DebugPrintf") != 0)
        return;
    struct ir_builder *b = f->b;
    const char *format = string_of(f, in->operands[2], SpvOpString);
    uint32_t size = (uint32_t)(sizeof(struct tuff_print) + strlen(format) + 1);
    struct tuff_print *print = front_alloc(f, 1, size);
    memcpy(print->format, format, strlen(format) + 1);

    struct ir_node *words[2 * PRINT_MAX_SCALARS], **end = words;
    for (uint32_t n = 3; n < in->operand_count; n++) {
        const struct front_value *value = front_operand(f, in, n);
        const struct front_type *type = value->type;
        /* The instruction has no semantics, so what cannot be printed is left out rather than refused. */
        if ((type->scalar == IR_VOID && !front_is_physical(type)) ||
            type->count > (uint32_t)(words + COUNT_OF(words) - end) / 2)
            break;
        enum ir_type scalar = value->nodes[0]->type;
        print->arguments[print->argument_count++] =
            (struct tuff_print_argument){(uint8_t)type->count, (uint8_t)ir_type_bits(scalar), ir_type_is_float(scalar)};
        for (uint32_t i = 0; i < type->count; i++)
            end = ir_put_words(b, end, widened(b, value->nodes[i]));
    }
    const struct ir_call call = {
        .routine = ir_service(b, TUFF_SERVICE_PRINT),
        .context = {ir_system(b, IR_SYSTEM_LAUNCH), ir_table(b, print, size)},
        .flags = IR_WRITES,
        .in = words,
        .in_count = (uint32_t)(end - words),
    };
    ir_call(b, &call, NULL);
}
