/* TUFF_LIKE: the device offers only what another one has too, and refuses what would be past that one's limits. */
#pragma once

#include "icd/api.h"
#include "tuff/jit.h"
#include "tuff/like.h"
#include "util/format.h"

struct physical_device;

/* All zeros is Tuff as it is. The features and the limits are the physical device's own. */
struct likeness {
    bool is_on;
    char name[128];
    bool lacks[EXTENSION_COUNT];
    uint32_t lacking_format_features[FORMAT_COUNT][LIKE_USE_COUNT];
};

/* like.c. A file that cannot be read gets a message, and changes nothing. */
void like_narrow(struct physical_device *physical, const char *path);

/* What is left of a format's features. Only the bits of VkFormatFeatureFlags are known of the other device. */
static inline VkFormatFeatureFlags2 like_format_features(const struct likeness *like, enum format_id id,
                                                         enum like_use use, VkFormatFeatureFlags2 features)
{
    uint32_t lacking = like->lacking_format_features[id][use];
    return lacking == UINT32_MAX ? 0 : features & ~(VkFormatFeatureFlags2)lacking;
}

/* like_shaders.c. If the shader is past a limit, `error` names that. */
bool like_admits(const struct physical_device *physical, const struct jit_request *request, struct jit_error *error);
