#include "icd/descriptors/descriptor_type.h"

#include "tuff/abi_tensor.h"
#include "tuff/jit.h"
#include "util/macros.h"

enum {
    BUFFER = sizeof(struct tuff_range),
    IMAGE = sizeof(struct tuff_image),
    SAMPLER = sizeof(struct tuff_sampler),
    COMBINED = sizeof(struct tuff_combined_image),
};

/* The search goes from the top, so the commonest come first. */
static const struct descriptor_type types[] = {
    {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, SOURCE_BUFFER, BUFFER, CLASS_STORAGE_BUFFER},
    {VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, SOURCE_BUFFER, BUFFER, CLASS_UNIFORM_BUFFER},
    {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, SOURCE_BUFFER, BUFFER, CLASS_STORAGE_BUFFER, JIT_BINDING_DYNAMIC},
    {VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, SOURCE_BUFFER, BUFFER, CLASS_UNIFORM_BUFFER, JIT_BINDING_DYNAMIC},
    {VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, SOURCE_IMAGE, IMAGE, CLASS_STORAGE_IMAGE, .has_view = true},
    {VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, SOURCE_IMAGE, IMAGE, CLASS_SAMPLED_IMAGE, .has_view = true},
    {VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, SOURCE_IMAGE, COMBINED, CLASS_SAMPLED_IMAGE, JIT_BINDING_COMBINED,
     .has_view = true, .has_sampler = true, .sampler_offset = offsetof(struct tuff_combined_image, sampler)},
    {VK_DESCRIPTOR_TYPE_SAMPLER, SOURCE_IMAGE, SAMPLER, CLASS_SAMPLER, .has_sampler = true},
    {VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER, SOURCE_TEXEL_BUFFER, IMAGE, CLASS_STORAGE_TEXELS, .has_view = true},
    {VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER, SOURCE_TEXEL_BUFFER, IMAGE, CLASS_UNIFORM_TEXELS, .has_view = true},
    {VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT, SOURCE_IMAGE, IMAGE, CLASS_SAMPLED_IMAGE, .has_view = true},
    {VK_DESCRIPTOR_TYPE_SAMPLE_WEIGHT_IMAGE_QCOM, SOURCE_IMAGE, IMAGE, CLASS_WEIGHT_IMAGE, .has_view = true},
    {VK_DESCRIPTOR_TYPE_BLOCK_MATCH_IMAGE_QCOM, SOURCE_IMAGE, IMAGE, CLASS_BLOCK_IMAGE, .has_view = true},
    {VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR, SOURCE_STRUCTURE, BUFFER, CLASS_STRUCTURE},
    {VK_DESCRIPTOR_TYPE_TENSOR_ARM, SOURCE_TENSOR, sizeof(struct tuff_tensor), CLASS_TENSOR},
    {VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK, SOURCE_BYTE, 1, CLASS_NONE, JIT_BINDING_INLINE},
    /* It is written as one of the others, and need be valid only where a shader really uses it. The size is for a
     * binding that lists no types. */
    {VK_DESCRIPTOR_TYPE_MUTABLE_EXT, SOURCE_NONE, IMAGE, CLASS_NONE, JIT_BINDING_MAYBE_STALE},
};

const struct descriptor_type *descriptor_type(VkDescriptorType vulkan)
{
    static const struct descriptor_type not_offered = {VK_DESCRIPTOR_TYPE_MAX_ENUM, SOURCE_NONE, IMAGE, CLASS_NONE};
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (types[i].vulkan == vulkan)
            return &types[i];
    return &not_offered;
}
