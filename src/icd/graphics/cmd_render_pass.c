/* The commands that begin, advance and end a render pass. */
#include <string.h>

#include "icd/commands/command_buffer.h"
#include "icd/graphics/render_pass.h"
#include "icd/tools/hooks.h"

/* A render pass that is being recorded. It lives in the command buffer's stream. */
struct pass_instance {
    const struct render_pass *pass;
    uint32_t subpass;
    struct rendering rendering; /* of that subpass */
    VkImageView views[];
};

static VkImageView view_at(const struct pass_instance *instance, uint32_t attachment)
{
    return attachment < instance->pass->attachment_count ? instance->views[attachment] : VK_NULL_HANDLE;
}

static void select_subpass(struct pass_instance *instance, uint32_t index)
{
    const struct subpass *subpass = &instance->pass->subpasses[index];
    instance->subpass = index;
    instance->rendering.view_mask = subpass->view_mask;
    for (unsigned slot = 0; slot < SLOT_COUNT; slot++) {
        instance->rendering.attachments[slot] = view_at(instance, subpass->attachments[slot]);
        instance->rendering.resolve_targets[slot] = view_at(instance, subpass->resolve_targets[slot]);
    }
}

/* Vulkan clears each attachment before its first use. Nothing has written any of them yet, so all are cleared now. */
static void clear_on_load(VkCommandBuffer handle, struct pass_instance *instance, const VkClearValue *values)
{
    const struct render_pass *pass = instance->pass;
    for (uint32_t i = 0; i < pass->subpass_count; i++) {
        select_subpass(instance, i);
        for (unsigned slot = 0; slot < SLOT_COUNT; slot++) {
            uint32_t attachment = pass->subpasses[i].attachments[slot];
            if (attachment < pass->attachment_count && pass->cleared[attachment] & slot_aspect(slot))
                rendering_load_clear(handle, &instance->rendering, slot, values[attachment]);
        }
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBeginRenderPass(VkCommandBuffer handle, const VkRenderPassBeginInfo *info,
                                                   VkSubpassContents contents)
{
    if (!command_buffer_admit_graphics(handle, "vkCmdBeginRenderPass"))
        return;
    struct command_buffer *commands = command_buffer_from(handle);
    const struct render_pass *pass = render_pass_from(info->renderPass);
    const struct framebuffer *framebuffer = framebuffer_from(info->framebuffer);
    const size_t views_size = pass->attachment_count * sizeof(VkImageView);
    struct pass_instance *instance = stream_allocate(&commands->stream, sizeof *instance + views_size);
    if (!instance)
        return;
    *instance = (struct pass_instance){
        .pass = pass, .rendering = {.area = info->renderArea, .layer_count = framebuffer->layer_count}};
    const VkRenderPassAttachmentBeginInfo *given = CHAIN_FIND(info->pNext, RENDER_PASS_ATTACHMENT_BEGIN_INFO);
    if (views_size)
        memcpy(instance->views, framebuffer->is_imageless ? given->pAttachments : framebuffer->views, views_size);

    /* A dependency can order the dispatches before the pass and those after it. */
    if (pass->has_dependencies)
        tools_record_barrier(handle);
    clear_on_load(handle, instance, info->pClearValues);
    select_subpass(instance, 0);
    commands->pass_instance = instance;
    commands->rendering = &instance->rendering;
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdNextSubpass(VkCommandBuffer handle, VkSubpassContents contents)
{
    struct pass_instance *instance = command_buffer_from(handle)->pass_instance;
    if (!command_buffer_admit_graphics(handle, "vkCmdNextSubpass") || !instance)
        return;
    rendering_resolve(handle, &instance->rendering);
    select_subpass(instance, instance->subpass + 1);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdEndRenderPass(VkCommandBuffer handle)
{
    struct command_buffer *commands = command_buffer_from(handle);
    if (!command_buffer_admit_graphics(handle, "vkCmdEndRenderPass") || !commands->pass_instance)
        return;
    rendering_resolve(handle, commands->rendering);
    commands->pass_instance = NULL;
    commands->rendering = NULL;
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBeginRenderPass2(VkCommandBuffer handle, const VkRenderPassBeginInfo *info,
                                                    const VkSubpassBeginInfo *subpass)
{
    tuff_CmdBeginRenderPass(handle, info, subpass->contents);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdNextSubpass2(VkCommandBuffer handle, const VkSubpassBeginInfo *next,
                                                const VkSubpassEndInfo *last)
{
    tuff_CmdNextSubpass(handle, next->contents);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdEndRenderPass2(VkCommandBuffer handle, const VkSubpassEndInfo *last)
{
    tuff_CmdEndRenderPass(handle);
}
