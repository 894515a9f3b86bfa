/* Image views and buffer views. Each is a ready-made descriptor. */
#include "icd/images/image_view.h"

#include <math.h>
#include <string.h>

#include "icd/device.h"
#include "icd/images/image.h"
#include "icd/images/image_descriptor.h"
#include "icd/memory/buffer.h"
#include "runtime/image/process.h"
#include "runtime/image/routine.h"

/* What only descriptors of one type have of a view. */
struct particulars {
    uint32_t first_slice, slice_count; /* storage images */
    struct tuff_weights weights;       /* weight images */
};

struct view {
    struct object object;
    struct tuff_image descriptor;
    /* Of an image view. */
    struct image_layers layers; /* for its use as an attachment */
    struct particulars particulars;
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

/* The whole part, which the specification allows. It is found without arithmetic, whose flags are the caller's. */
static uint8_t find_min_level(const VkImageViewCreateInfo *info, uint32_t level_count)
{
    const VkImageViewMinLodCreateInfoEXT *lod = CHAIN_FIND(info->pNext, IMAGE_VIEW_MIN_LOD_CREATE_INFO_EXT);
    uint8_t level = 0;
    while (lod && level + 1U < level_count &&
           isgreaterequal(lod->minLod, (float)(info->subresourceRange.baseMipLevel + level + 1)))
        level++;
    return level;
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
    describe_first_level(&descriptor);
    descriptor.min_level = find_min_level(info, descriptor.level_count);
    if (!(descriptor.flags & (TUFF_IMAGE_SWIZZLED | TUFF_IMAGE_SPARSE)) && !descriptor.min_level)
        descriptor.inline_format = descriptor.format;
    choose_routine(device, &descriptor);
    return descriptor;
}

static struct particulars find_particulars(const VkImageViewCreateInfo *info)
{
    const VkImageViewSlicedCreateInfoEXT *sliced = CHAIN_FIND(info->pNext, IMAGE_VIEW_SLICED_CREATE_INFO_EXT);
    struct particulars found = {sliced ? sliced->sliceOffset : 0,
                                sliced ? sliced->sliceCount : VK_REMAINING_3D_SLICES_EXT};
    const VkImageViewSampleWeightCreateInfoQCOM *filter =
        CHAIN_FIND(info->pNext, IMAGE_VIEW_SAMPLE_WEIGHT_CREATE_INFO_QCOM);
    if (filter) {
        found.weights = (struct tuff_weights){
            .centre_x = (uint32_t)filter->filterCenter.x,
            .centre_y = (uint32_t)filter->filterCenter.y,
            .last_x = filter->filterSize.width - 1,
            .last_y = filter->filterSize.height - 1,
            .phase_bits = (uint32_t)__builtin_ctz(filter->numPhases | PROCESS_MAX_PHASES) / 2,
            .is_separable = info->viewType == VK_IMAGE_VIEW_TYPE_1D_ARRAY,
        };
    }
    return found;
}

static struct tuff_image for_type(struct tuff_image descriptor, const struct particulars *particulars,
                                  VkDescriptorType type)
{
    if (type == VK_DESCRIPTOR_TYPE_SAMPLE_WEIGHT_IMAGE_QCOM)
        descriptor.weights = particulars->weights;
    if (type != VK_DESCRIPTOR_TYPE_STORAGE_IMAGE)
        return descriptor;
    descriptor.min_level = 0;
    uint32_t first = MIN(particulars->first_slice, descriptor.extent[2]);
    if (first || particulars->slice_count < descriptor.extent[2]) {
        descriptor.extent[2] = image_range_count(first, particulars->slice_count, descriptor.extent[2]);
        descriptor.base_layer = (uint16_t)first;
        descriptor.flags &= ~TUFF_IMAGE_VOLUME;
        descriptor.level_count = 1;
        describe_first_level(&descriptor);
    }
    return descriptor;
}

struct tuff_image image_view_describe(VkDevice device, const VkImageViewCreateInfo *info, VkDescriptorType type)
{
    const struct particulars particulars = find_particulars(info);
    return for_type(describe_whole(device, info), &particulars, type);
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
    if (device_from(device)->features.shaderResourceResidency)
        descriptor.residency = sparse_range_find_residency(address);
    if (descriptor.residency)
        descriptor.flags |= TUFF_IMAGE_SPARSE_BUFFER;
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
    view->particulars = find_particulars(info);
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
    return view ? for_type(view->descriptor, &view->particulars, type) : (struct tuff_image){0};
}

struct image_layers image_view_layers(VkImageView handle)
{
    return view_from(handle)->layers;
}

struct tuff_image buffer_view_descriptor(VkBufferView handle)
{
    return handle ? view_from(handle)->descriptor : (struct tuff_image){0};
}
