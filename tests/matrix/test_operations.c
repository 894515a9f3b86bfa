/* Reductions, conversions and operations on each element. Each case makes `r` of the M x N matrices `x` and `y`, which
 * hold small whole numbers, and names one component of the result. */
#include <math.h>

#include "support.h"

static const char frame[] = GLSL(
    layout(binding = 0) buffer X { float xs[]; };
    layout(binding = 1) buffer Y { float ys[]; };
    layout(binding = 2) buffer R { float rs[]; };
    const uint ROWS = RESULT_ROWS, COLUMNS = RESULT_COLUMNS;
    float sum(const in float a, const in float b) { return a + b; }
    float most(const in float a, const in float b) { return max(a, b); }
    DECLARATIONS
    void main() {
        ACC x, y;
        RESULT r;
        coopMatLoad(x, xs, HOLDER * M * N, LAYOUT_0 == 0 ? N : M, LAYOUT_0);
        coopMatLoad(y, ys, HOLDER * M * N, LAYOUT_0 == 0 ? N : M, LAYOUT_0);
        BODY
        coopMatStore(r, rs, HOLDER * MOST_CELLS, COLUMNS, gl_CooperativeMatrixLayoutRowMajor);
    });

enum { MOST_CELLS = 256 * 256, VARIANTS = 5 };

/* One holder's operands. */
struct operands {
    size_t m, n, k;
    uint32_t layout;
    const float *x, *y;
};

static float at(const struct operands *o, const float *matrix, size_t row, size_t column)
{
    return matrix[matrix_place(o->layout, o->layout ? o->m : o->n, row, column)];
}

static float sum_of(const struct operands *o, size_t row, size_t rows, size_t column, size_t columns)
{
    float sum = 0;
    for (size_t i = 0; i < rows * columns; i++)
        sum += at(o, o->x, row + i / columns, column + i % columns);
    return sum;
}

enum size { SAME, TRANSPOSED, HALVED, K_COLUMNS, K_ROWS };

struct example {
    enum size size;
    const char *result; /* its type, if that is not ACC */
    const char *declarations, *body;
    float (*expected)(const struct operands *o, size_t row, size_t column);
};

static void check_variant(const struct example *example, struct variant v)
{
    static const char *const names[][2] = {{"M", "N"}, {"N", "M"}, {"M / 2", "N / 2"}, {"M", "K"}, {"K", "N"}};
    v.m *= example->size == HALVED ? 2 : 1;
    v.n *= example->size == HALVED ? 2 : 1;
    const size_t sizes[][2] = {{v.m, v.n}, {v.n, v.m}, {v.m / 2, v.n / 2}, {v.m, v.k}, {v.k, v.n}};
    size_t rows = sizes[example->size][0], columns = sizes[example->size][1], cells = (size_t)v.m * v.n;
    struct test_buffer buffers[] = {random_floats(SUBGROUPS * cells, 100), random_floats(SUBGROUPS * cells, 100),
                                    test_buffer_create(sizeof(float) * SUBGROUPS * MOST_CELLS)};
    matrix_run(v, buffers, COUNT_OF(buffers),
               "#define ACC MATRIX(float, M, N, Accumulator)\n#define RESULT %s\n#define RESULT_ROWS %s\n"
               "#define RESULT_COLUMNS %s\n#define MOST_CELLS %d\n#define DECLARATIONS %s\n#define BODY %s\n%s",
               example->result ? example->result : "ACC", names[example->size][0], names[example->size][1], MOST_CELLS,
               example->declarations ? example->declarations : "", example->body, frame);
    for (size_t holder = 0; holder < variant_holders(v); holder++) {
        const struct operands o = {
            v.m, v.n, v.k, v.layouts[0], buffers[0].floats + holder * cells, buffers[1].floats + holder * cells};
        for (size_t i = 0; i < rows * columns; i++)
            assert_component(v, i / columns, i % columns, buffers[2].floats[holder * MOST_CELLS + i],
                             example->expected(&o, i / columns, i % columns));
    }
}

/* The cases go through the variants between them. */
static void check(struct example example)
{
    static uint32_t number;
    for (uint32_t end = number + VARIANTS; number < end; number++)
        check_variant(&example, flexible_variant(number));
}

#define X at(o, o->x, row, column)
#define Y at(o, o->y, row, column)
#define CASE(name, formula, ...)                                                     \
    static float name##_formula(const struct operands *o, size_t row, size_t column) \
    {                                                                                \
        return (float)(formula);                                                     \
    }                                                                                \
    static void name(void **state)                                                   \
    {                                                                                \
        check((struct example){.expected = name##_formula, __VA_ARGS__});            \
    }
#define RESIZED "MATRIX(float, ROWS, COLUMNS, Accumulator)"

CASE(rows_reduce_to_any_number_of_columns, sum_of(o, row, 1, 0, o->n), .size = K_COLUMNS, .result = RESIZED,
     .body = "coopMatReduceNV(r, x, gl_CooperativeMatrixReduceRowNV, sum);")

CASE(columns_reduce_to_any_number_of_rows, sum_of(o, 0, o->m, column, 1), .size = K_ROWS, .result = RESIZED,
     .body = "coopMatReduceNV(r, x, gl_CooperativeMatrixReduceColumnNV, sum);")

CASE(squares_reduce_to_half_the_size, sum_of(o, 2 * row, 2, 2 * column, 2), .size = HALVED, .result = RESIZED,
     .body = "coopMatReduceNV(r, x, gl_CooperativeMatrixReduce2x2NV, sum);")

CASE(reductions_work_in_place_and_in_a_row, sum_of(o, 0, o->m, 0, o->n),
     .body = "coopMatReduceNV(x, x, gl_CooperativeMatrixReduceColumnNV, sum);"
             "coopMatReduceNV(x, x, gl_CooperativeMatrixReduceRowNV, sum); r = x;")

CASE(a_branch_on_the_whole_matrix_may_hold_matrix_operations, sum_of(o, 0, o->m, 0, o->n) + sum_of(o, row, 1, 0, o->n),
     .body = "ACC top; coopMatReduceNV(r, x, gl_CooperativeMatrixReduceRowAndColumnNV, sum);"
             "coopMatReduceNV(top, y, gl_CooperativeMatrixReduceRowAndColumnNV, most);"
             "if (top[0] > 100) return;"
             "if (top[0] > 50) { coopMatReduceNV(y, x, gl_CooperativeMatrixReduceRowNV, sum); r += y; }")

CASE(halves_and_integers_reduce, 2 * sum_of(o, row, 1, 0, o->n) + 1,
     .declarations = "int add(const in int a, const in int b) { return a + b; }"
                     "float16_t first(const in float16_t a, const in float16_t b) { return a; }",
     .body = "MATRIX(int, M, N, Accumulator) i; MATRIX(float16_t, M, N, Accumulator) h;"
             "coopMatReduceNV(i, MATRIX(int, M, N, Accumulator)(x) * 2, gl_CooperativeMatrixReduceRowNV, add);"
             "coopMatReduceNV(h, MATRIX(float16_t, M, N, Accumulator)(1), gl_CooperativeMatrixReduceColumnNV, first);"
             "r = ACC(i) + ACC(h);")

CASE(a_function_gets_the_place_the_elements_and_other_operands, X * 3 - Y + (float)(row * 1000 + column),
     .declarations =
         "float f(const in uint row, const in uint column, const in float x, const in float y, const in uint k)"
         "{ return x * k - y + (row * 1000 + column); }",
     .body = "coopMatPerElementNV(r, x, f, y, gl_NumWorkGroups.x + 2);")

CASE(a_function_may_write_what_is_loaded_afterwards, X + 7,
     .declarations = "float put(const in uint row, const in uint column, const in float x)"
                     "{ ys[HOLDER * M * N + row * N + column] = x + 7; return x; }",
     .body = "controlBarrier(SCOPE, SCOPE, gl_StorageSemanticsBuffer, gl_SemanticsAcquireRelease);"
             "coopMatPerElementNV(x, x, put);"
             "controlBarrier(SCOPE, SCOPE, gl_StorageSemanticsBuffer, gl_SemanticsAcquireRelease);"
             "coopMatLoad(r, ys, HOLDER * M * N, N, gl_CooperativeMatrixLayoutRowMajor);")

CASE(a_function_that_changes_a_variable_leaves_its_operand_alone, 2 * X,
     .declarations = "ACC global; float f(const in uint row, const in uint column, const in float x)"
                     "{ global[global.length() - 1] = 0; return 2 * x; }",
     .body = "global = x; coopMatPerElementNV(global, global, f); r = global;")

CASE(an_accumulator_becomes_a_factor, X, .result = "MATRIX(float, M, N, A)", .body = "r = RESULT(x);")

CASE(a_conversion_changes_the_use_and_the_component_at_once, 2048 + 2 * rintf(X / 2),
     .result = "MATRIX(float, M, N, B)", .body = "r = RESULT(MATRIX(float16_t, M, N, B)(x + ACC(2048)));")

CASE(an_accumulator_is_transposed, at(o, o->x, column, row), .size = TRANSPOSED, .result = "MATRIX(float, N, M, B)",
     .body = "coopMatTransposeNV(r, x);")

CASE(a_transposition_converts_too, at(o, o->x, column, row) + at(o, o->y, column, row), .size = TRANSPOSED,
     .result = "MATRIX(float, N, M, B)",
     .body = "MATRIX(uint8_t, N, M, B) bytes; MATRIX(bfloat16_t, N, M, B) shorts;"
             "coopMatTransposeNV(bytes, MATRIX(uint, M, N, Accumulator)(x)); coopMatTransposeNV(shorts, y);"
             "r = RESULT(bytes) + RESULT(shorts);")

CASE(a_result_that_is_used_twice_is_not_overwritten, (X + Y) * 2 + (X + Y) * (X + Y) + X,
     .declarations = "ACC same(const in ACC m) { return m; } ACC both(const in ACC m) { return m * 2.0 + m * m; }",
     .body = "r = both(x + y) + same(-(-x));")

CASE(a_long_chain_is_right_across_the_loops_that_it_is_cut_into, 2 * (X + 5 * Y) + X * 3 + Y * 5,
     .declarations = "float twice(const in uint row, const in uint column, const in float x) { return 2 * x; }",
     .body = "coopMatPerElementNV(r, x + y + y - y + y + y - y + y + y - y + y + y, twice);"
             "ACC t; r += (t = x * 3.0) + y * 5.0; r = r - t + x * 3.0;")

CASE(arrays_of_matrices_go_through_functions, X + sum_of(o, row, 1, 0, o->n),
     .declarations = "ACC rows(ACC m) { coopMatReduceNV(m, m, gl_CooperativeMatrixReduceRowNV, sum); return m; }",
     .body = "ACC all[3]; uint one = gl_NumWorkGroups.x; all[one - 1] = y; all[one] = x; all[one + 1] = rows(x);"
             "coopMatReduceNV(all[one - 1], all[one + 1], gl_CooperativeMatrixReduceRowNV, most);"
             "for (int i = 0; i < r.length(); i++) r[i] = all[0][i] + all[1][i];")

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(rows_reduce_to_any_number_of_columns),
        GPU_TEST(columns_reduce_to_any_number_of_rows),
        GPU_TEST(squares_reduce_to_half_the_size),
        GPU_TEST(reductions_work_in_place_and_in_a_row),
        GPU_TEST(a_branch_on_the_whole_matrix_may_hold_matrix_operations),
        GPU_TEST(halves_and_integers_reduce),
        GPU_TEST(a_function_gets_the_place_the_elements_and_other_operands),
        GPU_TEST(a_function_may_write_what_is_loaded_afterwards),
        GPU_TEST(a_function_that_changes_a_variable_leaves_its_operand_alone),
        GPU_TEST(an_accumulator_becomes_a_factor),
        GPU_TEST(a_conversion_changes_the_use_and_the_component_at_once),
        GPU_TEST(an_accumulator_is_transposed),
        GPU_TEST(a_transposition_converts_too),
        GPU_TEST(a_result_that_is_used_twice_is_not_overwritten),
        GPU_TEST(a_long_chain_is_right_across_the_loops_that_it_is_cut_into),
        GPU_TEST(arrays_of_matrices_go_through_functions),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
