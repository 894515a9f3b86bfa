/* Implicit chroma reconstruction, range expansion and model conversion. Green holds luma, blue Cb and red Cr. */
#include "runtime/image/ycbcr.h"

#include <vulkan/vulkan_core.h>

enum { CR, LUMA, CB };

static union texel filter_subsampled(struct source source, const uint8_t shift[2], enum tuff_filter filter)
{
    const struct tuff_ycbcr *conversion = &source.lookup->sampler->ycbcr;
    for (unsigned axis = 0; axis < 2; axis++) {
        if (!shift[axis])
            continue;
        source.point[axis] = 0.5F * (source.point[axis] + (conversion->midpoint[axis] ? 0 : 0.5F));
        filter = conversion->linear ? TUFF_FILTER_LINEAR : TUFF_FILTER_NEAREST;
    }
    return filter_texels(&source, filter);
}

static union texel reconstruct_paired(struct source source, enum tuff_filter filter)
{
    float luma = filter_texels(&source, filter).f[LUMA];
    source.x_step = 2;
    source.surface.extent[0] = (source.surface.extent[0] + 1) / 2;
    union texel texel = filter_subsampled(source, (uint8_t[]){1, 0}, filter);
    texel.f[LUMA] = luma;
    return texel;
}

static union texel reconstruct_planar(struct source source, unsigned level, enum tuff_filter filter)
{
    const struct format *format = source.format;
    union texel planes[FORMAT_MAX_PLANES] = {0};
    for (unsigned p = 0; p < format->plane_count; p++) {
        source.format = &formats[format->planes[p].format];
        source.surface = surface_of_plane(source.lookup->image, p, level);
        planes[p] = filter_subsampled(source, format->planes[p].shift, filter);
    }

    union texel texel = texel_blank(format);
    for (unsigned c = 0; c < 3; c++) {
        struct format_channel channel = format->channels[c];
        texel.f[c] = planes[channel.plane].f[channel.shift / align_up(channel.bits, 8)];
    }
    return texel;
}

static union texel expand_range(union texel texel, unsigned bits, bool narrow)
{
    float max = (float)low_bits(bits);
    float step = (max + 1) / 256;
    for (unsigned c = 0; c < 3; c++) {
        if (narrow)
            texel.f[c] =
                (texel.f[c] * max - (c == LUMA ? 16.0F : 128.0F) * step) / ((c == LUMA ? 219.0F : 224.0F) * step);
        else if (c != LUMA)
            texel.f[c] -= 128 * step / max;
    }
    return texel;
}

static union texel convert_model(union texel texel, VkSamplerYcbcrModelConversion model)
{
    /* The shares of red and of blue in luma. */
    static const float shares[][2] = {
        [VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_709] = {0.2126F, 0.0722F},
        [VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_601] = {0.299F, 0.114F},
        [VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_2020] = {0.2627F, 0.0593F},
    };
    const float *share = shares[model];
    float luma = texel.f[LUMA];
    float red = 2 * (1 - share[0]) * texel.f[CR];
    float blue = 2 * (1 - share[1]) * texel.f[CB];
    float green = -(share[0] * red + share[1] * blue) / (1 - share[0] - share[1]);
    return (union texel){.f = {luma + red, luma + green, luma + blue, texel.f[FORMAT_ALPHA]}};
}

union texel ycbcr_sample(const struct source *source, unsigned level, enum tuff_filter filter)
{
    const struct tuff_ycbcr *conversion = &source->lookup->sampler->ycbcr;
    const struct format *format = source->format;
    union texel texel = format->encoding == FORMAT_PLANAR   ? reconstruct_planar(*source, level, filter)
                        : format->encoding == FORMAT_PAIRED ? reconstruct_paired(*source, filter)
                                                            : filter_texels(source, filter);

    texel = texel_swizzle(texel, conversion->swizzle, format_one(format));
    if (conversion->model == VK_SAMPLER_YCBCR_MODEL_CONVERSION_RGB_IDENTITY)
        return texel;
    texel = expand_range(texel, format->channels[0].bits, conversion->narrow);
    if (conversion->model == VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_IDENTITY)
        return texel;
    return convert_model(texel, conversion->model);
}
