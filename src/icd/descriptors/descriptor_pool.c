/* Descriptor pools. Each set is an allocation of its own, so a pool never fragments, and only runs out of sets. */
#include <string.h>

#include "icd/descriptors/descriptor_set.h"
#include "icd/device.h"
#include "util/list.h"

struct descriptor_pool {
    struct object object;
    struct host_allocator allocator;
    struct descriptor_set *sets;
    uint32_t sets_left;
};

DEFINE_HANDLE(descriptor_pool, VkDescriptorPool)

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateDescriptorPool(VkDevice handle, const VkDescriptorPoolCreateInfo *info,
                                                         const VkAllocationCallbacks *callbacks, VkDescriptorPool *out)
{
    struct device *device = device_from(handle);
    struct descriptor_pool *pool = object_create(device, callbacks, sizeof *pool);
    if (!pool)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    pool->allocator = host_allocator_choose(&device->allocator, callbacks, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    pool->sets_left = info->maxSets;
    *out = descriptor_pool_handle(pool);
    return VK_SUCCESS;
}

static void set_destroy(struct device *device, struct descriptor_pool *pool, struct descriptor_set *set)
{
    if (!set)
        return;
    LIST_UNLINK(set);
    object_finish(device, &set->object);
    host_free(&pool->allocator, set);
    pool->sets_left++;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_ResetDescriptorPool(VkDevice device, VkDescriptorPool handle,
                                                        VkDescriptorPoolResetFlags flags)
{
    struct descriptor_pool *pool = descriptor_pool_from(handle);
    for (struct descriptor_set *set = pool->sets, *next; set; set = next) {
        next = set->next;
        set_destroy(device_from(device), pool, set);
    }
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyDescriptorPool(VkDevice device, VkDescriptorPool pool,
                                                      const VkAllocationCallbacks *callbacks)
{
    if (pool)
        tuff_ResetDescriptorPool(device, pool, 0);
    object_destroy(device_from(device), callbacks, descriptor_pool_from(pool));
}

static VkResult set_create(struct descriptor_pool *pool, const struct binding_table *table, uint32_t variable_count,
                           VkDescriptorSet *out)
{
    if (!pool->sets_left)
        return VK_ERROR_OUT_OF_POOL_MEMORY;
    uint32_t size = table->size;
    if (table->last_is_variable) {
        const struct jit_binding *last = &table->bindings[table->binding_count - 1].place;
        size = last->offset + MIN(variable_count, last->count) * last->stride;
    }

    size_t shape_bytes = binding_table_bytes(table, false);
    size_t head = align_up(sizeof(struct descriptor_set) + shape_bytes, ALLOCATOR_ALIGNMENT);
    struct descriptor_set *set = host_allocate(&pool->allocator, head + size);
    if (!set)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    object_init(&set->object);
    set->descriptors = (struct descriptors){memcpy(set + 1, table, shape_bytes), (uint8_t *)set + head, size};
    binding_table_write_samplers(table, set->descriptors.data, size);
    LIST_PUSH(&pool->sets, set);
    pool->sets_left--;
    *out = descriptor_set_handle(set);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_AllocateDescriptorSets(VkDevice device, const VkDescriptorSetAllocateInfo *info,
                                                           VkDescriptorSet *out)
{
    const VkDescriptorSetVariableDescriptorCountAllocateInfo *counts =
        CHAIN_FIND(info->pNext, DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_ALLOCATE_INFO);
    for (uint32_t i = 0; i < info->descriptorSetCount; i++) {
        uint32_t variable_count = counts && i < counts->descriptorSetCount ? counts->pDescriptorCounts[i] : 0;
        VkResult result = set_create(descriptor_pool_from(info->descriptorPool),
                                     set_layout_from(info->pSetLayouts[i])->table, variable_count, &out[i]);
        if (result != VK_SUCCESS) {
            tuff_FreeDescriptorSets(device, info->descriptorPool, i, out);
            memset(out, 0, info->descriptorSetCount * sizeof *out);
            return result;
        }
    }
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_FreeDescriptorSets(VkDevice device, VkDescriptorPool pool, uint32_t count,
                                                       const VkDescriptorSet *sets)
{
    for (uint32_t i = 0; i < count; i++)
        set_destroy(device_from(device), descriptor_pool_from(pool), descriptor_set_from(sets[i]));
    return VK_SUCCESS;
}
