/* Loads and stores: layouts, strides, storage classes and bounds. */
#include <math.h>
#include <string.h>

#include "support.h"

enum { BUFFER_BYTES = 4096, FIRST = 32, STRIDE = 80, UNTOUCHED = 0x5a };

static const struct element {
    const char *glsl;
    size_t bytes;
} elements[] = {{"uint8_t", 1}, {"bfloat16_t", 2}, {"float16_t", 2}, {"float", 4}};

/* Each moves a matrix from `source` to `target`, with the strides and the first bytes that the constants above give. */
static const char between_buffers[] = GLSL(
    layout(binding = 0) buffer Source { T source[]; };
    layout(binding = 1) buffer Target { uvec4 target[]; };
    void main() {
        if (gl_SubgroupID != 1) return;
        A(T) m;
        coopMatLoad(m, source, 32 / BYTES, SOURCE_STRIDE / BYTES, LAYOUT_0);
        coopMatStore(m, target, 2, 5, LAYOUT_1);
    });
static const char by_address_and_shared_memory[] = GLSL(
    layout(buffer_reference) buffer Words { uint words[]; };
    layout(push_constant) uniform Addresses { Words source, target; };
    shared uvec2 stage[200];
    void main() {
        A(T) m;
        if (gl_SubgroupID == 1) {
            coopMatLoad(m, source.words, 8, SOURCE_STRIDE / 4, LAYOUT_0);
            coopMatStore(m, stage, 4, 12, LAYOUT_2);
        }
        barrier();
        if (gl_SubgroupID == 0) {
            coopMatLoad(m, stage, 4, 12, LAYOUT_2);
            coopMatStore(m, target.words, 8, 20, LAYOUT_1);
        }
    });

struct move {
    const char *glsl;
    size_t source_stride, source_limit, target_limit;
};

static void check_move(struct move move, const struct element *element, struct variant variant)
{
    struct test_buffer buffers[] = {random_buffer(BUFFER_BYTES), test_buffer_create(BUFFER_BYTES)};
    for (size_t i = 1; strcmp(element->glsl, "float16_t") == 0 && i < BUFFER_BYTES; i += 2)
        buffers[0].bytes[i] &= 0xfb; /* a NaN need not keep its bits */
    uint8_t expected[BUFFER_BYTES];
    memset(expected, UNTOUCHED, BUFFER_BYTES);
    memset(buffers[1].bytes, UNTOUCHED, BUFFER_BYTES);
    buffers[0].size = move.source_limit;
    buffers[1].size = move.target_limit;

    size_t bytes = element->bytes, side = variant.side;
    for (size_t i = 0; i < side * side; i++) {
        size_t from = FIRST + bytes * matrix_place(variant.layouts[0], move.source_stride / bytes, i / side, i % side);
        size_t to = FIRST + bytes * matrix_place(variant.layouts[1], STRIDE / bytes, i / side, i % side);
        for (size_t k = 0; k < bytes && to + bytes <= move.target_limit; k++)
            expected[to + k] = from + bytes <= move.source_limit ? buffers[0].bytes[from + k] : 0;
    }
    matrix_run(variant, buffers, 2, "#define T %s\n#define BYTES %zu\n#define SOURCE_STRIDE %zuu\n%s", element->glsl,
               bytes, move.source_stride, move.glsl);
    assert_memory_equal(buffers[1].bytes, expected, BUFFER_BYTES);
}

static void check_variants(struct move move, uint32_t first, uint32_t step)
{
    for (size_t e = 0; e < COUNT_OF(elements); e++)
        for (uint32_t number = first; number < 8; number += step)
            check_move(move, &elements[e], matrix_variant(number + 8 * e));
}

static void a_matrix_keeps_its_components_in_any_layout_and_spares_the_gaps(void **state)
{
    check_variants((struct move){between_buffers, STRIDE, BUFFER_BYTES, BUFFER_BYTES}, 0, 1);
}

static void device_addresses_and_shared_memory_hold_matrices(void **state)
{
    check_variants((struct move){by_address_and_shared_memory, STRIDE, BUFFER_BYTES, BUFFER_BYTES}, 1, 3);
}

static void a_stride_of_zero_repeats_a_line(void **state)
{
    check_variants((struct move){between_buffers, 0, BUFFER_BYTES, BUFFER_BYTES}, 0, 6);
}

static void components_past_the_end_read_zero_and_are_not_written(void **state)
{
    check_variants((struct move){between_buffers, STRIDE, FIRST + 5 * STRIDE + 7, BUFFER_BYTES}, 1, 5);
    check_variants((struct move){between_buffers, STRIDE, BUFFER_BYTES, FIRST + 7 * STRIDE + 5}, 1, 5);
    /* One byte short, and all outside. */
    check_move((struct move){between_buffers, STRIDE, FIRST + 15 * STRIDE + 63, FIRST + 15 * STRIDE + 64}, &elements[3],
               matrix_variant(0));
    check_move((struct move){between_buffers, STRIDE, FIRST / 2, BUFFER_BYTES}, &elements[3], matrix_variant(0));
}

static void a_huge_stride_does_not_wrap_around(void **state)
{
    check_move((struct move){between_buffers, 0x80000000, BUFFER_BYTES, BUFFER_BYTES}, &elements[3], matrix_variant(0));
}

/* The product of two halves is exact as a float, so there is one right answer. */
static void halves_are_stored_rounded_to_nearest_even(void **state)
{
    enum { COUNT = 1 << 16 };
    struct test_buffer buffer = test_buffer_create(COUNT * sizeof(uint16_t));
    for (uint32_t i = 0; i < COUNT / 2; i++)
        buffer.words[i] = i | (i + COUNT / 2) << 16;
    static _Float16 given[COUNT], got[COUNT];
    memcpy(given, buffer.bytes, sizeof given);
    matrix_run((struct variant){.workgroups = COUNT / 256 / SUBGROUPS}, &buffer, 1, "%s", GLSL(
        layout(binding = 0) buffer Halves { float16_t halves[]; };
        void main() {
            uint first = (gl_WorkGroupID.x * gl_NumSubgroups + gl_SubgroupID) * 256;
            C(float16_t) m;
            coopMatLoad(m, halves, first, 16, LAYOUT_0);
            coopMatStore(m * float16_t(1.25), halves, first, 16, LAYOUT_0);
        }));
    memcpy(got, buffer.bytes, sizeof got);
    for (uint32_t i = 0; i < COUNT; i++) {
        _Float16 expected = (_Float16)((float)given[i] * 1.25F);
        if (isnan((float)expected))
            assert_true(isnan((float)got[i]));
        else
            assert_memory_equal(&got[i], &expected, sizeof expected);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(a_matrix_keeps_its_components_in_any_layout_and_spares_the_gaps),
        GPU_TEST(device_addresses_and_shared_memory_hold_matrices),
        GPU_TEST(a_stride_of_zero_repeats_a_line),
        GPU_TEST(components_past_the_end_read_zero_and_are_not_written),
        GPU_TEST(a_huge_stride_does_not_wrap_around),
        GPU_TEST(halves_are_stored_rounded_to_nearest_even),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
