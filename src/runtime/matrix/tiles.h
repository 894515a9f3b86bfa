/* What the routines of one CPU level do with a *tile*: MATRIX_SIDE rows and columns. */
#pragma once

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

SIMD_INLINE vuint add_integers(vuint x, vuint y, enum tuff_matrix_sum kind)
{
    vuint sum = x + y;
    if (kind == TUFF_MATRIX_SUM_UNSIGNED_SATURATING)
        return sum | (vuint)(sum < y);
    if (kind == TUFF_MATRIX_SUM_SIGNED_SATURATING)
        return simd_select((vint)((sum ^ x) & (sum ^ y)) < 0, (y >> 31) + INT32_MAX, sum);
    return sum;
}

/* any_size.c. Each copy has its own names. */
#define MATRIX_JOIN(copy, name) copy##_##name
#define MATRIX_NAME(copy, name) MATRIX_JOIN(copy, name)
#define any_size_multiply MATRIX_NAME(MATRIX_ROUTINES, multiply)
#define any_size_transpose MATRIX_NAME(MATRIX_ROUTINES, transpose)

void any_size_multiply(void *result, const void *a, const void *b, const void *c, uint64_t kinds, uint64_t sizes);
void any_size_transpose(void *to, void *from, uint64_t lines, uint64_t length, uint64_t cell_bytes);
