/* Multiplies and transposes matrices that consist of any number of tiles.
 *
 * A product goes by *panels*: one row of the tiles of `a`, copied so that it is floats and lies in one piece of the
 * first-level cache. A panel times a few columns of `b` is a *block* of sums, which stay in registers. */
#include "runtime/matrix/tiles.h"

enum {
    PANEL_DEPTH = 128, /* the most columns of `a` in a panel */
    MOST_COLUMNS = 12, /* of a block, since each takes a register for its address */
    WIDE_BLOCK = (int)BLOCK_COLUMNS < MOST_COLUMNS ? BLOCK_COLUMNS : MOST_COLUMNS,
    NARROW_BLOCK = WIDE_BLOCK < 4 ? WIDE_BLOCK : 4,
    EQUAL_COLUMNS = 4, /* of `b` are compared with their neighbours at a time */
    INTEGER_BLOCK = 8 / LINE_VECTORS,
};

struct sizes {
    size_t m, n, k;
};

/* Transposition */

SIMD_INLINE void transpose_tiles(uint8_t *to, uint8_t *from, size_t lines, size_t length,
                                 enum tuff_matrix_element element)
{
    size_t bytes = bytes_of(element);
    for (size_t line = 0; line < lines; line += SIDE)
        for (size_t place = 0; place < length; place += SIDE)
            move((struct lines){to + (place * lines + line) * bytes, lines * bytes, element},
                 (struct lines){from + (line * length + place) * bytes, length * bytes, element}, true);
}

void any_size_transpose(void *to, void *from, uint64_t lines, uint64_t length, uint64_t cell_bytes)
{
    if (cell_bytes == sizeof(uint32_t))
        transpose_tiles(to, from, lines, length, TUFF_MATRIX_WORD);
    else if (cell_bytes == sizeof(uint16_t))
        transpose_tiles(to, from, lines, length, TUFF_MATRIX_SHORT);
    else
        transpose_tiles(to, from, lines, length, TUFF_MATRIX_BYTE);
}

/* Products of floats */

/* Lines of a factor's cells. */
struct part {
    const uint8_t *cells;
    enum tuff_matrix_factor factor;
    size_t first, stride; /* in cells */
};

SIMD_INLINE void widen_as(float *to, struct part from, size_t lines, size_t length, enum tuff_matrix_factor factor)
{
    for (size_t line = 0; line < lines; line++) {
        SIMD_UNROLL
        for (size_t i = 0; i < length; i += SIMD_LANES, to += SIMD_LANES) {
            size_t cell = from.first + line * from.stride + i;
            simd_store(to, factor == TUFF_MATRIX_FLOAT ? simd_load(from.cells + cell * sizeof(float))
                                                       : (vuint)decode(from.cells, cell, factor));
        }
    }
}

/* Makes floats of the lines, with no gaps. Each case is a loop of its own, with no test in it. */
SIMD_INLINE void widen(float *to, struct part from, size_t lines, size_t length)
{
    switch (from.factor) {
    case TUFF_MATRIX_BFLOAT16: widen_as(to, from, lines, length, TUFF_MATRIX_BFLOAT16); break;
    case TUFF_MATRIX_E4M3: widen_as(to, from, lines, length, TUFF_MATRIX_E4M3); break;
    case TUFF_MATRIX_E5M2: widen_as(to, from, lines, length, TUFF_MATRIX_E5M2); break;
    default: widen_as(to, from, lines, length, TUFF_MATRIX_FLOAT);
    }
}

struct block {
    float *result;
    const float *panel, *b, *c;
    size_t depth, b_stride, c_stride; /* the result has that of `c` */
    size_t repeats;                   /* further columns of the result, for which `b` equals the block's last column */
};

/* `c` is added last, so that the products need not wait for it to come from a far cache. */
SIMD_INLINE void multiply_columns(const struct block *block, size_t count)
{
    const float *panel = block->panel, *b = block->b, *c = block->c;
    size_t depth = block->depth, b_stride = block->b_stride, c_stride = block->c_stride;
    float *result = block->result;
    vfloat sums[WIDE_BLOCK * LINE_VECTORS];
    UNROLL
    for (size_t i = 0; i < count * LINE_VECTORS; i++)
        sums[i] = (vfloat){0};
    UNROLL
    for (size_t column = 0; column < count; column++)
        __builtin_prefetch(c + column * c_stride);
    size_t k = 0;
#pragma GCC unroll 2 /* any further, and the compiler spills sums */
    do {
        UNROLL
        for (size_t i = 0; i < count * LINE_VECTORS; i++)
            sums[i] += (vfloat)simd_load(panel + k * SIDE + i % LINE_VECTORS * SIMD_LANES) *
                       b[i / LINE_VECTORS * b_stride + k];
    } while (++k < depth);
    UNROLL
    for (size_t i = 0; i < count * LINE_VECTORS; i++) {
        size_t place = i / LINE_VECTORS * c_stride + i % LINE_VECTORS * SIMD_LANES;
        simd_store(result + place, (vuint)((vfloat)simd_load(c + place) + sums[i]));
    }
    for (size_t column = count, end = count + block->repeats; column < end; column++) {
        UNROLL
        for (size_t i = 0; i < LINE_VECTORS; i++) {
            size_t place = column * c_stride + i * SIMD_LANES;
            simd_store(result + place, (vuint)((vfloat)simd_load(c + place) + sums[(count - 1) * LINE_VECTORS + i]));
        }
    }
}

/* Two narrow blocks are quicker than a wide one and single columns. */
static size_t next_block_columns(size_t left)
{
    if (left == (size_t)2 * NARROW_BLOCK)
        return NARROW_BLOCK;
    if (left >= WIDE_BLOCK)
        return WIDE_BLOCK;
    return left >= NARROW_BLOCK ? NARROW_BLOCK : 1;
}

OUT_OF_LINE void multiply_panel(struct block block, struct part b, size_t columns, size_t repeats)
{
    _Alignas(vfloat) float widened[WIDE_BLOCK * PANEL_DEPTH];
    for (size_t count; columns; columns -= count) {
        count = next_block_columns(columns);
        block.repeats = count == columns ? repeats : 0;
        if (b.factor == TUFF_MATRIX_FLOAT) {
            block.b = (const float *)b.cells + b.first;
            block.b_stride = b.stride;
        } else {
            widen(widened, b, count, block.depth);
            block.b = widened;
            block.b_stride = block.depth;
        }
        if (count == WIDE_BLOCK)
            multiply_columns(&block, WIDE_BLOCK);
        else if (count == NARROW_BLOCK)
            multiply_columns(&block, NARROW_BLOCK);
        else
            multiply_columns(&block, 1);
        b.first += count * b.stride;
        block.c += count * block.c_stride;
        block.result += count * block.c_stride;
    }
}

/* A matrix that hangs over the edge of a tensor is filled up with one value, so its last lines are equal, also after
 * operations by element. Equal columns of `b` have one product. A panel of `a` that has only zeros gives +0, if `b` is
 * finite. */

/* `count` is a multiple of `step`, which is the most that is read in vain. */
SIMD_INLINE bool are_zeros(const float *cells, size_t count, size_t step)
{
    for (const float *end = cells + count; cells < end; cells += step) {
        vuint bits = {0};
        UNROLL
        for (size_t i = 0; i < step; i += SIMD_LANES)
            bits |= simd_load(cells + i);
        if (simd_bits(bits << 1 != 0))
            return false;
    }
    return true;
}

/* False also for narrow floats, which are not looked at. */
static bool is_all_finite(struct part factor, size_t count)
{
    const uint32_t exponent = 0x7f800000;
    vint is_odd = {0};
    if (factor.factor != TUFF_MATRIX_FLOAT)
        return false;
    SIMD_UNROLL
    for (size_t i = 0; i < count; i += SIMD_LANES)
        is_odd |= (simd_load(factor.cells + i * sizeof(float)) & exponent) == exponent;
    return !simd_bits(is_odd);
}

/* How many columns of `b` have to be multiplied. The others equal the last of those. */
static size_t distinct_columns(struct part b, struct sizes sizes)
{
    size_t count = sizes.n, bytes = sizes.k * sizeof(float);
    for (; b.factor == TUFF_MATRIX_FLOAT && count > EQUAL_COLUMNS; count -= EQUAL_COLUMNS) {
        const uint8_t *last = b.cells + (count - EQUAL_COLUMNS) * bytes;
        if (memcmp(last - bytes, last, EQUAL_COLUMNS * bytes) != 0)
            break;
    }
    return count;
}

/* Adding +0 still changes a -0. */
SIMD_INLINE void add_zeros(float *result, const float *c, size_t count)
{
    SIMD_UNROLL
    for (size_t i = 0; i < count; i += SIMD_LANES)
        simd_store(result + i, (vuint)((vfloat)simd_load(c + i) + 0.0F));
}

static void multiply_floats(float *result, struct part a, struct part b, const float *c, struct sizes sizes)
{
    _Alignas(64) float panel[SIDE * PANEL_DEPTH];
    enum { UNTESTED, FINITE, NOT_FINITE } b_is = UNTESTED;
    size_t distinct = distinct_columns(b, sizes);
    for (size_t k = 0; k < sizes.k; k += PANEL_DEPTH, c = result) {
        size_t depth = MIN(sizes.k - k, PANEL_DEPTH);
        b.first = k;
        for (size_t row = 0; row < sizes.m; row += SIDE) {
            a.first = k * sizes.m + row;
            widen(panel, a, depth, SIDE);
            bool has_only_zeros = are_zeros(panel, depth * SIDE, (size_t)TUFF_MATRIX_SMALL_SIDE * SIDE);
            if (has_only_zeros && b_is == UNTESTED)
                b_is = is_all_finite(b, sizes.k * distinct) ? FINITE : NOT_FINITE;
            if (has_only_zeros && b_is == FINITE) {
                for (size_t start = row; start < sizes.n * sizes.m; start += sizes.m)
                    add_zeros(result + start, c + start, SIDE);
                continue;
            }
            struct block block = {
                .result = result + row, .panel = panel, .c = c + row, .depth = depth, .c_stride = sizes.m};
            multiply_panel(block, b, distinct, sizes.n - distinct);
        }
    }
}

/* Products of bytes. Even the longest sum fits 32 bits, so only the addition of `c` can saturate. */

/* The bit whose weight is negative, if there is one. */
static uint32_t sign_bit(struct part part)
{
    return part.factor == TUFF_MATRIX_SINT8 ? 0x80 : 0;
}

SIMD_INLINE void multiply_byte_block(vuint *sums, struct part a, struct part b, size_t depth)
{
    uint32_t a_sign = sign_bit(a), b_sign = sign_bit(b);
    for (size_t k = 0; k < depth; k++) {
        UNROLL
        for (size_t i = 0; i < (size_t)INTEGER_BLOCK * LINE_VECTORS; i++) {
            vuint x = simd_load_small(a.cells + a.first + k * a.stride + i % LINE_VECTORS * SIMD_LANES, 1);
            uint32_t y = b.cells[b.first + i / LINE_VECTORS * b.stride + k];
            sums[i] += ((x ^ a_sign) - a_sign) * ((y ^ b_sign) - b_sign);
        }
    }
}

static void multiply_bytes(uint32_t *result, struct part a, struct part b, const uint32_t *c, struct sizes sizes,
                           enum tuff_matrix_sum sum)
{
    for (size_t column = 0; column < sizes.n; column += INTEGER_BLOCK) {
        for (size_t row = 0; row < sizes.m; row += SIDE) {
            vuint sums[INTEGER_BLOCK * LINE_VECTORS] = {0};
            a.first = row;
            b.first = column * b.stride;
            multiply_byte_block(sums, a, b, sizes.k);
            UNROLL
            for (size_t i = 0; i < COUNT_OF(sums); i++) {
                size_t place = (column + i / LINE_VECTORS) * sizes.m + row + i % LINE_VECTORS * SIMD_LANES;
                simd_store(result + place, add_integers(sums[i], simd_load(c + place), sum));
            }
        }
    }
}

void any_size_multiply(void *result, const void *a, const void *b, const void *c, uint64_t kinds, uint64_t sizes)
{
    struct sizes all = {.m = (uint16_t)sizes, .n = (uint16_t)(sizes >> 16), .k = (uint16_t)(sizes >> 32)};
    struct part left = {.cells = a, .factor = (uint8_t)kinds, .stride = all.m};
    struct part right = {.cells = b, .factor = (uint8_t)(kinds >> 8), .stride = all.k};
    enum tuff_matrix_sum sum = (uint8_t)(kinds >> 16);
    if (sum == TUFF_MATRIX_SUM_FLOAT)
        multiply_floats(result, left, right, c, all);
    else
        multiply_bytes(result, left, right, c, all, sum);
}
