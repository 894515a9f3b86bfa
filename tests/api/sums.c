/* Atomic sums that threads collect and make later must come out as if each were made at once. */
#include <stdio.h>
#include <stdlib.h>

#include "harness.h"

enum { GROUPS = 2048, INVOCATIONS = GROUPS * 64, WORDS = 4 << 20 }; /* the buffer is larger than a thread's table */

static const char frame[] = "#version 460\n"
                            "#extension GL_EXT_shader_atomic_float : require\n"
                            "layout(local_size_x = 64) in;\n"
                            "layout(binding = 0) buffer Words { uint words[]; };\n"
                            "layout(binding = 0) buffer Floats { float floats[]; };\n"
                            "layout(binding = 1) buffer Other { uint other[]; };\n"
                            "void main() { uint id = gl_GlobalInvocationID.x, hash = id * 2654435761u; %s; }";

static int setup(void **state)
{
    setenv("TUFF_THREADS", "4", 1);
    return gpu_setup_unvalidated(state);
}

static void run_twice(const char *body, const struct test_buffer buffers[2])
{
    char glsl[1024];
    (void)snprintf(glsl, sizeof glsl, frame, body);
    struct test_kernel kernel = test_kernel_create(glsl, NULL, 2);
    test_kernel_bind(gpu.commands, &kernel, buffers, 2);
    for (int i = 0; i < 2; i++) {
        vkCmdDispatch(gpu.commands, GROUPS, 1, 1);
        commands_barrier(gpu.commands);
    }
    assert_success(vkEndCommandBuffer(gpu.commands));
    commands_submit_and_wait(gpu.commands);
}

static struct test_buffer run(const char *body, uint32_t words)
{
    struct test_buffer buffers[] = {test_buffer_create((VkDeviceSize)words * 4), test_buffer_create(4)};
    run_twice(body, buffers);
    return buffers[0];
}

static void integers_all_arrive_wherever_their_words_lie(void **state)
{
    /* Some of the first sums lie past the end of the buffer. The second ones go four at a time. */
    struct test_buffer buffer = run("uint at = id < 8 ? (4u << 20) - id : hash >> 10;"
                                    "for (uint i = 0; i < 4; i++) atomicAdd(words[at + i], id + i);"
                                    "for (uint i = 0; i < 4; i++) atomicAdd(words[(hash >> 12) * 4 + i], 1);",
                                    WORDS);
    uint32_t *expected = calloc(WORDS + 4, sizeof *expected);
    for (uint32_t id = 0; id < INVOCATIONS; id++) {
        uint32_t hash = id * 2654435761U, at = id < 8 ? WORDS - id : hash >> 10;
        for (uint32_t i = 0; i < 4; i++) {
            expected[at + i] += 2 * (id + i);
            expected[(hash >> 12) * 4 + i] += 2;
        }
    }
    assert_memory_equal(buffer.words, expected, buffer.size);
    free(expected);
}

static void floats_all_arrive_in_few_words_or_many(void **state)
{
    struct test_buffer buffer = run("atomicAdd(floats[hash >> 29], 1.0); atomicAdd(floats[hash >> 16], 0.5);", 1 << 16);
    float *expected = calloc(1 << 16, sizeof *expected);
    for (uint32_t id = 0; id < INVOCATIONS; id++) {
        expected[id * 2654435761U >> 29] += 2;
        expected[id * 2654435761U >> 16] += 1;
    }
    assert_memory_equal(buffer.floats, expected, buffer.size);
    free(expected);
}

static void floats_are_added_one_by_one(void **state)
{
    struct test_buffer buffers[] = {test_buffer_create(4), test_buffer_create(4)};
    buffers[0].floats[0] = 0x1p25F; /* each term is lost in rounding, though a sum of three would not be */
    run_twice("atomicAdd(floats[0], 1.0);", buffers);
    assert_true(buffers[0].floats[0] == 0x1p25F);
}

static void an_invocation_sees_its_own_sum_through_another_binding(void **state)
{
    struct test_buffer buffer = test_buffer_create((VkDeviceSize)INVOCATIONS * 4);
    run_twice("atomicAdd(words[id], 3); other[id] *= 5;", (struct test_buffer[]){buffer, buffer});
    for (uint32_t id = 0; id < INVOCATIONS; id++)
        assert_int_equal(buffer.words[id], (3 * 5 + 3) * 5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(integers_all_arrive_wherever_their_words_lie, setup, gpu_teardown),
        cmocka_unit_test_setup_teardown(floats_all_arrive_in_few_words_or_many, setup, gpu_teardown),
        cmocka_unit_test_setup_teardown(floats_are_added_one_by_one, setup, gpu_teardown),
        cmocka_unit_test_setup_teardown(an_invocation_sees_its_own_sum_through_another_binding, setup, gpu_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
