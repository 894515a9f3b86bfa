/* Loads, stores and multiplies matrices of MATRIX_SIDE rows and columns, with the vectors of one CPU level. */
#include "runtime/matrix/tiles.h"

struct transfer {
    tuff_matrix_transfer routine;
    enum tuff_matrix_element element;
    bool stores, by_rows;
};

/* For a matrix that is not all within bounds: the part that is goes by way of a whole one. */
OUT_OF_LINE void transfer_part(void *cells, uint8_t *base, uint64_t limit, uint64_t offset, uint64_t stride,
                               const struct transfer *how)
{
    union words whole = {0};
    size_t bytes = bytes_of(how->element), line_bytes = SIDE * bytes;
    if (how->stores)
        how->routine(cells, whole.bytes, sizeof whole, 0, line_bytes);
    for (size_t line = 0; line < SIDE && offset < limit; line++, offset += stride) {
        size_t size = MIN(line_bytes, (limit - offset) / bytes * bytes);
        if (how->stores)
            memcpy(base + offset, whole.bytes + line * line_bytes, size);
        else
            memcpy(whole.bytes + line * line_bytes, base + offset, size);
    }
    if (!how->stores)
        how->routine(cells, whole.bytes, sizeof whole, 0, line_bytes);
}

SIMD_INLINE void transfer(void *cells, uint8_t *base, uint64_t limit, uint64_t offset, uint64_t stride,
                          const struct transfer *how)
{
    if (__builtin_expect(offset + (SIDE - 1) * stride + SIDE * bytes_of(how->element) > limit, 0)) {
        transfer_part(cells, base, limit, offset, stride, how);
        return;
    }
    struct lines memory = {base + offset, stride, how->element};
    struct lines held = packed(cells, how->element == TUFF_MATRIX_HALF ? TUFF_MATRIX_WORD : how->element);
    move(how->stores ? memory : held, how->stores ? held : memory, how->by_rows);
}

#define TRANSFER(name, ...)                                                                        \
    static void name(void *cells, uint8_t *base, uint64_t limit, uint64_t offset, uint64_t stride) \
    {                                                                                              \
        static const struct transfer how = {name, __VA_ARGS__};                                    \
        transfer(cells, base, limit, offset, stride, &how);                                        \
    }
#define TRANSFERS(name, element)                           \
    TRANSFER(load_##name##_columns, element, false, false) \
    TRANSFER(load_##name##_rows, element, false, true)     \
    TRANSFER(store_##name##_columns, element, true, false) \
    TRANSFER(store_##name##_rows, element, true, true)

TRANSFERS(byte, TUFF_MATRIX_BYTE)
TRANSFERS(short, TUFF_MATRIX_SHORT)
TRANSFERS(word, TUFF_MATRIX_WORD)
TRANSFERS(half, TUFF_MATRIX_HALF)

/* The sums of `count` columns stay in registers, while each column of `a` is scaled by a row of `b` and added. */
SIMD_INLINE void multiply_block(float *result, const float *a, const float *b, const float *c, size_t count)
{
    vfloat sums[BLOCK_COLUMNS * LINE_VECTORS];
    UNROLL
    for (size_t i = 0; i < count * LINE_VECTORS; i++)
        sums[i] = (vfloat)simd_load(c + i * SIMD_LANES);
    UNROLL
    for (size_t k = 0; k < SIDE; k++) {
        UNROLL
        for (size_t i = 0; i < count * LINE_VECTORS; i++)
            sums[i] += (vfloat)simd_load(a + k * SIDE + i % LINE_VECTORS * SIMD_LANES) * b[i / LINE_VECTORS * SIDE + k];
    }
    UNROLL
    for (size_t i = 0; i < count * LINE_VECTORS; i++)
        simd_store(result + i * SIMD_LANES, (vuint)sums[i]);
}

OUT_OF_LINE void multiply_floats(float *result, const float *a, const float *b, const float *c)
{
    UNROLL
    for (size_t block = 0; block < BLOCKS; block++) {
        size_t first = SIDE * block / BLOCKS, end = SIDE * (block + 1) / BLOCKS;
        multiply_block(result + first * SIDE, a, b + first * SIDE, c + first * SIDE, end - first);
    }
}

SIMD_INLINE const void *decode_all(union words *floats, const void *cells, enum tuff_matrix_factor factor)
{
    SIMD_UNROLL
    for (size_t i = 0; i < COUNT_OF(floats->vectors); i++)
        floats->vectors[i] = (vuint)decode(cells, i * SIMD_LANES, factor);
    return floats;
}

/* Each case is a loop of its own, with no test in it. */
static const void *as_floats(union words *room, const void *cells, enum tuff_matrix_factor factor)
{
    switch (factor) {
    case TUFF_MATRIX_BFLOAT16: return decode_all(room, cells, TUFF_MATRIX_BFLOAT16);
    case TUFF_MATRIX_E4M3: return decode_all(room, cells, TUFF_MATRIX_E4M3);
    case TUFF_MATRIX_E5M2: return decode_all(room, cells, TUFF_MATRIX_E5M2);
    case TUFF_MATRIX_UINT8: return decode_all(room, cells, TUFF_MATRIX_UINT8);
    case TUFF_MATRIX_SINT8: return decode_all(room, cells, TUFF_MATRIX_SINT8);
    default: return cells;
    }
}

/* Bytes are multiplied as floats too: a sum of SIDE products is below 2^24, and so exact. */
OUT_OF_LINE void multiply_narrow(uint32_t *result, const void *a, const void *b, const uint32_t *c, uint64_t kinds)
{
    static const float zeros[CELLS];
    union words rooms[2], product;
    a = as_floats(&rooms[0], a, (uint8_t)kinds);
    b = as_floats(&rooms[1], b, (uint8_t)(kinds >> 8));
    enum tuff_matrix_sum sum = (uint8_t)(kinds >> 16);
    if (sum == TUFF_MATRIX_SUM_FLOAT) {
        multiply_floats((float *)result, a, b, (const float *)c);
        return;
    }
    multiply_floats((float *)&product, a, b, zeros);
    SIMD_UNROLL
    for (size_t i = 0; i < COUNT_OF(product.vectors); i++)
        simd_store(result + i * SIMD_LANES,
                   add_integers((vuint)simd_round((vfloat)product.vectors[i]), simd_load(c + i * SIMD_LANES), sum));
}

static void multiply(void *result, const void *a, const void *b, const void *c, uint64_t kinds)
{
    if (kinds)
        multiply_narrow(result, a, b, c, kinds);
    else
        multiply_floats(result, a, b, c);
}

#define BY_LAYOUT(name) {name##_columns, name##_rows}

const struct tuff_matrix_routines MATRIX_ROUTINES = {
    .load = {BY_LAYOUT(load_byte), BY_LAYOUT(load_short), BY_LAYOUT(load_word), BY_LAYOUT(load_half)},
    .store = {BY_LAYOUT(store_byte), BY_LAYOUT(store_short), BY_LAYOUT(store_word), BY_LAYOUT(store_half)},
    .multiply = multiply,
    .multiply_any_size = any_size_multiply,
    .transpose = any_size_transpose,
};
