/* Turns a Vulkan profile, which is also what `vulkaninfo --json` writes, into the file of tuff/like.h.
 *
 * A profile names *capabilities*, all of which a device has, and other profiles that it includes. Where several of
 * these give one limit, the best holds. */
#include "cli/like.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan_core.h>

#include "cli/cli.h"
#include "tuff/like.h"
#include "tuff/like_tables.h"

enum { MAX_INCLUDED_PROFILES = 64 };

static const struct limit {
    const char *name, *meaning; /* two names may have one meaning */
    enum like_type type;
    unsigned count;
    bool less_is_better;
} limits[] = {
#define X(name, place, type, count, less_is_better) {#name, #place, LIKE_##type, count, less_is_better},
    LIKE_LIMITS(X)
#undef X
};

/* A profile leaves out what Vulkan requires of every device. These are from the specification's "Required Limits". */
static const struct required_limit {
    const char *name;
    uint32_t values[LIKE_MAX_VALUES], since_1_4[LIKE_MAX_VALUES];
} required_limits[] = {
    {"maxComputeSharedMemorySize", {16384}},
    {"maxComputeWorkGroupCount", {65535, 65535, 65535}},
    {"maxComputeWorkGroupInvocations", {128}, {256}},
    {"maxComputeWorkGroupSize", {128, 128, 64}, {256, 256, 64}},
    {"maxPushConstantsSize", {128}, {256}},
    {"maxBoundDescriptorSets", {4}, {7}},
    {"maxPerStageDescriptorSamplers", {16}},
    {"maxPerStageDescriptorUniformBuffers", {12}, {15}},
    {"maxPerStageDescriptorStorageBuffers", {4}},
    {"maxPerStageDescriptorSampledImages", {16}},
    {"maxPerStageDescriptorStorageImages", {4}},
    {"maxUniformBufferRange", {16384}, {65536}},
    {"maxStorageBufferRange", {1 << 27}},
    {"maxTexelBufferElements", {65536}},
    {"maxImageDimension1D", {4096}, {8192}},
    {"maxImageDimension2D", {4096}, {8192}},
    {"maxImageDimension3D", {256}, {512}},
    {"maxImageDimensionCube", {4096}, {8192}},
    {"maxImageArrayLayers", {256}, {2048}},
    {"minTexelBufferOffsetAlignment", {256}},
    {"minUniformBufferOffsetAlignment", {256}},
    {"minStorageBufferOffsetAlignment", {256}},
    {"nonCoherentAtomSize", {256}},
    {"supportedOperations", {VK_SUBGROUP_FEATURE_BASIC_BIT}},
};

/* The way to a value of the file, for messages. */
struct place {
    const struct place *outer;
    const char *name;
    json_object *value;
};

struct reader {
    const char *path;
    struct place root;
    FILE *out;
    unsigned profile_count;
    const char *device_name; /* only the report of a real device has one */
    struct {
        bool is_given;
        like_number values[LIKE_MAX_VALUES];
    } limits[COUNT_OF(limits)];
};

/* Values */

static void put_way(FILE *out, const struct place *place)
{
    if (!place->outer) {
        (void)fputs("the top level", out);
        return;
    }
    if (place->outer->outer)
        put_way(out, place->outer);
    (void)fprintf(out, "%s%s", place->outer->outer ? "." : "", place->name);
}

static _Noreturn void reject(const struct reader *r, const struct place *place, const char *complaint)
{
    static char way[1024];
    FILE *out = fmemopen(way, sizeof way - 1, "w");
    if (out) {
        put_way(out, place);
        (void)fclose(out);
    }
    fail("%s: %s %s", r->path, way, complaint);
}

static struct place within(const struct place *outer, const char *name)
{
    return (struct place){outer, name, member(outer->value, name)};
}

static void require(const struct reader *r, const struct place *place, json_type type)
{
    char complaint[64];
    (void)snprintf(complaint, sizeof complaint, "must be %s %s",
                   type == json_type_array || type == json_type_object ? "an" : "a", json_type_to_name(type));
    if (!json_object_is_type(place->value, type))
        reject(r, place, place->value ? complaint : "is missing");
}

/* Calls `read` for each member of an object, which may be missing. */
static void read_members(struct reader *r, struct place object, void (*read)(struct reader *r, const struct place *))
{
    if (object.value)
        require(r, &object, json_type_object);
    for (struct members each = members_of(object.value); members_next(&each);)
        read(r, &(struct place){&object, each.name, each.value});
}

/* 0 for one that is newer than Tuff, which then lacks it too. */
static uint64_t constant_value(const char *name)
{
    static const struct {
        const char *name;
        uint64_t value;
    } constants[] = {
#define X(name, value) {#name, value},
        LIKE_CONSTANTS(X)
#undef X
    };
    for (size_t i = 0; i < COUNT_OF(constants); i++)
        if (strcmp(constants[i].name, name) == 0)
            return constants[i].value;
    return 0;
}

static uint64_t read_flags(const struct reader *r, const struct place *place)
{
    if (json_object_is_type(place->value, json_type_int))
        return json_object_get_uint64(place->value);
    require(r, place, json_type_array);
    uint64_t flags = 0;
    for (size_t i = 0; i < item_count(place->value); i++) {
        if (!json_object_is_type(item(place->value, i), json_type_string))
            reject(r, place, "must be an array of the names of flags");
        flags |= constant_value(item_text(place->value, i));
    }
    return flags;
}

/* Some writers put 64-bit numbers in quotes. */
static like_number read_number(const struct reader *r, const struct place *place, json_object *value, bool has_sign)
{
    const char *text = value ? json_object_get_string(value) : "";
    char *end;
    like_number number = strtold(text, &end);
    if (end == text || *end || !(number >= (has_sign ? INT64_MIN : 0)) || !isfinite(number))
        reject(r, place, has_sign ? "must be a number" : "must be a number that is not negative");
    return number < 0 ? (like_number)(int64_t)number : (like_number)(uint64_t)MIN(number, UINT64_MAX);
}

static bool read_boolean(const struct reader *r, const struct place *place)
{
    if (!json_object_is_type(place->value, json_type_int))
        require(r, place, json_type_boolean);
    return json_object_get_boolean(place->value);
}

/* A name with a line's end in it is none of Vulkan's. */
static void put_line(struct reader *r, const char *verb, const char *name)
{
    (void)fprintf(r->out, "%s %.*s\n", verb, (int)strcspn(name, "\r\n"), name);
}

/* Capabilities */

static bool is_known_structure(const char *name)
{
    static const char *const names[] = {
#define X(name) #name,
        LIKE_STRUCTURES(X)
#undef X
    };
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strcmp(names[i], name) == 0)
            return true;
    return false;
}

static void read_extension(struct reader *r, const struct place *extension)
{
    put_line(r, "extension", extension->name);
}

static void read_feature(struct reader *r, const struct place *feature)
{
    if (read_boolean(r, feature))
        put_line(r, "feature", feature->name);
}

static void read_features(struct reader *r, const struct place *structure)
{
    if (strcmp(structure->name, "VkPhysicalDeviceFeatures2") == 0)
        read_members(r, within(structure, "features"), read_feature);
    else if (is_known_structure(structure->name))
        read_members(r, *structure, read_feature);
}

static like_number read_limit_value(const struct reader *r, const struct place *place, const struct limit *limit,
                                    unsigned index)
{
    if (limit->type == LIKE_BOOLEAN)
        return read_boolean(r, place);
    if (limit->type == LIKE_FLAGS)
        return read_flags(r, place);
    if (limit->count > 1 && item_count(place->value) != limit->count)
        reject(r, place, limit->count == 2 ? "must be an array of two numbers" : "must be an array of three numbers");
    bool has_sign = limit->type == LIKE_SIGNED || limit->type == LIKE_FLOAT;
    return read_number(r, place, limit->count > 1 ? item(place->value, index) : place->value, has_sign);
}

static void read_limit(struct reader *r, const struct place *place, const struct limit *limit)
{
    size_t number = 0;
    while (number + 1 < COUNT_OF(limits) && strcmp(limits[number].meaning, limit->meaning) != 0)
        number++;
    for (unsigned i = 0; i < limit->count; i++) {
        like_number value = read_limit_value(r, place, limit, i), *best = &r->limits[number].values[i];
        if (limit->type == LIKE_FLAGS)
            *best = (uint64_t)*best | (uint64_t)value;
        else if (!r->limits[number].is_given || (limit->less_is_better ? value < *best : value > *best))
            *best = value;
    }
    r->limits[number].is_given = true;
}

static void read_property(struct reader *r, const struct place *property)
{
    if (strcmp(property->name, "limits") == 0 || strcmp(property->name, "sparseProperties") == 0)
        read_members(r, *property, read_property);
    if (strcmp(property->name, "deviceName") == 0)
        r->device_name = json_object_get_string(property->value);
    for (size_t i = 0; i < COUNT_OF(limits); i++)
        if (strcmp(limits[i].name, property->name) == 0)
            read_limit(r, property, &limits[i]);
}

static void read_properties(struct reader *r, const struct place *structure)
{
    if (strcmp(structure->name, "VkPhysicalDeviceProperties2") == 0)
        read_members(r, within(structure, "properties"), read_property);
    else if (is_known_structure(structure->name))
        read_members(r, *structure, read_property);
}

static void read_format_structure(struct reader *r, const struct place *structure)
{
    static const char *const uses[LIKE_USE_COUNT] = {"linearTilingFeatures", "optimalTilingFeatures", "bufferFeatures"};
    require(r, structure, json_type_object);
    const struct place inner = within(structure, "formatProperties");
    (void)fprintf(r->out, "format %u", (uint32_t)constant_value(structure->outer->name));
    for (unsigned use = 0; use < LIKE_USE_COUNT; use++) {
        const struct place flags = within(inner.value ? &inner : structure, uses[use]);
        (void)fprintf(r->out, " %u", flags.value ? (uint32_t)read_flags(r, &flags) & INT32_MAX : 0);
    }
    (void)fputc('\n', r->out);
}

static void read_format(struct reader *r, const struct place *format)
{
    read_members(r, *format, read_format_structure);
}

/* A profile lists only the formats that it adds to those which Vulkan requires, but a device's report lists all. */
static void read_capability(struct reader *r, const char *name)
{
    const struct place all = within(&r->root, "capabilities"), capability = within(&all, name);
    require(r, &all, json_type_object);
    require(r, &capability, json_type_object);
    read_members(r, within(&capability, "extensions"), read_extension);
    read_members(r, within(&capability, "features"), read_features);
    read_members(r, within(&capability, "properties"), read_properties);
    if (r->device_name)
        read_members(r, within(&capability, "formats"), read_format);
}

/* Profiles */

/* An array among the capabilities is a choice, so that none of them is certain. */
static void read_profile(struct reader *r, const struct place *profile)
{
    require(r, profile, json_type_object);
    if (++r->profile_count > MAX_INCLUDED_PROFILES)
        reject(r, profile, "includes itself, or too many others");
    const struct place included = within(profile, "profiles"), capabilities = within(profile, "capabilities");
    for (size_t i = 0; i < item_count(included.value); i++) {
        const struct place other = within(profile->outer, item_text(included.value, i));
        read_profile(r, &other);
    }
    require(r, &capabilities, json_type_array);
    for (size_t i = 0; i < item_count(capabilities.value); i++)
        if (!json_object_is_type(item(capabilities.value, i), json_type_array))
            read_capability(r, item_text(capabilities.value, i));
}

static uint32_t read_version(const struct reader *r, const struct place *profile)
{
    const struct place version = within(profile, "api-version");
    require(r, &version, json_type_string);
    char *rest = (char *)json_object_get_string(version.value);
    unsigned long parts[3] = {0};
    for (unsigned i = 0; i < COUNT_OF(parts) && (i == 0 || *rest == '.'); i++)
        parts[i] = strtoul(rest + (i > 0), &rest, 10);
    if (*rest || parts[0] != 1 || parts[1] > 1023 || parts[2] > 4095)
        reject(r, &version, "must be a version of Vulkan, such as \"1.3.204\"");
    return VK_MAKE_API_VERSION(0, 1, parts[1], parts[2]);
}

static const char *choose_profile(const struct reader *r, const struct place *profiles, const char *wanted)
{
    if (!profiles->value)
        reject(r, profiles, "is missing; give a Vulkan profile, or the file that `vulkaninfo --json` writes");
    require(r, profiles, json_type_object);
    struct members each = members_of(profiles->value);
    if (!members_next(&each))
        reject(r, profiles, "is empty");
    if (wanted ? member(profiles->value, wanted) != NULL : !each.next)
        return wanted ? wanted : each.name;
    char names[1024] = "";
    do
        (void)snprintf(names + strlen(names), sizeof names - strlen(names), "%s%s", names[0] ? ", " : "", each.name);
    while (members_next(&each));
    fail("%s has these profiles, so give one of them with --profile: %s", r->path, names);
}

/* The file */

static void put_required(struct reader *r, uint32_t version)
{
    static const struct {
        uint32_t version;
        const char *name;
    } features[] = {
#define X(version, name) {version, #name},
        LIKE_REQUIRED_FEATURES(X)
#undef X
    };
    for (size_t i = 0; i < COUNT_OF(features) && !r->device_name; i++)
        if (version >= features[i].version)
            put_line(r, "feature", features[i].name);

    for (const struct required_limit *required = required_limits;
         required < required_limits + COUNT_OF(required_limits); required++) {
        const uint32_t *values =
            version >= VK_API_VERSION_1_4 && required->since_1_4[0] ? required->since_1_4 : required->values;
        for (size_t i = 0; i < COUNT_OF(limits); i++)
            if (!r->limits[i].is_given && strcmp(limits[i].name, required->name) == 0)
                (void)fprintf(r->out, "limit %s %u %u %u\n", required->name, values[0], values[1], values[2]);
    }
}

static void put_limits(struct reader *r)
{
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        const like_number *values = r->limits[i].values;
        if (r->limits[i].is_given)
            (void)fprintf(r->out, "limit %s %.0Lf %.0Lf %.0Lf\n", limits[i].name, values[0], values[1], values[2]);
    }
}

void like_select(const char *path, const char *profile_name)
{
    static struct reader r;
    r = (struct reader){path, {.value = json_file_read(path)}};
    require(&r, &r.root, json_type_object);
    const struct place profiles = within(&r.root, "profiles");
    const struct place profile = within(&profiles, choose_profile(&r, &profiles, profile_name));
    require(&r, &profile, json_type_object);
    uint32_t version = read_version(&r, &profile);

    char result[PATH_MAX];
    path_join(result, scratch_folder(), "like");
    r.out = file_open(result, "we");
    put_line(&r, "name", profile.name);
    (void)fprintf(r.out, "version %u\n", version);
    read_profile(&r, &profile);
    if (r.device_name)
        put_line(&r, "name", r.device_name);
    put_required(&r, version);
    put_limits(&r);
    file_finish(r.out, result);
    json_object_put(r.root.value);
    setenv("TUFF_LIKE", result, true);
}
