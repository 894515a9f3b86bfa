/* Under TUFF_COMPAT, render passes and dynamic rendering clear, load, store and resolve their attachments. */
#include <string.h>

#include "support.h"

#define COLOR VK_IMAGE_ASPECT_COLOR_BIT
#define DEPTH VK_IMAGE_ASPECT_DEPTH_BIT
#define STENCIL VK_IMAGE_ASPECT_STENCIL_BIT
#define CLEAR VK_ATTACHMENT_LOAD_OP_CLEAR
#define LOAD VK_ATTACHMENT_LOAD_OP_LOAD
#define GENERAL VK_IMAGE_LAYOUT_GENERAL

#define assert_texels(image, aspect, level, type, ...)         \
    do {                                                       \
        const type expected[] = {__VA_ARGS__};                 \
        type found[COUNT_OF(expected)];                        \
        test_image_download(image, aspect, level, found);      \
        assert_memory_equal(found, expected, sizeof expected); \
    } while (0)

static const VkRect2D whole = {.extent = {2, 2}};

/* Of 2 x 2 texels, unless the info has an extent. Its memory holds zeros. */
static struct test_image attachment_create(VkImageCreateInfo info)
{
    bool is_color = info.format < VK_FORMAT_D16_UNORM || info.format > VK_FORMAT_D32_SFLOAT_S8_UINT;
    info.usage |= is_color ? VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT : VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT;
    if (!info.extent.width)
        info.extent = (VkExtent3D){2, 2};
    return test_image_create(info);
}

static VkImageView layers_view(const struct test_image *image, VkImageAspectFlags aspects, uint32_t level,
                               uint32_t first, uint32_t count)
{
    return test_view_create(image, (VkImageViewCreateInfo){.viewType = VK_IMAGE_VIEW_TYPE_2D_ARRAY,
                                                           .subresourceRange = {aspects, level, 1, first, count}});
}

static VkImageView plain_view(const struct test_image *image, VkImageAspectFlags aspects)
{
    return layers_view(image, aspects, 0, 0, image->info.arrayLayers);
}

static VkClearValue integer(uint32_t value)
{
    return (VkClearValue){.color.uint32 = {value}};
}

static VkRenderingAttachmentInfo attachment(VkImageView view, VkAttachmentLoadOp load, VkClearValue value)
{
    return (VkRenderingAttachmentInfo){TYPE(RENDERING_ATTACHMENT_INFO), .imageView = view, .imageLayout = GENERAL,
                                       .loadOp = load, .clearValue = value};
}

static VkRenderingInfo rendering_to(const VkRenderingAttachmentInfo *color)
{
    return (VkRenderingInfo){TYPE(RENDERING_INFO), .renderArea = whole, .layerCount = 1, .colorAttachmentCount = 1,
                             .pColorAttachments = color};
}

static void render_nothing(const VkRenderingInfo *info)
{
    vkCmdBeginRendering(gpu.commands, info);
    vkCmdEndRendering(gpu.commands);
    gpu_run();
}

static void clear_texel(VkCommandBuffer commands, uint32_t color_attachment, int32_t x, int32_t y, uint32_t value)
{
    vkCmdClearAttachments(commands, 1, &(VkClearAttachment){COLOR, color_attachment, integer(value)}, 1,
                          &(VkClearRect){{{x, y}, {1, 1}}, 0, 1});
}

static VkAttachmentDescription describe(const struct test_image *image, VkAttachmentLoadOp load,
                                        VkAttachmentLoadOp stencil_load)
{
    return (VkAttachmentDescription){.format = image->info.format,
                                     .samples = image->info.samples,
                                     .loadOp = load,
                                     .stencilLoadOp = stencil_load,
                                     .initialLayout = GENERAL,
                                     .finalLayout = GENERAL};
}

static VkRenderPass pass_create(const VkRenderPassCreateInfo *info)
{
    VkRenderPass pass;
    assert_success(vkCreateRenderPass(gpu.device, info, NULL, &pass));
    gpu_defer(vkDestroyRenderPass, pass);
    return pass;
}

static VkRenderPassBeginInfo pass_on(VkRenderPass pass, const VkImageView *views, const VkClearValue *values,
                                     uint32_t count)
{
    const VkFramebufferCreateInfo info = {TYPE(FRAMEBUFFER_CREATE_INFO), .renderPass = pass, count, views, 2, 2, 1};
    VkFramebuffer framebuffer;
    assert_success(vkCreateFramebuffer(gpu.device, &info, NULL, &framebuffer));
    gpu_defer(vkDestroyFramebuffer, framebuffer);
    return (VkRenderPassBeginInfo){TYPE(RENDER_PASS_BEGIN_INFO), NULL, pass, framebuffer, whole, count, values};
}

static void a_clear_covers_the_render_area_of_the_views_level_and_layers(void **state)
{
    struct test_image image = attachment_create(
        (VkImageCreateInfo){.format = VK_FORMAT_R8_UINT, .extent = {4, 4}, .mipLevels = 2, .arrayLayers = 4});
    const VkRenderingAttachmentInfo color = attachment(layers_view(&image, COLOR, 1, 1, 3), CLEAR, integer(7));
    VkRenderingInfo info = rendering_to(&color);
    info.renderArea = (VkRect2D){{1, 0}, {1, 2}};
    info.layerCount = 2;
    render_nothing(&info);
    assert_texels(&image, COLOR, 1, uint8_t, 0, 0, 0, 0, /**/ 0, 7, 0, 7, /**/ 0, 7, 0, 7, /**/ 0, 0, 0, 0);
    assert_texels(&image, COLOR, 0, uint8_t, [63] = 0);
}

static void a_view_mask_chooses_the_layers_and_a_3d_image_has_slices_for_layers(void **state)
{
    struct test_image image = attachment_create((VkImageCreateInfo){
        .flags = VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT, .format = VK_FORMAT_R8_UINT, .extent = {2, 2, 4}});
    /* The validation layer knows the slices' layouts only from a barrier. */
    const VkImageMemoryBarrier barrier = {TYPE(IMAGE_MEMORY_BARRIER), .newLayout = GENERAL, .image = image.handle,
                                          .subresourceRange = {COLOR, 0, 1, 0, VK_REMAINING_ARRAY_LAYERS}};
    vkCmdPipelineBarrier(gpu.commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0,
                         NULL, 0, NULL, 1, &barrier);
    const VkRenderingAttachmentInfo color = attachment(layers_view(&image, COLOR, 0, 1, 3), CLEAR, integer(7));
    VkRenderingInfo info = rendering_to(&color);
    info.viewMask = 5;
    render_nothing(&info);
    assert_texels(&image, COLOR, 0, uint8_t, 0, 0, 0, 0, /**/ 7, 7, 7, 7, /**/ 0, 0, 0, 0, /**/ 7, 7, 7, 7);
}

static void a_clear_value_is_encoded_in_the_views_format(void **state)
{
    struct test_image image = attachment_create(
        (VkImageCreateInfo){.flags = VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT, .format = VK_FORMAT_R8_UNORM});
    VkImageView view = test_view_create(
        &image, (VkImageViewCreateInfo){.viewType = VK_IMAGE_VIEW_TYPE_2D, .format = VK_FORMAT_R8_SRGB});
    const VkRenderingAttachmentInfo color = attachment(view, CLEAR, (VkClearValue){.color.float32 = {0.25F}});
    const VkRenderingInfo info = rendering_to(&color);
    render_nothing(&info);
    assert_texels(&image, COLOR, 0, uint8_t, 137, 137, 137, 137);
}

static void loading_keeps_the_texels_and_a_resumed_rendering_does_not_clear_again(void **state)
{
    struct test_image image = attachment_create((VkImageCreateInfo){.format = VK_FORMAT_R8_UINT});
    VkRenderingAttachmentInfo color = attachment(plain_view(&image, COLOR), CLEAR, integer(1));
    VkRenderingInfo info = rendering_to(&color);
    info.flags = VK_RENDERING_SUSPENDING_BIT;
    vkCmdBeginRendering(gpu.commands, &info);
    clear_texel(gpu.commands, 0, 1, 0, 2);
    vkCmdEndRendering(gpu.commands);
    info.flags = VK_RENDERING_RESUMING_BIT;
    render_nothing(&info);
    info.flags = 0;
    color.loadOp = LOAD;
    render_nothing(&info);
    assert_texels(&image, COLOR, 0, uint8_t, 1, 2, 1, 1);
}

static void depth_and_stencil_are_cleared_apart(void **state)
{
    struct test_image image = attachment_create((VkImageCreateInfo){.format = VK_FORMAT_D24_UNORM_S8_UINT});
    const VkImageSubresourceRange both = {DEPTH | STENCIL, 0, 1, 0, 1};
    vkCmdClearDepthStencilImage(gpu.commands, image.handle, GENERAL, &(VkClearDepthStencilValue){1, 9}, 1, &both);
    commands_barrier(gpu.commands);

    /* The view names only the depth, and only the low bits of a stencil value count. */
    const VkClearValue value = {.depthStencil = {0, 0x103}};
    const VkRenderingAttachmentInfo depth = attachment(plain_view(&image, DEPTH), LOAD, value);
    const VkRenderingAttachmentInfo stencil = attachment(depth.imageView, CLEAR, value);
    vkCmdBeginRendering(gpu.commands,
                        &(VkRenderingInfo){TYPE(RENDERING_INFO), .renderArea.extent = {2, 1}, .layerCount = 1,
                                           .pDepthAttachment = &depth, .pStencilAttachment = &stencil});
    vkCmdClearAttachments(gpu.commands, 1, &(VkClearAttachment){DEPTH, .clearValue = value}, 1,
                          &(VkClearRect){{{1, 0}, {1, 1}}, 0, 1});
    vkCmdEndRendering(gpu.commands);
    gpu_run();
    assert_texels(&image, DEPTH, 0, uint32_t, 0xffffff, 0, 0xffffff, 0xffffff);
    assert_texels(&image, STENCIL, 0, uint8_t, 3, 3, 9, 9);
}

static void a_render_pass_clears_once_and_only_what_a_subpass_uses(void **state)
{
    struct test_image first = attachment_create((VkImageCreateInfo){.format = VK_FORMAT_R8_UINT});
    struct test_image second = attachment_create((VkImageCreateInfo){.format = VK_FORMAT_R8_UINT});
    struct test_image unused = attachment_create((VkImageCreateInfo){.format = VK_FORMAT_R8_UINT});
    struct test_image depth = attachment_create((VkImageCreateInfo){.format = VK_FORMAT_D32_SFLOAT_S8_UINT});
    const VkAttachmentDescription descriptions[] = {describe(&first, CLEAR, LOAD), describe(&second, CLEAR, LOAD),
                                                    describe(&unused, CLEAR, LOAD), describe(&depth, CLEAR, LOAD)};
    const VkAttachmentReference colors[] = {{1, GENERAL}, {0, GENERAL}};
    const VkSubpassDescription subpasses[] = {
        {.colorAttachmentCount = 1, .pColorAttachments = &colors[1]},
        {.colorAttachmentCount = 2,
         .pColorAttachments = colors,
         .pDepthStencilAttachment = &(VkAttachmentReference){3, GENERAL}},
    };
    VkRenderPass pass =
        pass_create(&(VkRenderPassCreateInfo){TYPE(RENDER_PASS_CREATE_INFO), NULL, 0, 4, descriptions, 2, subpasses});
    const VkImageView views[] = {plain_view(&first, COLOR), plain_view(&second, COLOR), plain_view(&unused, COLOR),
                                 plain_view(&depth, DEPTH | STENCIL)};
    const VkClearValue values[] = {integer(1), integer(2), integer(3), {.depthStencil = {0.5F, 4}}};
    const VkRenderPassBeginInfo begin = pass_on(pass, views, values, 4);

    vkCmdBeginRenderPass(gpu.commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    clear_texel(gpu.commands, 0, 0, 0, 8);
    vkCmdNextSubpass(gpu.commands, VK_SUBPASS_CONTENTS_INLINE);
    clear_texel(gpu.commands, 0, 1, 1, 9);
    vkCmdEndRenderPass(gpu.commands);
    gpu_run();
    assert_texels(&first, COLOR, 0, uint8_t, 8, 1, 1, 1);
    assert_texels(&second, COLOR, 0, uint8_t, 2, 2, 2, 9);
    assert_texels(&unused, COLOR, 0, uint8_t, 0, 0, 0, 0);
    assert_texels(&depth, DEPTH, 0, float, 0.5F, 0.5F, 0.5F, 0.5F);
    assert_texels(&depth, STENCIL, 0, uint8_t, 0, 0, 0, 0);
}

static void a_multiview_pass_works_on_an_imageless_framebuffer(void **state)
{
    struct test_image image = attachment_create((VkImageCreateInfo){.format = VK_FORMAT_R8_UINT, .arrayLayers = 2});
    const VkAttachmentDescription description = describe(&image, CLEAR, LOAD);
    const VkSubpassDescription subpass = {.colorAttachmentCount = 1, &(VkAttachmentReference){0, GENERAL}};
    const VkRenderPassMultiviewCreateInfo multiview = {TYPE(RENDER_PASS_MULTIVIEW_CREATE_INFO), .subpassCount = 1,
                                                       &(uint32_t){2}};
    VkRenderPass pass = pass_create(
        &(VkRenderPassCreateInfo){TYPE(RENDER_PASS_CREATE_INFO), &multiview, 0, 1, &description, 1, &subpass});
    const VkFramebufferAttachmentImageInfo kind = {
        TYPE(FRAMEBUFFER_ATTACHMENT_IMAGE_INFO), .usage = image.info.usage, 2, 2, 2, 1, &image.info.format};
    const VkFramebufferAttachmentsCreateInfo kinds = {TYPE(FRAMEBUFFER_ATTACHMENTS_CREATE_INFO), NULL, 1, &kind};
    const VkFramebufferCreateInfo info = {
        TYPE(FRAMEBUFFER_CREATE_INFO), &kinds, VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT, pass, 1, NULL, 2, 2, 1};
    VkFramebuffer framebuffer;
    assert_success(vkCreateFramebuffer(gpu.device, &info, NULL, &framebuffer));
    gpu_defer(vkDestroyFramebuffer, framebuffer);

    VkImageView view = plain_view(&image, COLOR);
    const VkClearValue value = integer(5);
    const VkRenderPassAttachmentBeginInfo views = {TYPE(RENDER_PASS_ATTACHMENT_BEGIN_INFO), NULL, 1, &view};
    const VkRenderPassBeginInfo begin = {TYPE(RENDER_PASS_BEGIN_INFO), &views, pass, framebuffer, whole, 1, &value};
    vkCmdBeginRenderPass(gpu.commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    vkCmdEndRenderPass(gpu.commands);
    gpu_run();
    assert_texels(&image, COLOR, 0, uint8_t, 0, 0, 0, 0, /**/ 5, 5, 5, 5);
}

/* Sample s of the texel (x, y) in layer z is 100 z + 20 y + 10 x + s. */
static struct test_image numbered_samples(VkFormat format, const char *declaration, const char *body)
{
    struct test_image image = attachment_create((VkImageCreateInfo){
        .format = format, .arrayLayers = 2, .samples = VK_SAMPLE_COUNT_4_BIT, .usage = VK_IMAGE_USAGE_STORAGE_BIT});
    const struct subject subject = {declaration, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, plain_view(&image, COLOR),
                                    .layout = "local_size_x = 32"};
    shade(&subject, body, 1);
    return image;
}

#define NUMBER_SAMPLES(prefix)                                                 \
    "ivec3 at = ivec3(i / 4 % 2, i / 8 % 2, i / 16); int number = int(i % 4);" \
    "imageStore(s, at, number, " prefix "vec4(100 * at.z + 20 * at.y + 10 * at.x + number));"

static void a_resolve_averages_floats(void **state)
{
    struct test_image source =
        numbered_samples(VK_FORMAT_R32_SFLOAT, "writeonly uniform image2DMSArray s", NUMBER_SAMPLES(""));
    struct test_image target = attachment_create((VkImageCreateInfo){.format = VK_FORMAT_R32_SFLOAT, .arrayLayers = 2});
    VkRenderingAttachmentInfo color = attachment(plain_view(&source, COLOR), LOAD, integer(0));
    color.resolveMode = VK_RESOLVE_MODE_AVERAGE_BIT;
    color.resolveImageView = plain_view(&target, COLOR);
    color.resolveImageLayout = GENERAL;
    VkRenderingInfo info = rendering_to(&color);
    info.renderArea = (VkRect2D){{0, 1}, {2, 1}};
    info.layerCount = 2;
    render_nothing(&info);
    assert_texels(&target, COLOR, 0, float, 0, 0, 21.5F, 31.5F, /**/ 0, 0, 121.5F, 131.5F);

    const VkImageResolve region = {{COLOR, 0, 0, 2}, {1, 0, 0}, {COLOR, 0, 0, 2}, {0, 0, 0}, {1, 1, 1}};
    vkCmdResolveImage(gpu.commands, source.handle, GENERAL, target.handle, GENERAL, 1, &region);
    gpu_run();
    assert_texels(&target, COLOR, 0, float, 11.5F, 0, 21.5F, 31.5F, /**/ 111.5F, 0, 121.5F, 131.5F);
}

static void a_resolve_takes_the_first_sample_of_integers(void **state)
{
    struct test_image source =
        numbered_samples(VK_FORMAT_R8_UINT, "writeonly uniform uimage2DMSArray s", NUMBER_SAMPLES("u"));
    struct test_image target = attachment_create((VkImageCreateInfo){.format = VK_FORMAT_R8_UINT, .arrayLayers = 2});
    const VkImageResolve2 region = {TYPE(IMAGE_RESOLVE_2), .srcSubresource = {COLOR, 0, 0, 2},
                                    .dstSubresource = {COLOR, 0, 0, 2}, .extent = {2, 2, 1}};
    vkCmdResolveImage2(gpu.commands, &(VkResolveImageInfo2){TYPE(RESOLVE_IMAGE_INFO_2), NULL, source.handle, GENERAL,
                                                            target.handle, GENERAL, 1, &region});
    gpu_run();
    assert_texels(&target, COLOR, 0, uint8_t, 0, 10, 20, 30, /**/ 100, 110, 120, 130);
}

static void a_subpass_resolves_colour_and_depth_when_it_ends(void **state)
{
    const VkFormat formats[] = {VK_FORMAT_R8_UNORM, VK_FORMAT_D16_UNORM};
    struct test_image images[4];
    VkImageView views[4];
    VkAttachmentDescription2 descriptions[4];
    VkAttachmentReference2 references[4];
    for (uint32_t i = 0; i < 4; i++) {
        VkSampleCountFlagBits samples = i < 2 ? VK_SAMPLE_COUNT_4_BIT : VK_SAMPLE_COUNT_1_BIT;
        images[i] = attachment_create((VkImageCreateInfo){.format = formats[i % 2], .samples = samples});
        views[i] = plain_view(&images[i], i % 2 ? DEPTH : COLOR);
        descriptions[i] = (VkAttachmentDescription2){TYPE(ATTACHMENT_DESCRIPTION_2), .format = formats[i % 2], samples,
                                                     i < 2 ? CLEAR : LOAD,           .initialLayout = GENERAL, GENERAL};
        references[i] = (VkAttachmentReference2){TYPE(ATTACHMENT_REFERENCE_2), .attachment = i, GENERAL};
    }
    const VkSubpassDescriptionDepthStencilResolve depth = {TYPE(SUBPASS_DESCRIPTION_DEPTH_STENCIL_RESOLVE), NULL,
                                                           VK_RESOLVE_MODE_SAMPLE_ZERO_BIT, 0, &references[3]};
    const VkSubpassDescription2 subpasses[] = {
        {TYPE(SUBPASS_DESCRIPTION_2), &depth, .colorAttachmentCount = 1, &references[0], &references[2],
         &references[1]},
        {TYPE(SUBPASS_DESCRIPTION_2), .colorAttachmentCount = 1, &references[0]},
    };
    const VkRenderPassCreateInfo2 info = {TYPE(RENDER_PASS_CREATE_INFO_2), NULL, 0, 4, descriptions, 2, subpasses};
    VkRenderPass pass;
    assert_success(vkCreateRenderPass2(gpu.device, &info, NULL, &pass));
    gpu_defer(vkDestroyRenderPass, pass);

    const VkClearValue values[4] = {{.color.float32 = {0.2F}}, {.depthStencil = {0.2F}}};
    const VkRenderPassBeginInfo begin = pass_on(pass, views, values, 4);
    const VkSubpassBeginInfo next = {TYPE(SUBPASS_BEGIN_INFO)};
    const VkSubpassEndInfo end = {TYPE(SUBPASS_END_INFO)};
    vkCmdBeginRenderPass2(gpu.commands, &begin, &next);
    vkCmdNextSubpass2(gpu.commands, &next, &end);
    clear_texel(gpu.commands, 0, 0, 0, 0);
    vkCmdEndRenderPass2(gpu.commands, &end);
    gpu_run();
    assert_texels(&images[2], COLOR, 0, uint8_t, 51, 51, 51, 51);
    assert_texels(&images[3], DEPTH, 0, uint16_t, 13107, 13107, 13107, 13107);
}

static void begin_condition(VkCommandBuffer commands, const struct test_buffer *words, uint32_t index)
{
    const VkConditionalRenderingBeginInfoEXT info = {TYPE(CONDITIONAL_RENDERING_BEGIN_INFO_EXT), NULL, words->handle,
                                                     index * sizeof(uint32_t)};
    DEVICE_FUNCTION(vkCmdBeginConditionalRenderingEXT)(commands, &info);
}

static void a_secondarys_clears_reach_the_callers_attachment_and_obey_predicates(void **state)
{
    struct test_image image = attachment_create((VkImageCreateInfo){.format = VK_FORMAT_R8_UINT});
    struct test_buffer conditions = test_buffer_create_for(8, VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT);
    const VkCommandBufferInheritanceRenderingInfo formats = {TYPE(COMMAND_BUFFER_INHERITANCE_RENDERING_INFO),
                                                             .colorAttachmentCount = 1, &image.info.format,
                                                             .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
    const VkCommandBufferInheritanceInfo inherited = {TYPE(COMMAND_BUFFER_INHERITANCE_INFO), &formats};
    VkCommandBuffer secondary = commands_begin(VK_COMMAND_BUFFER_LEVEL_SECONDARY);
    assert_success(vkResetCommandBuffer(secondary, 0));
    assert_success(vkBeginCommandBuffer(
        secondary, &(VkCommandBufferBeginInfo){TYPE(COMMAND_BUFFER_BEGIN_INFO), NULL,
                                               VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT, &inherited}));
    clear_texel(secondary, 0, 0, 0, 9);
    clear_texel(secondary, 0, 0, 0, 2);
    for (uint32_t i = 0; i < 2; i++) {
        begin_condition(secondary, &conditions, i);
        clear_texel(secondary, 0, (int32_t)i, 1, 3);
        DEVICE_FUNCTION(vkCmdEndConditionalRenderingEXT)(secondary);
    }
    assert_success(vkEndCommandBuffer(secondary));

    const VkRenderingAttachmentInfo color = attachment(plain_view(&image, COLOR), CLEAR, integer(1));
    VkRenderingInfo info = rendering_to(&color);
    info.flags = VK_RENDERING_CONTENTS_SECONDARY_COMMAND_BUFFERS_BIT;
    vkCmdBeginRendering(gpu.commands, &info);
    vkCmdExecuteCommands(gpu.commands, 1, &secondary);
    vkCmdEndRendering(gpu.commands);
    conditions.words[1] = 1;
    gpu_run();
    assert_texels(&image, COLOR, 0, uint8_t, 2, 1, 1, 3);
}

static void a_predicate_does_not_hold_back_a_load_operation(void **state)
{
    struct test_image image = attachment_create((VkImageCreateInfo){.format = VK_FORMAT_R8_UINT});
    struct test_buffer never = test_buffer_create_for(4, VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT);
    const VkRenderingAttachmentInfo color = attachment(plain_view(&image, COLOR), CLEAR, integer(1));
    const VkRenderingInfo info = rendering_to(&color);
    begin_condition(gpu.commands, &never, 0);
    vkCmdBeginRendering(gpu.commands, &info);
    clear_texel(gpu.commands, 0, 0, 0, 2);
    vkCmdEndRendering(gpu.commands);
    DEVICE_FUNCTION(vkCmdEndConditionalRenderingEXT)(gpu.commands);
    gpu_run();
    assert_texels(&image, COLOR, 0, uint8_t, 1, 1, 1, 1);
}

/* The clear must give the bytes that vkCmdClearColorImage does, which test_transfers.c checks. */
static void every_colour_format_that_is_offered_as_an_attachment_can_be_cleared(void **state)
{
    unsigned tried = 0;
    for (VkFormat format = VK_FORMAT_R4G4_UNORM_PACK8; format < VK_FORMAT_D16_UNORM; format++) {
        VkFormatProperties properties;
        vkGetPhysicalDeviceFormatProperties(gpu.physical, format, &properties);
        if (!(properties.optimalTilingFeatures & VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT))
            continue;
        struct test_image rendered = attachment_create((VkImageCreateInfo){.format = format});
        struct test_image cleared = attachment_create((VkImageCreateInfo){.format = format});
        const VkClearValue value = {.color.float32 = {0.3F, 0.5F, 0.7F, 1}};
        vkCmdClearColorImage(gpu.commands, cleared.handle, GENERAL, &value.color, 1,
                             &(VkImageSubresourceRange){COLOR, 0, 1, 0, 1});
        const VkRenderingAttachmentInfo color = attachment(plain_view(&rendered, COLOR), CLEAR, value);
        const VkRenderingInfo info = rendering_to(&color);
        render_nothing(&info);
        uint8_t found[64] = {0}, expected[64] = {0};
        test_image_download(&rendered, COLOR, 0, found);
        test_image_download(&cleared, COLOR, 0, expected);
        assert_memory_not_equal(found, (uint8_t[64]){0}, sizeof found);
        assert_memory_equal(found, expected, sizeof found);
        tried++;
    }
    assert_true(tried >= 70);
}

static void a_query_is_written_for_each_view(void **state)
{
    static const VkQueryType types[] = {VK_QUERY_TYPE_TIMESTAMP, VK_QUERY_TYPE_OCCLUSION};
    VkQueryPool pools[COUNT_OF(types)];
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        const VkQueryPoolCreateInfo info = {TYPE(QUERY_POOL_CREATE_INFO), .queryType = types[i], .queryCount = 2};
        assert_success(vkCreateQueryPool(gpu.device, &info, NULL, &pools[i]));
        gpu_defer(vkDestroyQueryPool, pools[i]);
        vkCmdResetQueryPool(gpu.commands, pools[i], 0, 2);
    }
    vkCmdBeginRendering(gpu.commands, &(VkRenderingInfo){TYPE(RENDERING_INFO), .renderArea = whole, .viewMask = 5});
    vkCmdWriteTimestamp(gpu.commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, pools[0], 0);
    vkCmdBeginQuery(gpu.commands, pools[1], 0, 0);
    vkCmdEndQuery(gpu.commands, pools[1], 0);
    vkCmdEndRendering(gpu.commands);
    gpu_run();
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        uint64_t values[2] = {7, 7};
        assert_success(vkGetQueryPoolResults(gpu.device, pools[i], 0, 2, sizeof values, values, sizeof *values,
                                             VK_QUERY_RESULT_64_BIT));
        assert_int_equal(values[0] != 0, types[i] == VK_QUERY_TYPE_TIMESTAMP);
        assert_int_equal(values[1], 0);
    }
}

/* Writes a timestamp at `index`. */
static VkCommandBuffer timed_secondary(const VkCommandBufferInheritanceInfo *inherited, VkQueryPool pool,
                                       uint32_t index)
{
    VkCommandBuffer secondary = commands_begin(VK_COMMAND_BUFFER_LEVEL_SECONDARY);
    assert_success(vkResetCommandBuffer(secondary, 0));
    assert_success(vkBeginCommandBuffer(
        secondary, &(VkCommandBufferBeginInfo){TYPE(COMMAND_BUFFER_BEGIN_INFO), NULL,
                                               VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT, inherited}));
    vkCmdWriteTimestamp(secondary, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, pool, index);
    assert_success(vkEndCommandBuffer(secondary));
    return secondary;
}

static void a_secondarys_query_is_written_for_each_view_that_it_inherits(void **state)
{
    enum { TWO_VIEWS = 5 };
    const VkQueryPoolCreateInfo info = {TYPE(QUERY_POOL_CREATE_INFO), .queryType = VK_QUERY_TYPE_TIMESTAMP,
                                        .queryCount = 5};
    VkQueryPool pool;
    assert_success(vkCreateQueryPool(gpu.device, &info, NULL, &pool));
    gpu_defer(vkDestroyQueryPool, pool);
    vkCmdResetQueryPool(gpu.commands, pool, 0, 5);

    const VkCommandBufferInheritanceRenderingInfo views = {TYPE(COMMAND_BUFFER_INHERITANCE_RENDERING_INFO),
                                                           .viewMask = TWO_VIEWS,
                                                           .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
    VkCommandBuffer secondary =
        timed_secondary(&(VkCommandBufferInheritanceInfo){TYPE(COMMAND_BUFFER_INHERITANCE_INFO), &views}, pool, 0);
    vkCmdBeginRendering(gpu.commands, &(VkRenderingInfo){TYPE(RENDERING_INFO), NULL,
                                                         VK_RENDERING_CONTENTS_SECONDARY_COMMAND_BUFFERS_BIT, whole,
                                                         .viewMask = TWO_VIEWS});
    vkCmdExecuteCommands(gpu.commands, 1, &secondary);
    vkCmdEndRendering(gpu.commands);

    const VkRenderPassMultiviewCreateInfo multiview = {TYPE(RENDER_PASS_MULTIVIEW_CREATE_INFO), .subpassCount = 1,
                                                       &(uint32_t){TWO_VIEWS}};
    VkRenderPass pass = pass_create(&(VkRenderPassCreateInfo){TYPE(RENDER_PASS_CREATE_INFO), &multiview,
                                                              .subpassCount = 1, &(VkSubpassDescription){0}});
    const VkFramebufferCreateInfo empty = {TYPE(FRAMEBUFFER_CREATE_INFO), .renderPass = pass, .width = 2, 2, 1};
    VkFramebuffer framebuffer;
    assert_success(vkCreateFramebuffer(gpu.device, &empty, NULL, &framebuffer));
    gpu_defer(vkDestroyFramebuffer, framebuffer);
    secondary =
        timed_secondary(&(VkCommandBufferInheritanceInfo){TYPE(COMMAND_BUFFER_INHERITANCE_INFO), NULL, pass}, pool, 2);
    vkCmdBeginRenderPass(gpu.commands,
                         &(VkRenderPassBeginInfo){TYPE(RENDER_PASS_BEGIN_INFO), NULL, pass, framebuffer, whole},
                         VK_SUBPASS_CONTENTS_SECONDARY_COMMAND_BUFFERS);
    vkCmdExecuteCommands(gpu.commands, 1, &secondary);
    vkCmdEndRenderPass(gpu.commands);
    gpu_run();

    uint64_t values[5];
    assert_success(
        vkGetQueryPoolResults(gpu.device, pool, 0, 4, sizeof values, values, sizeof *values, VK_QUERY_RESULT_64_BIT));
    assert_true(values[0] && !values[1] && values[2] && !values[3]);
    assert_int_equal(
        vkGetQueryPoolResults(gpu.device, pool, 4, 1, sizeof values, values, sizeof *values, VK_QUERY_RESULT_64_BIT),
        VK_NOT_READY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        COMPAT_TEST(a_clear_covers_the_render_area_of_the_views_level_and_layers),
        COMPAT_TEST(a_view_mask_chooses_the_layers_and_a_3d_image_has_slices_for_layers),
        COMPAT_TEST(a_clear_value_is_encoded_in_the_views_format),
        COMPAT_TEST(loading_keeps_the_texels_and_a_resumed_rendering_does_not_clear_again),
        COMPAT_TEST(depth_and_stencil_are_cleared_apart),
        COMPAT_TEST(a_render_pass_clears_once_and_only_what_a_subpass_uses),
        COMPAT_TEST(a_multiview_pass_works_on_an_imageless_framebuffer),
        COMPAT_TEST(a_resolve_averages_floats),
        COMPAT_TEST(a_resolve_takes_the_first_sample_of_integers),
        COMPAT_TEST(a_subpass_resolves_colour_and_depth_when_it_ends),
        COMPAT_TEST(a_secondarys_clears_reach_the_callers_attachment_and_obey_predicates),
        COMPAT_TEST(a_predicate_does_not_hold_back_a_load_operation),
        COMPAT_TEST(every_colour_format_that_is_offered_as_an_attachment_can_be_cleared),
        COMPAT_TEST(a_query_is_written_for_each_view),
        COMPAT_TEST(a_secondarys_query_is_written_for_each_view_that_it_inherits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
