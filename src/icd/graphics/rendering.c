/* Dynamic rendering, vkCmdClearAttachments, and what render passes share with them. Texels are written in place, so
 * loading and storing an attachment take no work. */
#include "icd/graphics/rendering.h"

#include "cmdbuf/record.h"
#include "icd/commands/command_buffer.h"
#include "icd/images/image.h"
#include "icd/images/image_clear.h"

/* One rectangle of one attachment. */
struct clear {
    unsigned slot;
    VkClearRect rectangle;
    VkClearValue value;
    struct predicate predicate;
};

/* Finds the layers of the view that a slot uses. Vulkan ignores the aspects that a view of depth or stencil names. */
static bool find_layers(VkImageView view, unsigned slot, struct image_layers *out)
{
    if (!view)
        return false;
    *out = image_view_layers(view);
    if (slot < RENDERING_MAX_COLORS)
        return true;
    out->range.aspectMask = slot_aspect(slot);
    return formats[out->format].flags & (slot == SLOT_DEPTH ? FORMAT_DEPTH : FORMAT_STENCIL);
}

static struct image_layers one_layer(struct image_layers layers, uint32_t index)
{
    layers.range.baseArrayLayer += index;
    layers.range.layerCount = 1;
    return layers;
}

static bool covers_layer(const struct rendering *rendering, uint32_t first, uint32_t count, uint32_t layer)
{
    if (rendering->view_mask)
        return layer < 32 && rendering->view_mask >> layer & 1;
    return layer >= first && layer - first < count;
}

static void clear_attachment(VkCommandBuffer commands, const struct rendering *rendering, const struct clear *clear)
{
    struct image_layers layers;
    if (!find_layers(rendering->attachments[clear->slot], clear->slot, &layers))
        return;
    for (uint32_t i = 0; i < layers.range.layerCount; i++) {
        const struct image_layers layer = one_layer(layers, i);
        if (covers_layer(rendering, clear->rectangle.baseArrayLayer, clear->rectangle.layerCount, i))
            image_clear(commands, &layer, clear->rectangle.rect, clear->value, clear->predicate);
    }
}

void rendering_load_clear(VkCommandBuffer commands, const struct rendering *rendering, unsigned slot,
                          VkClearValue value)
{
    const struct clear clear = {
        .slot = slot, .rectangle = {rendering->area, 0, rendering->layer_count}, .value = value};
    clear_attachment(commands, rendering, &clear);
}

void rendering_resolve(VkCommandBuffer commands, const struct rendering *rendering)
{
    for (unsigned slot = 0; slot < SLOT_COUNT; slot++) {
        struct image_layers sources, targets;
        if (!find_layers(rendering->attachments[slot], slot, &sources) ||
            !find_layers(rendering->resolve_targets[slot], slot, &targets))
            continue;
        for (uint32_t i = 0; i < MIN(sources.range.layerCount, targets.range.layerCount); i++) {
            const struct image_layers source = one_layer(sources, i), target = one_layer(targets, i);
            if (covers_layer(rendering, 0, rendering->layer_count, i))
                image_resolve(commands, &source, rendering->area, &target, rendering->area.offset);
        }
    }
}

static const VkRenderingAttachmentInfo *attachment_in_slot(const VkRenderingInfo *info, unsigned slot)
{
    if (slot < RENDERING_MAX_COLORS)
        return slot < info->colorAttachmentCount ? &info->pColorAttachments[slot] : NULL;
    return slot == SLOT_DEPTH ? info->pDepthAttachment : info->pStencilAttachment;
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBeginRendering(VkCommandBuffer handle, const VkRenderingInfo *info)
{
    if (!command_buffer_admit_graphics(handle, "vkCmdBeginRendering"))
        return;
    struct rendering rendering = {
        .area = info->renderArea, .layer_count = info->layerCount, .view_mask = info->viewMask};
    for (unsigned slot = 0; slot < SLOT_COUNT; slot++) {
        const VkRenderingAttachmentInfo *attachment = attachment_in_slot(info, slot);
        if (!attachment)
            continue;
        rendering.attachments[slot] = attachment->imageView;
        if (attachment->resolveMode != VK_RESOLVE_MODE_NONE && !(info->flags & VK_RENDERING_SUSPENDING_BIT))
            rendering.resolve_targets[slot] = attachment->resolveImageView;
        if (attachment->loadOp == VK_ATTACHMENT_LOAD_OP_CLEAR && !(info->flags & VK_RENDERING_RESUMING_BIT))
            rendering_load_clear(handle, &rendering, slot, attachment->clearValue);
    }
    command_buffer_from(handle)->rendering = record_data(command_buffer_stream(handle), &rendering, sizeof rendering);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdEndRendering(VkCommandBuffer handle)
{
    struct command_buffer *commands = command_buffer_from(handle);
    if (!command_buffer_admit_graphics(handle, "vkCmdEndRendering") || !commands->rendering)
        return;
    rendering_resolve(handle, commands->rendering);
    commands->rendering = NULL;
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdEndRendering2KHR(VkCommandBuffer handle, const VkRenderingEndInfoKHR *info)
{
    tuff_CmdEndRendering(handle);
}

/* A secondary command buffer does not know its attachments, so it leaves its clears to the one that executes it. */
static void clear_or_defer(VkCommandBuffer handle, const void *payload)
{
    const struct command_buffer *commands = command_buffer_from(handle);
    struct clear clear = *(const struct clear *)payload;
    if (!clear.predicate.word)
        clear.predicate = commands->predicate;
    if (commands->rendering)
        clear_attachment(handle, commands->rendering, &clear);
    else
        command_buffer_defer(handle, clear_or_defer, &clear, sizeof clear);
}

static bool names_slot(const VkClearAttachment *attachment, unsigned slot)
{
    return attachment->aspectMask & slot_aspect(slot) &&
           (slot >= RENDERING_MAX_COLORS || slot == attachment->colorAttachment);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdClearAttachments(VkCommandBuffer handle, uint32_t count,
                                                    const VkClearAttachment *attachments, uint32_t rectangle_count,
                                                    const VkClearRect *rectangles)
{
    if (!command_buffer_admit_graphics(handle, "vkCmdClearAttachments"))
        return;
    for (const VkClearAttachment *attachment = attachments; attachment < attachments + count; attachment++) {
        for (unsigned slot = 0; slot < SLOT_COUNT; slot++) {
            if (!names_slot(attachment, slot))
                continue;
            for (uint32_t i = 0; i < rectangle_count; i++)
                clear_or_defer(
                    handle, &(struct clear){.slot = slot, .rectangle = rectangles[i], .value = attachment->clearValue});
        }
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_GetRenderingAreaGranularity(VkDevice device, const VkRenderingAreaInfo *info,
                                                            VkExtent2D *out)
{
    *out = (VkExtent2D){1, 1};
}
