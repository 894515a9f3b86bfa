/* A format's features follow from its row, but for those that only graphics could use. */
#include "icd/images/format_features.h"

#define FEATURE(name) VK_FORMAT_FEATURE_2_##name##_BIT

enum {
    TARGET = VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT,
    BLENDED = TARGET | VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BLEND_BIT,
    DEPTH = VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT,
    VERTEX = VK_FORMAT_FEATURE_VERTEX_BUFFER_BIT,
};

#define BYTE_FORMATS(prefix, suffix)                                                                  \
    [FORMAT_##prefix##_UNORM##suffix] = BLENDED | VERTEX, [FORMAT_##prefix##_SNORM##suffix] = VERTEX, \
    [FORMAT_##prefix##_UINT##suffix] = TARGET | VERTEX, [FORMAT_##prefix##_SINT##suffix] = TARGET | VERTEX
#define SHORT_FORMATS(prefix)                                                               \
    [FORMAT_##prefix##_UNORM] = VERTEX, [FORMAT_##prefix##_SNORM] = VERTEX,                 \
    [FORMAT_##prefix##_UINT] = TARGET | VERTEX, [FORMAT_##prefix##_SINT] = TARGET | VERTEX, \
    [FORMAT_##prefix##_SFLOAT] = BLENDED | VERTEX
#define WORD_FORMATS(prefix, features)                                            \
    [FORMAT_##prefix##_UINT] = (features), [FORMAT_##prefix##_SINT] = (features), \
    [FORMAT_##prefix##_SFLOAT] = (features)

/* What "Required Format Support" makes every device report, although nothing can use it without a graphics queue. */
static const uint16_t graphics_features[FORMAT_COUNT] = {
    [FORMAT_R5G6B5_UNORM_PACK16] = BLENDED,
    [FORMAT_A1R5G5B5_UNORM_PACK16] = BLENDED,
    BYTE_FORMATS(R8, ),
    BYTE_FORMATS(R8G8, ),
    BYTE_FORMATS(R8G8B8A8, ),
    BYTE_FORMATS(A8B8G8R8, _PACK32),
    [FORMAT_R8G8B8A8_SRGB] = BLENDED,
    [FORMAT_A8B8G8R8_SRGB_PACK32] = BLENDED,
    [FORMAT_B8G8R8A8_UNORM] = BLENDED | VERTEX,
    [FORMAT_B8G8R8A8_SRGB] = BLENDED,
    [FORMAT_A2B10G10R10_UNORM_PACK32] = BLENDED | VERTEX,
    [FORMAT_A2B10G10R10_UINT_PACK32] = TARGET,
    SHORT_FORMATS(R16),
    SHORT_FORMATS(R16G16),
    SHORT_FORMATS(R16G16B16A16),
    WORD_FORMATS(R32, TARGET | VERTEX),
    WORD_FORMATS(R32G32, TARGET | VERTEX),
    WORD_FORMATS(R32G32B32, VERTEX),
    WORD_FORMATS(R32G32B32A32, TARGET | VERTEX),
    [FORMAT_D16_UNORM] = DEPTH,
    [FORMAT_D32_SFLOAT] = DEPTH,
    [FORMAT_D32_SFLOAT_S8_UINT] = DEPTH,
};

static bool is_color(const struct format *format)
{
    return !(format->flags & (FORMAT_DEPTH | FORMAT_STENCIL | FORMAT_YCBCR)) && !format_is_compressed(format);
}

/* No shader can read or write one. */
static bool is_64_bit_vector(const struct format *format)
{
    return format_is_64_bit(format) && format->channels[1].bits;
}

/* No format that a shader can name stands for an sRGB one, so a program that finds one offered names the wrong one. */
static VkFormatFeatureFlags2 storage_features(const struct format *format, VkFormatFeatureFlags2 plain,
                                              VkFormatFeatureFlags2 atomic)
{
    if (!is_color(format) || format->numeric == FORMAT_SRGB)
        return 0;
    bool has_atomics = format->channels[0].bits >= 32 && !format->channels[1].bits;
    return plain | FEATURE(STORAGE_READ_WITHOUT_FORMAT) | FEATURE(STORAGE_WRITE_WITHOUT_FORMAT) |
           (has_atomics ? atomic : 0);
}

static VkFormatFeatureFlags2 sampling_features(const struct format *format)
{
    VkFormatFeatureFlags2 features = FEATURE(SAMPLED_IMAGE);
    if (format_is_integer(format))
        return features;
    features |= FEATURE(SAMPLED_IMAGE_FILTER_LINEAR);
    if (format->flags & FORMAT_YCBCR) {
        return features | FEATURE(MIDPOINT_CHROMA_SAMPLES) | FEATURE(COSITED_CHROMA_SAMPLES) |
               FEATURE(SAMPLED_IMAGE_YCBCR_CONVERSION_LINEAR_FILTER) |
               FEATURE(SAMPLED_IMAGE_YCBCR_CONVERSION_SEPARATE_RECONSTRUCTION_FILTER) |
               (format->plane_count > 1 ? FEATURE(DISJOINT) : 0);
    }
    return features | FEATURE(SAMPLED_IMAGE_FILTER_MINMAX) | FEATURE(SAMPLED_IMAGE_FILTER_CUBIC) |
           (format->flags & FORMAT_DEPTH ? FEATURE(SAMPLED_IMAGE_DEPTH_COMPARISON) : 0);
}

static VkFormatFeatureFlags2 processing_features(const struct format *format)
{
    if (format_is_integer(format) || format->flags & (FORMAT_DEPTH | FORMAT_YCBCR))
        return 0;
    return VK_FORMAT_FEATURE_2_WEIGHT_SAMPLED_IMAGE_BIT_QCOM | VK_FORMAT_FEATURE_2_BOX_FILTER_SAMPLED_BIT_QCOM |
           VK_FORMAT_FEATURE_2_BLOCK_MATCHING_BIT_QCOM |
           (format->channels[0].bits && !format->channels[1].bits ? VK_FORMAT_FEATURE_2_WEIGHT_IMAGE_BIT_QCOM : 0);
}

/* A blit decodes texels to 32 bits a channel, and encodes them one by one. */
static VkFormatFeatureFlags2 blit_features(const struct format *format)
{
    if (format->flags & FORMAT_YCBCR || format_is_64_bit(format))
        return 0;
    return FEATURE(BLIT_SRC) | (format_is_compressed(format) ? 0 : FEATURE(BLIT_DST));
}

/* Under TUFF_COMPAT an attachment is only cleared and resolved, which any format allows. Nothing is ever blended. */
static VkFormatFeatureFlags2 attachment_features(const struct format *format)
{
    if (format->flags & (FORMAT_DEPTH | FORMAT_STENCIL))
        return FEATURE(DEPTH_STENCIL_ATTACHMENT);
    if (!is_color(format))
        return 0;
    return FEATURE(COLOR_ATTACHMENT) | (format_is_integer(format) ? 0 : FEATURE(COLOR_ATTACHMENT_BLEND));
}

static VkFormatFeatureFlags2 own_image_features(enum format_id id, VkImageTiling tiling, bool is_compat)
{
    const struct format *format = &formats[id];
    /* Scaled formats are for buffers alone, as on GPUs. The CTS would clear such an image with integers. */
    bool is_scaled = format->numeric == FORMAT_USCALED || format->numeric == FORMAT_SSCALED;
    if (id == FORMAT_NONE || is_scaled || (tiling != VK_IMAGE_TILING_OPTIMAL && tiling != VK_IMAGE_TILING_LINEAR))
        return 0;

    VkFormatFeatureFlags2 features = FEATURE(TRANSFER_SRC) | FEATURE(TRANSFER_DST) | FEATURE(HOST_IMAGE_TRANSFER) |
                                     VK_FORMAT_FEATURE_2_COPY_IMAGE_INDIRECT_DST_BIT_KHR;
    if (is_64_bit_vector(format))
        return features;
    features |= sampling_features(format);
    features |= storage_features(format, FEATURE(STORAGE_IMAGE), FEATURE(STORAGE_IMAGE_ATOMIC));
    features |= blit_features(format) | processing_features(format);
    if (format->flags & FORMAT_DEPTH)
        features |= VK_FORMAT_FEATURE_2_DEPTH_COPY_ON_COMPUTE_QUEUE_BIT_KHR;
    if (format->flags & FORMAT_STENCIL)
        features |= VK_FORMAT_FEATURE_2_STENCIL_COPY_ON_COMPUTE_QUEUE_BIT_KHR;
    if (tiling == VK_IMAGE_TILING_OPTIMAL)
        features |= graphics_features[id] & ~VERTEX;
    if (tiling == VK_IMAGE_TILING_OPTIMAL && is_compat)
        features |= attachment_features(format);
    return features;
}

VkFormatFeatureFlags2 format_image_features(const struct physical_device *physical, enum format_id id,
                                            VkImageTiling tiling)
{
    enum like_use use = tiling == VK_IMAGE_TILING_OPTIMAL ? LIKE_OPTIMAL : LIKE_LINEAR;
    return like_format_features(&physical->like, id, use,
                                own_image_features(id, tiling, physical->instance->settings.compat));
}

bool format_holds_positions(enum format_id id)
{
    const struct format *format = &formats[id];
    return id != FORMAT_NONE && is_color(format) && !format_is_integer(format) && format->numeric != FORMAT_SRGB &&
           format->channels[1].bits && !format_is_64_bit(format);
}

static VkFormatFeatureFlags2 own_buffer_features(enum format_id id)
{
    const struct format *format = &formats[id];
    if (id == FORMAT_NONE || !is_color(format) || is_64_bit_vector(format))
        return 0;
    return FEATURE(UNIFORM_TEXEL_BUFFER) | (graphics_features[id] & VERTEX) |
           (format_holds_positions(id) ? VK_FORMAT_FEATURE_2_ACCELERATION_STRUCTURE_VERTEX_BUFFER_BIT_KHR : 0) |
           storage_features(format, FEATURE(STORAGE_TEXEL_BUFFER), FEATURE(STORAGE_TEXEL_BUFFER_ATOMIC));
}

VkFormatFeatureFlags2 format_buffer_features(const struct physical_device *physical, enum format_id id)
{
    return like_format_features(&physical->like, id, LIKE_BUFFER, own_buffer_features(id));
}
