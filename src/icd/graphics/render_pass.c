/* Creates render passes and framebuffers, under TUFF_COMPAT. */
#include "icd/graphics/render_pass.h"

#include <string.h>

#include "icd/device.h"
#include "icd/physical/compat.h"

/* Makes a pass whose subpasses use nothing yet. */
static VkResult render_pass_create(VkDevice device, const VkAllocationCallbacks *callbacks, uint32_t attachment_count,
                                   uint32_t subpass_count, VkRenderPass *out)
{
    *out = VK_NULL_HANDLE;
    if (!compat_admits(device_from(device)->physical, "vkCreateRenderPass"))
        return VK_ERROR_UNKNOWN;
    size_t size = sizeof(struct render_pass) + subpass_count * sizeof(struct subpass) +
                  attachment_count * sizeof(VkImageAspectFlags);
    struct render_pass *pass = object_create(device_from(device), callbacks, size);
    if (!pass)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    pass->attachment_count = attachment_count;
    pass->subpass_count = subpass_count;
    pass->cleared = (VkImageAspectFlags *)(pass->subpasses + subpass_count);
    for (struct subpass *subpass = pass->subpasses; subpass < pass->subpasses + subpass_count; subpass++) {
        for (unsigned slot = 0; slot < SLOT_COUNT; slot++)
            subpass->attachments[slot] = subpass->resolve_targets[slot] = VK_ATTACHMENT_UNUSED;
    }
    *out = render_pass_handle(pass);
    return VK_SUCCESS;
}

static VkImageAspectFlags cleared_aspects(VkAttachmentLoadOp load, VkAttachmentLoadOp stencil_load)
{
    return (load == VK_ATTACHMENT_LOAD_OP_CLEAR ? VK_IMAGE_ASPECT_COLOR_BIT | VK_IMAGE_ASPECT_DEPTH_BIT : 0) |
           (stencil_load == VK_ATTACHMENT_LOAD_OP_CLEAR ? VK_IMAGE_ASPECT_STENCIL_BIT : 0);
}

static void describe_subpass(struct subpass *subpass, const VkSubpassDescription *given)
{
    for (uint32_t i = 0; i < MIN(given->colorAttachmentCount, RENDERING_MAX_COLORS); i++) {
        subpass->attachments[i] = given->pColorAttachments[i].attachment;
        if (given->pResolveAttachments)
            subpass->resolve_targets[i] = given->pResolveAttachments[i].attachment;
    }
    if (given->pDepthStencilAttachment)
        subpass->attachments[SLOT_DEPTH] = subpass->attachments[SLOT_STENCIL] =
            given->pDepthStencilAttachment->attachment;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateRenderPass(VkDevice device, const VkRenderPassCreateInfo *info,
                                                     const VkAllocationCallbacks *callbacks, VkRenderPass *out)
{
    VkResult result = render_pass_create(device, callbacks, info->attachmentCount, info->subpassCount, out);
    if (result != VK_SUCCESS)
        return result;
    struct render_pass *pass = render_pass_from(*out);
    pass->has_dependencies = info->dependencyCount > 0;
    for (uint32_t i = 0; i < info->attachmentCount; i++)
        pass->cleared[i] = cleared_aspects(info->pAttachments[i].loadOp, info->pAttachments[i].stencilLoadOp);
    const VkRenderPassMultiviewCreateInfo *views = CHAIN_FIND(info->pNext, RENDER_PASS_MULTIVIEW_CREATE_INFO);
    for (uint32_t i = 0; i < info->subpassCount; i++) {
        describe_subpass(&pass->subpasses[i], &info->pSubpasses[i]);
        if (views && views->subpassCount)
            pass->subpasses[i].view_mask = views->pViewMasks[i];
    }
    return VK_SUCCESS;
}

static void describe_subpass2(struct subpass *subpass, const VkSubpassDescription2 *given)
{
    subpass->view_mask = given->viewMask;
    for (uint32_t i = 0; i < MIN(given->colorAttachmentCount, RENDERING_MAX_COLORS); i++) {
        subpass->attachments[i] = given->pColorAttachments[i].attachment;
        if (given->pResolveAttachments)
            subpass->resolve_targets[i] = given->pResolveAttachments[i].attachment;
    }
    if (given->pDepthStencilAttachment)
        subpass->attachments[SLOT_DEPTH] = subpass->attachments[SLOT_STENCIL] =
            given->pDepthStencilAttachment->attachment;

    const VkSubpassDescriptionDepthStencilResolve *resolve =
        CHAIN_FIND(given->pNext, SUBPASS_DESCRIPTION_DEPTH_STENCIL_RESOLVE);
    if (!resolve || !resolve->pDepthStencilResolveAttachment)
        return;
    if (resolve->depthResolveMode != VK_RESOLVE_MODE_NONE)
        subpass->resolve_targets[SLOT_DEPTH] = resolve->pDepthStencilResolveAttachment->attachment;
    if (resolve->stencilResolveMode != VK_RESOLVE_MODE_NONE)
        subpass->resolve_targets[SLOT_STENCIL] = resolve->pDepthStencilResolveAttachment->attachment;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateRenderPass2(VkDevice device, const VkRenderPassCreateInfo2 *info,
                                                      const VkAllocationCallbacks *callbacks, VkRenderPass *out)
{
    VkResult result = render_pass_create(device, callbacks, info->attachmentCount, info->subpassCount, out);
    if (result != VK_SUCCESS)
        return result;
    struct render_pass *pass = render_pass_from(*out);
    pass->has_dependencies = info->dependencyCount > 0;
    for (uint32_t i = 0; i < info->attachmentCount; i++)
        pass->cleared[i] = cleared_aspects(info->pAttachments[i].loadOp, info->pAttachments[i].stencilLoadOp);
    for (uint32_t i = 0; i < info->subpassCount; i++)
        describe_subpass2(&pass->subpasses[i], &info->pSubpasses[i]);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyRenderPass(VkDevice device, VkRenderPass pass,
                                                  const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, render_pass_from(pass));
}

VKAPI_ATTR void VKAPI_CALL tuff_GetRenderAreaGranularity(VkDevice device, VkRenderPass pass, VkExtent2D *out)
{
    *out = (VkExtent2D){1, 1};
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateFramebuffer(VkDevice device, const VkFramebufferCreateInfo *info,
                                                      const VkAllocationCallbacks *callbacks, VkFramebuffer *out)
{
    *out = VK_NULL_HANDLE;
    if (!compat_admits(device_from(device)->physical, "vkCreateFramebuffer"))
        return VK_ERROR_UNKNOWN;
    bool is_imageless = info->flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT;
    size_t views_size = is_imageless ? 0 : info->attachmentCount * sizeof(VkImageView);
    struct framebuffer *framebuffer = object_create(device_from(device), callbacks, sizeof *framebuffer + views_size);
    if (!framebuffer)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    framebuffer->layer_count = info->layers;
    framebuffer->is_imageless = is_imageless;
    if (views_size)
        memcpy(framebuffer->views, info->pAttachments, views_size);
    *out = framebuffer_handle(framebuffer);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyFramebuffer(VkDevice device, VkFramebuffer framebuffer,
                                                   const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, framebuffer_from(framebuffer));
}

uint32_t render_pass_inherited_views(const VkCommandBufferInheritanceInfo *info)
{
    const struct render_pass *pass = render_pass_from(info->renderPass);
    if (pass)
        return info->subpass < pass->subpass_count ? pass->subpasses[info->subpass].view_mask : 0;
    const VkCommandBufferInheritanceRenderingInfo *rendering =
        CHAIN_FIND(info->pNext, COMMAND_BUFFER_INHERITANCE_RENDERING_INFO);
    return rendering ? rendering->viewMask : 0;
}
