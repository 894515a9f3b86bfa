/* The general routine: unpacks each lane's operands, and reads, writes or samples for it. */
#include "runtime/image/routine.h"

#include <string.h>

#include "runtime/image/process.h"
#include "runtime/image/sample.h"

/* One lane's input. */
union words {
    uint32_t u[TUFF_IMAGE_MAX_WORDS];
    float f[TUFF_IMAGE_MAX_WORDS];
};

struct place {
    struct surface surface;
    uint32_t x, y, slice;
};

/* False if the integer coordinates are outside the image. */
static bool find_place(const struct tuff_call *call, const struct image_operands *at, const union words *in,
                       struct place *place)
{
    const struct tuff_image *image = call->context[0];
    uint32_t level = call->operation & TUFF_IMAGE_LOD ? in->u[at->lod] : 0;
    uint32_t sample = call->operation & TUFF_IMAGE_SAMPLE_INDEX ? in->u[at->sample] : 0;
    if (level >= image->level_count || level < image->min_level || sample >= image->samples)
        return false;

    uint32_t position[3] = {0};
    memcpy(position, in->u, at->dimensions * sizeof position[0]);
    if (call->operation & TUFF_IMAGE_LAYER)
        position[2] = in->u[at->layer];
    *place =
        (struct place){surface_of_level(image, level), position[0], position[1], position[2] * image->samples + sample};
    const uint32_t *extent = place->surface.extent;
    return position[0] < extent[0] && position[1] < extent[1] && position[2] < extent[2];
}

static void write_texel(const struct format *format, const struct place *place, const uint32_t *words)
{
    if (format->block[0] > 1 || format->encoding == FORMAT_PLANAR)
        return;
    union texel texel;
    memcpy(&texel, words, sizeof texel);
    texel_encode(format, texel, texel_block(&place->surface, format, place->x, place->y, place->slice));
}

/* NOLINTBEGIN(clang-analyzer-security.ArrayBound): image_operands counts no further than TUFF_IMAGE_MAX_WORDS. */
static struct lookup unpack_lookup(const struct tuff_call *call, const struct image_operands *at, const union words *in)
{
    uint32_t operation = call->operation;
    struct lookup lookup = {
        .image = call->context[0],
        .sampler = call->context[1],
        .operation = operation,
        .dimensions = operation & TUFF_IMAGE_CUBE ? 2 : at->dimensions,
        .layer = operation & TUFF_IMAGE_LAYER ? in->f[at->layer] : 0,
        .lod = operation & TUFF_IMAGE_LOD ? in->f[at->lod] : 0,
        .reference = operation & TUFF_IMAGE_COMPARE ? in->f[at->reference] : 0,
        .min_lod = operation & TUFF_IMAGE_MIN_LOD ? in->f[at->min_lod] : -SAMPLE_MAX_COORDINATE,
    };
    for (unsigned axis = 0; axis < at->dimensions; axis++) {
        lookup.coordinates[axis] = in->f[axis];
        if (operation & TUFF_IMAGE_OFFSETS)
            lookup.offsets[axis] = (int8_t)in->u[at->offsets + axis];
        for (unsigned g = 0; g < 2 && operation & TUFF_IMAGE_GRADIENTS; g++)
            lookup.gradients[g][axis] = in->f[at->gradients + g * at->dimensions + axis];
    }
    return lookup;
}

static union texel run_on_texel(const struct tuff_call *call, const struct image_operands *at, const union words *in)
{
    const struct tuff_image *image = call->context[0];
    const struct format *format = &formats[image->format];
    unsigned action = call->operation & TUFF_IMAGE_ACTION_MASK;
    struct place place;
    bool inside = find_place(call, at, in, &place);
    if (action == TUFF_IMAGE_LOCATE || call->operation & TUFF_IMAGE_RESIDENCY) {
        const uint8_t *block = inside ? texel_block(&place.surface, format, place.x, place.y, place.slice) : NULL;
        if (action == TUFF_IMAGE_LOCATE)
            return (union texel){.u = {block ? (uint32_t)((uintptr_t)block - image->data) : UINT32_MAX}};
        return (union texel){.u = {block && !texel_is_resident(image, block)}};
    }
    union texel texel = texel_blank(format);
    if (inside && action == TUFF_IMAGE_READ)
        texel = texel_load(&place.surface, format, place.x, place.y, place.slice);
    else if (inside)
        write_texel(format, &place, &in->u[at->texel]);
    return sample_present(image, call->operation, texel);
}

static union texel run_lane(const struct tuff_call *call, const struct image_operands *at, const union words *in)
{
    unsigned action = call->operation & TUFF_IMAGE_ACTION_MASK;
    if (action == TUFF_IMAGE_READ || action == TUFF_IMAGE_WRITE || action == TUFF_IMAGE_LOCATE)
        return run_on_texel(call, at, in);
    if (action == TUFF_IMAGE_PROCESS)
        return image_process(call, in->u);

    bool misses = false;
    struct lookup lookup = unpack_lookup(call, at, in);
    lookup.misses = &misses;
    if (action == TUFF_IMAGE_QUERY_LOD)
        return sample_query_lod(&lookup);
    union texel texel = action == TUFF_IMAGE_SAMPLE ? sample_filtered(&lookup) : sample_gather(&lookup);
    return call->operation & TUFF_IMAGE_RESIDENCY ? (union texel){.u = {misses}} : texel;
}

/* NOLINTEND(clang-analyzer-security.ArrayBound) */

void image_routine_general(const struct tuff_call *call)
{
    struct image_operands at = image_operands(call->operation);
    unsigned out_count = tuff_image_result_count(call->operation);
    union words in = {0};
    for (uint64_t lanes = call->mask; lanes; lanes &= lanes - 1) {
        unsigned lane = (unsigned)__builtin_ctzll(lanes);
        for (unsigned w = 0; w < at.count; w++)
            in.u[w] = call->in[w * call->lanes + lane];
        union texel result = run_lane(call, &at, &in);
        for (unsigned w = 0; w < out_count; w++)
            call->out[w * call->lanes + lane] = result.u[w];
    }
}

tuff_routine image_routine_choose(const struct tuff_image *image, unsigned cpu_level)
{
    const struct format *format = &formats[image->format];
    bool plain = format->encoding == FORMAT_PLAIN && is_power_of_two(format->bytes) && !format_is_64_bit(format);
    /* Gathers load whole words, at signed offsets. */
    bool gatherable =
        image->size >= sizeof(uint32_t) && (image->planes ? image->planes->size : image->size) <= INT32_MAX;
    if (plain && gatherable && !(image->flags & (TUFF_IMAGE_CORNER_SAMPLED | TUFF_IMAGE_SPARSE)) && !image->min_level)
        return image_routine_vector(image->format, cpu_level);
    return image_routine_general;
}
