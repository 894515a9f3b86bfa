/* Prints the generated part of docs/features.md, from what the driver reports, or of docs/settings.md. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "harness.h"
#include "offered_names.h"
#include "tuff/jit.h"
#include "util/settings.h"

enum { LINE_WIDTH = 118 };

static void print_settings(void)
{
    printf("| Setting | Meaning | Values | Default |\n|---|---|---|---|\n");
    struct setting_help help;
    for (unsigned i = 0; settings_help(i, &(struct setting_names){jit_stage_name, jit_optimisation_name}, &help); i++)
        printf("| `%s` | %s | %s | %s |\n", help.name, help.meaning, help.accepted, help.fallback);
}

/* Adds to a paragraph of names, or ends it if `name` is NULL. */
static void print_name(const char *name)
{
    static size_t column;
    if (!name || column + strlen(name) + 4 > LINE_WIDTH) {
        printf("\n");
        column = 0;
    }
    if (name)
        column += (size_t)printf("%s`%s`", column ? " " : "", name);
}

static void print_extensions(void)
{
    VkExtensionProperties extensions[256];
    uint32_t count = COUNT_OF(extensions);
    vkEnumerateDeviceExtensionProperties(gpu.physical, NULL, &count, extensions);
    printf("## Device extensions\n\n");
    for (uint32_t i = 0; i < count; i++)
        print_name(extensions[i].extensionName);
    print_name(NULL);
}

struct member {
    const char *name, *type;
    size_t offset, size;
};

#define FEATURE(name, type, path) {name, #type, offsetof(struct feature_chain, path)},
#define PROPERTY(name, type, path) \
    {name, #type, offsetof(struct property_chain, path), sizeof(((struct property_chain *)0)->path)},
static const struct member features[] = {EACH_FEATURE(FEATURE)};
static const struct member properties[] = {EACH_PROPERTY(PROPERTY)};

static void print_true_members(const char *heading, const void *chain, const struct member *members, size_t count)
{
    printf("\n## %s\n\n", heading);
    for (const struct member *member = members; member < members + count; member++) {
        if (strcmp(member->type, "VkBool32") == 0 && *(const VkBool32 *)((const char *)chain + member->offset))
            print_name(member->name);
    }
    print_name(NULL);
}

static void print_number(const struct member *member, const char *at, size_t size)
{
    if (size == sizeof(uint64_t))
        printf(" %" PRIu64, *(const uint64_t *)at);
    else if (strcmp(member->type, "float") == 0)
        printf(" %g", *(const float *)at);
    else if (strcmp(member->type, "int32_t") == 0)
        printf(" %d", *(const int32_t *)at);
    else
        printf(strstr(member->type, "Flags") || strstr(member->type, "Id") ? " 0x%x" : " %u", *(const uint32_t *)at);
}

static void print_limits(const struct property_chain *chain)
{
    static const char *const of_the_host[][2] = {{"maxMemoryAllocationSize", "the heap's size"},
                                                 {"maxBufferSize", "the heap's size"},
                                                 {"minImportedHostPointerAlignment", "the page size"}};
    printf("\n## Limits\n\nThose that are not listed are 0.\n\n| Limit | Value |\n|---|---|\n");
    for (const struct member *member = properties; member < properties + COUNT_OF(properties); member++) {
        const char *value = (const char *)chain + member->offset;
        if (strcmp(member->type, "VkBool32") == 0 || memcmp(value, (char[64]){0}, member->size) == 0)
            continue;
        printf("| `%s` |", member->name);
        size_t host = 0;
        while (host < COUNT_OF(of_the_host) && strcmp(of_the_host[host][0], member->name) != 0)
            host++;
        size_t step = strstr("VkDeviceSize size_t uint64_t", member->type) ? sizeof(uint64_t) : sizeof(uint32_t);
        if (host < COUNT_OF(of_the_host))
            printf(" %s", of_the_host[host][1]);
        else
            for (size_t at = 0; at < member->size; at += step)
                print_number(member, value + at, step);
        printf(" |\n");
    }
}

static const struct {
    const char *name;
    VkFormatFeatureFlags2 image, buffer;
} uses[] = {
    {"copies", VK_FORMAT_FEATURE_2_TRANSFER_DST_BIT},
    {"sampling", VK_FORMAT_FEATURE_2_SAMPLED_IMAGE_BIT},
    {"linear filtering", VK_FORMAT_FEATURE_2_SAMPLED_IMAGE_FILTER_LINEAR_BIT},
    {"min/max filtering", VK_FORMAT_FEATURE_2_SAMPLED_IMAGE_FILTER_MINMAX_BIT},
    {"cubic filtering", VK_FORMAT_FEATURE_2_SAMPLED_IMAGE_FILTER_CUBIC_BIT},
    {"depth comparison", VK_FORMAT_FEATURE_2_SAMPLED_IMAGE_DEPTH_COMPARISON_BIT},
    {"YCbCr conversion", VK_FORMAT_FEATURE_2_MIDPOINT_CHROMA_SAMPLES_BIT},
    {"storage images", VK_FORMAT_FEATURE_2_STORAGE_IMAGE_BIT},
    {"atomics", VK_FORMAT_FEATURE_2_STORAGE_IMAGE_ATOMIC_BIT},
    {"uniform texel buffers", 0, VK_FORMAT_FEATURE_2_UNIFORM_TEXEL_BUFFER_BIT},
    {"storage texel buffers", 0, VK_FORMAT_FEATURE_2_STORAGE_TEXEL_BUFFER_BIT},
};

struct named_format {
    const char *name;
    VkFormat format;
    unsigned uses;
};

static unsigned uses_of(VkFormat format)
{
    VkFormatProperties3 offered = {TYPE(FORMAT_PROPERTIES_3)};
    vkGetPhysicalDeviceFormatProperties2(gpu.physical, format,
                                         &(VkFormatProperties2){TYPE(FORMAT_PROPERTIES_2), &offered});
    unsigned bits = 0;
    for (unsigned u = 0; u < COUNT_OF(uses); u++)
        bits |= (unsigned)(offered.optimalTilingFeatures & uses[u].image || offered.bufferFeatures & uses[u].buffer)
                << u;
    return bits;
}

static int compare_formats(const void *a, const void *b)
{
    const struct named_format *left = a;
    const struct named_format *right = b;
    return left->uses != right->uses ? (int)right->uses - (int)left->uses : (int)left->format - (int)right->format;
}

static void print_formats(void)
{
#define FORMAT(format) {&#format[sizeof "VK_FORMAT"], format},
    static struct named_format formats[] = {EACH_FORMAT(FORMAT)};
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        formats[i].uses = uses_of(formats[i].format);
    qsort(formats, COUNT_OF(formats), sizeof *formats, compare_formats);
    printf("\n## Formats\n");
    for (size_t i = 0; i < COUNT_OF(formats) && formats[i].uses;) {
        unsigned bits = formats[i].uses;
        const char *separator = "\n**For ";
        for (unsigned u = 0; u < COUNT_OF(uses); u++) {
            if (bits >> u & 1) {
                printf("%s%s", separator, uses[u].name);
                separator = ", ";
            }
        }
        printf(":**\n");
        for (; i < COUNT_OF(formats) && formats[i].uses == bits; i++)
            print_name(formats[i].name);
        print_name(NULL);
    }
}

static void print_features(void)
{
    gpu_setup_unvalidated(NULL);
    struct feature_chain offered;
    feature_chain_link(&offered);
    vkGetPhysicalDeviceFeatures2(gpu.physical, &offered.core);
    struct property_chain reported;
    property_chain_link(&reported);
    vkGetPhysicalDeviceProperties2(gpu.physical, &reported.core);

    print_extensions();
    print_true_members("Features", &offered, features, COUNT_OF(features));
    print_true_members("Properties that are true", &reported, properties, COUNT_OF(properties));
    print_formats();
    print_limits(&reported);
    gpu_teardown(NULL);
}

int main(int count, char **arguments)
{
    if (count == 2 && strcmp(arguments[1], "settings") == 0)
        print_settings();
    else if (count == 2 && strcmp(arguments[1], "features") == 0)
        print_features();
    else
        return fputs("usage: describe settings|features\n", stderr) < 0 ? 1 : 2;
    return 0;
}
