/* Sparse buffers and images. */
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "mappings.h"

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

static VkResult try_to_bind(VkBuffer buffer, const VkSparseMemoryBind *binds, uint32_t count)
{
    const VkBindSparseInfo info = {TYPE(BIND_SPARSE_INFO), .bufferBindCount = 1,
                                   &(VkSparseBufferMemoryBindInfo){buffer, count, binds}};
    VkFence fence = test_fence_create();
    VkResult result = vkQueueBindSparse(gpu.queues[0], 1, &info, fence);
    if (result == VK_SUCCESS)
        assert_success(vkWaitForFences(gpu.device, 1, &fence, true, UINT64_MAX));
    return result;
}

static void bind(VkBuffer buffer, const VkSparseMemoryBind *binds, uint32_t count)
{
    assert_success(try_to_bind(buffer, binds, count));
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

/* The allocation before it makes sure that this one does not begin its mapping. */
static void a_page_of_memory_shows_at_each_place_that_it_is_bound_to(void **state)
{
    uint32_t *neighbour = NULL, *words = NULL;
    page_memory(1, &neighbour);
    VkDeviceMemory memory = page_memory(1, &words);
    struct test_buffer buffer = sparse_buffer(3);
    bind(buffer.handle, (VkSparseMemoryBind[]){{0, PAGE, memory}, {2 * PAGE, PAGE, memory}}, 2);
    vkCmdFillBuffer(gpu.commands, buffer.handle, 0, 4, 5);
    vkCmdFillBuffer(gpu.commands, buffer.handle, 2 * PAGE + 4, 4, 6);
    gpu_run();
    assert_true(words[0] == 5 && words[1] == 6 && neighbour[0] == 0);
}

/* A kernel may read a little past what it is asked for, and so into such a page. */
static void a_page_whose_memory_was_freed_can_still_be_read(void **state)
{
    VkDeviceMemory memory;
    assert_success(vkAllocateMemory(gpu.device, &(VkMemoryAllocateInfo){TYPE(MEMORY_ALLOCATE_INFO), NULL, PAGE, 1},
                                    NULL, &memory));
    struct test_buffer buffer = sparse_buffer(1);
    bind(buffer.handle, &(VkSparseMemoryBind){0, PAGE, memory}, 1);
    vkCmdFillBuffer(gpu.commands, buffer.handle, 0, 4, 5);
    gpu_run();
    vkFreeMemory(gpu.device, memory, NULL);

    struct test_buffer copy = test_buffer_create(4);
    copy.words[0] = 1;
    vkCmdCopyBuffer(gpu.commands, buffer.handle, copy.handle, 1, &(VkBufferCopy){0, 0, 4});
    gpu_run();
    assert_int_equal(copy.words[0], 0);
}

/* Leaves the process about `spare` mappings beyond the sixteenth that Tuff never takes. */
static void take_mappings_but(uint64_t spare)
{
    uint64_t limit = host_count_mappings().limit;
    child_needs(limit < 2000000);
    uint64_t pages = limit - limit / 16 - count_mappings() - spare;
    uint8_t *taken = mmap(NULL, pages * getpagesize(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    for (uint64_t page = 0; page < pages; page += 2)
        assert_int_equal(mprotect(taken + page * getpagesize(), getpagesize(), PROT_READ), 0);
}

enum { MANY = 4000 };

/* Binds every `step`th of MANY pages, each by itself and to the same page of the memory. */
static VkResult bind_pages(VkBuffer buffer, uint32_t step, VkDeviceMemory memory)
{
    static VkSparseMemoryBind binds[MANY];
    for (VkDeviceSize i = 0; i < MANY / step; i++)
        binds[i] = (VkSparseMemoryBind){i * step * PAGE, PAGE, memory, i * step * PAGE};
    stderr_capture();
    VkResult result = try_to_bind(buffer, binds, MANY / step);
    const char *said = stderr_release();
    if (result != VK_SUCCESS)
        assert_one_line_with(said, "vm.max_map_count");
    return result;
}

static bool page_is_bound(VkBuffer buffer, uint32_t *words, uint32_t page)
{
    words[(size_t)page * PAGE_WORDS] = 0;
    vkCmdFillBuffer(gpu.commands, buffer, (VkDeviceSize)page * PAGE, 4, 1);
    gpu_run();
    return words[(size_t)page * PAGE_WORDS];
}

static void bind_with_few_mappings_left(void)
{
    gpu_setup_unvalidated(NULL);
    uint32_t *words = NULL;
    VkDeviceMemory memory;
    const VkMemoryAllocateInfo info = {TYPE(MEMORY_ALLOCATE_INFO), NULL, (VkDeviceSize)MANY * PAGE, 1};
    assert_success(vkAllocateMemory(gpu.device, &info, NULL, &memory));
    assert_success(vkMapMemory(gpu.device, memory, 0, VK_WHOLE_SIZE, 0, (void **)&words));
    VkBuffer buffer = sparse_buffer(MANY).handle;
    take_mappings_but(MANY * 3 / 4);

    assert_int_equal(bind_pages(buffer, 2, memory), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_false(page_is_bound(buffer, words, 2));

    /* Binding them again takes no more, and pages that continue each other take one together. */
    for (int round = 0; round < 3; round++)
        assert_success(bind_pages(buffer, 4, memory));
    assert_true(page_is_bound(buffer, words, 4) && !page_is_bound(buffer, words, 5));
    assert_success(bind_pages(buffer, 1, memory));

    /* Holes take mappings as well. */
    assert_int_equal(bind_pages(buffer, 2, VK_NULL_HANDLE), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_true(page_is_bound(buffer, words, 2));
    assert_success(bind_pages(buffer, 4, VK_NULL_HANDLE));
    assert_true(!page_is_bound(buffer, words, 4) && page_is_bound(buffer, words, 5));
}

static void binds_that_need_more_mappings_than_are_left_fail_whole_and_the_device_lives_on(void **state)
{
    child_check(child_start(bind_with_few_mappings_left));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(a_shader_reaches_the_bound_pages_and_survives_the_others),
        GPU_TEST(an_unbound_page_no_longer_reaches_its_memory),
        GPU_TEST(a_bind_waits_for_its_semaphore),
        GPU_TEST(a_sparse_image_lies_in_the_pages_bound_to_it),
        UNVALIDATED_TEST(a_stray_bind_is_skipped_with_a_line),
        UNVALIDATED_TEST(a_page_of_memory_shows_at_each_place_that_it_is_bound_to),
        UNVALIDATED_TEST(a_page_whose_memory_was_freed_can_still_be_read),
        cmocka_unit_test(binds_that_need_more_mappings_than_are_left_fail_whole_and_the_device_lives_on),
    };
#ifdef FEW /* for valgrind and QEMU */
    cmocka_set_test_filter("a_page_of_memory_shows_*");
#endif
    return cmocka_run_group_tests(tests, NULL, NULL);
}
