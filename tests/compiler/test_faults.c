/* What an application sees when the compiler itself goes wrong. It runs on a driver that has faulty_pass.c. */
#include <stdio.h>
#include <stdlib.h>

#include "faulty_pass.h"
#include "harness.h"

static const char *shader_for(unsigned size)
{
    static char text[400];
    snprintf(text, sizeof text,
             "layout(local_size_x = %u) in; layout(binding = 0) buffer B { uint trips, results[]; };"
             "void main() { for (uint i = 0; i < trips; i++) results[gl_LocalInvocationIndex] += i ^ 8; }",
             size);
    return text;
}

static void reopen_verifying(const char *how)
{
    setenv("TUFF_VERIFY", how, true);
    gpu_reopen();
}

static struct test_buffer record_three_trips(const struct test_kernel *kernel)
{
    struct test_buffer buffer = test_buffer_create(64);
    buffer.words[0] = 3;
    test_kernel_bind(gpu.commands, kernel, &buffer, 1);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    return buffer;
}

static void assert_refused(unsigned size)
{
    struct test_kernel kernel = test_kernel_layout(NULL, 1);
    VkComputePipelineCreateInfo info = test_pipeline_info(shader_for(size), kernel.layout);
    stderr_capture();
    VkResult result = vkCreateComputePipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &kernel.pipeline);
    const char *text = stderr_release();
    assert_int_equal(result, VK_ERROR_UNKNOWN);
    assert_one_line_with(text, "internal error after ");
    assert_one_line_with(text, "please report this");
}

static void a_faulty_optimisation_costs_one_line_and_no_result(void **state)
{
    reopen_verifying("");
    stderr_capture();
    struct test_kernel kernel = test_kernel_create(shader_for(MISTYPED_IF_OPTIMISED), NULL, 1);
    const char *text = stderr_release();
    assert_one_line_with(text, "internal error after fuse: the xor at %");
    assert_one_line_with(text, "compiled again without optimisations, and is slow; please report this");
    struct test_buffer buffer = record_three_trips(&kernel);
    gpu_run();
    for (unsigned i = 0; i < MISTYPED_IF_OPTIMISED; i++)
        assert_int_equal(buffer.words[1 + i], 8 + 9 + 10);
}

static void a_strict_compiler_does_not_try_again(void **state)
{
    reopen_verifying("strict");
    assert_refused(MISTYPED_IF_OPTIMISED);
}

static void a_fault_that_stays_without_optimisations_refuses_the_shader(void **state)
{
    reopen_verifying("");
    assert_refused(MISTYPED_ALWAYS);
}

static void a_false_claim_loses_the_device_with_one_line(void **state)
{
    reopen_verifying("claims");
    struct test_kernel kernel = test_kernel_create(shader_for(FALSE_RANGE), NULL, 1);
    record_three_trips(&kernel);
    assert_success(vkEndCommandBuffer(gpu.commands));
    stderr_capture();
    commands_submit(gpu.queues[0], gpu.commands, VK_NULL_HANDLE);
    VkResult result = vkQueueWaitIdle(gpu.queues[0]);
    assert_one_line_with(stderr_release(), "internal error: the compiler was wrong about a value's range");
    assert_int_equal(result, VK_ERROR_DEVICE_LOST);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        UNVALIDATED_TEST(a_faulty_optimisation_costs_one_line_and_no_result),
        UNVALIDATED_TEST(a_strict_compiler_does_not_try_again),
        UNVALIDATED_TEST(a_fault_that_stays_without_optimisations_refuses_the_shader),
        UNVALIDATED_TEST(a_false_claim_loses_the_device_with_one_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
