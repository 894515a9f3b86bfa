/* VK_EXT_device_generated_commands: the layouts of sequences, and the sets of kernels that they choose from. */
#include "cmdbuf/sequences.h"
#include "icd/commands/command_buffer.h"
#include "icd/device.h"
#include "icd/memory/memory.h"
#include "icd/pipelines/pipeline.h"

struct sequence_layout {
    struct object object;
    uint32_t stride, token_count;
    bool draws;      /* then it has no tokens */
    uint64_t extent; /* the bytes of a sequence that are read */
    struct token tokens[];
};

DEFINE_HANDLE(sequence_layout, VkIndirectCommandsLayoutEXT)

struct execution_set {
    struct object object;
    uint32_t count;
    struct program *programs[];
};

DEFINE_HANDLE(execution_set, VkIndirectExecutionSetEXT)

/* Returns false for a token of graphics, or one that pushes past the limit. */
static bool convert_token(const VkIndirectCommandsLayoutTokenEXT *given, struct token *token)
{
    uint32_t pushed = sizeof(uint32_t);
    switch (given->type) {
    case VK_INDIRECT_COMMANDS_TOKEN_TYPE_EXECUTION_SET_EXT:
        *token = (struct token){TOKEN_PROGRAM, given->offset, sizeof(uint32_t)};
        return true;
    case VK_INDIRECT_COMMANDS_TOKEN_TYPE_DISPATCH_EXT:
        *token = (struct token){TOKEN_DISPATCH, given->offset, sizeof(VkDispatchIndirectCommand)};
        return true;
    case VK_INDIRECT_COMMANDS_TOKEN_TYPE_PUSH_CONSTANT_EXT:
    case VK_INDIRECT_COMMANDS_TOKEN_TYPE_PUSH_DATA_EXT:
        pushed = given->data.pPushConstant->updateRange.size;
        *token = (struct token){TOKEN_PUSH, given->offset, pushed};
        break;
    case VK_INDIRECT_COMMANDS_TOKEN_TYPE_SEQUENCE_INDEX_EXT:
    case VK_INDIRECT_COMMANDS_TOKEN_TYPE_PUSH_DATA_SEQUENCE_INDEX_EXT: *token = (struct token){TOKEN_PUSH_INDEX}; break;
    default: return false;
    }
    token->push_offset = given->data.pPushConstant->updateRange.offset;
    return (uint64_t)token->push_offset + pushed <= TUFF_MAX_PUSH_BYTES;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateIndirectCommandsLayoutEXT(VkDevice device,
                                                                    const VkIndirectCommandsLayoutCreateInfoEXT *info,
                                                                    const VkAllocationCallbacks *callbacks,
                                                                    VkIndirectCommandsLayoutEXT *out)
{
    struct sequence_layout *layout =
        object_create(device_from(device), callbacks, sizeof *layout + info->tokenCount * sizeof *layout->tokens);
    if (!layout)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    layout->stride = info->indirectStride;
    layout->draws =
        !(info->shaderStages & VK_SHADER_STAGE_COMPUTE_BIT) && device_from(device)->physical->instance->settings.compat;
    layout->token_count = layout->draws ? 0 : info->tokenCount;
    for (uint32_t i = 0; i < layout->token_count; i++) {
        if (!convert_token(&info->pTokens[i], &layout->tokens[i])) {
            instance_report(device_from(device)->physical->instance,
                            "vkCreateIndirectCommandsLayoutEXT: token %u is for graphics, or pushes past %d bytes", i,
                            TUFF_MAX_PUSH_BYTES);
            object_destroy(device_from(device), callbacks, layout);
            return VK_ERROR_UNKNOWN;
        }
        layout->extent = MAX(layout->extent, (uint64_t)layout->tokens[i].offset + layout->tokens[i].size);
    }
    *out = sequence_layout_handle(layout);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyIndirectCommandsLayoutEXT(VkDevice device, VkIndirectCommandsLayoutEXT layout,
                                                                 const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, sequence_layout_from(layout));
}

static void set_choice(VkIndirectExecutionSetEXT handle, uint32_t index, VkPipeline pipeline)
{
    struct execution_set *set = execution_set_from(handle);
    if (index < set->count)
        set->programs[index] = pipeline ? &pipeline_from(pipeline)->program : NULL;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateIndirectExecutionSetEXT(VkDevice device,
                                                                  const VkIndirectExecutionSetCreateInfoEXT *info,
                                                                  const VkAllocationCallbacks *callbacks,
                                                                  VkIndirectExecutionSetEXT *out)
{
    bool of_pipelines = info->type == VK_INDIRECT_EXECUTION_SET_INFO_TYPE_PIPELINES_EXT;
    uint32_t count = of_pipelines ? info->info.pPipelineInfo->maxPipelineCount : info->info.pShaderInfo->maxShaderCount;
    struct execution_set *set =
        object_create(device_from(device), callbacks, sizeof *set + count * sizeof(struct program *));
    if (!set)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    set->count = count;
    *out = execution_set_handle(set);
    /* There is one stage, so there is one initial shader. */
    set_choice(*out, 0,
               of_pipelines ? info->info.pPipelineInfo->initialPipeline
                            : (VkPipeline)info->info.pShaderInfo->pInitialShaders[0]);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyIndirectExecutionSetEXT(VkDevice device, VkIndirectExecutionSetEXT set,
                                                               const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, execution_set_from(set));
}

VKAPI_ATTR void VKAPI_CALL
tuff_UpdateIndirectExecutionSetPipelineEXT(VkDevice device, VkIndirectExecutionSetEXT set, uint32_t count,
                                           const VkWriteIndirectExecutionSetPipelineEXT *writes)
{
    for (uint32_t i = 0; i < count; i++)
        set_choice(set, writes[i].index, writes[i].pipeline);
}

VKAPI_ATTR void VKAPI_CALL tuff_UpdateIndirectExecutionSetShaderEXT(VkDevice device, VkIndirectExecutionSetEXT set,
                                                                    uint32_t count,
                                                                    const VkWriteIndirectExecutionSetShaderEXT *writes)
{
    for (uint32_t i = 0; i < count; i++)
        set_choice(set, writes[i].index, (VkPipeline)writes[i].shader);
}

/* Sequences are read when they execute, so preprocessing needs no memory and has nothing to do. */

VKAPI_ATTR void VKAPI_CALL tuff_GetGeneratedCommandsMemoryRequirementsEXT(
    VkDevice device, const VkGeneratedCommandsMemoryRequirementsInfoEXT *info, VkMemoryRequirements2 *out)
{
    memory_requirements_fill(out, 0, (struct memory_needs){0});
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdPreprocessGeneratedCommandsEXT(VkCommandBuffer handle,
                                                                  const VkGeneratedCommandsInfoEXT *info,
                                                                  VkCommandBuffer state)
{
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdExecuteGeneratedCommandsEXT(VkCommandBuffer handle, VkBool32 preprocessed,
                                                               const VkGeneratedCommandsInfoEXT *info)
{
    struct command_buffer *commands = command_buffer_from(handle);
    const struct sequence_layout *layout = sequence_layout_from(info->indirectCommandsLayout);
    if (layout->draws) {
        command_buffer_skip_draw(handle, "vkCmdExecuteGeneratedCommandsEXT");
        return;
    }
    const struct execution_set *set = execution_set_from(info->indirectExecutionSet);
    VkDeviceSize size = info->indirectAddressSize;
    uint64_t fitting = 0;
    if (size >= layout->extent)
        fitting = layout->stride ? (size - layout->extent) / layout->stride + 1 : UINT32_MAX;
    const struct sequences sequences = {
        .tokens = layout->tokens,
        .token_count = layout->token_count,
        .stride = layout->stride,
        .data = address_pointer(info->indirectAddress),
        .most = info->maxSequenceCount,
        .fitting = fitting,
        .count = address_pointer(info->sequenceCountAddress),
        .program = commands->pipeline ? &commands->pipeline->program : NULL,
        .choices = set ? set->programs : NULL,
        .choice_count = set ? set->count : 0,
        .arguments = &commands->arguments,
    };
    record_sequences(&commands->stream, &sequences);
}
