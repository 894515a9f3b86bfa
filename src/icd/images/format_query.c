/* The physical device's answers about formats, and about the images that can be made of them. */
#include "icd/images/format_features.h"
#include "icd/images/image_tiles.h"
#include "icd/memory/tensor.h"

#define ATTACHMENT_FEATURES \
    (VK_FORMAT_FEATURE_2_COLOR_ATTACHMENT_BIT | VK_FORMAT_FEATURE_2_DEPTH_STENCIL_ATTACHMENT_BIT)

enum {
    SUPPORTED_FLAGS = VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT |
                      VK_IMAGE_CREATE_ALIAS_BIT | VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT |
                      VK_IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT |
                      VK_IMAGE_CREATE_DISJOINT_BIT | VK_IMAGE_CREATE_2D_VIEW_COMPATIBLE_BIT_EXT |
                      VK_IMAGE_CREATE_CORNER_SAMPLED_BIT_NV | VK_IMAGE_CREATE_ALIAS_SINGLE_LAYER_DESCRIPTOR_BIT_KHR,
};

VKAPI_ATTR void VKAPI_CALL tuff_GetPhysicalDeviceFormatProperties(VkPhysicalDevice handle, VkFormat format,
                                                                  VkFormatProperties *properties)
{
    const struct physical_device *physical = physical_device_from(handle);
    /* The older flags are the low 31 bits of the newer ones. */
    enum format_id id = format_from_vulkan(format);
    *properties = (VkFormatProperties){format_image_features(physical, id, VK_IMAGE_TILING_LINEAR) & INT32_MAX,
                                       format_image_features(physical, id, VK_IMAGE_TILING_OPTIMAL) & INT32_MAX,
                                       format_buffer_features(physical, id) & INT32_MAX};
}

VKAPI_ATTR void VKAPI_CALL tuff_GetPhysicalDeviceFormatProperties2(VkPhysicalDevice handle, VkFormat format,
                                                                   VkFormatProperties2 *properties)
{
    const struct physical_device *physical = physical_device_from(handle);
    tuff_GetPhysicalDeviceFormatProperties(handle, format, &properties->formatProperties);
    VkFormatProperties3 *wide = CHAIN_FIND(properties->pNext, FORMAT_PROPERTIES_3);
    if (wide) {
        enum format_id id = format_from_vulkan(format);
        wide->linearTilingFeatures = format_image_features(physical, id, VK_IMAGE_TILING_LINEAR);
        wide->optimalTilingFeatures = format_image_features(physical, id, VK_IMAGE_TILING_OPTIMAL);
        wide->bufferFeatures = format_buffer_features(physical, id);
    }
    VkTensorFormatPropertiesARM *tensor = CHAIN_FIND(properties->pNext, TENSOR_FORMAT_PROPERTIES_ARM);
    if (tensor)
        tensor->optimalTilingTensorFeatures = tensor->linearTilingTensorFeatures = tensor_format_features(format);
}

/* Whether an uncompressed colour format can be that of a view of the image, or of one of its planes. */
static bool can_view_as(const struct format *image, VkImageCreateFlags flags, const struct format *view)
{
    if (view->flags || format_is_compressed(view) || image->flags & (FORMAT_DEPTH | FORMAT_STENCIL))
        return false;
    if (image->block[0] > 1 && !(flags & VK_IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT))
        return false;
    for (unsigned p = 0; p < image->plane_count; p++) {
        if (formats[image->planes[p].format].bytes == view->bytes)
            return true;
    }
    return false;
}

/* With extended usage, it is enough that a view could have the feature. */
static VkFormatFeatureFlags2 usable_features(const struct physical_device *physical, enum format_id id,
                                             const VkPhysicalDeviceImageFormatInfo2 *info)
{
    VkFormatFeatureFlags2 features = format_image_features(physical, id, info->tiling);
    if (!features || !(info->flags & VK_IMAGE_CREATE_EXTENDED_USAGE_BIT))
        return features;
    for (unsigned view = 0; view < FORMAT_COUNT; view++) {
        if (can_view_as(&formats[id], info->flags, &formats[view]))
            features |= format_image_features(physical, view, info->tiling);
    }
    return features;
}

static bool supports_usage(VkFormatFeatureFlags2 features, VkImageUsageFlags usage)
{
    static const struct {
        VkImageUsageFlags usage;
        VkFormatFeatureFlags2 any_of;
    } needs[] = {
        {VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_HOST_TRANSFER_BIT |
             VK_IMAGE_USAGE_TILE_MEMORY_BIT_QCOM,
         VK_FORMAT_FEATURE_TRANSFER_SRC_BIT},
        {VK_IMAGE_USAGE_SAMPLED_BIT, VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT},
        {VK_IMAGE_USAGE_STORAGE_BIT, VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT},
        {VK_IMAGE_USAGE_SAMPLE_WEIGHT_BIT_QCOM, VK_FORMAT_FEATURE_2_WEIGHT_IMAGE_BIT_QCOM},
        {VK_IMAGE_USAGE_SAMPLE_BLOCK_MATCH_BIT_QCOM, VK_FORMAT_FEATURE_2_BLOCK_MATCHING_BIT_QCOM},
        {VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT, VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT},
        {VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT, VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT},
        {VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT,
         VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT | VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT},
    };
    for (size_t i = 0; i < COUNT_OF(needs); i++) {
        if (features & needs[i].any_of)
            usage &= ~needs[i].usage;
    }
    return features && !usage;
}

static bool supports_image(const struct physical_device *physical, enum format_id id,
                           const VkPhysicalDeviceImageFormatInfo2 *info)
{
    const struct format *format = &formats[id];
    const VkImageStencilUsageCreateInfo *stencil = CHAIN_FIND(info->pNext, IMAGE_STENCIL_USAGE_CREATE_INFO);
    VkImageUsageFlags usage = info->usage | (stencil && format->flags & FORMAT_STENCIL ? stencil->stencilUsage : 0);
    /* The planes of a disjoint image would each need addresses of their own. */
    VkImageCreateFlags sparse = info->flags & VK_IMAGE_CREATE_DISJOINT_BIT
                                    ? 0
                                    : VK_IMAGE_CREATE_SPARSE_BINDING_BIT | VK_IMAGE_CREATE_SPARSE_ALIASED_BIT;
    if (image_can_have_tiles(id, info->type) && info->tiling == VK_IMAGE_TILING_OPTIMAL)
        sparse |= VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT;
    VkImageCreateFlags protection = physical->features.protectedMemory ? VK_IMAGE_CREATE_PROTECTED_BIT : 0;
    if (info->flags & ~(SUPPORTED_FLAGS | sparse | protection) ||
        !supports_usage(usable_features(physical, id, info), usage))
        return false;
    if (format->flags & FORMAT_YCBCR)
        return info->type == VK_IMAGE_TYPE_2D && !(info->flags & VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT);
    return true;
}

static VkImageFormatProperties find_limits(const struct physical_device *physical, enum format_id id,
                                           const VkPhysicalDeviceImageFormatInfo2 *info)
{
    bool volume = info->type == VK_IMAGE_TYPE_3D;
    uint32_t extent = volume ? IMAGE_MAX_EXTENT_3D : IMAGE_MAX_EXTENT;
    /* "Supported Sample Counts" allows several only for formats that can be attachments. */
    bool multisampled = info->type == VK_IMAGE_TYPE_2D && !(info->flags & VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT) &&
                        format_image_features(physical, id, info->tiling) & ATTACHMENT_FEATURES;
    return (VkImageFormatProperties){
        .maxExtent = {extent, info->type == VK_IMAGE_TYPE_1D ? 1 : extent, volume ? extent : 1},
        .maxMipLevels = formats[id].flags & FORMAT_YCBCR ? 1 : (uint32_t)__builtin_ctz(extent) + 1,
        .maxArrayLayers = volume ? 1 : IMAGE_MAX_LAYERS,
        .sampleCounts = multisampled ? IMAGE_SAMPLE_COUNTS : VK_SAMPLE_COUNT_1_BIT,
        .maxResourceSize = IMAGE_MAX_BYTES,
    };
}

static void fill_extensions(const struct physical_device *physical, enum format_id id, VkImageTiling tiling,
                            void *chain)
{
    VkSamplerYcbcrConversionImageFormatProperties *ycbcr =
        CHAIN_FIND(chain, SAMPLER_YCBCR_CONVERSION_IMAGE_FORMAT_PROPERTIES);
    if (ycbcr)
        ycbcr->combinedImageSamplerDescriptorCount = 1;

    VkHostImageCopyDevicePerformanceQuery *host = CHAIN_FIND(chain, HOST_IMAGE_COPY_DEVICE_PERFORMANCE_QUERY);
    if (host)
        host->optimalDeviceAccess = host->identicalMemoryLayout = VK_TRUE;

    VkFilterCubicImageViewImageFormatPropertiesEXT *cubic =
        CHAIN_FIND(chain, FILTER_CUBIC_IMAGE_VIEW_IMAGE_FORMAT_PROPERTIES_EXT);
    if (cubic) {
        cubic->filterCubic =
            (format_image_features(physical, id, tiling) & VK_FORMAT_FEATURE_2_SAMPLED_IMAGE_FILTER_CUBIC_BIT) != 0;
        cubic->filterCubicMinmax = cubic->filterCubic;
    }
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetPhysicalDeviceImageFormatProperties2(
    VkPhysicalDevice handle, const VkPhysicalDeviceImageFormatInfo2 *info, VkImageFormatProperties2 *properties)
{
    const struct physical_device *physical = physical_device_from(handle);
    enum format_id id = format_from_vulkan(info->format);
    bool supported = supports_image(physical, id, info);
    const VkPhysicalDeviceExternalImageFormatInfo *external =
        CHAIN_FIND(info->pNext, PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO);
    if (external && external->handleType) {
        VkExternalMemoryProperties memory = memory_external_properties(external->handleType);
        VkExternalImageFormatProperties *answer = CHAIN_FIND(properties->pNext, EXTERNAL_IMAGE_FORMAT_PROPERTIES);
        if (answer)
            answer->externalMemoryProperties = memory;
        supported = supported && memory.externalMemoryFeatures && !(info->flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT);
    }

    properties->imageFormatProperties = supported ? find_limits(physical, id, info) : (VkImageFormatProperties){0};
    fill_extensions(physical, id, info->tiling, properties->pNext);
    return supported ? VK_SUCCESS : VK_ERROR_FORMAT_NOT_SUPPORTED;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetPhysicalDeviceImageFormatProperties(VkPhysicalDevice physical, VkFormat format,
                                                                           VkImageType type, VkImageTiling tiling,
                                                                           VkImageUsageFlags usage,
                                                                           VkImageCreateFlags flags,
                                                                           VkImageFormatProperties *properties)
{
    const VkPhysicalDeviceImageFormatInfo2 info = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_FORMAT_INFO_2, NULL, format, type, tiling, usage, flags};
    VkImageFormatProperties2 answer = {VK_STRUCTURE_TYPE_IMAGE_FORMAT_PROPERTIES_2};
    VkResult result = tuff_GetPhysicalDeviceImageFormatProperties2(physical, &info, &answer);
    *properties = answer.imageFormatProperties;
    return result;
}
