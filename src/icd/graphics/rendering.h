/* Rendering without a rasteriser: what is left of it is clears and resolves of the attachments. */
#pragma once

#include "icd/object.h"
#include "runtime/executor.h"

/* A table of attachments has a slot for each colour attachment, and these two. */
enum { RENDERING_MAX_COLORS = 8, SLOT_DEPTH = RENDERING_MAX_COLORS, SLOT_STENCIL, SLOT_COUNT };

/* A subpass, or a dynamic rendering, that is being recorded. */
struct rendering {
    VkRect2D area;
    uint32_t layer_count;
    uint32_t view_mask; /* unless it is 0, its bits name the layers */
    VkImageView attachments[SLOT_COUNT], resolve_targets[SLOT_COUNT];
};

static inline VkImageAspectFlags slot_aspect(unsigned slot)
{
    if (slot < RENDERING_MAX_COLORS)
        return VK_IMAGE_ASPECT_COLOR_BIT;
    return slot == SLOT_DEPTH ? VK_IMAGE_ASPECT_DEPTH_BIT : VK_IMAGE_ASPECT_STENCIL_BIT;
}

/* Each of these passes over a slot that is empty, or whose format lacks the slot's aspect. */

/* Clears the whole render area. */
void rendering_load_clear(VkCommandBuffer commands, const struct rendering *rendering, unsigned slot,
                          VkClearValue value);

/* Resolves each attachment that has a target. */
void rendering_resolve(VkCommandBuffer commands, const struct rendering *rendering);
