/* Everything that TUFF_COMPAT=1 changes. Only answers to queries do: graphics commands are refused as ever. */
#include "icd/compat.h"

void compat_claim(struct physical_device *physical)
{
    /* wgpu, slangpy and Taichi look for a graphics queue although they only compute. */
    physical->queue_flags |= VK_QUEUE_GRAPHICS_BIT;
    /* wgpu hides a driver whose major version is zero. This is the least claim that is not. */
    physical->properties.conformanceVersion = (VkConformanceVersion){.major = 1};
}
