/* Each product that the device lists, against sums of doubles. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support.h"

static const struct component {
    VkComponentTypeKHR type;
    const char *glsl;
    unsigned bits, fraction_bits; /* an integer has no fraction */
    bool is_signed;
} components[] = {
    {VK_COMPONENT_TYPE_FLOAT16_KHR, "float16_t", 16, 10},
    {VK_COMPONENT_TYPE_FLOAT32_KHR, "float", 32, 23},
    {VK_COMPONENT_TYPE_BFLOAT16_KHR, "bfloat16_t", 16, 7},
    {VK_COMPONENT_TYPE_FLOAT8_E4M3_EXT, "floate4m3_t", 8, 3},
    {VK_COMPONENT_TYPE_FLOAT8_E5M2_EXT, "floate5m2_t", 8, 2},
    {VK_COMPONENT_TYPE_SINT8_KHR, "int8_t", 8, 0, true},
    {VK_COMPONENT_TYPE_UINT8_KHR, "uint8_t", 8},
    {VK_COMPONENT_TYPE_SINT32_KHR, "int", 32, 0, true},
    {VK_COMPONENT_TYPE_UINT32_KHR, "uint", 32},
};

static const struct component *component_of(VkComponentTypeKHR type)
{
    size_t i = 0;
    while (i + 1 < COUNT_OF(components) && components[i].type != type)
        i++;
    assert_int_equal(components[i].type, type);
    return &components[i];
}

static uint32_t bits_at(const struct component *type, const struct test_buffer *buffer, size_t place)
{
    uint32_t bits = 0;
    memcpy(&bits, buffer->bytes + place * type->bits / 8, type->bits / 8);
    return bits;
}

static int bias_of(const struct component *type)
{
    return (int)low_bits(type->bits - type->fraction_bits - 2);
}

static double value_of(const struct component *type, uint32_t bits)
{
    if (!type->fraction_bits)
        return type->is_signed ? (double)sign_extend(bits, type->bits) : bits;
    uint32_t magnitude = bits & low_bits(type->bits - 1);
    uint32_t fraction = bits & low_bits(type->fraction_bits);
    int exponent = (int)ldexp(magnitude, -(int)type->fraction_bits);
    double value = ldexp(fraction + (exponent ? ldexp(1, (int)type->fraction_bits) : 0),
                         MAX(exponent, 1) - bias_of(type) - (int)type->fraction_bits);
    if (type->type == VK_COMPONENT_TYPE_FLOAT8_E4M3_EXT ? magnitude == 0x7f : exponent > 2 * bias_of(type))
        value = fraction ? NAN : INFINITY;
    return bits == magnitude ? value : -value;
}

/* Bytes take any value. Wider floats stay near 1, and wider integers near the places where they overflow. */
static struct test_buffer random_matrices(const struct component *type, size_t count)
{
    struct test_buffer buffer = random_buffer(count * type->bits / 8);
    for (size_t i = 0; type->bits > 8 && i < count; i++) {
        uint32_t bits = bits_at(type, &buffer, i);
        uint32_t exponent = (uint32_t)bias_of(type) - 2 + (bits >> type->fraction_bits & 3);
        if (type->fraction_bits)
            bits = (bits & (1U << (type->bits - 1) | low_bits(type->fraction_bits))) | exponent << type->fraction_bits;
        else
            bits = (bits & 0x80000000) + (uint32_t)sign_extend(bits, i % 2 ? 16 : 20);
        memcpy(buffer.bytes + i * type->bits / 8, &bits, type->bits / 8);
    }
    return buffer;
}

struct product {
    struct variant variant;
    const struct component *types[3];
    struct test_buffer buffers[4]; /* A, B, C and the result, of each subgroup */
    bool saturates;
};

/* Of A, B, or else C and the result. */
static size_t rows_of(const struct product *p, unsigned buffer)
{
    return !p->variant.m ? p->variant.side : buffer == 1 ? p->variant.k : p->variant.m;
}

static size_t columns_of(const struct product *p, unsigned buffer)
{
    return !p->variant.m ? p->variant.side : buffer == 0 ? p->variant.k : p->variant.n;
}

static double operand(const struct product *p, unsigned buffer, size_t subgroup, size_t row, size_t column)
{
    size_t rows = rows_of(p, buffer), columns = columns_of(p, buffer), n = MIN(buffer, 2);
    uint32_t layout = p->variant.layouts[n];
    size_t place = subgroup * rows * columns + matrix_place(layout, layout ? rows : columns, row, column);
    return value_of(p->types[n], bits_at(p->types[n], &p->buffers[buffer], place));
}

static void check_component(const struct product *p, size_t subgroup, size_t row, size_t column)
{
    const struct component *type = p->types[2];
    double sum = operand(p, 2, subgroup, row, column), scale = fabs(sum), got = operand(p, 3, subgroup, row, column);
    for (size_t k = 0; k < columns_of(p, 0); k++) {
        double term = operand(p, 0, subgroup, row, k) * operand(p, 1, subgroup, k, column);
        sum += term;
        scale += fabs(term);
    }
    if (p->saturates)
        sum = type->is_signed ? fmin(fmax(sum, INT32_MIN), INT32_MAX) : fmin(sum, UINT32_MAX);
    else if (!type->fraction_bits)
        sum = value_of(type, (uint32_t)(int64_t)sum);
    double tolerance =
        type->fraction_bits && isfinite(sum) ? scale * 0x1p-19 + ldexp(fabs(sum), -(int)type->fraction_bits) : 0;
    if (isnan(sum) ? !isnan(got) : !(got == sum || fabs(got - sum) <= tolerance))
        fail_msg("%s x %s + %s, %zu rows, subgroups of %u: (%zu, %zu) is %.10g, not %.10g", p->types[0]->glsl,
                 p->types[1]->glsl, type->glsl, rows_of(p, 0), p->variant.subgroup_size, row, column, got, sum);
}

static const char tile_types[] = "const uint M = SIDE, N = SIDE, K = SIDE;\n"
                                 "#define HOLDER gl_SubgroupID\n"
                                 "#define MATRICES A(TA) a; B(TB) b; C(TC) c;\n";
static const char flexible_types[] =
    "#define MATRICES MATRIX(TA, M, K, A) a; MATRIX(TB, K, N, B) b; MATRIX(TC, M, N, Accumulator) c;\n";

static struct product make_product(struct variant variant, const VkComponentTypeKHR types[3], bool saturates)
{
    struct product p = {
        variant, {component_of(types[0]), component_of(types[1]), component_of(types[2])}, .saturates = saturates};
    for (unsigned i = 0; i < COUNT_OF(p.buffers); i++)
        p.buffers[i] =
            random_matrices(p.types[MIN(i, 2)], variant_holders(variant) * rows_of(&p, i) * columns_of(&p, i));
    return p;
}

static void run_product(const struct product *p)
{
    matrix_run(p->variant, p->buffers, COUNT_OF(p->buffers),
               "#define TA %s\n#define TB %s\n#define TC %s\n#define OPTIONS %s\n%s"
               "layout(binding = 0) buffer Left { TA left[]; };\n"
               "layout(binding = 1) buffer Right { TB right[]; };\n"
               "layout(binding = 2) buffer Addend { TC addend[]; };\n"
               "layout(binding = 3) buffer Result { TC result[]; };\n"
               "void main() {\n"
               "    MATRICES\n"
               "    coopMatLoad(a, left, HOLDER * M * K, LAYOUT_0 == 0 ? K : M, LAYOUT_0);\n"
               "    coopMatLoad(b, right, HOLDER * K * N, LAYOUT_1 == 0 ? N : K, LAYOUT_1);\n"
               "    coopMatLoad(c, addend, HOLDER * M * N, LAYOUT_2 == 0 ? N : M, LAYOUT_2);\n"
               "    c = coopMatMulAdd(a, b, c, OPTIONS);\n"
               "    coopMatStore(c, result, HOLDER * M * N, LAYOUT_2 == 0 ? N : M, LAYOUT_2);\n"
               "}\n",
               p->types[0]->glsl, p->types[1]->glsl, p->types[2]->glsl,
               p->saturates ? "gl_MatrixOperandsSaturatingAccumulation" : "0",
               p->variant.m ? flexible_types : tile_types);
    size_t rows = rows_of(p, 2), columns = columns_of(p, 2);
    for (size_t i = 0; i < variant_holders(p->variant) * rows * columns; i++)
        check_component(p, i / columns / rows, i / columns % rows, i % columns);
}

static void check_product(const VkCooperativeMatrixPropertiesKHR *listed, struct variant variant)
{
    assert_true(listed->MSize == listed->NSize && listed->MSize == listed->KSize &&
                listed->CType == listed->ResultType);
    variant.side = listed->MSize;
    struct product p = make_product(variant, (VkComponentTypeKHR[]){listed->AType, listed->BType, listed->CType},
                                    listed->saturatingAccumulation);
    run_product(&p);
}

static uint32_t list_products(VkCooperativeMatrixPropertiesKHR *list, uint32_t count, VkResult expected)
{
    for (uint32_t i = 0; i < count; i++)
        list[i] = (VkCooperativeMatrixPropertiesKHR){TYPE(COOPERATIVE_MATRIX_PROPERTIES_KHR)};
    assert_int_equal(INSTANCE_FUNCTION(vkGetPhysicalDeviceCooperativeMatrixPropertiesKHR)(gpu.physical, &count, list),
                     expected);
    return count;
}

static void every_listed_product_is_right(void **state)
{
    VkCooperativeMatrixPropertiesKHR list[64];
    uint32_t count = list_products(list, COUNT_OF(list), VK_SUCCESS);
    assert_int_equal(count, 28);
    for (uint32_t i = 0; i < count; i++)
        check_product(&list[i], matrix_variant(i));
}

static void the_first_product_is_right_in_every_subgroup_size_and_layout(void **state)
{
    VkCooperativeMatrixPropertiesKHR first;
    list_products(&first, 1, VK_INCOMPLETE);
    for (uint32_t i = 0; i < 16; i += 2)
        check_product(&first, matrix_variant(i));
}

static void the_first_shape_has_no_more_rows_than_a_subgroup_has_invocations(void **state)
{
    VkCooperativeMatrixPropertiesKHR first;
    list_products(&first, 1, VK_INCOMPLETE);
    assert_int_equal(first.MSize, 16);
    setenv("TUFF_SUBGROUP_SIZE", "8", true);
    gpu_reopen();
    unsetenv("TUFF_SUBGROUP_SIZE");
    list_products(&first, 1, VK_INCOMPLETE);
    assert_int_equal(first.MSize, 8);
}

static void every_listed_flexible_product_is_right(void **state)
{
    VkCooperativeMatrixFlexibleDimensionsPropertiesNV list[128];
    uint32_t count = COUNT_OF(list);
    for (uint32_t i = 0; i < count; i++)
        list[i] = (VkCooperativeMatrixFlexibleDimensionsPropertiesNV){
            TYPE(COOPERATIVE_MATRIX_FLEXIBLE_DIMENSIONS_PROPERTIES_NV)};
    assert_success(INSTANCE_FUNCTION(vkGetPhysicalDeviceCooperativeMatrixFlexibleDimensionsPropertiesNV)(gpu.physical,
                                                                                                         &count, list));
    assert_int_equal(count, 70);
    for (uint32_t i = 0; i < count; i++) {
        struct variant variant = flexible_variant(i + i / 14); /* a product gets another size in each scope */
        variant.invocations = list[i].workgroupInvocations;
        variant.subgroup_size = MIN(variant.subgroup_size, variant.invocations ? variant.invocations : UINT32_MAX);
        assert_int_equal(list[i].scope, variant.invocations ? VK_SCOPE_WORKGROUP_KHR : VK_SCOPE_SUBGROUP_KHR);
        assert_true(list[i].MGranularity == 16 && list[i].NGranularity == 16 && list[i].KGranularity == 16);
        struct product p = make_product(variant, (VkComponentTypeKHR[]){list[i].AType, list[i].BType, list[i].CType},
                                        list[i].saturatingAccumulation);
        run_product(&p);
    }
}

static const VkComponentTypeKHR floats[] = {VK_COMPONENT_TYPE_FLOAT32_KHR, VK_COMPONENT_TYPE_FLOAT32_KHR,
                                            VK_COMPONENT_TYPE_FLOAT32_KHR};

/* Vulkan forbids this, but a program that goes by the list alone does it under TUFF_SUBGROUP_SIZE=64. */
static void a_workgroup_may_be_smaller_than_a_subgroup(void **state)
{
    struct variant variant = {.subgroup_size = 64, .layouts = {0, 1, 0}, .m = 32, .n = 48, .k = 16, .invocations = 32};
    struct product p = make_product(variant, floats, false);
    run_product(&p);
}

/* These run the routines whose vectors are as long as a column of a tile, as those of AVX-512 are. */
static void sides_need_only_be_multiples_of_eight(void **state)
{
    const VkComponentTypeKHR bytes[] = {VK_COMPONENT_TYPE_SINT8_KHR, VK_COMPONENT_TYPE_UINT8_KHR,
                                        VK_COMPONENT_TYPE_SINT32_KHR};
    for (uint32_t i = 0; i < 4; i++) {
        struct variant variant = {.layouts = {i / 2, 1, 0}, .m = 24, .n = 40, .k = 136, .invocations = i / 2 * 64};
        struct product p = make_product(variant, i % 2 ? bytes : floats, false);
        run_product(&p);
    }
}

static void set_float(const struct product *p, unsigned buffer, size_t row, size_t column, float value)
{
    uint32_t layout = p->variant.layouts[buffer];
    p->buffers[buffer].floats[matrix_place(layout, layout ? rows_of(p, buffer) : columns_of(p, buffer), row, column)] =
        value;
}

/* Zero times infinity is still a NaN. The layouts decide which factor the routine takes for which. */
static void rows_and_columns_of_zeros_are_skipped_only_where_that_changes_nothing(void **state)
{
    for (uint32_t i = 0; i < 8; i++) {
        uint32_t layout = i & 1;
        struct variant variant = {.layouts = {layout, layout, layout}, .m = 48, .n = 48, .k = 144, .invocations = 64};
        struct product p = make_product(variant, floats, false);
        for (size_t k = 0; k < variant.k; k++) {
            for (size_t line = 11; line < variant.m; line++) {
                set_float(&p, 0, line, k, 0);
                set_float(&p, 1, k, line, -0.0F);
            }
        }
        set_float(&p, 0, 20, 143, 3); /* all but the last of this row and this column are zeros */
        set_float(&p, 1, 143, 20, 5);
        set_float(&p, 0, 2, 130, i & 2 ? INFINITY : 1);
        set_float(&p, 1, 7, 3, i & 4 ? NAN : 1);
        run_product(&p);
    }
}

/* The lines from `first` on are equal, but for one element of one of them in every other case. */
static void equal_lines_at_the_end_share_a_product(void **state)
{
    static const size_t firsts[] = {0, 3, 4, 9, 43, 44};
    for (uint32_t i = 0; i < 2 * COUNT_OF(firsts); i++) {
        uint32_t layout = i / 2 & 1;
        struct variant variant = {.layouts = {layout, layout, layout}, .m = 48, .n = 48, .k = 144, .invocations = 64};
        struct product p = make_product(variant, floats, false);
        for (size_t k = 0; k < variant.k; k++) {
            for (size_t line = firsts[i / 2]; line < variant.m; line++) {
                set_float(&p, 0, line, k, (float)(k % 5));
                set_float(&p, 1, k, line, (float)(k % 3));
            }
        }
        if (i & 1) {
            set_float(&p, 0, 47 - i, 143, 9);
            set_float(&p, 1, 143, 47 - i, 9);
        }
        run_product(&p);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(every_listed_product_is_right),
        GPU_TEST(the_first_product_is_right_in_every_subgroup_size_and_layout),
        GPU_TEST(the_first_shape_has_no_more_rows_than_a_subgroup_has_invocations),
        GPU_TEST(every_listed_flexible_product_is_right),
        UNVALIDATED_TEST(a_workgroup_may_be_smaller_than_a_subgroup),
        UNVALIDATED_TEST(sides_need_only_be_multiples_of_eight),
        GPU_TEST(rows_and_columns_of_zeros_are_skipped_only_where_that_changes_nothing),
        GPU_TEST(equal_lines_at_the_end_share_a_product),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
