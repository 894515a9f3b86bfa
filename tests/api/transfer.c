/* Copies, fills and updates, by handle and by address; and blits. */
#include <string.h>

#include "harness.h"
#include "offered_names.h"

enum { LARGE = (5 << 20) + 52 }; /* is shared among threads, and ends within a block */

static struct test_buffer counting_buffer(VkDeviceSize size)
{
    struct test_buffer buffer = test_buffer_create(size);
    for (VkDeviceSize i = 0; i < size; i++)
        buffer.bytes[i] = (uint8_t)(1 + i % 251);
    return buffer;
}

static void copies_move_exactly_their_regions(void **state)
{
    struct test_buffer from = counting_buffer(LARGE);
    struct test_buffer to = test_buffer_create(LARGE);
    vkCmdCopyBuffer(gpu.commands, from.handle, to.handle, 2, (VkBufferCopy[]){{3, 1, 5}, {0, 7, 1}});
    const VkBufferCopy2 region = {TYPE(BUFFER_COPY_2), .srcOffset = 1, 10, LARGE - 11};
    vkCmdCopyBuffer2(gpu.commands,
                     &(VkCopyBufferInfo2){TYPE(COPY_BUFFER_INFO_2), NULL, from.handle, to.handle, 1, &region});
    gpu_run();
    assert_memory_equal(to.bytes, ((uint8_t[]){0, 4, 5, 6, 7, 8, 0, 1, 0, 0}), 10);
    assert_memory_equal(to.bytes + 10, from.bytes + 1, LARGE - 11);
    assert_int_equal(to.bytes[LARGE - 1], 0);
}

static void a_fill_to_the_end_stops_at_the_last_whole_word(void **state)
{
    static const uint32_t patterns[] = {0x01020304, 0xabababab};
    for (size_t p = 0; p < COUNT_OF(patterns); p++) {
        struct test_buffer buffer = test_buffer_create(LARGE + 3);
        vkCmdFillBuffer(gpu.commands, buffer.handle, 4, VK_WHOLE_SIZE, patterns[p]);
        gpu_run();
        for (size_t i = 0; i < LARGE / 4; i++)
            assert_int_equal(buffer.words[i], i ? patterns[p] : 0);
        assert_memory_equal(buffer.bytes + LARGE, "\0\0", 3);
    }
}

static void an_update_takes_its_data_when_it_is_recorded(void **state)
{
    struct test_buffer data = counting_buffer(65536);
    struct test_buffer expected = counting_buffer(65536);
    struct test_buffer to = test_buffer_create(65536 + 4);
    vkCmdUpdateBuffer(gpu.commands, to.handle, 4, 65536, data.bytes);
    data.words[9] = 0;
    gpu_run();
    assert_memory_equal(to.bytes + 4, expected.bytes, 65536);
}

static void transfers_by_address_do_what_those_by_handle_do(void **state)
{
    struct test_buffer buffer = test_buffer_create(32);
    VkDeviceAddress at = buffer.address;
    DEVICE_FUNCTION(vkCmdFillMemoryKHR)(gpu.commands, &(VkDeviceAddressRangeKHR){at + 4, 8}, 0, 5);
    DEVICE_FUNCTION(vkCmdUpdateMemoryKHR)(gpu.commands, &(VkDeviceAddressRangeKHR){at + 12, 8}, 0, 4, &(uint32_t){6});
    commands_barrier(gpu.commands);
    const VkDeviceMemoryCopyKHR region = {TYPE(DEVICE_MEMORY_COPY_KHR), .srcRange = {at + 8, 8},
                                          .dstRange = {at + 20, 12}};
    DEVICE_FUNCTION(vkCmdCopyMemoryKHR)(
        gpu.commands, &(VkCopyDeviceMemoryInfoKHR){TYPE(COPY_DEVICE_MEMORY_INFO_KHR), NULL, 1, &region});
    gpu_run();
    assert_memory_equal(buffer.words, ((uint32_t[]){0, 5, 5, 6, 0, 5, 6, 0}), 32);
}

static void a_transfer_past_a_buffers_end_is_cut_off(void **state)
{
    struct test_buffer from = counting_buffer(64);
    struct test_buffer to = test_buffer_create(8); /* its memory has 64 bytes */
    vkCmdCopyBuffer(gpu.commands, from.handle, to.handle, 1, &(VkBufferCopy){0, 4, 1 << 30});
    vkCmdFillBuffer(gpu.commands, to.handle, 8, 1 << 30, 1);
    gpu_run();
    assert_memory_equal(to.bytes, ((uint8_t[16]){[4] = 1, 2, 3, 4}), 16);
}

/* Of one row, with its texels at `texels`. */
static VkImage row_image(VkFormat format, uint32_t width, void **texels)
{
    const VkImageCreateInfo info = {TYPE(IMAGE_CREATE_INFO),
                                    .imageType = VK_IMAGE_TYPE_2D,
                                    format,
                                    {width, 1, 1},
                                    1,
                                    1,
                                    1,
                                    VK_IMAGE_TILING_LINEAR,
                                    VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    VkImage image;
    assert_success(vkCreateImage(gpu.device, &info, NULL, &image));
    VkMemoryRequirements requirements;
    vkGetImageMemoryRequirements(gpu.device, image, &requirements);
    assert_success(vkBindImageMemory(gpu.device, image, test_memory_create(requirements, texels), 0));
    gpu_defer(vkDestroyImage, image);
    return image;
}

static void a_buffer_keeps_its_bytes_through_a_foreign_queue(void **state)
{
    struct test_buffer from = counting_buffer(64), to = test_buffer_create(64);
    const uint32_t owners[] = {0, VK_QUEUE_FAMILY_FOREIGN_EXT, 0};
    for (size_t i = 0; i + 1 < COUNT_OF(owners); i++) {
        const VkBufferMemoryBarrier barrier = {TYPE(BUFFER_MEMORY_BARRIER), .srcQueueFamilyIndex = owners[i],
                                               owners[i + 1], from.handle, .size = VK_WHOLE_SIZE};
        vkCmdPipelineBarrier(gpu.commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL,
                             1, &barrier, 0, NULL);
    }
    vkCmdCopyBuffer(gpu.commands, from.handle, to.handle, 1, &(VkBufferCopy){.size = 64});
    gpu_run();
    assert_int_equal(to.bytes[63], 64);
}

static void blit_row(VkImage from, VkImage to, int32_t width)
{
    const VkImageSubresourceLayers layer = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
    const VkImageBlit region = {layer, {{0, 0, 0}, {1, 1, 1}}, layer, {{0, 0, 0}, {width, 1, 1}}};
    vkCmdBlitImage(gpu.commands, from, VK_IMAGE_LAYOUT_GENERAL, to, VK_IMAGE_LAYOUT_GENERAL, 1, &region,
                   VK_FILTER_NEAREST);
    commands_barrier(gpu.commands);
}

/* Blits a texel of ones into the format, and from there into another image. */
static void blit_through(VkFormat format, const char *name)
{
    VkFormatProperties properties;
    vkGetPhysicalDeviceFormatProperties(gpu.physical, format, &properties);
    bool is_color = format < VK_FORMAT_D16_UNORM || format > VK_FORMAT_D32_SFLOAT_S8_UINT;
    if (!(properties.linearTilingFeatures & VK_FORMAT_FEATURE_BLIT_DST_BIT) || !is_color)
        return;
    VkFormat wide = strstr(name, "_UINT")   ? VK_FORMAT_R32G32B32A32_UINT
                    : strstr(name, "_SINT") ? VK_FORMAT_R32G32B32A32_SINT
                                            : VK_FORMAT_R32G32B32A32_SFLOAT;
    const uint32_t one = wide == VK_FORMAT_R32G32B32A32_SFLOAT ? 0x3f800000 : 1;
    void *first = NULL, *last = NULL;
    VkImage from = row_image(wide, 1, &first), middle = row_image(format, 1, NULL), to = row_image(wide, 2, &last);
    memcpy(first, (uint32_t[]){one, one, one, one}, 16);
    blit_row(from, middle, 1);
    blit_row(middle, to, 2);
    gpu_run();
    const uint32_t *second_texel = (uint32_t *)last + 4;
    if (second_texel[0] != (format == VK_FORMAT_A8_UNORM ? 0 : one) || second_texel[3] != one)
        fail_msg("%s gave %#x and an alpha of %#x", name, second_texel[0], second_texel[3]);
}

static void every_colour_format_that_offers_blits_takes_and_gives_them(void **state)
{
    VkFormatProperties properties;
    vkGetPhysicalDeviceFormatProperties(gpu.physical, VK_FORMAT_R8G8B8_SRGB, &properties);
    assert_true(properties.linearTilingFeatures & VK_FORMAT_FEATURE_BLIT_DST_BIT);
#define BLIT_THROUGH(format) blit_through(format, #format);
    EACH_FORMAT(BLIT_THROUGH)
}

static void a_blit_scales_mirrors_filters_and_converts(void **state)
{
    static const struct {
        VkFilter filter;
        uint8_t expected[6];
    } cases[] = {
        {VK_FILTER_NEAREST, {0, 204, 204, 0, 0, 0}},
        {VK_FILTER_LINEAR, {0, 204, 153, 51, 0, 0}},
        {VK_FILTER_CUBIC_EXT, {0, 218, 163, 41, 0, 0}}, /* Catmull-Rom gives 137, 102, 26 and -9 in 128 */
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        void *floats = NULL;
        void *bytes = NULL;
        VkImage from = row_image(VK_FORMAT_R32_SFLOAT, 2, &floats);
        VkImage to = row_image(VK_FORMAT_R8_UNORM, 6, &bytes);
        ((float *)floats)[1] = 0.8F;
        const VkImageSubresourceLayers layer = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
        const VkImageBlit region = {layer, {{0, 0, 0}, {2, 1, 1}}, layer, {{5, 0, 0}, {1, 1, 1}}};
        vkCmdBlitImage(gpu.commands, from, VK_IMAGE_LAYOUT_GENERAL, to, VK_IMAGE_LAYOUT_GENERAL, 1, &region,
                       cases[i].filter);
        gpu_run();
        assert_memory_equal(bytes, cases[i].expected, 6);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(copies_move_exactly_their_regions),
        GPU_TEST(a_fill_to_the_end_stops_at_the_last_whole_word),
        GPU_TEST(an_update_takes_its_data_when_it_is_recorded),
        UNVALIDATED_TEST(transfers_by_address_do_what_those_by_handle_do),
        UNVALIDATED_TEST(a_transfer_past_a_buffers_end_is_cut_off),
        GPU_TEST(a_buffer_keeps_its_bytes_through_a_foreign_queue),
        UNVALIDATED_TEST(every_colour_format_that_offers_blits_takes_and_gives_them),
        UNVALIDATED_TEST(a_blit_scales_mirrors_filters_and_converts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
