/* What the rest of the driver needs of descriptor heaps. */
#pragma once

#include "icd/object.h"
#include "tuff/jit.h"

/* Fills in `info->mappingCount` mappings. */
void heap_read_mappings(const VkShaderDescriptorSetAndBindingMappingInfoEXT *info, struct jit_mapping *out);

/* Binds the heaps that a secondary command buffer is told of. */
void heap_inherit(VkCommandBuffer handle, const VkCommandBufferInheritanceInfo *inheritance);
