/* Narrows the physical device to what the file of tuff/like.h lists. */
#include "icd/physical/like.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "icd/instance.h"
#include "icd/tables.h"
#include "tuff/like_tables.h"
#include "util/log.h"

enum { LEAST_SUBGROUP = 4 };

static const struct limit {
    const char *name;
    size_t offset, size; /* the size is of one value */
    enum like_type type;
    unsigned count;
    bool less_is_better;
} limits[] = {
#define X(name, place, type, count, less_is_better)     \
    {#name,                                             \
     offsetof(struct properties, place),                \
     sizeof(((struct properties *)0)->place) / (count), \
     LIKE_##type,                                       \
     count,                                             \
     less_is_better},
    LIKE_LIMITS(X)
#undef X
};

/* What the file has listed so far. */
struct listing {
    struct features features;
    bool extensions[EXTENSION_COUNT];
    uint32_t format_features[FORMAT_COUNT][LIKE_USE_COUNT];
    bool has_formats;
    uint64_t subgroup_size;
};

/* Limits */

static like_number limit_read(const struct limit *limit, const void *place)
{
    if (limit->type == LIKE_FLOAT)
        return *(const float *)place;
    uint64_t bits = 0;
    memcpy(&bits, place, limit->size);
    return limit->type == LIKE_SIGNED ? (like_number)sign_extend(bits, 8 * limit->size) : (like_number)bits;
}

static void limit_write(const struct limit *limit, void *place, like_number value)
{
    if (limit->type == LIKE_FLOAT) {
        *(float *)place = (float)value;
        return;
    }
    uint64_t bits = value < 0 ? (uint64_t)(int64_t)value : (uint64_t)value;
    memcpy(place, &bits, limit->size);
}

static void narrow_limit(struct properties *properties, const struct limit *limit, char *values)
{
    for (unsigned i = 0; i < limit->count; i++) {
        void *place = (char *)properties + limit->offset + i * limit->size;
        like_number own = limit_read(limit, place), other = strtold(values, &values);
        if (!(other >= INT64_MIN && other <= UINT64_MAX))
            return;
        if (limit->type == LIKE_FLAGS)
            limit_write(limit, place, (uint64_t)own & (uint64_t)MAX(other, 0));
        else
            limit_write(limit, place, limit->less_is_better ? MAX(own, other) : MIN(own, other));
    }
}

static uint32_t nearest_subgroup_size(uint64_t wanted)
{
    uint32_t size = LEAST_SUBGROUP;
    while (size < MIN(wanted, TUFF_MAX_LANES))
        size *= 2;
    return size;
}

/* TUFF_SUBGROUP_SIZE wins, so that `tuff sweep` can still vary it. */
static void settle_subgroups(struct physical_device *physical, uint64_t listed_size)
{
    struct properties *properties = &physical->properties;
    uint32_t least = nearest_subgroup_size(properties->minSubgroupSize);
    uint32_t most = MAX(least, nearest_subgroup_size(properties->maxSubgroupSize));
    uint32_t size = physical->options.subgroup_size;
    if (!physical->instance->settings.has_subgroup_size) {
        size = listed_size ? nearest_subgroup_size(listed_size) : MIN(MAX(size, least), most);
        if (listed_size && size != listed_size)
            log_line("%s has subgroups of %llu, which Tuff has not; it uses %u", physical->like.name,
                     (unsigned long long)listed_size, size);
    }
    properties->subgroupSize = physical->options.subgroup_size = size;
    properties->minSubgroupSize = MIN(least, size);
    properties->maxSubgroupSize = MAX(most, size);
}

/* Lines. One that names what Tuff lacks changes nothing. */

static void read_limit(struct physical_device *physical, struct listing *listing, char *values)
{
    const char *name = strsep(&values, " ");
    if (values && strcmp(name, "subgroupSize") == 0)
        listing->subgroup_size = strtoull(values, NULL, 10);
    for (const struct limit *limit = limits; values && limit < limits + COUNT_OF(limits); limit++)
        if (strcmp(limit->name, name) == 0)
            narrow_limit(&physical->properties, limit, values);
}

static void read_format(struct listing *listing, char *numbers)
{
    enum format_id id = format_from_vulkan((VkFormat)strtoul(numbers, &numbers, 10));
    for (unsigned use = 0; use < LIKE_USE_COUNT; use++)
        listing->format_features[id][use] |= (uint32_t)strtoul(numbers, &numbers, 10);
    listing->has_formats = true;
}

static void read_line(struct physical_device *physical, struct listing *listing, const char *verb, char *rest)
{
    uint32_t *version = &physical->properties.core.apiVersion;
    if (strcmp(verb, "name") == 0) {
        (void)snprintf(physical->like.name, sizeof physical->like.name, "%.127s", rest);
    } else if (strcmp(verb, "version") == 0) {
        *version = (uint32_t)MAX(MIN(*version, strtoul(rest, NULL, 10)), VK_API_VERSION_1_0);
    } else if (strcmp(verb, "extension") == 0) {
        for (unsigned e = 0; e < EXTENSION_COUNT; e++)
            listing->extensions[e] |= strcmp(extensions[e].name, rest) == 0;
    } else if (strcmp(verb, "feature") == 0) {
        for (size_t i = 0; i < sizeof listing->features; i++)
            ((bool *)&listing->features)[i] |= strcmp(feature_names[i], rest) == 0;
    } else if (strcmp(verb, "limit") == 0) {
        read_limit(physical, listing, rest);
    } else if (strcmp(verb, "format") == 0) {
        read_format(listing, rest);
    }
}

static void keep_only_listed(struct physical_device *physical, const struct listing *listing)
{
    struct likeness *like = &physical->like;
    for (size_t i = 0; i < sizeof listing->features; i++)
        ((bool *)&physical->features)[i] &= ((const bool *)&listing->features)[i];
    for (unsigned e = 0; e < EXTENSION_COUNT; e++)
        like->lacks[e] = !extensions[e].of_instance && !listing->extensions[e];
    for (unsigned id = 0; listing->has_formats && id < FORMAT_COUNT; id++) {
        for (unsigned use = 0; use < LIKE_USE_COUNT; use++) {
            uint32_t features = listing->format_features[id][use];
            like->lacking_format_features[id][use] = features ? ~features & INT32_MAX : UINT32_MAX;
        }
    }
}

void like_narrow(struct physical_device *physical, const char *path)
{
    FILE *file = fopen(path, "re");
    char *line = NULL;
    size_t size = 0;
    if (!file || getline(&line, &size, file) < 0 || strncmp(line, "name ", strlen("name ")) != 0) {
        log_line("ignoring TUFF_LIKE=%s: %s", path,
                 file ? "only `tuff run --like` makes such a file" : strerror(errno));
    } else {
        struct listing listing = {0};
        do {
            char *rest = line, *verb = strsep(&rest, " ");
            if (rest)
                read_line(physical, &listing, verb, strsep(&rest, "\n"));
        } while (getline(&line, &size, file) > 0);
        keep_only_listed(physical, &listing);
        settle_subgroups(physical, listing.subgroup_size);
        char *name = physical->properties.core.deviceName;
        (void)snprintf(name, VK_MAX_PHYSICAL_DEVICE_NAME_SIZE, "Tuff (like %s)", physical->like.name);
        physical->like.is_on = true;
    }
    free(line);
    if (file)
        (void)fclose(file);
}
