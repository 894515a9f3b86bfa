/* Images: creation, memory and the layout that a program may ask about. */
#include "icd/images/image.h"

#include "icd/device.h"
#include "icd/images/image_tiles.h"
#include "icd/memory/sparse.h"
#include "util/log.h"

void image_init(struct image *image, const VkImageCreateInfo *info)
{
    bool volume = info->imageType == VK_IMAGE_TYPE_3D;
    bool corner_sampled = info->flags & VK_IMAGE_CREATE_CORNER_SAMPLED_BIT_NV;
    image->description = (struct image_description){
        .format = format_from_vulkan(info->format),
        .extent = {info->extent.width, info->extent.height, volume ? info->extent.depth : info->arrayLayers},
        .level_count = MIN(info->mipLevels, IMAGE_MAX_LEVELS),
        .samples = info->samples,
        .flags = (volume ? TUFF_IMAGE_VOLUME : 0) | (corner_sampled ? TUFF_IMAGE_CORNER_SAMPLED : 0),
    };
    if (info->flags & VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT &&
        image_can_have_tiles(image->description.format, info->imageType))
        image->description.flags |= TUFF_IMAGE_SPARSE;
    image->size = image_lay_out(&image->description, image->planes);
    image->disjoint = info->flags & VK_IMAGE_CREATE_DISJOINT_BIT;
    image->is_storage = info->usage & VK_IMAGE_USAGE_STORAGE_BIT;
    image->is_sparse = info->flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT;

    const VkExternalMemoryImageCreateInfo *external = CHAIN_FIND(info->pNext, EXTERNAL_MEMORY_IMAGE_CREATE_INFO);
    image->needs = (struct memory_needs){
        .external = external ? external->handleTypes : 0,
        .is_protected = info->flags & VK_IMAGE_CREATE_PROTECTED_BIT,
        .may_be_in_tile_memory = info->usage & VK_IMAGE_USAGE_TILE_MEMORY_BIT_QCOM && !image->is_sparse,
    };
}

static void place_planes(struct image *image, uint8_t *data)
{
    for (unsigned i = 0; i < formats[image->description.format].plane_count; i++)
        image->planes[i].data = data + image->planes[i].offset;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateImage(VkDevice device, const VkImageCreateInfo *info,
                                                const VkAllocationCallbacks *callbacks, VkImage *handle)
{
    struct image *image = object_create(device_from(device), callbacks, sizeof *image);
    if (!image)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    image_init(image, info);
    if (image->size > IMAGE_MAX_BYTES) {
        log_line("an image of %llu bytes is larger than maxResourceSize", (unsigned long long)image->size);
        object_destroy(device_from(device), callbacks, image);
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    }
    if (image->is_sparse) {
        if (!sparse_range_create(&image->sparse, image->size)) {
            object_destroy(device_from(device), callbacks, image);
            return VK_ERROR_OUT_OF_DEVICE_MEMORY;
        }
        place_planes(image, image->sparse.pages.data);
        image->planes->residency = image->sparse.residency.data;
        tools_image_bound(device_from(device), image, NULL);
    }
    *handle = image_handle(image);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyImage(VkDevice device, VkImage handle, const VkAllocationCallbacks *callbacks)
{
    if (handle) {
        tools_resource_unbound(device_from(device), &image_from(handle)->object);
        sparse_range_destroy(&image_from(handle)->sparse);
    }
    object_destroy(device_from(device), callbacks, image_from(handle));
}

static unsigned plane_number(const struct image *image, VkImageAspectFlags aspect)
{
    unsigned last = formats[image->description.format].plane_count - 1U;
    if (aspect == VK_IMAGE_ASPECT_STENCIL_BIT || aspect == VK_IMAGE_ASPECT_PLANE_2_BIT)
        return last;
    return aspect == VK_IMAGE_ASPECT_PLANE_1_BIT ? MIN(1, last) : 0;
}

const struct image_plane *image_aspect_plane(const struct image *image, VkImageAspectFlags aspect)
{
    return &image->planes[plane_number(image, aspect)];
}

/* Memory */

static void fill_requirements(const struct image *image, VkImageAspectFlags aspect, VkMemoryRequirements2 *requirements)
{
    VkDeviceSize size = image->disjoint ? image_aspect_plane(image, aspect)->size : image->size;
    memory_requirements_fill(requirements, size, image->needs);
    if (image->is_sparse)
        sparse_requirements_adjust(&requirements->memoryRequirements);
}

VKAPI_ATTR void VKAPI_CALL tuff_GetImageMemoryRequirements2(VkDevice device, const VkImageMemoryRequirementsInfo2 *info,
                                                            VkMemoryRequirements2 *requirements)
{
    const VkImagePlaneMemoryRequirementsInfo *plane = CHAIN_FIND(info->pNext, IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO);
    fill_requirements(image_from(info->image), plane ? plane->planeAspect : 0, requirements);
}

VKAPI_ATTR void VKAPI_CALL tuff_GetImageMemoryRequirements(VkDevice device, VkImage image,
                                                           VkMemoryRequirements *requirements)
{
    VkMemoryRequirements2 answer = {VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    fill_requirements(image_from(image), 0, &answer);
    *requirements = answer.memoryRequirements;
}

VKAPI_ATTR void VKAPI_CALL tuff_GetDeviceImageMemoryRequirements(VkDevice device,
                                                                 const VkDeviceImageMemoryRequirements *info,
                                                                 VkMemoryRequirements2 *requirements)
{
    struct image image = {0};
    image_init(&image, info->pCreateInfo);
    fill_requirements(&image, info->planeAspect, requirements);
}

static void bind_memory(const VkBindImageMemoryInfo *info)
{
    struct image *image = image_from(info->image);
    uint8_t *data = memory_from(info->memory)->data + info->memoryOffset;
    const VkBindImagePlaneMemoryInfo *plane = CHAIN_FIND(info->pNext, BIND_IMAGE_PLANE_MEMORY_INFO);
    if (image->disjoint) {
        image->planes[plane_number(image, plane ? plane->planeAspect : 0)].data = data;
        return;
    }
    place_planes(image, data);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_BindImageMemory2(VkDevice device, uint32_t count,
                                                     const VkBindImageMemoryInfo *infos)
{
    for (uint32_t i = 0; i < count; i++) {
        bind_memory(&infos[i]);
        tools_image_bound(device_from(device), image_from(infos[i].image), memory_from(infos[i].memory));
        memory_report_bound(infos[i].pNext);
    }
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_BindImageMemory(VkDevice device, VkImage image, VkDeviceMemory memory,
                                                    VkDeviceSize offset)
{
    const VkBindImageMemoryInfo info = {.image = image, .memory = memory, .memoryOffset = offset};
    return tuff_BindImageMemory2(device, 1, &info);
}

/* Layout */

static void fill_layout(const struct image *image, const VkImageSubresource *subresource, VkSubresourceLayout2 *layout)
{
    const struct image_plane *plane = image_aspect_plane(image, subresource->aspectMask);
    const struct image_level *level = &plane->levels[subresource->mipLevel];
    uint32_t slices = image->description.flags & TUFF_IMAGE_VOLUME ? level->extent[2] : image->description.samples;
    VkDeviceSize size = slices * level->slice_pitch;
    layout->subresourceLayout = (VkSubresourceLayout){
        .offset = (image->disjoint ? 0 : plane->offset) + level->offset + subresource->arrayLayer * size,
        .size = size,
        .rowPitch = level->row_pitch,
        .arrayPitch = size,
        .depthPitch = level->slice_pitch,
    };

    /* VK_HOST_IMAGE_COPY_MEMCPY_BIT copies the rows without their padding, like any other copy. */
    VkSubresourceHostMemcpySize *packed = CHAIN_FIND(layout->pNext, SUBRESOURCE_HOST_MEMCPY_SIZE);
    const struct format *format = &formats[plane->format];
    if (packed)
        packed->size = slices * divide_up(level->extent[1], format->block[1]) *
                       divide_up(level->extent[0], format->block[0]) * format->bytes;
}

VKAPI_ATTR void VKAPI_CALL tuff_GetImageSubresourceLayout2(VkDevice device, VkImage image,
                                                           const VkImageSubresource2 *subresource,
                                                           VkSubresourceLayout2 *layout)
{
    fill_layout(image_from(image), &subresource->imageSubresource, layout);
}

VKAPI_ATTR void VKAPI_CALL tuff_GetImageSubresourceLayout(VkDevice device, VkImage image,
                                                          const VkImageSubresource *subresource,
                                                          VkSubresourceLayout *layout)
{
    VkSubresourceLayout2 answer = {VK_STRUCTURE_TYPE_SUBRESOURCE_LAYOUT_2};
    fill_layout(image_from(image), subresource, &answer);
    *layout = answer.subresourceLayout;
}

VKAPI_ATTR void VKAPI_CALL tuff_GetDeviceImageSubresourceLayout(VkDevice device,
                                                                const VkDeviceImageSubresourceInfo *info,
                                                                VkSubresourceLayout2 *layout)
{
    struct image image = {0};
    image_init(&image, info->pCreateInfo);
    fill_layout(&image, &info->pSubresource->imageSubresource, layout);
}

/* All layouts are the same. */
VKAPI_ATTR VkResult VKAPI_CALL tuff_TransitionImageLayout(VkDevice device, uint32_t count,
                                                          const VkHostImageLayoutTransitionInfo *transitions)
{
    return VK_SUCCESS;
}
