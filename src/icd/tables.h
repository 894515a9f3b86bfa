/* The tables that generate/generate.py makes from vk.xml and offered.txt. */
#pragma once

#include "icd/api.h"

enum entry_level { ENTRY_GLOBAL, ENTRY_INSTANCE, ENTRY_PHYSICAL_DEVICE, ENTRY_DEVICE };

struct entry_point {
    const char *name;
    PFN_vkVoidFunction function;
    enum entry_level level;
    uint32_t version; /* the first core version that has it */
    uint16_t extension_count;
    uint16_t extensions[3]; /* each of which also provides it */
};

extern const struct entry_point entry_points[]; /* sorted by name */
extern const size_t entry_point_count;

struct extension_info {
    const char *name;
    uint32_t version;
    bool of_instance;
};

extern const struct extension_info extensions[EXTENSION_COUNT];

extern const struct features offered_features;
extern const char *const feature_names[sizeof(struct features)];

/* A member of a structure in a pNext chain, and its twin in struct features or struct properties. */
struct chained_member {
    VkStructureType type;
    uint16_t offset, flat_offset, size;
};

extern const struct chained_member features_members[], properties_members[];
extern const size_t features_member_count, properties_member_count;
