/* The commands that change a dispatch's arguments: descriptor sets, push descriptors and push constants. */
#include <string.h>

#include "icd/commands/command_buffer.h"
#include "icd/descriptors/descriptor_set.h"
#include "icd/memory/memory.h"

VKAPI_ATTR void VKAPI_CALL tuff_CmdPushConstants2(VkCommandBuffer handle, const VkPushConstantsInfo *info)
{
    if (info->stageFlags & VK_SHADER_STAGE_COMPUTE_BIT && info->offset < TUFF_MAX_PUSH_BYTES && info->size) {
        memcpy(command_buffer_change_arguments(handle)->push + info->offset, info->pValues,
               MIN(info->size, TUFF_MAX_PUSH_BYTES - info->offset));
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdPushConstants(VkCommandBuffer handle, VkPipelineLayout layout,
                                                 VkShaderStageFlags stages, uint32_t offset, uint32_t size,
                                                 const void *values)
{
    tuff_CmdPushConstants2(
        handle, &(VkPushConstantsInfo){.stageFlags = stages, .offset = offset, .size = size, .pValues = values});
}

/* The arguments have room for the first few. A binding that reaches beyond them has its offsets in an array of all, of
 * which each change makes a new copy, since earlier dispatches refer to the old. */
static void set_dynamic_offsets(VkCommandBuffer handle, uint32_t first, const uint32_t *offsets, uint32_t count)
{
    struct tuff_arguments *arguments = command_buffer_change_arguments(handle);
    for (uint32_t i = 0; i < count && first + i < TUFF_MAX_DYNAMIC_BUFFERS; i++)
        arguments->dynamic_offsets[first + i] = offsets[i];
    if (first + count <= TUFF_MAX_DYNAMIC_BUFFERS)
        return;
    const struct tuff_range old = arguments->further_offsets;
    uint32_t size = MAX(old.size, (first + count) * (uint32_t)sizeof *offsets);
    uint32_t *all = stream_allocate(command_buffer_stream(handle), size);
    if (!all)
        return;
    memset(all, 0, size);
    if (old.size)
        memcpy(all, (const void *)(uintptr_t)old.address, old.size);
    memcpy(all + first, offsets, count * sizeof *offsets);
    arguments->further_offsets = (struct tuff_range){(uintptr_t)all, size};
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBindDescriptorSets2(VkCommandBuffer handle, const VkBindDescriptorSetsInfo *info)
{
    if (!(info->stageFlags & VK_SHADER_STAGE_COMPUTE_BIT))
        return;
    struct tuff_arguments *arguments = command_buffer_change_arguments(handle);
    const struct pipeline_layout *layout = pipeline_layout_from(info->layout);
    uint32_t offsets_used = 0;
    for (uint32_t i = 0, index = info->firstSet; i < info->descriptorSetCount && index < TUFF_MAX_SETS; i++, index++) {
        const struct descriptor_set *set = descriptor_set_from(info->pDescriptorSets[i]);
        if (!set)
            continue;
        arguments->sets[index] = (struct tuff_range){(uintptr_t)set->descriptors.data, set->descriptors.size};
        uint32_t dynamic_count = layout->tables[index] ? layout->tables[index]->dynamic_count : 0;
        dynamic_count = MIN(dynamic_count, info->dynamicOffsetCount - offsets_used);
        if (dynamic_count)
            set_dynamic_offsets(handle, layout->first_dynamic[index], info->pDynamicOffsets + offsets_used,
                                dynamic_count);
        offsets_used += dynamic_count;
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBindDescriptorSets(VkCommandBuffer handle, VkPipelineBindPoint point,
                                                      VkPipelineLayout layout, uint32_t first, uint32_t count,
                                                      const VkDescriptorSet *sets, uint32_t offset_count,
                                                      const uint32_t *offsets)
{
    tuff_CmdBindDescriptorSets2(
        handle, &(VkBindDescriptorSetsInfo){
                    .stageFlags = bind_point_stages(point), layout, first, count, sets, offset_count, offsets});
}

/* Earlier dispatches keep what they saw, so each push writes to a new copy of the set. Fails without memory. */
static bool begin_push(VkCommandBuffer handle, VkPipelineLayout layout, uint32_t index, struct descriptors *out)
{
    struct command_buffer *commands = command_buffer_from(handle);
    const struct binding_table *table = pipeline_layout_from(layout)->tables[index];
    uint8_t *data = stream_allocate(&commands->stream, table->size);
    if (!data)
        return false;
    if (table->size && commands->pushed_set.size == table->size)
        memcpy(data, address_pointer(commands->pushed_set.address), table->size);
    else
        memset(data, 0, table->size);
    binding_table_write_samplers(table, data, table->size);

    commands->pushed_set = (struct tuff_range){(uintptr_t)data, table->size};
    command_buffer_change_arguments(handle)->sets[index] = commands->pushed_set;
    *out = (struct descriptors){table, data, table->size};
    return true;
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdPushDescriptorSet2(VkCommandBuffer handle, const VkPushDescriptorSetInfo *info)
{
    struct descriptors set;
    if (!(info->stageFlags & VK_SHADER_STAGE_COMPUTE_BIT) || !begin_push(handle, info->layout, info->set, &set))
        return;
    for (uint32_t i = 0; i < info->descriptorWriteCount; i++)
        descriptors_write(&set, &info->pDescriptorWrites[i]);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdPushDescriptorSet(VkCommandBuffer handle, VkPipelineBindPoint point,
                                                     VkPipelineLayout layout, uint32_t set, uint32_t count,
                                                     const VkWriteDescriptorSet *writes)
{
    tuff_CmdPushDescriptorSet2(
        handle, &(VkPushDescriptorSetInfo){.stageFlags = bind_point_stages(point), layout, set, count, writes});
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdPushDescriptorSetWithTemplate(VkCommandBuffer handle,
                                                                 VkDescriptorUpdateTemplate template,
                                                                 VkPipelineLayout layout, uint32_t index,
                                                                 const void *data)
{
    struct descriptors set;
    if (update_template_bind_point(template) == VK_PIPELINE_BIND_POINT_COMPUTE &&
        begin_push(handle, layout, index, &set))
        descriptors_write_template(&set, template, data);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdPushDescriptorSetWithTemplate2(VkCommandBuffer handle,
                                                                  const VkPushDescriptorSetWithTemplateInfo *info)
{
    tuff_CmdPushDescriptorSetWithTemplate(handle, info->descriptorUpdateTemplate, info->layout, info->set, info->pData);
}
