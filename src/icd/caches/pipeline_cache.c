/* A pipeline cache is a binary trie over the bits of its keys, which are hashes and so keep it balanced; and a list in
 * the order of arrival, which is the order of its blob. */
#include "icd/caches/pipeline_cache.h"

#include <string.h>

#include "icd/device.h"
#include "util/log.h"

struct entry {
    struct entry *children[2], *next;
    struct code_record record;
    uint8_t code[];
};

struct pipeline_cache {
    struct object object;
    struct host_allocator allocator;
    pthread_mutex_t lock;
    struct entry *root, *first, **end;
};

struct blob_header {
    VkPipelineCacheHeaderVersionOne vulkan;
    struct code_signature signature;
};

static struct entry **find_link(struct pipeline_cache *cache, struct hash key)
{
    struct entry **link = &cache->root;
    for (unsigned bit = 0; *link && !hash_equal((*link)->record.key, key); bit++)
        link = &(*link)->children[key.words[bit / 64 % 2] >> bit % 64 & 1];
    return link;
}

bool pipeline_cache_find(struct pipeline_cache *cache, struct hash key, struct jit_binary *code)
{
    pthread_mutex_lock(&cache->lock);
    struct entry *entry = *find_link(cache, key);
    pthread_mutex_unlock(&cache->lock);
    if (entry)
        *code = (struct jit_binary){entry->code, entry->record.size};
    return entry;
}

static bool add_record(struct pipeline_cache *cache, const struct code_record *record, const void *code)
{
    pthread_mutex_lock(&cache->lock);
    struct entry **link = find_link(cache, record->key);
    if (!*link && (*link = host_allocate(&cache->allocator, sizeof **link + record->size))) {
        (*link)->record = *record;
        memcpy((*link)->code, code, record->size);
        *cache->end = *link;
        cache->end = &(*link)->next;
    }
    bool present = *link;
    pthread_mutex_unlock(&cache->lock);
    return present;
}

bool pipeline_cache_add(struct pipeline_cache *cache, struct hash key, const void *code, size_t size)
{
    const struct code_record record = code_record_make(key, code, size);
    return add_record(cache, &record, code);
}

static struct blob_header blob_header(const struct device *device)
{
    const VkPhysicalDeviceProperties *properties = &device->physical->properties.core;
    struct blob_header header = {
        {sizeof header.vulkan, VK_PIPELINE_CACHE_HEADER_VERSION_ONE, properties->vendorID, properties->deviceID},
        code_signature,
    };
    memcpy(header.vulkan.pipelineCacheUUID, properties->pipelineCacheUUID, VK_UUID_SIZE);
    return header;
}

/* Vulkan has a foreign blob ignored; a damaged one gives the records before the damage. */
static bool load_blob(struct device *device, struct pipeline_cache *cache, const uint8_t *blob, size_t size)
{
    const struct blob_header header = blob_header(device);
    if (size < sizeof header || memcmp(blob, &header, sizeof header) != 0)
        return true;
    struct code_record record;
    for (size_t at = sizeof header; at < size; at += sizeof record + record.size) {
        if (!code_record_read(&record, blob + at, size - at)) {
            log_line("the pipeline cache's data is damaged at byte %zu; the shaders from there on are compiled anew",
                     at);
            break;
        }
        if (!add_record(cache, &record, blob + at + sizeof record))
            return false;
    }
    return true;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreatePipelineCache(VkDevice handle, const VkPipelineCacheCreateInfo *info,
                                                        const VkAllocationCallbacks *callbacks, VkPipelineCache *out)
{
    struct device *device = device_from(handle);
    struct pipeline_cache *cache = object_create(device, callbacks, sizeof *cache);
    if (!cache)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    cache->allocator = host_allocator_choose(&device->allocator, callbacks, VK_SYSTEM_ALLOCATION_SCOPE_CACHE);
    cache->end = &cache->first;
    pthread_mutex_init(&cache->lock, NULL);
    if (!load_blob(device, cache, info->pInitialData, info->initialDataSize)) {
        tuff_DestroyPipelineCache(handle, pipeline_cache_handle(cache), callbacks);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    *out = pipeline_cache_handle(cache);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyPipelineCache(VkDevice device, VkPipelineCache handle,
                                                     const VkAllocationCallbacks *callbacks)
{
    struct pipeline_cache *cache = pipeline_cache_from(handle);
    if (!cache)
        return;
    for (struct entry *entry = cache->first, *next; entry; entry = next) {
        next = entry->next;
        host_free(&cache->allocator, entry);
    }
    pthread_mutex_destroy(&cache->lock);
    object_destroy(device_from(device), callbacks, cache);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetPipelineCacheData(VkDevice device, VkPipelineCache handle, size_t *size,
                                                         void *data)
{
    struct pipeline_cache *cache = pipeline_cache_from(handle);
    const struct blob_header header = blob_header(device_from(device));
    if (data && *size < sizeof header) {
        *size = 0;
        return VK_INCOMPLETE;
    }
    if (data)
        memcpy(data, &header, sizeof header);

    size_t used = sizeof header;
    pthread_mutex_lock(&cache->lock);
    const struct entry *entry = cache->first;
    for (; entry && (!data || sizeof entry->record + entry->record.size <= *size - used); entry = entry->next) {
        if (data) {
            memcpy((char *)data + used, &entry->record, sizeof entry->record);
            memcpy((char *)data + used + sizeof entry->record, entry->code, entry->record.size);
        }
        used += sizeof entry->record + entry->record.size;
    }
    pthread_mutex_unlock(&cache->lock);
    *size = used;
    return entry ? VK_INCOMPLETE : VK_SUCCESS;
}

/* Only one lock is held at a time, so that merges in both directions can't block each other. */
static const struct entry *entry_after(struct pipeline_cache *cache, const struct entry *entry)
{
    pthread_mutex_lock(&cache->lock);
    const struct entry *next = entry ? entry->next : cache->first;
    pthread_mutex_unlock(&cache->lock);
    return next;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_MergePipelineCaches(VkDevice device, VkPipelineCache target, uint32_t count,
                                                        const VkPipelineCache *sources)
{
    for (uint32_t i = 0; i < count; i++) {
        for (const struct entry *entry = NULL; (entry = entry_after(pipeline_cache_from(sources[i]), entry));) {
            if (!add_record(pipeline_cache_from(target), &entry->record, entry->code))
                return VK_ERROR_OUT_OF_HOST_MEMORY;
        }
    }
    return VK_SUCCESS;
}
