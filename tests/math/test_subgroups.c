/* Partitioned subgroup operations, and the rounding of subgroups' sums and of atomics, against loops on the host. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "formulas.h"

enum { ROWS = 512 };

/* Every fifth invocation is inactive. The subsets of a partition are those of equal key_of. */
static const char preamble[] = "#extension GL_NV_shader_subgroup_partitioned : require\n"
                               "#extension GL_KHR_shader_subgroup_arithmetic : require\n"
                               "#extension GL_KHR_shader_subgroup_clustered : require\n"
                               "#extension GL_EXT_shader_subgroup_extended_types_int8 : require\n"
                               "#extension GL_EXT_shader_subgroup_extended_types_int16 : require\n"
                               "#extension GL_EXT_shader_subgroup_extended_types_int64 : require\n"
                               "#extension GL_EXT_shader_subgroup_extended_types_float16 : require\n"
                               "#extension GL_EXT_shader_atomic_float : require\n"
                               "#extension GL_EXT_shader_atomic_float2 : require\n"
                               "#extension GL_KHR_memory_scope_semantics : require\n"
                               "#define SUBSET subgroupPartitionNV(uint(rows[i][2]) % (1 + i / 64))\n";

static bool is_active(uint32_t row)
{
    return row % 5;
}

static uint32_t key_of(const struct formulas *formulas, uint32_t row)
{
    return (uint32_t)formulas->rows[row][2] % (1 + row / 64);
}

/* Opens the device anew. */
static void set_subgroup_size(uint32_t size)
{
    char text[8];
    (void)snprintf(text, sizeof text, "%u", size);
    setenv("TUFF_SUBGROUP_SIZE", text, 1);
    gpu_reopen();
    unsetenv("TUFF_SUBGROUP_SIZE");
}

enum form { REDUCE, INCLUSIVE, EXCLUSIVE, FORM_COUNT };
static const char *const form_names[] = {"", "Inclusive", "Exclusive"};

/* An operation as the host repeats it. */
struct fold {
    enum ir_op op;
    enum form form;
    uint32_t size; /* of a subgroup, or of a cluster */
    bool is_partitioned, toward_zero;
};

static uint64_t combine(struct fold fold, enum ir_type type, uint64_t x, uint64_t y)
{
    if (!fold.toward_zero)
        return ir_evaluate(fold.op, type, type, (uint64_t[]){x, y});
    long double left = ir_bits_to_double(type, x), right = ir_bits_to_double(type, y);
    return bits_toward_zero(type, fold.op == IR_FADD ? left + right : left * right);
}

static uint64_t fold_on_host(const struct formulas *formulas, struct fold fold, uint32_t row)
{
    /* Halves keep the precision of floats on the way, as in other arithmetic. */
    enum ir_type type = formulas->type, wide = type == IR_F16 && !fold.toward_zero ? IR_F32 : type;
    uint32_t first = row - row % fold.size,
             end = fold.form == REDUCE ? first + fold.size : row + (fold.form == INCLUSIVE);
    uint64_t total = ir_identity(fold.op, wide);
    for (uint32_t other = first; other < end; other++) {
        uint64_t x = formulas->rows[other][0];
        if (is_active(other) && (!fold.is_partitioned || key_of(formulas, other) == key_of(formulas, row)))
            total = combine(fold, wide, total, wide == type ? x : ir_evaluate(IR_FCONVERT, wide, type, &x));
    }
    return wide == type ? total : ir_evaluate(IR_FCONVERT, type, wide, &total);
}

/* Floats near 1, so that sums and products stay in range. They are short enough for a long double to hold a product. */
static void run_folds(struct formulas *formulas, const char *modes, const struct fold *folds)
{
    char text[2048];
    (void)snprintf(text, sizeof text, "%s%s", preamble, modes);
    formulas_prepare(formulas, text, ROWS);
    for (uint32_t row = 0; row < ROWS; row++) {
        double near_one = (double)(0x300 + random_bits() % 0x200) / (row % 3 ? 0x400 : -0x400);
        if (ir_type_is_float(formulas->type))
            formulas->rows[row][0] = ir_bits_from_double(formulas->type, row % 8 == 1 ? near_one / 512 : near_one);
        else if (formulas->type == IR_BOOL)
            formulas->rows[row][0] = random_bits() % 2;
        formulas->rows[row][2] = random_bits();
    }
    formulas_run(formulas);
    for (uint32_t i = 0; i < formulas->count; i++)
        for (uint32_t row = 0; row < ROWS; row++)
            formulas_expect(formulas, i, row,
                            is_active(row) ? fold_on_host(formulas, folds[i], row) : formulas->rows[row][0]);
}

static void check_partitioned(enum ir_type type, uint32_t size)
{
    static const struct {
        const char *name, *operand;
        enum ir_op op;
    } operations[] = {
        {"Add", "x", IR_ADD},   {"Mul", "x", IR_MUL},   {"Min", "x", IR_UMIN}, {"Max", "x", IR_UMAX},
        {"Min", "sx", IR_SMIN}, {"Max", "sx", IR_SMAX}, {"And", "x", IR_AND},  {"Or", "x", IR_OR},
        {"Xor", "x", IR_XOR},   {"Add", "x", IR_FADD},  {"Mul", "x", IR_FMUL}, {"Min", "x", IR_FMIN},
        {"Max", "x", IR_FMAX},
    };
    struct formulas formulas = {type};
    struct fold folds[MAX_FORMULAS];
    for (size_t n = 0; n < FORM_COUNT * COUNT_OF(operations); n++) {
        enum form form = n % FORM_COUNT;
        const char *operand = operations[n / FORM_COUNT].operand;
        enum ir_op op = operations[n / FORM_COUNT].op;
        if (!ir_typing_takes(ir_ops[op].typing, type))
            continue;
        folds[formulas.count] = (struct fold){op, form, size, .is_partitioned = true};
        formulas_add(&formulas, type, "i %% 5 == 0 ? %s : subgroupPartitioned%s%sNV(%s, SUBSET)", operand,
                     form_names[form], operations[n / FORM_COUNT].name, operand);
    }
    run_folds(&formulas, "", folds);
}

static void partitioned_operations_of_every_type_take_in_just_their_subset(void **state)
{
    for (enum ir_type type = IR_BOOL; type <= IR_F64; type++)
        check_partitioned(type, 32);
    for (uint32_t size = 4; size <= 64; size *= 16) {
        set_subgroup_size(size);
        check_partitioned(IR_F32, size);
    }
}

static void a_partition_joins_equal_vectors_and_leaves_a_nan_alone(void **state)
{
    static const double values[] = {0, -0.0, 1, 2, NAN};
    set_subgroup_size(64);
    for (enum ir_type type = IR_F16; type <= IR_F64; type++) {
        struct formulas formulas = {type};
        formulas_add(&formulas, IR_I64, "i %% 5 == 0 ? 0 : pack64(subgroupPartitionNV(f%uvec2(x, y)).xy)",
                     ir_type_bits(type));
        formulas_prepare(&formulas, preamble, ROWS);
        for (uint32_t n = 0; n < 2 * ROWS; n++)
            formulas.rows[n / 2][n % 2] = ir_bits_from_double(type, values[random_bits() % COUNT_OF(values)]);
        formulas_run(&formulas);
        for (uint32_t row = 0; row < ROWS; row++) {
            uint64_t subset = UINT64_C(1) << row % 64;
            for (uint32_t other = row - row % 64, lane = 0; lane < 64; lane++, other++) {
                bool is_equal = is_active(other);
                for (unsigned c = 0; c < 2; c++)
                    is_equal &= ir_bits_to_double(type, formulas.rows[row][c]) ==
                                ir_bits_to_double(type, formulas.rows[other][c]);
                subset |= (uint64_t)is_equal << lane;
            }
            formulas_expect(&formulas, 0, row, is_active(row) ? subset : 0);
        }
    }
}

static void sums_and_products_of_a_subgroup_round_toward_zero_when_asked(void **state)
{
    for (enum ir_type type = IR_F16; type <= IR_F64; type++) {
        struct formulas formulas = {type};
        struct fold folds[MAX_FORMULAS];
        for (enum form form = REDUCE; form < FORM_COUNT; form++) {
            folds[formulas.count] = (struct fold){IR_FMUL, form, 32, .toward_zero = true};
            formulas_add(&formulas, type, "i %% 5 == 0 ? x : subgroup%sMul(x)", form_names[form]);
        }
        folds[formulas.count] = (struct fold){IR_FMUL, REDUCE, 8, .toward_zero = true};
        formulas_add(&formulas, type, "i %% 5 == 0 ? x : subgroupClusteredMul(x, 8)");
        folds[formulas.count] = (struct fold){IR_FADD, INCLUSIVE, 32, .is_partitioned = true, .toward_zero = true};
        formulas_add(&formulas, type, "i %% 5 == 0 ? x : subgroupPartitionedInclusiveAddNV(x, SUBSET)");
        run_folds(&formulas, with_mode(ROUND_TOWARD_ZERO, type), folds);
    }
}

/* Each term is three quarters of the last place of 1, so rounding to nearest would count every one. */
static void a_sum_of_small_terms_stays_1_toward_zero_in_a_subgroup_and_in_an_atomic(void **state)
{
    static const int last_places[] = {[IR_F16] = -10, [IR_F32] = -23, [IR_F64] = -52};
    for (enum ir_type type = IR_F16; type <= IR_F64; type++) {
        char text[2048];
        const char *name = glsl_type(type, false);
        (void)snprintf(text, sizeof text,
                       "%s%s shared %s sum; %s add_all(%s first, %s term) { sum = first; barrier(); "
                       "atomicAdd(sum, term); barrier(); %s all = sum; barrier(); return all; }",
                       preamble, with_mode(ROUND_TOWARD_ZERO, type), name, name, name, name, name);
        struct formulas formulas = {type};
        formulas_add(&formulas, type, "subgroupAdd(i %% 32 == 0 ? x : y)");
        formulas_add(&formulas, type, "add_all(x, y)");
        formulas_add(&formulas, type, "add_all(x, y + y)");
        formulas_prepare(&formulas, text, 64);
        for (uint32_t row = 0; row < 64; row++) {
            formulas.rows[row][0] = ir_bits_from_double(type, 1);
            formulas.rows[row][1] = ir_bits_from_double(type, ldexp(0.75, last_places[type]));
        }
        formulas_run(&formulas);
        for (uint32_t i = 0; i < formulas.count; i++)
            formulas_expect(&formulas, i, 63, formulas.rows[0][0] + (i == 2 ? 64 : 0));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(partitioned_operations_of_every_type_take_in_just_their_subset),
        GPU_TEST(a_partition_joins_equal_vectors_and_leaves_a_nan_alone),
        GPU_TEST(sums_and_products_of_a_subgroup_round_toward_zero_when_asked),
        GPU_TEST(a_sum_of_small_terms_stays_1_toward_zero_in_a_subgroup_and_in_an_atomic),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
