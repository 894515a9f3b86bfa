/* A shader with one storage buffer, from any source and under any binding model, and every way to dispatch it. */
#pragma once

#include "harness.h"

enum launch_source { FROM_PIPELINE, FROM_PIPELINE_BINARY, FROM_SHADER, FROM_SHADER_BINARY, SOURCE_COUNT };
enum launch_model { BY_SET, BY_PUSH, BY_DESCRIPTOR_BUFFER, BY_HEAP, MODEL_COUNT };
enum launch_command { DIRECT, WITH_BASE, INDIRECT, GENERATED, INDIRECT_BY_ADDRESS, COMMAND_COUNT };

struct launch {
    enum launch_model model;
    struct test_buffer out; /* binding 0 of set 0 */
    VkPipeline pipeline;    /* one of these two */
    VkShaderEXT shader;

    VkDescriptorSetLayout set_layout;
    VkPipelineLayout layout;
    VkDescriptorSet set;
    struct test_buffer descriptors;
    VkBindHeapInfoEXT heap;
    VkIndirectCommandsLayoutEXT sequence_layout;
};

struct launch launch_create(enum launch_source source, enum launch_model model, const char *glsl,
                            VkDeviceSize out_size);

void launch_bind_shader(VkCommandBuffer commands, const struct launch *launch);
void launch_bind_resources(VkCommandBuffer commands, const struct launch *launch);

/* Dispatches each of the `count` VkDispatchIndirectCommands in `grids`. */
void launch_dispatch(VkCommandBuffer commands, const struct launch *launch, enum launch_command command,
                     const struct test_buffer *grids, uint32_t count);

/* A shader object's description, for one push-constant range of 256 bytes. */
VkShaderCreateInfoEXT launch_shader_info(const char *glsl, const VkDescriptorSetLayout *set_layout);
VkShaderEXT launch_shader_create(const VkShaderCreateInfoEXT *info);

/* The bytes last until the next call of either. */
VkPipelineBinaryDataKHR launch_export_shader(VkShaderEXT shader);
VkPipelineBinaryDataKHR launch_export_pipeline(VkPipeline captured, VkPipelineBinaryKeyKHR *key);
