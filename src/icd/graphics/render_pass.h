/* Render passes and framebuffers, reduced to what their clears and resolves need. */
#pragma once

#include "icd/graphics/rendering.h"

struct subpass {
    uint32_t view_mask;
    uint32_t attachments[SLOT_COUNT], resolve_targets[SLOT_COUNT]; /* indices, or VK_ATTACHMENT_UNUSED */
};

struct render_pass {
    struct object object;
    bool has_dependencies;
    uint32_t attachment_count, subpass_count;
    VkImageAspectFlags *cleared; /* for each attachment, the aspects whose load operation is a clear */
    struct subpass subpasses[];
};

DEFINE_HANDLE(render_pass, VkRenderPass)

/* The view mask of the subpass, or of the dynamic rendering, that a secondary command buffer continues. */
uint32_t render_pass_inherited_views(const VkCommandBufferInheritanceInfo *info);

struct framebuffer {
    struct object object;
    uint32_t layer_count;
    bool is_imageless;
    VkImageView views[];
};

DEFINE_HANDLE(framebuffer, VkFramebuffer)
