/* Texels of a format that is known become plain loads and stores:
 *
 *   imageLoad(rgba8, x, y)   =>   word = x < width && y < height ? load(data[x] + y * row_pitch) : 0
 *                                 red  = float(word & 255) * (1 / 255.0) ...
 *
 * x is the address's index, so that a row is seen to be contiguous.
 * The arithmetic is that of runtime/image/texel.c. */
#include <math.h>

#include "spirv_jit/front/image.h"

enum format_id image_named_format(const struct front_image_type *image)
{
    switch (image->format) {
#define X(name, id) \
    case SpvImageFormat##name: return id;
        FORMAT_SPIRV_NAMES(X)
#undef X
    default: return FORMAT_NONE;
    }
}

/* Returns whether the texel is inside the image. */
static struct ir_node *locate(struct front *f, const struct image_access *access, unsigned bytes,
                              struct ir_address *address)
{
    struct ir_builder *b = f->b;
    *address = (struct ir_address){
        .base = IMAGE_FIELD(f, access, IR_I64, data),
        .limit = IMAGE_FIELD(f, access, IR_I32, size),
        .index = access->coordinates[0],
        .offset = ir_u32(b, 0),
        .stride = bytes,
        .space = IR_SPACE_GLOBAL,
        .flags = access->flags,
    };
    if (access->type->image.dim == SpvDimBuffer)
        return ir_bool(b, true); /* the limit does it all */

    struct ir_node *inside = ir_ult(b, access->coordinates[0], image_extent(f, access, 0));
    struct ir_node *y = access->coordinates[1];
    if (y) {
        inside = ir_and(b, inside, ir_ult(b, y, image_extent(f, access, 1)));
        address->offset = ir_mul(b, y, IMAGE_FIELD(f, access, IR_I32, row_pitch));
    }

    struct ir_node *slice = access->layer ? access->layer : access->coordinates[2];
    if (slice)
        inside = ir_and(b, inside, ir_ult(b, slice, image_extent(f, access, 2)));
    if (access->sample) {
        struct ir_node *samples = ir_zext(b, IR_I32, IMAGE_FIELD(f, access, IR_I8, samples));
        inside = ir_and(b, inside, ir_ult(b, access->sample, samples));
        slice = slice ? ir_add(b, ir_mul(b, slice, samples), access->sample) : access->sample;
    }
    if (slice)
        address->offset = ir_add(b, address->offset, ir_mul(b, slice, IMAGE_FIELD(f, access, IR_I32, slice_pitch)));
    return inside;
}

/* How many numbers of that size make a texel of the view; 0 if no whole number of them does. */
static struct ir_node *numbers_in_texel(struct front *f, const struct image_access *access, unsigned bytes)
{
    struct ir_builder *b = f->b;
    uint8_t counts[FORMAT_COUNT];
    for (unsigned id = 0; id < FORMAT_COUNT; id++)
        counts[id] = formats[id].bytes % bytes || formats[id].block[0] > 1 ? 0 : formats[id].bytes / bytes;
    const struct ir_address entry = {
        .base = ir_table(b, counts, sizeof counts),
        .limit = ir_u32(b, sizeof counts),
        .index = ir_zext(b, IR_I32, IMAGE_FIELD(f, access, IR_I8, format)),
        .stride = 1,
        .space = IR_SPACE_CONSTANT,
        .flags = IR_SPECULATABLE,
    };
    return ir_zext(b, IR_I32, ir_load(b, IR_I8, &entry));
}

struct ir_address image_texel_pointer(struct front *f, const struct image_access *access, unsigned bytes)
{
    struct ir_builder *b = f->b;
    struct ir_address address;
    struct ir_node *inside = locate(f, access, bytes, &address);
    if (access->type->image.dim == SpvDimBuffer) /* or the product might wrap */
        inside = ir_ult(b, address.index, image_extent(f, access, 0));
    struct ir_node *count = numbers_in_texel(f, access, bytes);
    address.limit = ir_select(b, ir_op_imm(b, IR_EQ, count, 0), ir_u32(b, 0), address.limit);
    address.index = ir_select(b, inside, ir_mul(b, address.index, count), ir_u32(b, UINT32_MAX));
    return address;
}

static enum ir_type word_type(unsigned bytes)
{
    return ir_int_type(8 * MIN(bytes, 4));
}

void image_words_load(struct front *f, const struct image_access *access, unsigned bytes, struct ir_node *words[4])
{
    struct ir_builder *b = f->b;
    struct ir_address address;
    struct ir_node *inside = locate(f, access, bytes, &address);
    struct ir_node *zero = ir_u32(b, 0), *row = address.offset;
    for (unsigned w = 0; w < 4; w++)
        words[w] = zero;
    for (unsigned w = 0; 4 * w < bytes; w++) {
        address.offset = ir_op_imm(b, IR_ADD, row, 4 * w);
        words[w] = ir_select(b, inside, ir_zext(b, IR_I32, ir_load(b, word_type(bytes), &address)), zero);
    }
}

void image_words_store(struct front *f, const struct image_access *access, unsigned bytes, struct ir_node *const *words)
{
    struct ir_builder *b = f->b;
    struct ir_address address;
    ir_if_begin(b, locate(f, access, bytes, &address));
    address.flags &= IR_VOLATILE;
    struct ir_node *row = address.offset;
    for (unsigned w = 0; 4 * w < bytes; w++) {
        address.offset = ir_op_imm(b, IR_ADD, row, 4 * w);
        ir_store(b, &address, ir_trunc(b, word_type(bytes), words[w]));
    }
    ir_end(b);
}

static struct ir_node *constant(struct ir_builder *b, float value)
{
    return ir_float(b, IR_F32, value);
}

static struct ir_node *from_half(struct ir_builder *b, struct ir_node *bits)
{
    return ir_fconvert(b, IR_F32, ir_bitcast(b, IR_F16, ir_trunc(b, IR_I16, bits)));
}

static struct ir_node *to_half(struct ir_builder *b, struct ir_node *value)
{
    return ir_zext(b, IR_I32, ir_bitcast(b, IR_I16, ir_fconvert(b, IR_F16, value)));
}

static struct ir_node *decode_channel(struct ir_builder *b, const struct format *format, unsigned c,
                                      struct ir_node *word)
{
    unsigned bits = format->channels[c].bits;
    unsigned shift = format->channels[c].shift % 32;
    if (bits == 32)
        return word;
    struct ir_node *field = ir_op_imm(b, IR_AND, ir_op_imm(b, IR_USHR, word, shift), low_bits(bits));
    if (format->numeric == FORMAT_SNORM || format->numeric == FORMAT_SINT)
        field = ir_op_imm(b, IR_SSHR, ir_op_imm(b, IR_SHL, word, 32 - bits - shift), 32 - bits);

    switch (format->numeric) {
    case FORMAT_UNORM:
    case FORMAT_SNORM: {
        float scale = 1.0F / (float)format_channel_max(format, c);
        struct ir_node *value = ir_fmul(b, ir_s2f(b, IR_F32, field), constant(b, scale));
        return format->numeric == FORMAT_SNORM ? ir_fmax(b, value, constant(b, -1)) : value;
    }
    case FORMAT_UFLOAT: return from_half(b, ir_op_imm(b, IR_SHL, field, format_ufloat_shift(bits)));
    case FORMAT_SFLOAT: return from_half(b, field);
    default: return field;
    }
}

void image_texel_load(struct front *f, const struct image_access *access, const struct format *format,
                      struct ir_node *texel[4])
{
    struct ir_builder *b = f->b;
    struct ir_node *words[4];
    image_words_load(f, access, format->bytes, words);
    b->flags = IR_EXACT; /* the highest code is exactly 1, whatever is added to it next */
    for (unsigned c = 0; c < 4; c++) {
        const struct format_channel *channel = &format->channels[c];
        if (format_is_64_bit(format))
            texel[c] = words[c];
        else if (channel->bits)
            texel[c] = ir_bitcast(b, IR_I32, decode_channel(b, format, c, words[channel->shift / 32]));
        else
            texel[c] = ir_u32(b, c == FORMAT_ALPHA ? format_one(format) : 0);
    }
}

/* A NaN gives `low`. */
static struct ir_node *clamp(struct ir_builder *b, struct ir_node *value, float low, float high)
{
    return ir_fmin(b, ir_fmax(b, value, constant(b, low)), constant(b, high));
}

static struct ir_node *encode_ufloat(struct ir_builder *b, struct ir_node *value, unsigned bits)
{
    unsigned shift = format_ufloat_shift(bits);
    struct ir_node *infinite = ir_feq(b, value, constant(b, INFINITY));
    struct ir_node *half = to_half(b, ir_select(b, infinite, value, clamp(b, value, 0, format_ufloat_max(bits))));
    struct ir_node *rounded = ir_op_imm(b, IR_USHR, ir_op_imm(b, IR_ADD, half, 1U << (shift - 1)), shift);
    return ir_select(b, ir_feq(b, value, value), rounded, ir_u32(b, UINT32_MAX));
}

/* Bits above the channel's may be set. */
static struct ir_node *encode_channel(struct ir_builder *b, const struct format *format, unsigned c,
                                      struct ir_node *word)
{
    unsigned bits = format->channels[c].bits;
    if (bits == 32)
        return word;
    uint32_t max = format_channel_max(format, c);
    struct ir_node *value = ir_bitcast(b, IR_F32, word);
    switch (format->numeric) {
    case FORMAT_UINT: return ir_op_imm(b, IR_UMIN, word, max);
    case FORMAT_SINT: return ir_op_imm(b, IR_SMAX, ir_op_imm(b, IR_SMIN, word, max), ~max);
    case FORMAT_UFLOAT: return encode_ufloat(b, value, bits);
    case FORMAT_SFLOAT: return to_half(b, value);
    case FORMAT_SNORM: value = ir_select(b, ir_feq(b, value, value), clamp(b, value, -1, 1), constant(b, 0)); break;
    default: value = clamp(b, value, 0, 1);
    }
    return ir_f2s(b, IR_I32, ir_fround(b, ir_fmul(b, value, constant(b, (float)max))));
}

void image_texel_store(struct front *f, const struct image_access *access, const struct format *format,
                       struct ir_node *const texel[4])
{
    struct ir_builder *b = f->b;
    struct ir_node *zero = ir_u32(b, 0);
    struct ir_node *words[4] = {zero, zero, zero, zero};
    b->flags = IR_EXACT | IR_IN_RANGE;
    for (unsigned c = 0; c < 4; c++) {
        const struct format_channel *channel = &format->channels[c];
        if (format_is_64_bit(format)) {
            words[c] = texel[c];
        } else if (channel->bits) {
            struct ir_node *field =
                ir_op_imm(b, IR_AND, encode_channel(b, format, c, texel[c]), low_bits(channel->bits));
            struct ir_node **word = &words[channel->shift / 32];
            *word = ir_or(b, *word, ir_op_imm(b, IR_SHL, field, channel->shift % 32));
        }
    }
    image_words_store(f, access, format->bytes, words);
}
