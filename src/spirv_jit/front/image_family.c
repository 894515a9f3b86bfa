/* Texels of a view whose format is only known to be of a *family*: the formats with texels of one size, up to a word,
 * and one kind of number. Where the channels lie comes from a table, and is looked up once for all lanes and trips:
 *
 *   imageLoad(x, y)   =>   word = load(...)
 *                          red  = float(word >> shifts[0] & masks[0]) * scales[0] ...
 *
 * The arithmetic is that of runtime/image/texel.c. */
#include "spirv_jit/front/image.h"

/* One for each format. A channel that the format lacks has a mask of 0. */
struct layout {
    uint32_t bytes;    /* 0 unless the format is in a family */
    uint32_t is_float; /* its one channel is a float, which is copied */
    uint32_t absent_alpha;
    uint32_t shifts[4], masks[4];
    float scales[4];
};

/* A family has no more channels than bytes, so the others need no code. */
static bool is_in_a_family(const struct format *format, enum format_numeric numeric)
{
    bool is_float = format->numeric == FORMAT_SFLOAT && format->channels[0].bits == 32;
    if (format->encoding != FORMAT_PLAIN || format->flags & FORMAT_DEPTH || format->bytes > 4 || format->bytes == 3)
        return false;
    for (unsigned c = format->bytes; c < 4; c++)
        if (format->channels[c].bits)
            return false;
    return (is_float ? FORMAT_UNORM : format->numeric) == numeric;
}

static struct layout layout_of(const struct format *format)
{
    struct layout layout = {
        .bytes = format->bytes,
        .is_float = format->numeric == FORMAT_SFLOAT,
        .absent_alpha = format->channels[FORMAT_ALPHA].bits ? 0 : format_one(format),
    };
    for (unsigned c = 0; c < 4; c++) {
        layout.shifts[c] = format->channels[c].shift;
        layout.masks[c] = (uint32_t)low_bits(format->channels[c].bits);
        layout.scales[c] = layout.masks[c] ? 1.0F / (float)layout.masks[c] : 0;
    }
    return layout;
}

struct image_family image_family_look_up(struct front *f, const struct image_access *access,
                                         const struct front_type *texel)
{
    struct ir_builder *b = f->b;
    enum format_numeric integer = texel->is_signed ? FORMAT_SINT : FORMAT_UINT;
    struct image_family family = {.numeric = texel->scalar == IR_F32 ? FORMAT_UNORM : integer};
    struct layout layouts[FORMAT_COUNT] = {0};
    for (unsigned id = FORMAT_NONE + 1; id < FORMAT_COUNT; id++)
        if (is_in_a_family(&formats[id], family.numeric))
            layouts[id] = layout_of(&formats[id]);
    family.layout = (struct ir_address){
        .base = ir_table(b, layouts, sizeof layouts),
        .limit = ir_u32(b, sizeof layouts),
        .index = ir_zext(b, IR_I32, IMAGE_FIELD(f, access, IR_I8, inline_format)),
        .stride = sizeof layouts[0],
        .space = IR_SPACE_CONSTANT,
        .flags = IR_SPECULATABLE,
    };
    return family;
}

static struct ir_node *load_field(struct ir_builder *b, const struct image_family *family, enum ir_type type,
                                  size_t offset)
{
    struct ir_address address = family->layout;
    address.offset = ir_u32(b, (uint32_t)offset);
    return ir_load(b, type, &address);
}

#define FIELD(b, family, name) load_field(b, family, IR_I32, offsetof(struct layout, name))
#define CHANNEL_FIELD(b, family, type, name, c) \
    load_field(b, family, type, offsetof(struct layout, name) + 4 * (size_t)(c))

struct ir_node *image_family_test(struct front *f, const struct image_family *family)
{
    return ir_op_imm(f->b, IR_EQ, FIELD(f->b, family, bytes), family->bytes);
}

/* `converted`, unless the view's texels are floats. */
static struct ir_node *unless_float(struct ir_builder *b, const struct image_family *family, struct ir_node *converted,
                                    struct ir_node *word)
{
    if (family->numeric != FORMAT_UNORM || family->bytes != 4)
        return converted;
    return ir_select(b, ir_op_imm(b, IR_NE, FIELD(b, family, is_float), 0), word, converted);
}

static struct ir_node *decode_channel(struct ir_builder *b, const struct image_family *family, unsigned c,
                                      struct ir_node *word)
{
    struct ir_node *mask = CHANNEL_FIELD(b, family, IR_I32, masks, c);
    struct ir_node *field = ir_and(b, ir_ushr(b, word, CHANNEL_FIELD(b, family, IR_I32, shifts, c)), mask);
    if (family->numeric == FORMAT_UINT)
        return field;
    if (family->numeric == FORMAT_SINT) {
        struct ir_node *sign = ir_xor(b, mask, ir_op_imm(b, IR_USHR, mask, 1));
        return ir_sub(b, ir_xor(b, field, sign), sign);
    }
    struct ir_node *scale = CHANNEL_FIELD(b, family, IR_F32, scales, c);
    return ir_bitcast(b, IR_I32, ir_fmul(b, ir_s2f(b, IR_F32, field), scale));
}

void image_family_load(struct front *f, const struct image_access *access, const struct image_family *family,
                       struct ir_node *texel[4])
{
    struct ir_builder *b = f->b;
    struct ir_node *words[4];
    image_words_load(f, access, family->bytes, words);
    b->flags = IR_EXACT; /* the highest code is exactly 1, whatever is added to it next */
    for (unsigned c = 0; c < 4; c++)
        texel[c] = c < family->bytes ? decode_channel(b, family, c, words[0]) : ir_u32(b, 0);
    texel[0] = unless_float(b, family, texel[0], words[0]);
    texel[FORMAT_ALPHA] = ir_or(b, texel[FORMAT_ALPHA], FIELD(b, family, absent_alpha));
}

static struct ir_node *encode_channel(struct ir_builder *b, const struct image_family *family, unsigned c,
                                      struct ir_node *value)
{
    struct ir_node *mask = CHANNEL_FIELD(b, family, IR_I32, masks, c);
    if (family->numeric == FORMAT_UINT)
        return ir_umin(b, value, mask);
    if (family->numeric == FORMAT_SINT) {
        struct ir_node *highest = ir_op_imm(b, IR_USHR, mask, 1), *lowest = ir_op_imm(b, IR_XOR, highest, UINT32_MAX);
        return ir_and(b, ir_smax(b, ir_smin(b, value, highest), lowest), mask);
    }
    struct ir_node *not_negative = ir_fmax(b, ir_bitcast(b, IR_F32, value), ir_float(b, IR_F32, 0));
    struct ir_node *clamped = ir_fmin(b, not_negative, ir_float(b, IR_F32, 1));
    /* Only a float's mask is longer, and then the result is not used. */
    struct ir_node *highest = ir_s2f(b, IR_F32, ir_op_imm(b, IR_AND, mask, UINT16_MAX));
    return ir_f2s(b, IR_I32, ir_fround(b, ir_fmul(b, clamped, highest)));
}

void image_family_store(struct front *f, const struct image_access *access, const struct image_family *family,
                        struct ir_node *const texel[4])
{
    struct ir_builder *b = f->b;
    struct ir_node *word = ir_u32(b, 0);
    b->flags = IR_EXACT | IR_IN_RANGE;
    for (unsigned c = 0; c < family->bytes; c++) {
        struct ir_node *field = encode_channel(b, family, c, texel[c]);
        word = ir_or(b, word, ir_shl(b, field, CHANNEL_FIELD(b, family, IR_I32, shifts, c)));
    }
    word = unless_float(b, family, word, texel[0]);
    image_words_store(f, access, family->bytes, &word);
}
