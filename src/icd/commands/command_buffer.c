/* Command pools, and the life of their command buffers. */
#include "icd/commands/command_buffer.h"

#include <string.h>

#include "cmdbuf/record.h"
#include "icd/descriptors/descriptor_heap.h"
#include "icd/device.h"
#include "icd/graphics/render_pass.h"
#include "util/list.h"

struct command_pool {
    struct object object;
    struct host_allocator allocator;
    struct command_buffer *buffers;
    bool is_protected;
};

DEFINE_HANDLE(command_pool, VkCommandPool)

struct deferred_command {
    struct deferred_command *next;
    void (*record)(VkCommandBuffer caller, const void *payload);
    const void *payload;
};

static void command_buffer_reset(struct command_buffer *commands, bool release)
{
    size_t kept = offsetof(struct command_buffer, refused);
    memset((char *)commands + kept, 0, sizeof *commands - kept);
    stream_reset(&commands->stream);
    if (release)
        stream_trim(&commands->stream);
}

static void command_buffer_destroy(struct command_pool *pool, struct command_buffer *commands)
{
    if (!commands)
        return;
    LIST_UNLINK(commands);
    command_buffer_reset(commands, true);
    object_finish(commands->device, &commands->object);
    host_free(&pool->allocator, commands);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateCommandPool(VkDevice handle, const VkCommandPoolCreateInfo *info,
                                                      const VkAllocationCallbacks *callbacks, VkCommandPool *out)
{
    struct device *device = device_from(handle);
    struct command_pool *pool = object_create(device, callbacks, sizeof *pool);
    if (!pool)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    pool->allocator = host_allocator_choose(&device->allocator, callbacks, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    pool->is_protected = info->flags & VK_COMMAND_POOL_CREATE_PROTECTED_BIT;
    *out = command_pool_handle(pool);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyCommandPool(VkDevice device, VkCommandPool handle,
                                                   const VkAllocationCallbacks *callbacks)
{
    struct command_pool *pool = command_pool_from(handle);
    for (struct command_buffer *commands = pool ? pool->buffers : NULL, *next; commands; commands = next) {
        next = commands->next;
        command_buffer_destroy(pool, commands);
    }
    object_destroy(device_from(device), callbacks, pool);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_ResetCommandPool(VkDevice device, VkCommandPool pool, VkCommandPoolResetFlags flags)
{
    for (struct command_buffer *commands = command_pool_from(pool)->buffers; commands; commands = commands->next)
        command_buffer_reset(commands, flags & VK_COMMAND_POOL_RESET_RELEASE_RESOURCES_BIT);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_TrimCommandPool(VkDevice device, VkCommandPool pool, VkCommandPoolTrimFlags flags)
{
    for (struct command_buffer *commands = command_pool_from(pool)->buffers; commands; commands = commands->next)
        stream_trim(&commands->stream);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_AllocateCommandBuffers(VkDevice device, const VkCommandBufferAllocateInfo *info,
                                                           VkCommandBuffer *out)
{
    struct command_pool *pool = command_pool_from(info->commandPool);
    for (uint32_t i = 0; i < info->commandBufferCount; i++) {
        struct command_buffer *commands = host_allocate(&pool->allocator, sizeof *commands);
        if (!commands) {
            tuff_FreeCommandBuffers(device, info->commandPool, i, out);
            memset(out, 0, info->commandBufferCount * sizeof *out);
            return VK_ERROR_OUT_OF_HOST_MEMORY;
        }
        object_init(&commands->object);
        commands->device = device_from(device);
        commands->is_secondary = info->level == VK_COMMAND_BUFFER_LEVEL_SECONDARY;
        commands->is_protected = pool->is_protected;
        commands->stream.allocator = &pool->allocator.base;
        LIST_PUSH(&pool->buffers, commands);
        out[i] = command_buffer_handle(commands);
    }
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_FreeCommandBuffers(VkDevice device, VkCommandPool pool, uint32_t count,
                                                   const VkCommandBuffer *handles)
{
    for (uint32_t i = 0; i < count; i++)
        command_buffer_destroy(command_pool_from(pool), command_buffer_from(handles[i]));
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_ResetCommandBuffer(VkCommandBuffer handle, VkCommandBufferResetFlags flags)
{
    command_buffer_reset(command_buffer_from(handle), flags & VK_COMMAND_BUFFER_RESET_RELEASE_RESOURCES_BIT);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_BeginCommandBuffer(VkCommandBuffer handle, const VkCommandBufferBeginInfo *info)
{
    struct command_buffer *commands = command_buffer_from(handle);
    command_buffer_reset(commands, false);
    commands->arguments.is_protected = commands->is_protected;
    if (!commands->is_secondary || !info->pInheritanceInfo)
        return VK_SUCCESS;
    heap_inherit(handle, info->pInheritanceInfo);
    if (info->flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT)
        commands->inherited_view_mask = render_pass_inherited_views(info->pInheritanceInfo);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_EndCommandBuffer(VkCommandBuffer handle)
{
    struct command_buffer *commands = command_buffer_from(handle);
    if (!commands->stream.out_of_memory && !commands->refused)
        return VK_SUCCESS;
    /* Should it be submitted regardless, no half-recorded command runs. */
    VkResult result = commands->refused ? VK_ERROR_UNKNOWN : VK_ERROR_OUT_OF_HOST_MEMORY;
    command_buffer_reset(commands, false);
    return result;
}

void command_buffer_defer(VkCommandBuffer handle, void (*record)(VkCommandBuffer caller, const void *payload),
                          const void *payload, size_t size)
{
    struct command_buffer *commands = command_buffer_from(handle);
    const struct deferred_command command = {.record = record,
                                             .payload = record_data(&commands->stream, payload, size)};
    struct deferred_command *kept = record_data(&commands->stream, &command, sizeof command);
    if (!kept || !kept->payload)
        return;
    if (commands->last_deferred)
        commands->last_deferred->next = kept;
    else
        commands->first_deferred = kept;
    commands->last_deferred = kept;
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdExecuteCommands(VkCommandBuffer handle, uint32_t count,
                                                   const VkCommandBuffer *secondaries)
{
    for (uint32_t i = 0; i < count; i++) {
        const struct command_buffer *secondary = command_buffer_from(secondaries[i]);
        record_call(command_buffer_stream(handle), &secondary->stream);
        command_buffer_from(handle)->uses_tile_memory |= secondary->uses_tile_memory;
        for (const struct deferred_command *command = secondary->first_deferred; command; command = command->next)
            command->record(handle, command->payload);
    }
}

/* A group has one device. */
VKAPI_ATTR void VKAPI_CALL tuff_CmdSetDeviceMask(VkCommandBuffer handle, uint32_t mask)
{
}
