/* A gang's access to an image or a texel buffer, as one to the bytes of each lane's texel. */
#include "runtime/image/texel.h"
#include "tools/check/shadow.h"

enum { IN_X = 2, IN_SAMPLE = 5, IN_LEVEL, IN_TEXEL };

/* The texel that a sample's coordinates fall in, which every filter reads. */
static bool find_sampled(const struct tuff_call *call, uint32_t lane, uint32_t coordinates[3])
{
    const struct tuff_image *image = call->context[1];
    const struct tuff_sampler *sampler = (const void *)(uintptr_t)call_address(call, IN_TEXEL, lane);
    for (unsigned axis = 0; axis < 3; axis++) {
        float place;
        memcpy(&place, &coordinates[axis], sizeof place);
        if (axis == 2 && !(image->flags & TUFF_IMAGE_VOLUME))
            place += 0.5F;
        else if (!sampler->unnormalized)
            place *= (float)image->extent[axis];
        if (!(place >= 0 && place < (float)image->extent[axis]))
            return false;
        coordinates[axis] = (uint32_t)place;
    }
    return image->level_count == 1 && !(image->flags & TUFF_IMAGE_CORNER_SAMPLED);
}

/* NULL if it is outside the image. */
HOT const uint8_t *find_texel(const struct tuff_call *call, uint32_t lane, const struct surface *first_level)
{
    const struct tuff_image *image = call->context[1];
    uint32_t at[3] = {call_word(call, IN_X, lane), call_word(call, IN_X + 1, lane), call_word(call, IN_X + 2, lane)};
    uint32_t sample = call_word(call, IN_SAMPLE, lane), level = call_word(call, IN_LEVEL, lane);
    if (call_detail(call) == TEXEL_SAMPLE) {
        if (!find_sampled(call, lane, at))
            return NULL;
        level = 0;
    }
    if (level >= image->level_count || sample >= image->samples)
        return NULL;
    struct surface surface = level ? surface_of_level(image, level) : *first_level;
    if (at[0] >= surface.extent[0] || at[1] >= surface.extent[1] || at[2] >= surface.extent[2])
        return NULL;
    return texel_block(&surface, &formats[image->format], at[0], at[1], at[2] * image->samples + sample);
}

void access_serve_texel(const struct tuff_call *call)
{
    const struct tuff_image *image = call->context[1];
    const struct format *format = &formats[image->format];
    uint32_t kind = call_detail(call) == TEXEL_WRITE ? ACCESS_WRITES : 0, first = call_first_index(call);
    struct accessor a = accessor_of(call, kind, false, call_detail(call) >= TEXEL_SAMPLE);
    memset(call->out, 0, call->lanes * sizeof *call->out);
    a.region = image->data && format->bytes ? find_region(a.watcher, image->data) : NULL;
    if (!a.region || (kind && format->block[0] > 1))
        return;
    const struct surface first_level = surface_of_level(image, 0);
    const uint8_t *defined = bulk_defined(&a);
    uint64_t offsets[TUFF_MAX_LANES], inside = 0;
    struct bulk bulk = {0};
    EACH_LANE (lane, call->mask) {
        const uint8_t *place = find_texel(call, lane, &first_level);
        offsets[lane] = (uintptr_t)place - (uintptr_t)a.region->data;
        if (!place || offsets[lane] + format->bytes > a.region->size)
            continue;
        inside |= UINT64_C(1) << lane;
        if (a.bulk_serial)
            bulk_add(&a, &bulk, a.region->blocks, defined, lane, offsets[lane], format->bytes, 1);
    }
    EACH_LANE (lane, inside & ~bulk_finish(&a, &bulk)) {
        if (!kind) {
            if (defined && is_undefined(a.region, false, offsets[lane], format->bytes))
                call->out[lane] = origin_at(&a, offsets[lane]) | ACCESS_UNDEFINED;
            access_values(&a, first + lane, offsets[lane], format->bytes, 1, 0, NULL);
            continue;
        }
        union texel texel;
        uint8_t value[FORMAT_MAX_BYTES];
        for (uint32_t c = 0; c < 4; c++)
            texel.u[c] = call_word(call, IN_TEXEL + c, lane);
        texel_encode(format, texel, value);
        if (defined)
            memset(a.region->defined + offsets[lane], UINT8_MAX, format->bytes);
        access_values(&a, first + lane, offsets[lane], format->bytes, 1, ACCESS_WRITES, value);
    }
}
