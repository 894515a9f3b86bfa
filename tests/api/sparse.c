/* Sparse buffers and images. */
#include "harness.h"

enum { PAGE = 64 << 10, PAGE_WORDS = PAGE / 4 };

static struct test_buffer sparse_buffer(uint32_t pages)
{
    const VkBufferCreateInfo info = {TYPE(BUFFER_CREATE_INFO), NULL,
                                     VK_BUFFER_CREATE_SPARSE_BINDING_BIT | VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT |
                                         VK_BUFFER_CREATE_SPARSE_ALIASED_BIT,
                                     (VkDeviceSize)pages * PAGE - 4,
                                     VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    struct test_buffer buffer = {.size = info.size};
    assert_success(vkCreateBuffer(gpu.device, &info, NULL, &buffer.handle));
    gpu_defer(vkDestroyBuffer, buffer.handle);
    VkMemoryRequirements requirements;
    vkGetBufferMemoryRequirements(gpu.device, buffer.handle, &requirements);
    assert_true(requirements.alignment == PAGE && requirements.size == (VkDeviceSize)pages * PAGE &&
                requirements.memoryTypeBits == 2);
    return buffer;
}

static VkDeviceMemory page_memory(uint32_t pages, uint32_t **words)
{
    return test_memory_create((VkMemoryRequirements){(VkDeviceSize)pages * PAGE, PAGE, 2}, (void **)words);
}

static void bind(VkBuffer buffer, const VkSparseMemoryBind *binds, uint32_t count)
{
    const VkBindSparseInfo info = {TYPE(BIND_SPARSE_INFO), .bufferBindCount = 1,
                                   &(VkSparseBufferMemoryBindInfo){buffer, count, binds}};
    VkFence fence = test_fence_create();
    assert_success(vkQueueBindSparse(gpu.queues[0], 1, &info, fence));
    assert_success(vkWaitForFences(gpu.device, 1, &fence, true, UINT64_MAX));
}

static void a_shader_reaches_the_bound_pages_and_survives_the_others(void **state)
{
    uint32_t *words = NULL;
    VkDeviceMemory memory = page_memory(2, &words);
    struct test_buffer buffer = sparse_buffer(5);
    bind(buffer.handle, (VkSparseMemoryBind[]){{PAGE, PAGE, memory, PAGE}, {3 * PAGE, PAGE, memory, 0}}, 2);
    struct test_kernel kernel = test_kernel_create(GLSL(
        layout(local_size_x = 64) in;
        layout(binding = 0) buffer Sparse { uint words[]; };
        void main() { words[gl_GlobalInvocationID.x] += gl_GlobalInvocationID.x; }),
        NULL, 1);
    test_kernel_bind(gpu.commands, &kernel, &buffer, 1);
    vkCmdDispatch(gpu.commands, 5 * PAGE_WORDS / 64, 1, 1);
    gpu_run();
    for (uint32_t i = 0; i < PAGE_WORDS; i++)
        assert_true(words[i] == 3 * PAGE_WORDS + i && words[PAGE_WORDS + i] == PAGE_WORDS + i);
}

static void an_unbound_page_no_longer_reaches_its_memory(void **state)
{
    uint32_t *words = NULL;
    struct test_buffer buffer = sparse_buffer(2);
    bind(buffer.handle, &(VkSparseMemoryBind){0, 2 * PAGE, page_memory(2, &words)}, 1);
    bind(buffer.handle, &(VkSparseMemoryBind){0, PAGE}, 1);
    vkCmdFillBuffer(gpu.commands, buffer.handle, 0, VK_WHOLE_SIZE, 7);
    gpu_run();
    assert_true(words[PAGE_WORDS - 1] == 0 && words[PAGE_WORDS] == 7);
}

static void a_bind_waits_for_its_semaphore(void **state)
{
    uint32_t *words = NULL;
    struct test_buffer buffer = sparse_buffer(1);
    VkSemaphore timeline = test_semaphore_create(VK_SEMAPHORE_TYPE_TIMELINE);
    const VkSparseMemoryBind page = {0, PAGE, page_memory(1, &words)};
    const VkTimelineSemaphoreSubmitInfo values = {
        TYPE(TIMELINE_SEMAPHORE_SUBMIT_INFO), NULL, 1, &(uint64_t){1}, 1, &(uint64_t){2}};
    const VkBindSparseInfo info = {
        TYPE(BIND_SPARSE_INFO),    &values,  1, &timeline, 1, &(VkSparseBufferMemoryBindInfo){buffer.handle, 1, &page},
        .signalSemaphoreCount = 1, &timeline};
    assert_success(vkQueueBindSparse(gpu.queues[1], 1, &info, VK_NULL_HANDLE));
    for (uint32_t round = 0; round < 2; round++) {
        if (round) {
            assert_success(vkSignalSemaphore(gpu.device,
                                             &(VkSemaphoreSignalInfo){TYPE(SEMAPHORE_SIGNAL_INFO), NULL, timeline, 1}));
            assert_success(vkWaitSemaphores(
                gpu.device, &(VkSemaphoreWaitInfo){TYPE(SEMAPHORE_WAIT_INFO), NULL, 0, 1, &timeline, &(uint64_t){2}},
                UINT64_MAX));
        }
        vkCmdFillBuffer(gpu.commands, buffer.handle, 0, 4, 1);
        gpu_run();
        assert_int_equal(words[0], round);
    }
}

static void a_sparse_image_lies_in_the_pages_bound_to_it(void **state)
{
    const VkImageCreateInfo info = {TYPE(IMAGE_CREATE_INFO),
                                    NULL,
                                    VK_IMAGE_CREATE_SPARSE_BINDING_BIT,
                                    VK_IMAGE_TYPE_2D,
                                    VK_FORMAT_R32_UINT,
                                    {100, 100, 1},
                                    1,
                                    1,
                                    1,
                                    .usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    VkImage image;
    assert_success(vkCreateImage(gpu.device, &info, NULL, &image));
    gpu_defer(vkDestroyImage, image);
    uint32_t *words = NULL;
    const VkSparseMemoryBind page = {0, PAGE, page_memory(1, &words)};
    const VkBindSparseInfo binds = {TYPE(BIND_SPARSE_INFO), .imageOpaqueBindCount = 1,
                                    &(VkSparseImageOpaqueMemoryBindInfo){image, 1, &page}};
    assert_success(vkQueueBindSparse(gpu.queues[0], 1, &binds, VK_NULL_HANDLE));
    assert_success(vkQueueWaitIdle(gpu.queues[0]));

    const VkImageMemoryBarrier2 layout = {TYPE(IMAGE_MEMORY_BARRIER_2),
                                          .newLayout = VK_IMAGE_LAYOUT_GENERAL,
                                          .image = image,
                                          {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    vkCmdPipelineBarrier2(gpu.commands,
                          &(VkDependencyInfo){TYPE(DEPENDENCY_INFO), .imageMemoryBarrierCount = 1, &layout});
    vkCmdClearColorImage(gpu.commands, image, VK_IMAGE_LAYOUT_GENERAL, &(VkClearColorValue){.uint32 = {9}}, 1,
                         &layout.subresourceRange);
    gpu_run();
    uint32_t nines = 0;
    for (uint32_t i = 0; i < PAGE_WORDS; i++)
        nines += words[i] == 9;
    assert_true(nines >= 100 * 100);
}

static void a_stray_bind_is_skipped_with_a_line(void **state)
{
    struct test_buffer buffer = sparse_buffer(1);
    VkDeviceMemory memory = page_memory(1, NULL);
    const VkSparseMemoryBind strays[] = {{PAGE, PAGE, memory},
                                         {0, PAGE, memory, PAGE},
                                         {4, 4, memory},
                                         {0, UINT64_MAX},
                                         {0, PAGE, test_memory_create((VkMemoryRequirements){PAGE, 1, 1}, NULL)}};
    for (size_t i = 0; i < COUNT_OF(strays); i++) {
        stderr_capture();
        bind(buffer.handle, &strays[i], 1);
        assert_one_line_with(stderr_release(), "a sparse bind is skipped");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(a_shader_reaches_the_bound_pages_and_survives_the_others),
        GPU_TEST(an_unbound_page_no_longer_reaches_its_memory),
        GPU_TEST(a_bind_waits_for_its_semaphore),
        GPU_TEST(a_sparse_image_lies_in_the_pages_bound_to_it),
        UNVALIDATED_TEST(a_stray_bind_is_skipped_with_a_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
