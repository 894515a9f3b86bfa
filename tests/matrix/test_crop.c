/* Products whose tiles hang over the edge of the tensor that they are stored in, so that the pass `crop` has work.
 *
 * Each shader runs twice: with a constant edge, and with one from a buffer, which the pass cannot know ahead. */
#include <stdio.h>
#include <string.h>

#include "support.h"

enum { TILES = 3, STEPS = 2, VARIANTS = 12 }; /* tiles along each side of the result, and steps of each product */

/* Each workgroup multiplies its tile into `sum`; then the test's own statements follow. */
static const char frame[] = GLSL(
    layout(binding = 0) readonly buffer Left { FACTOR left[]; };
    layout(binding = 1) readonly buffer Right { FACTOR right[]; };
    layout(binding = 2) buffer Result { SUM result[]; };
    layout(binding = 3) buffer Other { SUM other[]; };
    layout(binding = 4) readonly buffer Edge { uint late_rows, late_columns; };
    layout(buffer_reference, std430, buffer_reference_align = FACTOR_BYTES) buffer Element { FACTOR value; };
    FACTOR decode(const in Element element, const in uint blocks[2], const in uint within[2]) {
        return element.value;
    }
    void main() {
        uint row = gl_WorkGroupID.x %% 3 * M, column = gl_WorkGroupID.x / 3 * N, tile = gl_WorkGroupID.x * M * N;
        tensorViewNV<2, false, ORDER> view = createTensorViewNV(2, false, ORDER);
        tensorLayoutNV<2> of_a = setTensorLayoutDimensionNV(createTensorLayoutNV(2), PAIR(3 * M, 2 * K));
        tensorLayoutNV<2> of_b = setTensorLayoutDimensionNV(createTensorLayoutNV(2), PAIR(2 * K, 3 * N));
        tensorLayoutNV<2, 1> whole = setTensorLayoutDimensionNV(createTensorLayoutNV(2, 1), PAIR(ROWS, COLUMNS));
        whole = setTensorLayoutStrideNV(whole, LINE, 1);
        tensorLayoutNV<2, 1> slice = sliceTensorLayoutNV(whole, SLICE(row, M, column, N));
        MATRIX(SUM, M, N, Accumulator) sum = MATRIX(SUM, M, N, Accumulator)(0);
        for (uint k = 0; k < 2 * K; k += K) {
            MATRIX(FACTOR, M, K, A) a;
            MATRIX(FACTOR, K, N, B) b;
            coopMatLoadTensorNV(a, left, 0, sliceTensorLayoutNV(of_a, SLICE(row, M, k, K)), view, decode);
            coopMatLoadTensorNV(b, right, 0, sliceTensorLayoutNV(of_b, SLICE(k, K, column, N)), view);
            sum = coopMatMulAdd(a, b, sum);
        }
        %s
    });

static const char by_rows[] = "#define ORDER 0, 1\n#define PAIR(r, c) r, c\n#define LINE 3 * N\n"
                              "#define SPAN_0 M\n#define SPAN_1 N\n"
                              "#define SLICE(r, rows, c, columns) r, rows, c, columns\n";
static const char by_columns[] = "#define ORDER 1, 0\n#define PAIR(r, c) c, r\n#define LINE 3 * M\n"
                                 "#define SPAN_0 N\n#define SPAN_1 M\n"
                                 "#define SLICE(r, rows, c, columns) c, columns, r, rows\n";
static const char of_floats[] = "#define FACTOR float\n#define FACTOR_BYTES 4\n#define SUM float\n";
static const char of_bytes[] = "#define FACTOR uint8_t\n#define FACTOR_BYTES 1\n#define SUM uint\n";

#define STORE "coopMatStoreTensorNV(sum, result, 0, slice, view);"

enum { LEFT, RIGHT, RESULT, OTHER, EDGE, BUFFER_COUNT };

struct run {
    struct variant variant;
    bool has_bytes;
    uint32_t rows, columns; /* of the result */
    struct test_buffer buffers[BUFFER_COUNT];
};

/* The edge lies in the second tile, anywhere from its first line to its last. The third is wholly outside. */
static struct run prepare(uint32_t number, bool has_bytes)
{
    struct run run = {.variant = flexible_variant(number), .has_bytes = has_bytes};
    struct variant *v = &run.variant;
    v->invocations = MAX(v->invocations, 64);
    v->workgroups = TILES * TILES;
    v->layouts[0] = number & 1;
    run.rows = v->m + 1 + number * 7 % v->m;
    run.columns = v->n + 1 + number * 23 % v->n;
    size_t depth = (size_t)STEPS * v->k, sizes[] = {depth * TILES * v->m, depth * TILES * v->n};
    for (size_t i = LEFT; i <= RIGHT; i++)
        run.buffers[i] = run.has_bytes ? random_buffer(sizes[i]) : random_floats(sizes[i], 5);
    run.buffers[EDGE] = test_buffer_create(2 * sizeof(uint32_t));
    run.buffers[EDGE].words[0] = run.rows;
    run.buffers[EDGE].words[1] = run.columns;
    return run;
}

static void dispatch(struct run *run, bool is_edge_known, const char *statements)
{
    char edge[64] = "#define ROWS late_rows\n#define COLUMNS late_columns\n", text[4096];
    if (is_edge_known)
        snprintf(edge, sizeof edge, "#define ROWS %u\n#define COLUMNS %u\n", run->rows, run->columns);
    assert_true((size_t)snprintf(text, sizeof text, frame, statements) < sizeof text);
    for (size_t i = RESULT; i <= OTHER; i++) {
        run->buffers[i] = test_buffer_create(sizeof(uint32_t) * TILES * TILES * run->variant.m * run->variant.n);
        memset(run->buffers[i].bytes, 0, run->buffers[i].size);
    }
    matrix_run(run->variant, run->buffers, BUFFER_COUNT, "%s%s%s%s", run->has_bytes ? of_bytes : of_floats,
               run->variant.layouts[0] ? by_columns : by_rows, edge, text);
}

static double factor_at(const struct run *run, size_t which, size_t place)
{
    return run->has_bytes ? (double)run->buffers[which].bytes[place] : (double)run->buffers[which].floats[place];
}

static double product_at(const struct run *run, size_t row, size_t column)
{
    struct variant v = run->variant;
    size_t depth = (size_t)STEPS * v.k, order = v.layouts[0];
    double sum = 0;
    for (size_t k = 0; k < depth; k++)
        sum += factor_at(run, LEFT, matrix_place(order, order ? (size_t)TILES * v.m : depth, row, k)) *
               factor_at(run, RIGHT, matrix_place(order, order ? depth : (size_t)TILES * v.n, k, column));
    return sum;
}

static void a_product_is_right_up_to_the_edge(void **state)
{
    for (uint32_t number = 0; number < VARIANTS; number++) {
        struct run run = prepare(number, number % 5 == 4);
        struct variant v = run.variant;
        size_t rows = (size_t)TILES * v.m, columns = (size_t)TILES * v.n;
        dispatch(&run, true, STORE);
        for (size_t i = 0; i < rows * columns; i++) {
            size_t row = i / columns, column = i % columns;
            size_t place = matrix_place(v.layouts[0], v.layouts[0] ? rows : columns, row, column);
            const struct test_buffer *result = &run.buffers[RESULT];
            assert_component(v, row, column, run.has_bytes ? (double)result->words[place] : result->floats[place],
                             row < run.rows && column < run.columns ? product_at(&run, row, column) : 0);
        }
    }
}

/* The known edge goes first, so that no cell that it leaves out is still right from the other run. */
static void assert_edge_makes_no_difference(const char *statements)
{
    static uint32_t number;
    for (uint32_t end = number + 2; number < end; number++) {
        struct run run = prepare(number, false), late = run;
        dispatch(&run, true, statements);
        dispatch(&late, false, statements);
        bool has_stored = false;
        for (size_t i = 0; i < late.buffers[RESULT].size; i++)
            has_stored |= late.buffers[RESULT].bytes[i] != 0;
        assert_true(has_stored);
        for (size_t i = RESULT; i <= OTHER; i++)
            assert_memory_equal(run.buffers[i].bytes, late.buffers[i].bytes, run.buffers[i].size);
    }
}

static void operations_by_element_may_come_between(void **state)
{
    assert_edge_makes_no_difference("for (int i = 0; i < sum.length(); i++) sum[i] = min(sum[i], 400);" STORE);
    assert_edge_makes_no_difference("sum = sum * 2.0 + MATRIX(float, M, N, Accumulator)(sum - sum * sum);" STORE);
}

static void each_store_gets_what_it_needs(void **state)
{
    assert_edge_makes_no_difference(
        STORE "coopMatStoreTensorNV(sum, other, 0, sliceTensorLayoutNV(slice, -9, SPAN_0, -9, SPAN_1), view);");
    assert_edge_makes_no_difference(STORE "coopMatStore(sum * 2.0, other, tile, M, 1);");
}

static void a_store_that_moves_lines_needs_them_all(void **state)
{
    assert_edge_makes_no_difference("view = setTensorViewClipNV(view, 8, M, 8, N);" STORE);
    /* Such slices overlap, so only the workgroup at the corner of the edges stores its own. */
    assert_edge_makes_no_difference("if (gl_WorkGroupID.x != 4) return;"
                                    "slice = sliceTensorLayoutNV(slice, 0, SPAN_0 / 2, 0, SPAN_1 * 2);" STORE);
}

static void elements_that_go_elsewhere_are_all_computed(void **state)
{
    assert_edge_makes_no_difference(STORE "other[tile + gl_LocalInvocationIndex] = sum[sum.length() - 1];");
    assert_edge_makes_no_difference("sum[0] += sum[sum.length() - 1];" STORE);
    assert_edge_makes_no_difference("if (uint(sum[sum.length() - 1]) % 2 == 1) sum[0] = 7;" STORE);
}

static void a_further_product_passes_on_what_it_needs(void **state)
{
    assert_edge_makes_no_difference(
        "sum = coopMatMulAdd(MATRIX(float, M, M, A)(1), MATRIX(float, M, N, B)(sum), sum);" STORE);
    assert_edge_makes_no_difference(
        "MATRIX(float, M, N, Accumulator) second = MATRIX(float, M, N, Accumulator)(0);"
        "second = coopMatMulAdd(MATRIX(float, M, N, A)(sum), MATRIX(float, N, N, B)(1), second);"
        "coopMatStoreTensorNV(second, result, 0, slice, view);");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(a_product_is_right_up_to_the_edge),
        GPU_TEST(operations_by_element_may_come_between),
        GPU_TEST(each_store_gets_what_it_needs),
        GPU_TEST(a_store_that_moves_lines_needs_them_all),
        GPU_TEST(elements_that_go_elsewhere_are_all_computed),
        GPU_TEST(a_further_product_passes_on_what_it_needs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
