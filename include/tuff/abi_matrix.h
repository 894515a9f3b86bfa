/* The routines that kernels call for cooperative matrices, each once for all the invocations that hold a matrix.
 *
 * A matrix's *cells* lie in scratch, column after column with no gaps. Counted so, cell `i * size + n` is element `i`
 * of invocation `n` in a subgroup or a workgroup of `size`. A cell of a 16-bit IEEE float is a 32-bit float. Every
 * other cell has the bits that memory has. A kernel may hold a matrix transposed, which the routines need not know. */
#pragma once

#include <stdint.h>

enum { TUFF_MATRIX_SMALL_SIDE = 8, TUFF_MATRIX_LARGE_SIDE = 16, TUFF_MATRIX_MAX_SIDE = 1024 };

/* Of a workgroup that the device lists matrices for: each invocation has an element of the least matrix. */
enum { TUFF_MATRIX_MAX_INVOCATIONS = TUFF_MATRIX_LARGE_SIDE * TUFF_MATRIX_LARGE_SIDE };

/* What a component is in memory. */
enum tuff_matrix_element {
    TUFF_MATRIX_BYTE,
    TUFF_MATRIX_SHORT,
    TUFF_MATRIX_WORD,
    TUFF_MATRIX_HALF,
    TUFF_MATRIX_ELEMENT_COUNT
};

/* What the cells of a factor mean. */
enum tuff_matrix_factor {
    TUFF_MATRIX_FLOAT,
    TUFF_MATRIX_BFLOAT16,
    TUFF_MATRIX_E4M3,
    TUFF_MATRIX_E5M2,
    TUFF_MATRIX_UINT8,
    TUFF_MATRIX_SINT8,
};

/* How a product is added to 32-bit cells. */
enum tuff_matrix_sum {
    TUFF_MATRIX_SUM_FLOAT,
    TUFF_MATRIX_SUM_WRAPPING,
    TUFF_MATRIX_SUM_UNSIGNED_SATURATING,
    TUFF_MATRIX_SUM_SIGNED_SATURATING,
};

/* Row or column `i` in memory starts `offset + i * stride` bytes from `base`, which does not overflow. A component that
 * does not end within `limit` bytes of `base` reads zero and is not written. */
typedef void (*tuff_matrix_transfer)(void *cells, uint8_t *base, uint64_t limit, uint64_t offset, uint64_t stride);

/* For matrices of one side: square ones, unless a routine is told the size, which must then consist of such squares. */
struct tuff_matrix_routines {
    tuff_matrix_transfer load[TUFF_MATRIX_ELEMENT_COUNT][2], store[TUFF_MATRIX_ELEMENT_COUNT][2]; /* [1]: by rows */

    /* result = a * b + c, where `result` may be `c`. The bytes of `kinds`, from the lowest, are the factor of `a`, that
     * of `b`, and the sum. */
    void (*multiply)(void *result, const void *a, const void *b, const void *c, uint64_t kinds);

    /* The same, where `a` is M x K and `b` is K x N. `sizes` has M, N and K in 16 bits each, from the lowest. N may be
     * any multiple of TUFF_MATRIX_SMALL_SIDE, 0 too. */
    void (*multiply_any_size)(void *result, const void *a, const void *b, const void *c, uint64_t kinds,
                              uint64_t sizes);

    /* `from` has `lines` lines of `length` cells, and `to` gets `length` lines of `lines` cells. The two are apart. */
    void (*transpose)(void *to, void *from, uint64_t lines, uint64_t length, uint64_t cell_bytes);
};

/* tuff_launch.matrices has one of these for each CPU level. */
struct tuff_matrix_level {
    const struct tuff_matrix_routines *small, *large;
};
