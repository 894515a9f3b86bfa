/* The instance, and the lists of extensions and devices. */
#include "icd/instance.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "icd/physical/compat.h"
#include "icd/tables.h"
#include "tuff/abi_probe.h"
#include "util/log.h"

static bool is_claimed(const char *name, bool of_instance)
{
    for (unsigned i = 0; compat_extension(i, of_instance); i++) {
        if (strcmp(compat_extension(i, of_instance)->extensionName, name) == 0)
            return true;
    }
    return false;
}

VkResult extensions_enable(bool enabled[EXTENSION_COUNT], const char *const *names, uint32_t count, bool of_instance,
                           bool compat)
{
    for (uint32_t i = 0; i < count; i++) {
        unsigned e = 0;
        while (e < EXTENSION_COUNT && strcmp(extensions[e].name, names[i]) != 0)
            e++;
        if (e < EXTENSION_COUNT && extensions[e].of_instance == of_instance)
            enabled[e] = true;
        else if (!compat || !is_claimed(names[i], of_instance))
            return VK_ERROR_EXTENSION_NOT_PRESENT;
    }
    return VK_SUCCESS;
}

/* Those of the instance if `physical` is NULL. */
static VkResult extensions_enumerate(const struct physical_device *physical, const char *layer, uint32_t *count,
                                     VkExtensionProperties *out)
{
    bool of_instance = !physical, compat = physical ? physical->instance->settings.compat : settings_compat();
    if (layer)
        return VK_ERROR_LAYER_NOT_PRESENT;
    uint32_t total = 0;
    for (unsigned e = 0; e < EXTENSION_COUNT; e++) {
        if (extensions[e].of_instance != of_instance || (physical && physical->like.lacks[e]))
            continue;
        if (out && total < *count) {
            out[total] = (VkExtensionProperties){.specVersion = extensions[e].version};
            (void)snprintf(out[total].extensionName, sizeof out->extensionName, "%s", extensions[e].name);
        }
        total++;
    }
    for (unsigned i = 0; compat && compat_extension(i, of_instance); i++, total++) {
        if (out && total < *count)
            out[total] = *compat_extension(i, of_instance);
    }
    return enumeration_clamp(count, out, total);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_EnumerateInstanceExtensionProperties(const char *layer, uint32_t *count,
                                                                         VkExtensionProperties *out)
{
    return extensions_enumerate(NULL, layer, count, out);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_EnumerateDeviceExtensionProperties(VkPhysicalDevice physical, const char *layer,
                                                                       uint32_t *count, VkExtensionProperties *out)
{
    return extensions_enumerate(physical_device_from(physical), layer, count, out);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_EnumerateInstanceLayerProperties(uint32_t *count, VkLayerProperties *out)
{
    return enumeration_clamp(count, out, 0);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_EnumerateDeviceLayerProperties(VkPhysicalDevice physical, uint32_t *count,
                                                                   VkLayerProperties *out)
{
    return enumeration_clamp(count, out, 0);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_EnumerateInstanceVersion(uint32_t *version)
{
    *version = OFFERED_API_VERSION;
    return VK_SUCCESS;
}

/* The debugger reads shared memory as the shader declares it, and a stop must not count as running too long. */
static void prepare_for_debugger(struct instance *instance)
{
    struct jit_options *options = &instance->physical.options;
    if (options->probes)
        log_line("TUFF_COVER is ignored, since TUFF_DEBUG is set");
    options->probes = PROBES_STEP;
    options->tier = JIT_TIER_COMPILED;
    options->stoppable = instance->settings.timeout = 0;
    for (unsigned i = 0; jit_optimisation_name(i); i++)
        if (strcmp(jit_optimisation_name(i), "planes") == 0)
            options->disabled |= jit_optimisation_bit(i);
}

static void physical_device_init(struct instance *instance)
{
    const struct settings *settings = &instance->settings;
    struct physical_device *physical = &instance->physical;
    object_init(&physical->object);
    physical->instance = instance;
    physical->host = host_probe("");
    physical->threads = settings->threads ? settings->threads : MIN(physical->host.cores, SETTINGS_MAX_THREADS);
    physical->options = (struct jit_options){
        .subgroup_size = settings->subgroup_size,
        .cpu_level = settings->cpu_level,
        .gang_width = settings->gang_width,
        .disabled = settings->disabled,
        .checks = settings->checks,
        .symbols = settings->symbols[0] != 0,
        .stoppable = settings->timeout != 0,
        .tier = settings->tier == TIER_REFERENCE ? JIT_TIER_REFERENCE : JIT_TIER_COMPILED,
        .verify = settings->verify,
        .probes = settings->cover[0] ? PROBES_COUNT : PROBES_NONE,
        .flushes = settings->flushes,
    };
    if (settings->checks && settings->tier == TIER_REFERENCE) {
        log_line("check mode needs compiled code, so TUFF_TIER=reference is ignored");
        physical->options.tier = JIT_TIER_COMPILED;
    }
    if (settings->debug.is_given)
        prepare_for_debugger(instance);
    bool wants_compiled_code = settings->checks || settings->deterministic || settings->order || settings->dump[0] ||
                               settings->symbols[0] || physical->options.probes;
    physical->interprets_first = settings->tier == TIER_AUTO && !wants_compiled_code;
    physical->queue_flags = VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT | VK_QUEUE_SPARSE_BINDING_BIT;
    physical->features = offered_features;
    properties_init(physical);
    if (settings->like[0]) {
        like_narrow(physical, settings->like);
        struct hash identity = physical_device_binary_identity(physical); /* the subgroup size is a part of it */
        memcpy(physical->properties.shaderBinaryUUID, &identity, VK_UUID_SIZE);
    }
    if (settings->compat)
        compat_claim(physical);
}

static int open_draw_log(const struct settings *settings)
{
    if (!settings->compat || !settings->draw_log[0])
        return -1;
    int file = open(settings->draw_log, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0)
        log_line("TUFF_DRAW_LOG: cannot open %s: %s", settings->draw_log, strerror(errno));
    return file;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateInstance(const VkInstanceCreateInfo *info,
                                                   const VkAllocationCallbacks *callbacks, VkInstance *out)
{
    struct host_allocator allocator = host_allocator_choose(NULL, callbacks, VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    struct instance *instance = host_allocate(&allocator, sizeof *instance);
    if (!instance)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkResult result = extensions_enable(instance->extensions, info->ppEnabledExtensionNames,
                                        info->enabledExtensionCount, true, settings_compat());
    if (result != VK_SUCCESS) {
        host_free(&allocator, instance);
        return result;
    }

    object_init(&instance->object);
    instance->allocator = allocator;
    instance->api_version = MAX(info->pApplicationInfo ? info->pApplicationInfo->apiVersion : 0, VK_API_VERSION_1_0);
    pthread_mutex_init(&instance->messenger_lock, NULL);
    settings_read(&instance->settings, environ, &(struct setting_names){jit_stage_name, jit_optimisation_name});
    physical_device_init(instance);
    instance->draw_log = open_draw_log(&instance->settings);
    *out = instance_handle(instance);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyInstance(VkInstance handle, const VkAllocationCallbacks *callbacks)
{
    struct instance *instance = instance_from(handle);
    if (!instance)
        return;
    struct host_allocator allocator =
        host_allocator_choose(&instance->allocator, callbacks, VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    pthread_mutex_destroy(&instance->messenger_lock);
    if (instance->draw_log >= 0)
        close(instance->draw_log);
    host_free(&allocator, instance);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_EnumeratePhysicalDevices(VkInstance instance, uint32_t *count,
                                                             VkPhysicalDevice *out)
{
    VkResult result = enumeration_clamp(count, out, 1);
    if (out && *count)
        *out = physical_device_handle(&instance_from(instance)->physical);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_EnumeratePhysicalDeviceGroups(VkInstance instance, uint32_t *count,
                                                                  VkPhysicalDeviceGroupProperties *out)
{
    VkResult result = enumeration_clamp(count, out, 1);
    if (out && *count) {
        *out = (VkPhysicalDeviceGroupProperties){
            out->sType, out->pNext, 1, {physical_device_handle(&instance_from(instance)->physical)}};
    }
    return result;
}
