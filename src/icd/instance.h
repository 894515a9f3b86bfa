/* The instance, and its one physical device. */
#pragma once

#include <pthread.h>

#include "icd/object.h"
#include "icd/physical/like.h"
#include "runtime/host.h"
#include "tuff/jit.h"
#include "util/hash.h"
#include "util/settings.h"

#define OFFERED_API_VERSION VK_MAKE_API_VERSION(0, 1, 4, VK_HEADER_VERSION)

struct physical_device {
    struct object object;
    struct instance *instance;
    struct features features;
    struct properties properties;
    struct likeness like;
    struct host_facts host;
    VkQueueFlags queue_flags;
    uint32_t threads;
    struct hash code_identity;  /* of the build and the CPU that compiled code belongs to */
    struct jit_options options; /* for shaders that ask for nothing else */
    bool interprets_first;      /* see docs/tiers.md */
};

struct instance {
    struct object object;
    struct host_allocator allocator;
    uint32_t api_version;
    bool extensions[EXTENSION_COUNT];
    struct settings settings;
    struct physical_device physical;
    int draw_log; /* the file of TUFF_DRAW_LOG, or -1 */

    pthread_mutex_t messenger_lock;
    struct messenger *messengers;
};

DEFINE_HANDLE(instance, VkInstance)
DEFINE_HANDLE(physical_device, VkPhysicalDevice)

/* Sets the flags of the named extensions, or returns VK_ERROR_EXTENSION_NOT_PRESENT. */
VkResult extensions_enable(bool enabled[EXTENSION_COUNT], const char *const *names, uint32_t count, bool of_instance,
                           bool compat);

/* Collects the features that a device asks for, or returns VK_ERROR_FEATURE_NOT_PRESENT. */
VkResult features_enable(struct instance *instance, struct features *enabled, const VkDeviceCreateInfo *info);

void properties_init(struct physical_device *physical);

/* A binary is used without its shader, and so without a key that covers the settings. This does. */
struct hash physical_device_binary_identity(const struct physical_device *physical);

/* Writes one line to stderr, and to the application's messengers. */
void instance_report(struct instance *instance, const char *format, ...) PRINTF_LIKE(2);
