#include "resources.h"

#include <sys/mman.h>
#include <unistd.h>

#include "files.h"

static const VkImageSubresourceRange whole_image = {VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1};

void resources_import_memory(struct resources *resources, uint32_t bytes)
{
    const VkExternalMemoryHandleTypeFlagBits kind = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT;
    struct test_buffer *buffer = &resources->memory;
    *buffer = (struct test_buffer){.size = bytes};
    buffer->bytes = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_true(buffer->bytes != MAP_FAILED);
    resources->is_imported = true;

    VkMemoryHostPointerPropertiesEXT properties = {TYPE(MEMORY_HOST_POINTER_PROPERTIES_EXT)};
    assert_success(DEVICE_FUNCTION(vkGetMemoryHostPointerPropertiesEXT)(gpu.device, kind, buffer->bytes, &properties));
    const VkImportMemoryHostPointerInfoEXT import = {TYPE(IMPORT_MEMORY_HOST_POINTER_INFO_EXT), .handleType = kind,
                                                     .pHostPointer = buffer->bytes};
    const VkMemoryAllocateFlagsInfo flags = {TYPE(MEMORY_ALLOCATE_FLAGS_INFO), &import,
                                             VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    const VkMemoryAllocateInfo allocation = {TYPE(MEMORY_ALLOCATE_INFO), &flags, bytes,
                                             (uint32_t)__builtin_ctz(properties.memoryTypeBits)};
    VkDeviceMemory memory;
    assert_success(vkAllocateMemory(gpu.device, &allocation, NULL, &memory));
    gpu_defer(vkFreeMemory, memory);

    const VkExternalMemoryBufferCreateInfo external = {TYPE(EXTERNAL_MEMORY_BUFFER_CREATE_INFO), .handleTypes = kind};
    const VkBufferCreateInfo info = {
        TYPE(BUFFER_CREATE_INFO),
        &external,
        .size = bytes,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |
                 VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT |
                 VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
                 VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT,
    };
    assert_success(vkCreateBuffer(gpu.device, &info, NULL, &buffer->handle));
    gpu_defer(vkDestroyBuffer, buffer->handle);
    assert_success(vkBindBufferMemory(gpu.device, buffer->handle, memory, 0));
    buffer->address = vkGetBufferDeviceAddress(
        gpu.device, &(VkBufferDeviceAddressInfo){TYPE(BUFFER_DEVICE_ADDRESS_INFO), .buffer = buffer->handle});
}

static void create_image(struct binding *binding)
{
    bool is_storage = binding->type == VK_DESCRIPTOR_TYPE_STORAGE_IMAGE;
    const VkImageCreateInfo info = {
        TYPE(IMAGE_CREATE_INFO),
        .imageType = VK_IMAGE_TYPE_2D,
        .format = binding->format,
        .extent = binding->extent,
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                 (is_storage ? VK_IMAGE_USAGE_STORAGE_BIT : VK_IMAGE_USAGE_SAMPLED_BIT),
    };
    assert_success(vkCreateImage(gpu.device, &info, NULL, &binding->image));
    VkMemoryRequirements requirements;
    vkGetImageMemoryRequirements(gpu.device, binding->image, &requirements);
    assert_success(vkBindImageMemory(gpu.device, binding->image, test_memory_create(requirements, NULL), 0));
    gpu_defer(vkDestroyImage, binding->image);

    const VkImageViewCreateInfo view = {TYPE(IMAGE_VIEW_CREATE_INFO), .image = binding->image,
                                        .viewType = VK_IMAGE_VIEW_TYPE_2D, .format = binding->format,
                                        .subresourceRange = whole_image};
    binding->image_info.imageLayout = VK_IMAGE_LAYOUT_GENERAL;
    assert_success(vkCreateImageView(gpu.device, &view, NULL, &binding->image_info.imageView));
    gpu_defer(vkDestroyImageView, binding->image_info.imageView);
    if (is_storage)
        return;
    const VkSamplerCreateInfo nearest = {
        TYPE(SAMPLER_CREATE_INFO), .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER,
        .addressModeV = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER,
        .borderColor = binding->format == VK_FORMAT_R8G8B8A8_UNORM ? VK_BORDER_COLOR_FLOAT_TRANSPARENT_BLACK
                                                                   : VK_BORDER_COLOR_INT_TRANSPARENT_BLACK};
    assert_success(vkCreateSampler(gpu.device, &nearest, NULL, &binding->image_info.sampler));
    gpu_defer(vkDestroySampler, binding->image_info.sampler);
}

void resources_add_binding(struct resources *resources, struct binding binding)
{
    require(resources->binding_count < MAX_BINDINGS && binding.pieces <= MAX_PIECES, "too many descriptors");
    if (binding.extent.width) {
        create_image(&binding);
    } else if (binding.format) {
        const VkBufferViewCreateInfo view = {TYPE(BUFFER_VIEW_CREATE_INFO), .buffer = resources->memory.handle,
                                             .format = binding.format, .offset = binding.start, .range = binding.bytes};
        assert_success(vkCreateBufferView(gpu.device, &view, NULL, &binding.buffer_view));
        gpu_defer(vkDestroyBufferView, binding.buffer_view);
    }
    resources->bindings[resources->binding_count++] = binding;
}

VkPipelineLayout resources_create_layout(const struct resources *resources)
{
    VkDescriptorSetLayoutBinding bindings[MAX_BINDINGS];
    for (uint32_t i = 0; i < resources->binding_count; i++) {
        const struct binding *binding = &resources->bindings[i];
        bindings[i] = (VkDescriptorSetLayoutBinding){i, binding->type, binding->pieces, VK_SHADER_STAGE_COMPUTE_BIT};
    }
    const VkDescriptorSetLayoutCreateInfo info = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO),
                                                  .flags = VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT,
                                                  .bindingCount = resources->binding_count, .pBindings = bindings};
    VkDescriptorSetLayout layout;
    assert_success(vkCreateDescriptorSetLayout(gpu.device, &info, NULL, &layout));
    gpu_defer(vkDestroyDescriptorSetLayout, layout);
    return test_layout_create(&layout, 1);
}

static VkBufferImageCopy texels_of(const struct binding *binding)
{
    return (VkBufferImageCopy){binding->start, .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, .layerCount = 1},
                               .imageExtent = binding->extent};
}

static void fill_image(const struct resources *resources, const struct binding *binding)
{
    const VkImageMemoryBarrier2 to_general = {TYPE(IMAGE_MEMORY_BARRIER_2),
                                              .dstStageMask = VK_PIPELINE_STAGE_2_COPY_BIT,
                                              .dstAccessMask = VK_ACCESS_2_TRANSFER_WRITE_BIT,
                                              .newLayout = VK_IMAGE_LAYOUT_GENERAL,
                                              .image = binding->image,
                                              .subresourceRange = whole_image};
    vkCmdPipelineBarrier2(gpu.commands,
                          &(VkDependencyInfo){TYPE(DEPENDENCY_INFO), .imageMemoryBarrierCount = 1, &to_general});
    const VkBufferImageCopy copy = texels_of(binding);
    vkCmdCopyBufferToImage(gpu.commands, resources->memory.handle, binding->image, VK_IMAGE_LAYOUT_GENERAL, 1, &copy);
}

void resources_bind(const struct resources *resources, VkPipelineLayout layout)
{
    for (uint32_t i = 0; i < resources->binding_count; i++) {
        const struct binding *binding = &resources->bindings[i];
        VkDescriptorBufferInfo ranges[MAX_PIECES];
        VkDeviceSize bytes = binding->bytes / binding->pieces;
        for (uint32_t piece = 0; piece < binding->pieces; piece++)
            ranges[piece] = (VkDescriptorBufferInfo){resources->memory.handle, binding->start + piece * bytes, bytes};
        const VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET),
                                            .dstBinding = i,
                                            .descriptorCount = binding->pieces,
                                            .descriptorType = binding->type,
                                            .pImageInfo = &binding->image_info,
                                            .pBufferInfo = ranges,
                                            .pTexelBufferView = &binding->buffer_view};
        DEVICE_FUNCTION(vkCmdPushDescriptorSet)(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout, 0, 1, &write);
        if (binding->image)
            fill_image(resources, binding);
    }
    commands_barrier(gpu.commands);
}

/* Where pages are larger than a case expects, only those that lie wholly within a fence are protected. */
static void protect_fences(const struct resources *resources, int protection)
{
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    for (const struct fence *fence = resources->fences; fence < resources->fences + resources->fence_count; fence++) {
        size_t start = align_up(fence->start, page), end = (fence->start + fence->bytes) / page * page;
        if (start < end)
            assert_int_equal(mprotect(resources->memory.bytes + start, end - start, protection), 0);
    }
}

void resources_run(const struct resources *resources)
{
    commands_barrier(gpu.commands);
    for (uint32_t i = 0; i < resources->binding_count; i++) {
        const struct binding *binding = &resources->bindings[i];
        const VkBufferImageCopy copy = texels_of(binding);
        if (binding->image)
            vkCmdCopyImageToBuffer(gpu.commands, binding->image, VK_IMAGE_LAYOUT_GENERAL, resources->memory.handle, 1,
                                   &copy);
    }
    protect_fences(resources, PROT_NONE);
    gpu_run();
    protect_fences(resources, PROT_READ | PROT_WRITE);
}

void resources_release(struct resources *resources)
{
    if (resources->is_imported)
        munmap(resources->memory.bytes, resources->memory.size);
}
