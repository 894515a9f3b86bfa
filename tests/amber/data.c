/* Element types, and scalars in and out of buffers. */
#include "data.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#define FORMAT(name, kind, size, rows)                                      \
    {                                                                       \
        #name,                                                              \
        {                                                                   \
            SCALAR_##kind, size, rows, 1, (size) * (rows), VK_FORMAT_##name \
        }                                                                   \
    }
#define INTEGER_FORMATS(channels, size, rows) \
    FORMAT(channels##_UINT, UNSIGNED, size, rows), FORMAT(channels##_SINT, SIGNED, size, rows)
#define NORMALISED_FORMATS(channels, size, rows) \
    FORMAT(channels##_UNORM, UNSIGNED, size, rows), FORMAT(channels##_SNORM, SIGNED, size, rows)
#define NARROW_FORMATS(channels, rows) INTEGER_FORMATS(channels, 1, rows), NORMALISED_FORMATS(channels, 1, rows)
#define WIDE_FORMATS(channels, size, rows) \
    INTEGER_FORMATS(channels, size, rows), FORMAT(channels##_SFLOAT, FLOAT, size, rows)

/* A script gives normalised channels as the integers that are stored, and a packed texel as one integer. */
static const struct {
    const char *name;
    struct data_type type;
} formats[] = {
    NARROW_FORMATS(R8, 1),
    NARROW_FORMATS(R8G8, 2),
    NARROW_FORMATS(R8G8B8A8, 4),
    NARROW_FORMATS(B8G8R8A8, 4),
    WIDE_FORMATS(R16, 2, 1),
    WIDE_FORMATS(R16G16, 2, 2),
    WIDE_FORMATS(R16G16B16A16, 2, 4),
    WIDE_FORMATS(R32, 4, 1),
    WIDE_FORMATS(R32G32, 4, 2),
    WIDE_FORMATS(R32G32B32, 4, 3),
    WIDE_FORMATS(R32G32B32A32, 4, 4),
    WIDE_FORMATS(R64, 8, 1),
    NORMALISED_FORMATS(R16, 2, 1),
    NORMALISED_FORMATS(R16G16, 2, 2),
    NORMALISED_FORMATS(R16G16B16A16, 2, 4),
    FORMAT(R8G8B8A8_SRGB, UNSIGNED, 1, 4),
    FORMAT(B8G8R8A8_SRGB, UNSIGNED, 1, 4),
    FORMAT(R5G6B5_UNORM_PACK16, UNSIGNED, 2, 1),
    FORMAT(A2B10G10R10_UNORM_PACK32, UNSIGNED, 4, 1),
    FORMAT(A2B10G10R10_UINT_PACK32, UNSIGNED, 4, 1),
    FORMAT(B10G11R11_UFLOAT_PACK32, UNSIGNED, 4, 1),
    FORMAT(E5B9G9R9_UFLOAT_PACK32, UNSIGNED, 4, 1),
    FORMAT(D16_UNORM, UNSIGNED, 2, 1),
    FORMAT(D32_SFLOAT, FLOAT, 4, 1),
};

static const struct scalar {
    const char *amber_name, *glsl_name, *glsl_prefix;
    enum scalar_kind kind;
    unsigned size;
} scalars[] = {
    {"int8", "int8_t", "i8", SCALAR_SIGNED, 1},       {"uint8", "uint8_t", "u8", SCALAR_UNSIGNED, 1},
    {"int16", "int16_t", "i16", SCALAR_SIGNED, 2},    {"uint16", "uint16_t", "u16", SCALAR_UNSIGNED, 2},
    {"int32", "int", "i", SCALAR_SIGNED, 4},          {"uint32", "uint", "u", SCALAR_UNSIGNED, 4},
    {"int64", "int64_t", "i64", SCALAR_SIGNED, 8},    {"uint64", "uint64_t", "u64", SCALAR_UNSIGNED, 8},
    {"float16", "float16_t", "f16", SCALAR_FLOAT, 2}, {"float", "float", "", SCALAR_FLOAT, 4},
    {"double", "double", "d", SCALAR_FLOAT, 8},
};

static bool spells(const char *name, const struct scalar *scalar, unsigned rows, unsigned columns)
{
    if (rows == 1)
        return columns == 1 && (strcmp(name, scalar->amber_name) == 0 || strcmp(name, scalar->glsl_name) == 0);
    const char *shape = columns == 1 ? format_text("vec%u", rows) : format_text("mat%ux%u", columns, rows);
    return strcmp(name, format_text("%s<%s>", shape, scalar->amber_name)) == 0 ||
           strcmp(name, format_text("%s%s", scalar->glsl_prefix, shape)) == 0 ||
           (rows == columns && strcmp(name, format_text("%smat%u", scalar->glsl_prefix, rows)) == 0);
}

static struct data_type block_type(const struct scalar *scalar, unsigned rows, unsigned columns, bool padded)
{
    struct data_type type = {scalar->kind, scalar->size, rows, columns, (rows == 3 ? 4 : rows) * scalar->size};
    if (padded)
        type.column_stride = align_up(type.column_stride, 16);
    for (size_t i = 0; i < COUNT_OF(formats) && columns == 1 && !type.format; i++) {
        const struct data_type *texel = &formats[i].type;
        if (texel->kind == type.kind && texel->size == type.size && texel->rows == rows &&
            texel->column_stride == type.column_stride)
            type.format = texel->format;
    }
    return type;
}

struct data_type data_type_parse(const char *name, bool std140)
{
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (strcmp(name, formats[i].name) == 0)
            return formats[i].type;

    const char *brackets = strstr(name, "[]");
    const char *element = brackets ? format_text("%.*s", (int)(brackets - name), name) : name;
    for (const struct scalar *scalar = scalars; scalar < scalars + COUNT_OF(scalars); scalar++)
        for (unsigned rows = 1; rows <= 4; rows++)
            for (unsigned columns = 1; columns <= 4; columns++)
                if (spells(element, scalar, rows, columns))
                    return block_type(scalar, rows, columns, std140 && (brackets || columns > 1));
    fail("unknown type %s", name);
}

size_t data_type_stride(const struct data_type *type)
{
    return (size_t)type->column_stride * type->columns;
}

static size_t scalar_offset(const struct data_type *type, size_t index)
{
    return index / type->rows * type->column_stride + index % type->rows * type->size;
}

static size_t scalar_count(const struct data_type *type, size_t size)
{
    return size / type->column_stride * type->rows;
}

static size_t capacity_for(size_t size)
{
    size_t capacity = 64;
    while (capacity < size)
        capacity *= 2;
    return capacity;
}

void data_grow(struct bytes *bytes, size_t size)
{
    if (size > UINT32_MAX)
        fail("%zu bytes are too many for a buffer", size);
    if (!bytes->data || size > capacity_for(bytes->size)) {
        uint8_t *larger = allocate(capacity_for(size));
        bytes->data = bytes->data ? memcpy(larger, bytes->data, bytes->size) : larger;
    }
    bytes->size = MAX(bytes->size, size);
}

union scalar_bits {
    uint64_t integer;
    _Float16 f16;
    float f32;
    double f64;
};

static uint64_t real_to_bits(const struct data_type *type, double value)
{
    union scalar_bits bits = {0};
    if (type->size == 2) {
        /* Amber rounds halves towards zero, and the results that scripts expect depend on it. */
        bits.f16 = (_Float16)(float)value;
        bits.integer -= fabsf((float)bits.f16) > fabsf((float)value) && isfinite((float)bits.f16);
    } else if (type->size == 4) {
        bits.f32 = (float)value;
    } else {
        bits.f64 = value;
    }
    return bits.integer;
}

static double bits_to_real(const struct data_type *type, uint64_t value)
{
    union scalar_bits bits = {value};
    if (type->kind != SCALAR_FLOAT)
        return type->kind == SCALAR_SIGNED ? (double)sign_extend(value, type->size * 8) : (double)value;
    return type->size == 2 ? (double)bits.f16 : type->size == 4 ? bits.f32 : bits.f64;
}

static uint64_t parse_bits(const struct data_type *type, const char *word)
{
    if (type->kind == SCALAR_FLOAT)
        return real_to_bits(type, parse_real(word));
    return parse_integer(word) & low_bits(type->size * 8);
}

static uint64_t load_bits(const struct bytes *bytes, const struct data_type *type, size_t at)
{
    if (at > bytes->size || bytes->size - at < type->size)
        fail("byte %zu is outside the buffer, which has %zu", at, bytes->size);
    uint64_t bits = 0;
    memcpy(&bits, bytes->data + at, type->size);
    return bits;
}

void data_store(struct bytes *bytes, const struct data_type *type, size_t offset, size_t index, const char *word)
{
    data_grow(bytes, offset);
    data_grow(bytes, offset + (index / type->rows / type->columns + 1) * data_type_stride(type));
    uint64_t bits = parse_bits(type, word);
    memcpy(bytes->data + offset + scalar_offset(type, index), &bits, type->size);
}

void data_store_series(struct bytes *bytes, const struct data_type *type, size_t count, const char *start,
                       const char *step)
{
    data_grow(bytes, MIN(count, UINT32_MAX + 1ull) * data_type_stride(type));
    bool real = type->kind == SCALAR_FLOAT;
    double real_value = real ? parse_real(start) : 0, real_step = real ? parse_real(step) : 0;
    uint64_t value = real ? 0 : parse_integer(start), integer_step = real ? 0 : parse_integer(step);
    for (size_t i = 0; i < scalar_count(type, bytes->size); i++) {
        uint64_t bits = real ? real_to_bits(type, real_value) : value;
        memcpy(bytes->data + scalar_offset(type, i), &bits, type->size);
        value += integer_step;
        if (real_step != 0) /* adding zero would turn -0.0 into 0.0 */
            real_value += real_step;
    }
}

struct tolerances data_read_tolerances(struct reader *reader)
{
    struct tolerances tolerances = {0};
    while (tolerances.count < COUNT_OF(tolerances.of) && reader_at_number(reader)) {
        const char *word = reader_word(reader);
        int length = (int)strcspn(word, "%");
        bool percent = word[length] == '%';
        double amount = parse_real(format_text("%.*s", length, word));
        tolerances.of[tolerances.count++] = (struct tolerance){percent ? amount / 100 : amount, percent};
    }
    return tolerances;
}

static bool equal(const struct data_type *type, uint64_t actual, const char *word, const struct tolerance *tolerance)
{
    if (type->kind != SCALAR_FLOAT && !tolerance)
        return actual == parse_bits(type, word);
    double a = bits_to_real(type, actual), b = bits_to_real(type, parse_bits(type, word));
    /* A tolerance is measured from the value as written, which a half may be too coarse to hold. */
    if (type->kind == SCALAR_FLOAT && type->size == 2)
        b = (float)parse_real(word);
    if (a == b || (isnan(a) && isnan(b)))
        return true;
    /* Amber allows a millionth of a percent, which matters only for doubles. */
    struct tolerance allowed = tolerance ? *tolerance : (struct tolerance){1e-8, true};
    return isfinite(b) && fabs(a - b) <= allowed.amount * (allowed.relative ? fabs(b) : 1);
}

static bool less(const struct data_type *type, uint64_t a, uint64_t b)
{
    switch (type->kind) {
    case SCALAR_UNSIGNED: return a < b;
    case SCALAR_SIGNED: return sign_extend(a, type->size * 8) < sign_extend(b, type->size * 8);
    default: return bits_to_real(type, a) < bits_to_real(type, b);
    }
}

static const char *show(const struct data_type *type, uint64_t bits)
{
    switch (type->kind) {
    case SCALAR_UNSIGNED: return format_text("%" PRIu64, bits);
    case SCALAR_SIGNED: return format_text("%" PRId64, sign_extend(bits, type->size * 8));
    default: return format_text("%.*g", type->size == 8 ? 17 : 9, bits_to_real(type, bits));
    }
}

void data_expect_values(struct reader *reader, const struct bytes *bytes, const struct data_type *type, size_t offset,
                        enum comparator comparator, const struct tolerances *tolerances)
{
    static const char *const wording[] = {"", "not ", "less than ", "at most ", "more than ", "at least "};
    size_t index = 0;
    do {
        const char *word = reader_word(reader);
        size_t at = offset + scalar_offset(type, index);
        size_t row = tolerances->count == 1 ? 0 : index % type->rows;
        uint64_t actual = load_bits(bytes, type, at), expected = parse_bits(type, word);
        bool same = equal(type, actual, word, row < tolerances->count ? &tolerances->of[row] : NULL);
        bool below = less(type, actual, expected), above = less(type, expected, actual);
        bool holds[] = {same, !same, below, below || same, above, above || same};
        if (!holds[comparator])
            fail("byte %zu holds %s (0x%" PRIx64 "), expected %s%s", at, show(type, actual), actual,
                 wording[comparator], word);
        index++;
    } while (reader_peek(reader));
}

double data_rms_difference(const struct bytes *a, const struct bytes *b, const struct data_type *type)
{
    size_t count = scalar_count(type, a->size);
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        size_t at = scalar_offset(type, i);
        double difference = bits_to_real(type, load_bits(a, type, at)) - bits_to_real(type, load_bits(b, type, at));
        sum += difference * difference;
    }
    return sqrt(sum / (double)count);
}
