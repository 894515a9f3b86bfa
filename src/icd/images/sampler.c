/* Samplers and YCbCr conversions. A sampler is a ready-made descriptor, with its conversion copied in. */
#include <math.h>
#include <string.h>

#include "icd/device.h"
#include "icd/images/image.h"
#include "icd/images/image_descriptor.h"
#include "icd/images/image_view.h"
#include "runtime/image/sample.h"
#include "util/cpu.h"

struct conversion {
    struct object object;
    struct tuff_ycbcr state;
};

struct sampler {
    struct object object;
    struct tuff_sampler descriptor;
};

DEFINE_HANDLE(conversion, VkSamplerYcbcrConversion)
DEFINE_HANDLE(sampler, VkSampler)

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateSamplerYcbcrConversion(VkDevice device,
                                                                 const VkSamplerYcbcrConversionCreateInfo *info,
                                                                 const VkAllocationCallbacks *callbacks,
                                                                 VkSamplerYcbcrConversion *handle)
{
    struct conversion *conversion = object_create(device_from(device), callbacks, sizeof *conversion);
    if (!conversion)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    conversion->state = (struct tuff_ycbcr){
        .model = info->ycbcrModel,
        .narrow = info->ycbcrRange == VK_SAMPLER_YCBCR_RANGE_ITU_NARROW,
        .midpoint = {info->xChromaOffset == VK_CHROMA_LOCATION_MIDPOINT,
                     info->yChromaOffset == VK_CHROMA_LOCATION_MIDPOINT},
        .linear = info->chromaFilter == VK_FILTER_LINEAR,
    };
    swizzle_from_mapping(&info->components, conversion->state.swizzle);
    *handle = conversion_handle(conversion);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroySamplerYcbcrConversion(VkDevice device, VkSamplerYcbcrConversion handle,
                                                              const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, conversion_from(handle));
}

static int16_t lod_to_fixed(float lod)
{
    return (int16_t)roundf(sample_clamp(lod * TUFF_LOD_ONE, INT16_MIN, INT16_MAX));
}

/* The only arithmetic on floats that an entry point does on the caller's thread, whose flags and traps it must leave
 * alone. Inlined, it could move across the change of state. */
__attribute__((noinline)) static void convert_floats(const VkSamplerCreateInfo *info, struct tuff_sampler *sampler)
{
    sampler->lod_bias = lod_to_fixed(info->mipLodBias);
    sampler->min_lod = lod_to_fixed(info->minLod);
    sampler->max_lod = lod_to_fixed(info->maxLod);
    if (info->anisotropyEnable)
        sampler->max_anisotropy = (uint8_t)ceilf(sample_clamp(info->maxAnisotropy, 1, SAMPLE_MAX_ANISOTROPY));
}

static enum tuff_reduction find_reduction(const VkSamplerCreateInfo *info)
{
    const VkSamplerReductionModeCreateInfo *mode = CHAIN_FIND(info->pNext, SAMPLER_REDUCTION_MODE_CREATE_INFO);
    switch (mode ? mode->reductionMode : VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE) {
    case VK_SAMPLER_REDUCTION_MODE_MIN: return TUFF_REDUCE_MIN;
    case VK_SAMPLER_REDUCTION_MODE_MAX: return TUFF_REDUCE_MAX;
    case VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE_RANGECLAMP_QCOM: return TUFF_REDUCE_AVERAGE_CLAMPED;
    default: return TUFF_REDUCE_AVERAGE;
    }
}

static VkClearColorValue find_border(const VkSamplerCreateInfo *info)
{
    static const VkClearColorValue colors[] = {
        [VK_BORDER_COLOR_FLOAT_OPAQUE_BLACK] = {.float32 = {0, 0, 0, 1}},
        [VK_BORDER_COLOR_INT_OPAQUE_BLACK] = {.uint32 = {0, 0, 0, 1}},
        [VK_BORDER_COLOR_FLOAT_OPAQUE_WHITE] = {.float32 = {1, 1, 1, 1}},
        [VK_BORDER_COLOR_INT_OPAQUE_WHITE] = {.uint32 = {1, 1, 1, 1}},
    };
    if ((size_t)info->borderColor < COUNT_OF(colors))
        return colors[info->borderColor];
    const VkSamplerCustomBorderColorCreateInfoEXT *custom =
        CHAIN_FIND(info->pNext, SAMPLER_CUSTOM_BORDER_COLOR_CREATE_INFO_EXT);
    return custom ? custom->customBorderColor : colors[VK_BORDER_COLOR_FLOAT_TRANSPARENT_BLACK];
}

struct tuff_sampler sampler_describe(const VkSamplerCreateInfo *info)
{
    const VkSamplerYcbcrConversionInfo *ycbcr = CHAIN_FIND(info->pNext, SAMPLER_YCBCR_CONVERSION_INFO);
    const VkSamplerCubicWeightsCreateInfoQCOM *cubic = CHAIN_FIND(info->pNext, SAMPLER_CUBIC_WEIGHTS_CREATE_INFO_QCOM);
    struct tuff_sampler sampler = {
        .address = {info->addressModeU, info->addressModeV, info->addressModeW},
        .mag_filter = filter_from_vulkan(info->magFilter),
        .min_filter = filter_from_vulkan(info->minFilter),
        .reduction = find_reduction(info),
        .compare = info->compareOp & 7,
        .tag = CLASS_SAMPLER,
        .cubic_weights = cubic ? cubic->cubicWeights & 3 : VK_CUBIC_FILTER_WEIGHTS_CATMULL_ROM_QCOM,
        .linear_mips = info->mipmapMode == VK_SAMPLER_MIPMAP_MODE_LINEAR,
        .unnormalized = info->unnormalizedCoordinates != VK_FALSE,
        .converts = ycbcr && ycbcr->conversion,
        .has_seams = (info->flags & VK_SAMPLER_CREATE_NON_SEAMLESS_CUBE_MAP_BIT_EXT) != 0,
        .is_sampler = true,
    };
    uint64_t float_state = cpu_float_state_reset();
    convert_floats(info, &sampler);
    cpu_float_state_restore(float_state);

    const VkSamplerBlockMatchWindowCreateInfoQCOM *window =
        CHAIN_FIND(info->pNext, SAMPLER_BLOCK_MATCH_WINDOW_CREATE_INFO_QCOM);
    if (window) {
        sampler.window[0] = (uint8_t)window->windowExtent.width;
        sampler.window[1] = (uint8_t)window->windowExtent.height;
        sampler.seeks_maximum = window->windowCompareMode == VK_BLOCK_MATCH_WINDOW_COMPARE_MODE_MAX_QCOM;
    }
    if (sampler.converts) {
        sampler.ycbcr = conversion_from(ycbcr->conversion)->state;
    } else {
        VkClearColorValue border = find_border(info);
        memcpy(sampler.border, &border, sizeof border);
    }
    return sampler;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateSampler(VkDevice device, const VkSamplerCreateInfo *info,
                                                  const VkAllocationCallbacks *callbacks, VkSampler *handle)
{
    struct sampler *sampler = object_create(device_from(device), callbacks, sizeof *sampler);
    if (!sampler)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    sampler->descriptor = sampler_describe(info);
    sampler->descriptor.tag = tools_sampler_created(device_from(device), &sampler->object);
    *handle = sampler_handle(sampler);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroySampler(VkDevice device, VkSampler handle,
                                               const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, sampler_from(handle));
}

struct tuff_sampler sampler_descriptor(VkSampler handle)
{
    return handle ? sampler_from(handle)->descriptor : (struct tuff_sampler){0};
}
