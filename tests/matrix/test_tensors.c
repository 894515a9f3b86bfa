/* Loads and stores through tensor layouts and views, against the specification's formulas. The shader takes all numbers
 * from a buffer, so that one pipeline runs both the loop over whole runs and the one for any other layout. */
#include <stdlib.h>
#include <string.h>

#include "support.h"

enum { RANK = 3, KEPT = -1, CLAMP_VALUE = -2, UNTOUCHED = -3, BLOCK_FLOATS = 2, TENSOR_FLOATS = 1 << 16 };
enum clamp { CLAMP_UNDEFINED, CLAMP_CONSTANT, CLAMP_TO_EDGE, CLAMP_REPEAT, CLAMP_MIRRORED };

/* As the shader's block has them. */
struct numbers {
    uint32_t block_sizes[RANK], dimensions[RANK], strides[RANK];
    int32_t offsets[RANK];
    uint32_t spans[RANK], view_dimensions[RANK], view_strides[RANK];
    uint32_t clip[4];
};

struct example {
    enum clamp clamp;
    bool has_view, view_has_dimensions, decodes, stores;
    uint32_t permutation[RANK];
    uint32_t bound_floats; /* if not 0, the buffer ends there */
    struct numbers numbers;
};

static const char frame[] = GLSL(
    layout(binding = 0) buffer Tensor { float tensor[]; };
    layout(binding = 1) buffer Plain { float plain[]; };
    layout(binding = 2) readonly buffer Numbers {
        uint b[3], d[3], s[3], o[3], span[3], vd[3], vs[3], clip[4];
    };
    layout(buffer_reference, std430, buffer_reference_align = 4) buffer Block { float pair[2]; };
    float decode(const in Block block, const in uint blocks[3], const in uint within[3]) {
        return block.pair[within[2] & 1] + (within[2] + 3 * within[1] + 5 * blocks[2] + 7 * blocks[1] + 11 * blocks[0]);
    }
    void main() {
        tensorLayoutNV<3, CLAMP> t = createTensorLayoutNV(3, CLAMP);
        t = setTensorLayoutBlockSizeNV(t, b[0], b[1], b[2]);
        t = setTensorLayoutDimensionNV(t, d[0], d[1], d[2]);
        if (s[2] != 0)
            t = setTensorLayoutStrideNV(t, s[0], s[1], s[2]);
        t = sliceTensorLayoutNV(t, 1, 1, 2, 2, 3, 3);
        t = sliceTensorLayoutNV(t, o[0] - 1, span[0], o[1] - 2, span[1], o[2] - 3, span[2]);
        t = setTensorLayoutClampValueNV(t, floatBitsToUint(-2.0));
        tensorViewNV<3, HAS_DIMENSIONS, PERMUTATION> v = createTensorViewNV(3, HAS_DIMENSIONS, PERMUTATION);
        if (HAS_DIMENSIONS)
            v = setTensorViewDimensionsNV(v, vd[0], vd[1], vd[2]);
        if (vs[2] != 0)
            v = setTensorViewStrideNV(v, vs[0], vs[1], vs[2]);
        if (clip[1] != 0)
            v = setTensorViewClipNV(v, clip[0], clip[1], clip[2], clip[3]);
        MATRIX(float, M, N, Accumulator) m = MATRIX(float, M, N, Accumulator)(-1);
        if (HOLDER != 0)
            return;
        if (STORES) {
            coopMatLoad(m, plain, 0, LAYOUT_0 == 0 ? N : M, LAYOUT_0);
            coopMatStoreTensorNV(m, tensor, 4, t VIEW);
        } else {
            coopMatLoadTensorNV(m, tensor, 4, t VIEW DECODE);
            coopMatStore(m, plain, 0, LAYOUT_0 == 0 ? N : M, LAYOUT_0);
        }
    });

/* The specification */

static void dense_strides(const uint32_t *dimensions, const uint32_t *block_sizes, uint32_t *strides)
{
    uint32_t stride = 1;
    for (int i = RANK - 1; i >= 0; i--) {
        strides[i] = stride;
        stride *= divide_up(dimensions[i], block_sizes ? block_sizes[i] : 1);
    }
}

/* False if the cell is clipped. */
static bool index_in_span(const struct example *e, uint32_t row, uint32_t column, uint32_t columns, uint32_t *index)
{
    const struct numbers *n = &e->numbers;
    *index = row * columns + column;
    if (!e->has_view)
        return true;
    if (n->clip[1]) {
        if (row - n->clip[0] >= n->clip[1] || column - n->clip[2] >= n->clip[3])
            return false;
        *index = (row - n->clip[0]) * MIN(columns, n->clip[3]) + column - n->clip[2];
    }
    const uint32_t *dimensions = e->view_has_dimensions ? n->view_dimensions : n->spans;
    uint32_t strides[RANK], rest = *index;
    dense_strides(dimensions, NULL, strides);
    if (n->view_strides[2])
        memcpy(strides, n->view_strides, sizeof strides);
    *index = 0;
    for (int i = RANK - 1; i >= 0; i--) {
        *index += rest % dimensions[e->permutation[i]] * strides[e->permutation[i]];
        rest /= dimensions[e->permutation[i]];
    }
    return true;
}

static int32_t clamped(enum clamp mode, int32_t c, int32_t size)
{
    if (mode == CLAMP_TO_EDGE)
        return MIN(MAX(c, 0), size - 1);
    int32_t period = mode == CLAMP_REPEAT ? size : 2 * size - 2;
    c = (c % period + period) % period;
    return c >= size ? period - c : c;
}

struct place {
    uint32_t blocks[RANK], within[RANK];
    size_t first; /* float in the buffer */
};

/* False if the cell lies outside the tensor, and is not moved into it. */
static bool find_place(const struct example *e, uint32_t index, struct place *place)
{
    const struct numbers *n = &e->numbers;
    uint32_t strides[RANK], block = 0;
    dense_strides(n->dimensions, n->block_sizes, strides);
    if (n->strides[2])
        memcpy(strides, n->strides, sizeof strides);
    for (int i = RANK - 1; i >= 0; index /= n->spans[i--]) {
        int32_t c = (int32_t)(index % n->spans[i]) + n->offsets[i];
        if (e->clamp != CLAMP_UNDEFINED && (uint32_t)c >= n->dimensions[i]) {
            if (e->stores || e->clamp == CLAMP_CONSTANT)
                return false;
            c = clamped(e->clamp, c, (int32_t)n->dimensions[i]);
        }
        place->blocks[i] = (uint32_t)c / n->block_sizes[i];
        place->within[i] = (uint32_t)c % n->block_sizes[i];
        block += place->blocks[i] * strides[i];
    }
    place->first = 4 + (size_t)block * (e->decodes ? BLOCK_FLOATS : 1);
    return true;
}

static float loaded(const struct example *e, const float *tensor, size_t floats, const struct place *p)
{
    if (p->first + (e->decodes ? BLOCK_FLOATS : 1) > floats)
        return 0;
    if (!e->decodes)
        return tensor[p->first];
    return tensor[p->first + p->within[2] % 2] +
           (float)(p->within[2] + 3 * p->within[1] + 5 * p->blocks[2] + 7 * p->blocks[1] + 11 * p->blocks[0]);
}

/* Running an example */

static void compare(const struct example *e, struct variant v, const struct test_buffer *buffers)
{
    float *tensor = buffers[0].floats;
    size_t floats = buffers[0].size / sizeof(float);
    for (uint32_t i = 0; i < v.m * v.n; i++) {
        uint32_t row = i / v.n, column = i % v.n, index;
        struct place place;
        float cell = buffers[1].floats[matrix_place(v.layouts[0], v.layouts[0] ? v.m : v.n, row, column)];
        bool is_moved = index_in_span(e, row, column, v.n, &index),
             is_inside = is_moved && find_place(e, index, &place);
        if (!e->stores) {
            assert_component(v, row, column, cell,
                             !is_moved   ? KEPT
                             : is_inside ? loaded(e, tensor, floats, &place)
                                         : CLAMP_VALUE);
        } else if (is_inside && place.first < floats) {
            assert_component(v, row, column, tensor[place.first], cell);
            tensor[place.first] = UNTOUCHED;
        }
    }
    for (size_t i = 0; e->stores && i < TENSOR_FLOATS; i++)
        assert_component(v, 0, i, tensor[i], UNTOUCHED);
}

static void run(const struct example *e, struct variant v)
{
    v.m = 32;
    v.n = 64;
    struct test_buffer buffers[] = {random_floats(TENSOR_FLOATS, 1 << 20), random_floats((size_t)v.m * v.n, 1 << 20),
                                    test_buffer_create(sizeof e->numbers)};
    struct numbers *numbers = memcpy(buffers[2].bytes, &e->numbers, sizeof e->numbers);
    for (size_t i = 0; i < RANK; i++)
        numbers->block_sizes[i] = MAX(numbers->block_sizes[i], 1);
    for (size_t i = 0; e->stores && i < TENSOR_FLOATS; i++)
        buffers[0].floats[i] = UNTOUCHED;
    if (e->bound_floats)
        buffers[0].size = e->bound_floats * sizeof(float);
    const uint32_t *p = e->has_view ? e->permutation : (uint32_t[]){0, 1, 2};
    matrix_run(v, buffers, COUNT_OF(buffers),
               "#define CLAMP %d\n#define HAS_DIMENSIONS %s\n#define PERMUTATION %u, %u, %u\n#define STORES %s\n"
               "#define VIEW %s\n#define DECODE %s\n%s",
               e->clamp, e->view_has_dimensions ? "true" : "false", p[0], p[1], p[2], e->stores ? "true" : "false",
               e->has_view ? ", v" : "", e->decodes ? ", decode" : "", frame);
    struct example complete = *e;
    complete.numbers = *numbers;
    compare(&complete, v, buffers);
}

/* The examples go through the variants between them. */
static void check(struct example example)
{
    static uint32_t number;
    run(&example, flexible_variant(number++));
}

static void check_both_ways(struct example example)
{
    check(example);
    example.stores = true;
    check(example);
}

/* The matrix is 32 x 64. */

static void a_slice_is_read_row_by_row(void **state)
{
    check_both_ways(
        (struct example){.numbers = {.dimensions = {2, 40, 99}, .offsets = {1, 3, 5}, .spans = {1, 32, 64}}});
    check_both_ways((struct example){.numbers = {.dimensions = {9, 9, 130}, .spans = {4, 4, 128}}});
    check_both_ways((struct example){.numbers = {.dimensions = {20, 20, 20}, .spans = {11, 15, 13}}});
    check_both_ways(
        (struct example){.numbers = {.dimensions = {1, 32, 64}, .strides = {9000, 200, 3}, .spans = {1, 32, 64}}});
}

static void each_clamp_mode_has_its_rule_and_stores_are_dropped(void **state)
{
    for (enum clamp clamp = CLAMP_CONSTANT; clamp <= CLAMP_MIRRORED; clamp++) {
        check_both_ways((struct example){
            clamp, .numbers = {.dimensions = {2, 9, 21}, .offsets = {0, -11, -30}, .spans = {1, 32, 64}}});
        check((struct example){clamp,
                               .numbers = {.dimensions = {2, 9, 21}, .offsets = {-1, -2, -3}, .spans = {4, 20, 27}}});
    }
}

static void a_view_permutes_the_span(void **state)
{
    static const struct {
        uint32_t permutation[RANK], spans[RANK];
    } cases[] = {
        {{2, 0, 1}, {2, 32, 32}}, /* a transposition, in whole runs */
        {{2, 1, 0}, {4, 8, 64}},  /* the innermost dimension does not count rows */
        {{1, 0, 2}, {4, 8, 64}},
        {{0, 2, 1}, {2, 32, 32}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct example e = {.has_view = true, .numbers = {.dimensions = {5, 40, 70}, .offsets = {1, 2, 3}}};
        memcpy(e.permutation, cases[i].permutation, sizeof e.permutation);
        memcpy(e.numbers.spans, cases[i].spans, sizeof e.numbers.spans);
        check_both_ways(e);
    }
}

static void a_view_may_have_dimensions_and_strides_of_its_own(void **state)
{
    struct example e = {.has_view = true,
                        .view_has_dimensions = true,
                        .permutation = {1, 0, 2},
                        .numbers = {.dimensions = {3, 50, 140}, .spans = {3, 20, 128}, .view_dimensions = {8, 4, 64}}};
    check_both_ways(e);
    static const uint32_t strides[][RANK] = {{512, 128, 1}, {300, 70, 1}, {640, 128, 2}};
    for (size_t i = 0; i < COUNT_OF(strides); i++) {
        memcpy(e.numbers.view_strides, strides[i], sizeof strides[i]);
        check(e);
    }
}

static void a_clipped_cell_is_left_as_it_is(void **state)
{
    static const uint32_t clips[][4] = {{3, 20, 5, 40}, {0, 31, 0, 64}, {0, 32, 0, 63}, {0, 32, 0, 100}};
    for (size_t i = 0; i < COUNT_OF(clips); i++) {
        struct example e = {
            .has_view = true, .permutation = {0, 1, 2}, .numbers = {.dimensions = {1, 64, 64}, .spans = {1, 32, 64}}};
        if (i % 2 == 0)
            e = (struct example){.has_view = true,
                                 .permutation = {2, 0, 1},
                                 .numbers = {.dimensions = {1, 64, 64}, .spans = {1, 64, 32}}};
        memcpy(e.numbers.clip, clips[i], sizeof clips[i]);
        check_both_ways(e);
    }
}

static void a_decode_function_gets_its_block_and_the_coordinates(void **state)
{
    static const struct numbers cases[] = {
        {.block_sizes = {1, 1, 64}, .dimensions = {2, 20, 192}, .offsets = {1, 0, 128}, .spans = {1, 32, 64}},
        {.block_sizes = {1, 2, 4}, .dimensions = {2, 40, 128}, .offsets = {0, -3, 64}, .spans = {1, 32, 64}},
        {.block_sizes = {1, 3, 5},
         .dimensions = {2, 40, 128},
         .offsets = {0, 1, 7},
         .spans = {1, 32, 64}},                                                       /* unaligned */
        {.block_sizes = {1, 1, 32}, .dimensions = {2, 40, 50}, .spans = {1, 32, 64}}, /* the edge cuts a run */
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        check((struct example){CLAMP_CONSTANT, .decodes = true, .numbers = cases[i]});
        check((struct example){CLAMP_REPEAT, .decodes = true, .numbers = cases[i]});
    }
    check((struct example){.has_view = true,
                           .decodes = true,
                           .permutation = {2, 0, 1},
                           .numbers = {.block_sizes = {1, 1, 32}, .dimensions = {1, 64, 64}, .spans = {1, 64, 32}}});
}

static void what_is_past_the_buffer_reads_zero_and_is_not_written(void **state)
{
    gpu.without_robustness = true; /* so that check mode reports it */
    gpu_reopen();
    gpu.without_robustness = false;
    struct example e = {.bound_floats = 1001, .numbers = {.dimensions = {1, 32, 64}, .spans = {1, 32, 64}}};
    bool is_checked = getenv("TUFF_CHECK");
    check_both_ways(e);
    assert_int_equal(validation_complaints_take(), is_checked ? 2 : 0);

    e.decodes = true;
    check(e);
    e.numbers.offsets[1] = 1 << 24; /* the offset in bytes would wrap */
    check(e);
    assert_int_equal(validation_complaints_take(), is_checked ? 2 : 0);
}

/* One that has no device address, and that check mode therefore cannot find by a decode function's pointer. */
static struct test_buffer buffer_without_address(size_t size)
{
    return test_buffer_create_only_for(size, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
}

static void quantised_weights_are_multiplied_tile_by_tile(void **state)
{
    enum { ROWS = 40, DEPTH = 128, BLOCK = 32, BLOCK_BYTES = 4 + BLOCK };
    for (uint32_t number = 0; number < 5; number++) {
        struct variant v = {.subgroup_size = 4 << number, .m = 64, .n = 32, .k = 32 << number % 2, .invocations = 128};
        struct test_buffer buffers[] = {buffer_without_address((size_t)ROWS * DEPTH / BLOCK * BLOCK_BYTES),
                                        random_floats((size_t)v.n * DEPTH, 9),
                                        test_buffer_create(sizeof(float) * v.n * ROWS)};
        for (size_t i = 0; i < buffers[0].size; i++)
            buffers[0].bytes[i] = (uint8_t)(i * 37 % 251);
        for (size_t i = 0; i < buffers[0].size / BLOCK_BYTES; i++)
            buffers[0].floats[i * BLOCK_BYTES / 4] = (float)(i % 3 + 1);
        matrix_run(v, buffers, COUNT_OF(buffers), "%s", GLSL(
            layout(binding = 0) readonly buffer Weights { uint8_t weights[]; };
            layout(binding = 1) readonly buffer Inputs { float inputs[]; };
            layout(binding = 2) writeonly buffer Outputs { float outputs[]; };
            layout(buffer_reference, std430, buffer_reference_align = 4) buffer Block { float scale; int8_t codes[32]; };
            float16_t decode(const in Block block, const in uint blocks[2], const in uint within[2]) {
                return float16_t(block.scale) * float16_t(block.codes[within[1]]);
            }
            void main() {
                tensorLayoutNV<2, 1> w = setTensorLayoutBlockSizeNV(createTensorLayoutNV(2, 1), 1, 32);
                w = setTensorLayoutDimensionNV(w, 40, 128);
                tensorLayoutNV<2> x = setTensorLayoutDimensionNV(createTensorLayoutNV(2), N, 128);
                tensorLayoutNV<2, 1> y = setTensorLayoutDimensionNV(createTensorLayoutNV(2, 1), N, 40);
                tensorViewNV<2, false, 1, 0> transposed = createTensorViewNV(2, false, 1, 0);
                MATRIX(float, M, N, Accumulator) sum = MATRIX(float, M, N, Accumulator)(0);
                for (uint k = 0; k < 128; k += K) {
                    MATRIX(float16_t, M, K, A) a;
                    MATRIX(float, K, N, B) b;
                    coopMatLoadTensorNV(a, weights, 0, sliceTensorLayoutNV(w, 0, M, k, K), decode);
                    coopMatLoadTensorNV(b, inputs, 0, sliceTensorLayoutNV(x, 0, N, k, K), transposed);
                    sum = coopMatMulAdd(a, MATRIX(float16_t, K, N, B)(b), sum);
                }
                coopMatStoreTensorNV(sum, outputs, 0, sliceTensorLayoutNV(y, 0, N, 0, M), transposed);
            }));
        for (size_t i = 0; i < (size_t)v.n * ROWS; i++) {
            double sum = 0;
            for (size_t k = 0; k < DEPTH; k++) {
                size_t start = (i % ROWS * DEPTH + k) / BLOCK * BLOCK_BYTES;
                sum += (double)buffers[0].floats[start / 4] * (int8_t)buffers[0].bytes[start + 4 + k % BLOCK] *
                       buffers[1].floats[i / ROWS * DEPTH + k];
            }
            assert_component(v, i % ROWS, i / ROWS, buffers[2].floats[i], sum);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(a_slice_is_read_row_by_row),
        GPU_TEST(each_clamp_mode_has_its_rule_and_stores_are_dropped),
        GPU_TEST(a_view_permutes_the_span),
        GPU_TEST(a_view_may_have_dimensions_and_strides_of_its_own),
        GPU_TEST(a_clipped_cell_is_left_as_it_is),
        GPU_TEST(a_decode_function_gets_its_block_and_the_coordinates),
        GPU_TEST(what_is_past_the_buffer_reads_zero_and_is_not_written),
        GPU_TEST(quantised_weights_are_multiplied_tile_by_tile),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
