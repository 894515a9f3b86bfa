/* A gang's access to an image or a texel buffer, as one to the bytes of each lane's texel. */
#include "runtime/image/texel.h"
#include "tools/check/runs.h"
#include "tools/check/shadow.h"

enum { IN_X = IN_TRAITS + 1, IN_Y, IN_SLICE, IN_SAMPLE, IN_LEVEL, IN_TEXEL };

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
static const uint8_t *find_texel(const struct tuff_call *call, uint32_t lane, const struct surface *first_level)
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

/* One gang's texels. */
struct texels {
    const struct tuff_call *call;
    const struct format *format;
    struct region *region;
    struct surface first_level;
    bool is_flat; /* every lane names a texel by x and y alone */
};

#define NOWHERE UINT64_MAX

/* In the region; NOWHERE if it is outside the image. */
HOT uint64_t texel_offset(const struct texels *t, uint32_t lane)
{
    const struct surface *level = &t->first_level;
    uint32_t x = call_word(t->call, IN_X, lane), y = call_word(t->call, IN_Y, lane);
    const uint8_t *place;
    if (t->is_flat)
        place = x < level->extent[0] && y < level->extent[1] ? texel_block(level, t->format, x, y, 0) : NULL;
    else
        place = find_texel(t->call, lane, level);
    uint64_t offset = (uintptr_t)place - (uintptr_t)t->region->data;
    return place && offset + t->format->bytes <= t->region->size ? offset : NOWHERE;
}

/* Lanes in one row, each `least_step` or one texel to the right of the lane before. */
HOT struct runs find_runs(const struct texels *t, uint64_t mask, uint32_t least_step)
{
    const struct tuff_call *call = t->call;
    if (call_detail(call) == TEXEL_SAMPLE)
        return runs_of(mask, 0);
    uint64_t continuing = row_steps(call_row(call, IN_X), call->lanes, least_step, 1);
    uint32_t last_row = t->is_flat ? IN_Y : IN_LEVEL;
    for (uint32_t word = IN_Y; word <= last_row; word++)
        continuing &= row_steps(call_row(call, word), call->lanes, 0, 0);
    return runs_of(mask, continuing);
}

static void encode(const struct texels *t, uint32_t lane, uint8_t *value)
{
    union texel texel;
    for (uint32_t c = 0; c < 4; c++)
        texel.u[c] = call_word(t->call, IN_TEXEL + c, lane);
    texel_encode(t->format, texel, value);
}

/* These two return the lanes that are left. */

static uint64_t read_in_bulk(const struct texels *t, uint64_t mask)
{
    const struct dispatch_check *dispatch = watcher_of(t->call)->dispatch;
    uint64_t left = 0;
    for (struct runs runs = find_runs(t, mask, 0); runs.firsts;) {
        struct run run = runs_take(&runs);
        uint64_t from = texel_offset(t, run.first), last = run.first == run.last ? from : texel_offset(t, run.last);
        if (from == NOWHERE || last == NOWHERE ||
            !blocks_note_read(dispatch, t->region, from, (uint32_t)(last - from) + t->format->bytes,
                              call_source(t->call)))
            left |= run_lanes(run);
    }
    return left;
}

static uint64_t claim_lines(const struct texels *t, const struct accessor *a, uint64_t mask)
{
    const bool writes = record_kind(a->record) & ACCESS_WRITES;
    const uint32_t bytes = t->format->bytes;
    uint8_t values[TUFF_MAX_LANES * FORMAT_MAX_BYTES];
    uint64_t left = 0;
    for (struct runs runs = find_runs(t, mask, 1); runs.firsts;) {
        struct run run = runs_take(&runs);
        uint64_t from = texel_offset(t, run.first);
        if (run.first == run.last || from == NOWHERE || texel_offset(t, run.last) == NOWHERE) {
            left |= run_lanes(run);
            continue;
        }
        for (uint32_t lane = run.first; writes && lane <= run.last; lane++)
            encode(t, lane, values + (size_t)(lane - run.first) * bytes);
        left |= lines_claim(a, t->call->in[run.first], from, run.last - run.first + 1, bytes, writes ? values : NULL)
                << run.first;
    }
    return left;
}

static void serve_lane(const struct texels *t, const struct accessor *a, uint32_t lane)
{
    const uint64_t offset = texel_offset(t, lane);
    const uint32_t bytes = t->format->bytes, index = t->call->in[lane];
    if (offset == NOWHERE)
        return;
    if (!(record_kind(a->record) & ACCESS_WRITES)) {
        if (tracks_definedness(a) && is_undefined(t->region, false, offset, bytes))
            t->call->out[lane] = origin_at(a, offset) | ACCESS_UNDEFINED;
        access_values(a, index, offset, bytes, 1, 0, NULL);
        return;
    }
    uint8_t value[FORMAT_MAX_BYTES];
    encode(t, lane, value);
    if (tracks_definedness(a))
        memset(t->region->defined + offset, UINT8_MAX, bytes);
    access_values(a, index, offset, bytes, 1, ACCESS_WRITES, value);
}

void access_serve_texel(const struct tuff_call *call)
{
    struct watcher *watcher = watcher_of(call);
    const struct tuff_image *image = call->context[1];
    const struct format *format = &formats[image->format];
    const bool writes = call_detail(call) == TEXEL_WRITE, has_blocks = format->block[0] > 1;
    call_clear_results(call);
    struct region *region = image->data && format->bytes ? find_region(watcher, image->data) : NULL;
    if (!region || (writes && has_blocks))
        return;
    const bool is_flat = call_detail(call) != TEXEL_SAMPLE && !row_has_any(call_row(call, IN_SLICE), 3 * call->lanes);
    const struct texels t = {call, format, region, surface_of_level(image, 0), is_flat};
    uint64_t mask = call->mask;
    if (call_detail(call) >= TEXEL_SAMPLE && may_read_in_bulk(watcher, call_traits(call)))
        mask = read_in_bulk(&t, mask);
    if (!mask)
        return;
    struct accessor a = accessor_of(call, writes ? ACCESS_WRITES : 0, false);
    a.region = region;
    if (a.finds_races && a.traits < SITE_RESTRICT && !has_blocks && format->bytes >= 4 &&
        is_power_of_two(format->bytes))
        mask = claim_lines(&t, &a, mask);
    EACH_LANE (lane, mask)
        serve_lane(&t, &a, lane);
}
