/* Image views and buffer views. Each is a ready-made descriptor. */
#include "icd/images/image_view.h"

#include <string.h>

#include "icd/device.h"
#include "icd/images/image.h"
#include "icd/images/image_descriptor.h"
#include "icd/memory/buffer.h"
#include "runtime/image/routine.h"

struct slices {
    uint32_t first, count;
};

struct view {
    struct object object;
    struct tuff_image descriptor;
    /* Of an image view. */
    struct image_layers layers; /* for its use as an attachment */
    struct slices slices;       /* for its use as a storage image */
};

DEFINE_HANDLE(view, void *)

bool swizzle_from_mapping(const VkComponentMapping *mapping, uint8_t swizzle[4])
{
    const VkComponentSwizzle sources[] = {mapping->r, mapping->g, mapping->b, mapping->a};
    bool changes = false;
    for (uint8_t c = 0; c < 4; c++) {
        switch (sources[c]) {
        case VK_COMPONENT_SWIZZLE_IDENTITY: swizzle[c] = c; break;
        case VK_COMPONENT_SWIZZLE_ZERO: swizzle[c] = TUFF_SWIZZLE_ZERO; break;
        case VK_COMPONENT_SWIZZLE_ONE: swizzle[c] = TUFF_SWIZZLE_ONE; break;
        default: swizzle[c] = (sources[c] - VK_COMPONENT_SWIZZLE_R) & 3;
        }
        changes |= swizzle[c] != c;
    }
    return changes;
}

static void choose_routine(VkDevice device, struct tuff_image *descriptor)
{
    descriptor->routine = image_routine_choose(descriptor, device_from(device)->physical->options.cpu_level);
}

static void describe_first_level(struct tuff_image *descriptor)
{
    struct surface surface = surface_of_plane(descriptor, 0, 0);
    descriptor->data = (uintptr_t)surface.data;
    descriptor->size = surface.size;
    descriptor->row_pitch = surface.row_pitch;
    descriptor->slice_pitch = surface.slice_pitch;
    memcpy(descriptor->extent, surface.extent, sizeof surface.extent);

    /* An uncompressed view of a compressed image has a texel for each block. */
    const struct format *stored = &formats[descriptor->planes->format];
    if (stored->block[0] > formats[descriptor->format].block[0]) {
        for (unsigned axis = 0; axis < 2; axis++)
            descriptor->extent[axis] = (uint32_t)divide_up(surface.extent[axis], stored->block[axis]);
        descriptor->level_count = 1;
    }
}

static struct tuff_image describe_whole(VkDevice device, const VkImageViewCreateInfo *info)
{
    const struct image *image = image_from(info->image);
    const VkImageSubresourceRange *range = &info->subresourceRange;
    const struct image_plane *plane = image_aspect_plane(image, range->aspectMask);
    if (!plane->data)
        return (struct tuff_image){0};

    bool depth_or_stencil = formats[image->description.format].flags & (FORMAT_DEPTH | FORMAT_STENCIL);
    uint32_t slices = plane->levels[range->baseMipLevel].extent[2];
    struct tuff_image descriptor = {
        .extent[2] = image_range_count(range->baseArrayLayer, range->layerCount, slices),
        .level_count =
            (uint8_t)image_range_count(range->baseMipLevel, range->levelCount, image->description.level_count),
        .samples = (uint8_t)image->description.samples,
        .flags = (uint8_t)image->description.flags,
        .format = depth_or_stencil ? plane->format : format_from_vulkan(info->format),
        .planes = plane,
        .base_layer = (uint16_t)range->baseArrayLayer,
        .base_level = (uint8_t)range->baseMipLevel,
    };
    if (descriptor.flags & TUFF_IMAGE_VOLUME && info->viewType != VK_IMAGE_VIEW_TYPE_3D) {
        descriptor.flags &= ~TUFF_IMAGE_VOLUME;
        descriptor.level_count = 1;
    }
    if (swizzle_from_mapping(&info->components, descriptor.swizzle))
        descriptor.flags |= TUFF_IMAGE_SWIZZLED;
    else
        descriptor.inline_format = descriptor.format;
    describe_first_level(&descriptor);
    choose_routine(device, &descriptor);
    return descriptor;
}

static struct slices find_slices(const VkImageViewCreateInfo *info)
{
    const VkImageViewSlicedCreateInfoEXT *sliced = CHAIN_FIND(info->pNext, IMAGE_VIEW_SLICED_CREATE_INFO_EXT);
    return sliced ? (struct slices){sliced->sliceOffset, sliced->sliceCount}
                  : (struct slices){0, VK_REMAINING_3D_SLICES_EXT};
}

/* Only a storage descriptor is narrowed to a view's slices. Any other sees them all. */
static struct tuff_image for_type(struct tuff_image descriptor, struct slices slices, VkDescriptorType type)
{
    bool is_whole = slices.first == 0 && slices.count >= descriptor.extent[2];
    if (is_whole || type != VK_DESCRIPTOR_TYPE_STORAGE_IMAGE)
        return descriptor;
    uint32_t first = MIN(slices.first, descriptor.extent[2]);
    descriptor.extent[2] = image_range_count(first, slices.count, descriptor.extent[2]);
    descriptor.data += (uint64_t)first * descriptor.slice_pitch;
    descriptor.size = descriptor.extent[2] * descriptor.slice_pitch;
    return descriptor;
}

struct tuff_image image_view_describe(VkDevice device, const VkImageViewCreateInfo *info, VkDescriptorType type)
{
    return for_type(describe_whole(device, info), find_slices(info), type);
}

struct tuff_image buffer_view_describe(VkDevice device, VkDeviceAddress address, VkDeviceSize range, VkFormat format)
{
    enum format_id id = format_from_vulkan(format);
    uint32_t bytes = formats[id].bytes;
    if (!address || !bytes)
        return (struct tuff_image){0};

    uint32_t count = (uint32_t)(MIN(range, UINT32_MAX) / bytes);
    struct tuff_image descriptor = {
        .data = address,
        .size = count * bytes,
        .extent = {count, 1, 1},
        .level_count = 1,
        .samples = 1,
        .inline_format = id,
        .format = id,
        .swizzle = {0, 1, 2, 3},
    };
    choose_routine(device, &descriptor);
    return descriptor;
}

static struct view *view_create(VkDevice device, const VkAllocationCallbacks *callbacks, struct tuff_image descriptor,
                                const void *parent, uint32_t dim)
{
    struct view *view = object_create(device_from(device), callbacks, sizeof *view);
    if (view) {
        view->descriptor = descriptor;
        view->descriptor.tag = tools_view_created(device_from(device), &view->object, &descriptor, parent, dim);
    }
    return view;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateImageView(VkDevice device, const VkImageViewCreateInfo *info,
                                                    const VkAllocationCallbacks *callbacks, VkImageView *handle)
{
    static const uint32_t dims[8] = {TRAIT_1D, TRAIT_2D, TRAIT_3D, TRAIT_CUBE, TRAIT_1D, TRAIT_2D, TRAIT_CUBE};
    struct view *view =
        view_create(device, callbacks, describe_whole(device, info), info->image, dims[info->viewType % 8]);
    *handle = view_handle(view);
    if (!view)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    view->slices = find_slices(info);
    const VkImageSubresourceRange *range = &info->subresourceRange;
    view->layers = (struct image_layers){
        info->image,
        format_from_vulkan(info->format),
        {range->aspectMask, range->baseMipLevel, range->baseArrayLayer, view->descriptor.extent[2]},
    };
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateBufferView(VkDevice device, const VkBufferViewCreateInfo *info,
                                                     const VkAllocationCallbacks *callbacks, VkBufferView *handle)
{
    VkDeviceAddressRangeKHR range = buffer_range(info->buffer, info->offset, info->range);
    struct tuff_image descriptor = buffer_view_describe(device, range.address, range.size, info->format);
    *handle = view_handle(view_create(device, callbacks, descriptor, info->buffer, 0));
    return *handle ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyImageView(VkDevice device, VkImageView handle,
                                                 const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, view_from(handle));
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyBufferView(VkDevice device, VkBufferView handle,
                                                  const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, view_from(handle));
}

struct tuff_image image_view_descriptor(VkImageView handle, VkDescriptorType type)
{
    const struct view *view = view_from(handle);
    return view ? for_type(view->descriptor, view->slices, type) : (struct tuff_image){0};
}

struct image_layers image_view_layers(VkImageView handle)
{
    return view_from(handle)->layers;
}

struct tuff_image buffer_view_descriptor(VkBufferView handle)
{
    return handle ? view_from(handle)->descriptor : (struct tuff_image){0};
}
