/* Weighted sampling, the box filter and block matching. Each is one call of the image's routine. */
#include "spirv_jit/front/image.h"
#include "spirv_jit/ir/notes.h"

static struct image_access take_image(struct front *f, const struct front_inst *in, uint32_t n,
                                      enum descriptor_class wanted)
{
    const struct front_value *image = front_operand(f, in, n);
    struct image_access access = image_access_begin(f, image, FRONT_SAMPLED_IMAGE);
    if (!f->checks)
        return access;
    return image_access_begin(f, front_check_processed_image(f, in, n, wanted), FRONT_SAMPLED_IMAGE);
}

static void take_pair(struct front *f, const struct front_inst *in, uint32_t n, enum ir_type type, struct ir_node **to)
{
    const struct front_value *pair = front_operand(f, in, n);
    front_require(f, pair->type->kind == FRONT_VECTOR && pair->type->scalar == type && pair->type->count == 2,
                  "an operand is not two 32-bit %s", type == IR_F32 ? "floats" : "integers");
    to[0] = pair->nodes[0];
    to[1] = pair->nodes[1];
}

static void translate(struct front *f, const struct front_inst *in, unsigned process)
{
    struct ir_builder *b = f->b;
    bool matches = process > TUFF_PROCESS_BOX;
    struct ir_node *words[TUFF_PROCESS_WORDS];
    for (unsigned w = 0; w < TUFF_PROCESS_WORDS; w++)
        words[w] = ir_u32(b, 0);
    const struct image_access access = take_image(f, in, 0, matches ? CLASS_BLOCK_IMAGE : CLASS_SAMPLED_IMAGE);
    take_pair(f, in, 1, matches ? IR_I32 : IR_F32, words);
    if (process == TUFF_PROCESS_BOX)
        take_pair(f, in, 2, IR_F32, words + TUFF_PROCESS_IN_SIZE);
    else
        ir_put_words(b, words + TUFF_PROCESS_IN_OTHER,
                     take_image(f, in, 2, matches ? CLASS_BLOCK_IMAGE : CLASS_WEIGHT_IMAGE).image);
    if (matches) {
        take_pair(f, in, 3, IR_I32, words + TUFF_PROCESS_IN_REFERENCE);
        take_pair(f, in, 4, IR_I32, words + TUFF_PROCESS_IN_SIZE);
    }

    front_require(f, in->type->scalar_kind == FRONT_FLOAT && in->type->count <= 4, "the result is not four floats");
    const struct ir_call call = {
        .routine = IMAGE_FIELD(f, &access, IR_I64, routine),
        .context = {access.image, access.sampler},
        .operation = TUFF_IMAGE_PROCESS | process << TUFF_IMAGE_PROCESS_SHIFT,
        .in = words,
        .in_count = TUFF_PROCESS_WORDS,
        .out_count = 4,
    };
    struct ir_node *out[4];
    ir_call(b, &call, out);
    struct front_value *result = front_result(f, in);
    for (uint32_t c = 0; c < in->type->count; c++)
        result->nodes[c] = ir_fconvert(b, in->type->scalar, ir_bitcast(b, IR_F32, out[c]));
}

bool image_process_instruction(struct front *f, const struct front_inst *in)
{
    static const struct {
        SpvOp op;
        unsigned process;
    } instructions[] = {
        {SpvOpImageSampleWeightedQCOM, TUFF_PROCESS_WEIGHTS},
        {SpvOpImageBoxFilterQCOM, TUFF_PROCESS_BOX},
        {SpvOpImageBlockMatchSADQCOM, TUFF_PROCESS_MATCH},
        {SpvOpImageBlockMatchSSDQCOM, TUFF_PROCESS_MATCH | TUFF_PROCESS_SQUARED},
        {SpvOpImageBlockMatchWindowSADQCOM, TUFF_PROCESS_MATCH_WINDOW},
        {SpvOpImageBlockMatchWindowSSDQCOM, TUFF_PROCESS_MATCH_WINDOW | TUFF_PROCESS_SQUARED},
        {SpvOpImageBlockMatchGatherSADQCOM, TUFF_PROCESS_MATCH_GATHER},
        {SpvOpImageBlockMatchGatherSSDQCOM, TUFF_PROCESS_MATCH_GATHER | TUFF_PROCESS_SQUARED},
    };
    for (size_t i = 0; i < COUNT_OF(instructions); i++) {
        if (instructions[i].op == in->op) {
            translate(f, in, instructions[i].process);
            return true;
        }
    }
    return false;
}
