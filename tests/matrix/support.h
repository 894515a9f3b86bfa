/* Runs GLSL that uses cooperative matrices. */
#pragma once

#include "harness.h"

enum { SUBGROUPS = 2 }; /* in each workgroup */

/* Unless they are 0, the defaults are a side of 16, subgroups of 32 and one workgroup. */
struct variant {
    uint32_t side, subgroup_size;
    uint32_t layouts[3]; /* 0 for rows, 1 for columns */
    uint32_t workgroups;
    uint32_t m, n, k;     /* of flexible matrices */
    uint32_t invocations; /* if not 0, a workgroup of so many holds those; else each subgroup has its own */
};

/* The text sees SIDE, LAYOUT_0 to LAYOUT_2, and the types A(T), B(T) and C(T) of matrices of T. The buffers are bound
 * up to their `size`, from binding 0 on, and the push constants hold their addresses.
 *
 * If `m` is set it also sees M, N and K; the type MATRIX(T, rows, columns, use); and HOLDER, the number of the subgroup
 * that holds a matrix, or 0. */
void matrix_run(struct variant variant, const struct test_buffer *buffers, uint32_t count, const char *format, ...)
    PRINTF_LIKE(4);

/* A side, a subgroup size and layouts. Any ten numbers in a row give every side with every size. */
struct variant matrix_variant(uint32_t number);

/* Flexible sizes, a subgroup size, a scope and layouts. Any twenty numbers in a row give every size with every scope.
 */
struct variant flexible_variant(uint32_t number);

static inline size_t variant_holders(struct variant variant)
{
    return variant.invocations ? 1 : SUBGROUPS;
}

/* Fails the test, and says for which variant, unless the two are equal. */
void assert_component(struct variant variant, size_t row, size_t column, double got, double wanted);

/* Whole numbers from 1 to `most`, as floats. */
struct test_buffer random_floats(size_t count, uint32_t most);

/* Where a row and a column are, in components. */
static inline size_t matrix_place(uint32_t layout, size_t stride, size_t row, size_t column)
{
    return layout ? column * stride + row : row * stride + column;
}

/* The same bytes in each run. */
struct test_buffer random_buffer(size_t size);
