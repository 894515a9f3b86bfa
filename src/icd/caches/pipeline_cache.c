/* A pipeline cache is a binary trie over the bits of its keys, which are hashes and so keep it balanced; and a list in
 * the order of arrival, which is the order of its blob. */
#include "icd/caches/pipeline_cache.h"

#include <string.h>

#include "icd/device.h"
#include "util/log.h"

struct entry {
    struct entry *children[2], *next;
    struct recipe *recipe; /* of a program for the executor, or NULL */
    bool is_replaced;      /* it is only in the list, since its code may be in use */
    struct code_record record;
    uint8_t code[];
};

struct pipeline_cache {
    struct object object;
    struct host_allocator allocator;
    pthread_mutex_t lock;
    struct entry *root, *first, **end;
    atomic_bool was_measured; /* its size has been asked for, and its data not yet */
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

static bool is_interpreted(const struct entry *entry)
{
    return jit_is_interpreted(entry->code, entry->record.size);
}

/* Locked. Puts a new entry at the link. */
static bool insert(struct pipeline_cache *cache, struct entry **link, const struct code_record *record,
                   const void *code)
{
    struct entry *old = *link, *entry = host_allocate(&cache->allocator, sizeof *entry + record->size);
    if (!entry)
        return false;
    entry->record = *record;
    memcpy(entry->code, code, record->size);
    if (old) {
        memcpy((void *)entry->children, (const void *)old->children, sizeof old->children);
        old->is_replaced = true;
    }
    *link = *cache->end = entry;
    cache->end = &entry->next;
    cache->was_measured = false;
    return true;
}

static bool add_record(struct pipeline_cache *cache, const struct code_record *record, const void *code,
                       struct recipe *recipe)
{
    pthread_mutex_lock(&cache->lock);
    struct entry **link = find_link(cache, record->key);
    bool is_news = !*link || (is_interpreted(*link) && !jit_is_interpreted(code, record->size));
    bool present = !is_news || insert(cache, link, record, code);
    if (present && recipe && !(*link)->recipe && is_interpreted(*link)) {
        recipe_retain(recipe);
        (*link)->recipe = recipe;
    }
    pthread_mutex_unlock(&cache->lock);
    return present;
}

bool pipeline_cache_add(struct pipeline_cache *cache, struct hash key, const struct jit_binary *code,
                        struct recipe *recipe)
{
    const struct code_record record = code_record_make(key, code->data, code->size);
    return add_record(cache, &record, code->data, recipe);
}

/* Gives the next entry that counts, and its recipe. Only one lock is held at a time, so that merges in both directions
 * can't block each other. */
static const struct entry *entry_after(struct pipeline_cache *cache, const struct entry *entry, struct recipe **recipe)
{
    pthread_mutex_lock(&cache->lock);
    const struct entry *next = entry ? entry->next : cache->first;
    while (next && next->is_replaced)
        next = next->next;
    *recipe = next ? next->recipe : NULL;
    pthread_mutex_unlock(&cache->lock);
    return next;
}

/* A pipeline that has never run was made for the sake of the cache, so it is compiled now, `threads` at a time. Of the
 * others, the cache takes the code of those that have earned it. Fails without memory. */
static bool take_compiled_code(struct pipeline_cache *cache, uint32_t threads)
{
    struct recipe *recipe;
    for (const struct entry *entry = NULL; (entry = entry_after(cache, entry, &recipe));)
        if (recipe && recipe->successor.dispatches == 0)
            recipe_start(recipe, threads);
    for (const struct entry *entry = NULL; (entry = entry_after(cache, entry, &recipe));) {
        if (recipe && recipe->successor.dispatches == 0)
            recipe_finish(recipe);
        if (recipe && recipe_is_ready(recipe) && !pipeline_cache_add(cache, recipe->key, &recipe->code, NULL))
            return false;
    }
    return true;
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
        if (!add_record(cache, &record, blob + at + sizeof record, NULL))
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
        recipe_release(entry->recipe);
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

    /* The data must fit the size that has just been given. */
    if ((!data || !cache->was_measured) && !take_compiled_code(cache, device_from(device)->physical->threads))
        return VK_ERROR_OUT_OF_HOST_MEMORY;

    size_t used = sizeof header;
    pthread_mutex_lock(&cache->lock);
    cache->was_measured = !data;
    const struct entry *entry = cache->first;
    for (; entry; entry = entry->next) {
        if (entry->is_replaced)
            continue;
        if (data && sizeof entry->record + entry->record.size > *size - used)
            break;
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

VKAPI_ATTR VkResult VKAPI_CALL tuff_MergePipelineCaches(VkDevice device, VkPipelineCache target, uint32_t count,
                                                        const VkPipelineCache *sources)
{
    for (uint32_t i = 0; i < count; i++) {
        struct recipe *recipe;
        for (const struct entry *entry = NULL;
             (entry = entry_after(pipeline_cache_from(sources[i]), entry, &recipe));) {
            if (!add_record(pipeline_cache_from(target), &entry->record, entry->code, recipe))
                return VK_ERROR_OUT_OF_HOST_MEMORY;
        }
    }
    return VK_SUCCESS;
}
