/* Loads, stores and multiplies matrices of MATRIX_SIDE rows and columns, with the vectors of one CPU level. */
#include "tuff/abi_matrix.h"
#include "util/macros.h"

#if defined(__x86_64__)
#include "runtime/matrix/vectors_x86.h"
#else
#include "runtime/matrix/vectors_aarch64.h"
#endif

#define UNROLL _Pragma("GCC unroll 32")
#define OUT_OF_LINE static __attribute__((noinline))

enum {
    SIDE = MATRIX_SIDE,
    CELLS = SIDE * SIDE,
    WORD_LINE = SIDE * sizeof(uint32_t), /* the bytes of a row or a column of words */
    LINE_VECTORS = SIDE / SIMD_LANES,
    BLOCK_COLUMNS = (SIMD_REGISTERS - 4) / LINE_VECTORS, /* the other registers hold factors */
    BLOCKS = (SIDE + BLOCK_COLUMNS - 1) / BLOCK_COLUMNS,
};

union words {
    vuint vectors[CELLS / SIMD_LANES];
    uint8_t bytes[SIDE * WORD_LINE];
};

/* A matrix's rows or columns, somewhere. */
struct lines {
    uint8_t *first;
    size_t stride;
    enum tuff_matrix_element element;
};

SIMD_INLINE size_t bytes_of(enum tuff_matrix_element element)
{
    return element == TUFF_MATRIX_BYTE ? 1 : element == TUFF_MATRIX_WORD ? 4 : 2;
}

SIMD_INLINE struct lines packed(void *first, enum tuff_matrix_element element)
{
    return (struct lines){first, SIDE * bytes_of(element), element};
}

SIMD_INLINE vuint read_vector(const uint8_t *from, enum tuff_matrix_element element)
{
    if (element == TUFF_MATRIX_HALF)
        return (vuint)simd_load_halves(from);
    return element == TUFF_MATRIX_WORD ? simd_load(from) : simd_load_small(from, bytes_of(element));
}

SIMD_INLINE void write_vector(uint8_t *to, enum tuff_matrix_element element, vuint words)
{
    typedef uint16_t vshort __attribute__((vector_size(2 * SIMD_LANES)));
    typedef uint8_t vbyte __attribute__((vector_size(SIMD_LANES)));
    vshort shorts = __builtin_convertvector(words, vshort);
    vbyte bytes = __builtin_convertvector(shorts, vbyte);
    if (element == TUFF_MATRIX_HALF)
        simd_store_halves(to, (vfloat)words);
    else if (element == TUFF_MATRIX_WORD)
        simd_store(to, words);
    else if (element == TUFF_MATRIX_SHORT)
        memcpy(to, &shorts, sizeof shorts);
    else
        memcpy(to, &bytes, sizeof bytes);
}

SIMD_INLINE void copy_lines(struct lines to, struct lines from)
{
    size_t to_step = SIMD_LANES * bytes_of(to.element), from_step = SIMD_LANES * bytes_of(from.element);
    UNROLL
    for (size_t line = 0; line < SIDE; line++, to.first += to.stride, from.first += from.stride) {
        if (to.element == from.element) {
            memcpy(to.first, from.first, SIDE * bytes_of(to.element));
            continue;
        }
        UNROLL
        for (size_t v = 0; v < LINE_VECTORS; v++)
            write_vector(to.first + v * to_step, to.element, read_vector(from.first + v * from_step, from.element));
    }
}

/* `from` holds words. */
SIMD_INLINE void transpose_words(struct lines to, struct lines from)
{
    for (size_t line = 0; line < SIDE; line += 4) {
        UNROLL
        for (size_t lane = 0; lane < SIDE; lane += SIMD_LANES) {
            vfloat v[4];
            UNROLL
            for (size_t i = 0; i < 4; i++)
                v[i] = simd_load_quads(from.first + (lane + i) * from.stride + line * 4, 4 * from.stride);
            simd_transpose_quads(v);
            UNROLL
            for (size_t i = 0; i < 4; i++)
                write_vector(to.first + (line + i) * to.stride + lane * bytes_of(to.element), to.element, (vuint)v[i]);
        }
    }
}

SIMD_INLINE void move(struct lines to, struct lines from, bool transposed)
{
    if (!transposed) {
        copy_lines(to, from);
    } else if (from.element == TUFF_MATRIX_WORD) {
        transpose_words(to, from);
    } else {
        union words words;
        copy_lines(packed(&words, TUFF_MATRIX_WORD), from);
        transpose_words(to, packed(&words, TUFF_MATRIX_WORD));
    }
}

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

SIMD_INLINE vfloat decode(const uint8_t *cells, size_t i, enum tuff_matrix_factor factor)
{
    if (factor == TUFF_MATRIX_BFLOAT16)
        return (vfloat)(simd_load_small(cells + 2 * i, 2) << 16);
    vuint bytes = simd_load_small(cells + i, 1);
    if (factor == TUFF_MATRIX_E5M2)
        return simd_half_to_float(bytes << 8);
    if (factor != TUFF_MATRIX_E4M3)
        return simd_to_float(factor == TUFF_MATRIX_SINT8 ? (vint)(bytes << 24) >> 24 : (vint)bytes);
    vuint is_nan = (vuint)((bytes & 0x7f) == 0x7f);
    return simd_half_to_float((bytes & 0x80) << 8 | (bytes & 0x7f) << 7 | (is_nan & 0x4000)) * 0x1p8F;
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

SIMD_INLINE vuint add_integers(vuint x, vuint y, enum tuff_matrix_sum kind)
{
    vuint sum = x + y;
    if (kind == TUFF_MATRIX_SUM_UNSIGNED_SATURATING)
        return sum | (vuint)(sum < y);
    if (kind == TUFF_MATRIX_SUM_SIGNED_SATURATING)
        return simd_select((vint)((sum ^ x) & (sum ^ y)) < 0, (y >> 31) + INT32_MAX, sum);
    return sum;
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
};
