/* Runs one dispatch of a script: creates its Vulkan objects, waits for it and destroys them. */
#include <string.h>

#include "device.h"
#include "script.h"

enum { MAX_DESCRIPTORS = MAX_BINDINGS * MAX_ARRAY_SIZE };

struct dispatch {
    const struct pipeline *source;
    VkCommandPool command_pool;
    VkCommandBuffer commands;
    uint32_t set_count;
    VkDescriptorSetLayout set_layouts[MAX_SETS];
    VkDescriptorSet sets[MAX_SETS];
    VkDescriptorPool descriptor_pool;
    VkPushConstantRange push_range;
    VkPipelineLayout layout;
    VkPipeline pipeline;
    uint32_t resource_count, descriptor_count, dynamic_offset_count;
    struct resource *resources[MAX_DESCRIPTORS];
    uint32_t dynamic_offsets[MAX_DESCRIPTORS];
    struct descriptor {
        VkDescriptorImageInfo image;
        VkBufferView texels;
    } descriptors[MAX_DESCRIPTORS];
};

struct binding *pipeline_binding(struct pipeline *pipeline, uint64_t set, uint64_t number)
{
    if (set >= MAX_SETS || number > UINT32_MAX || pipeline->binding_count == MAX_BINDINGS)
        fail("amber-run takes %d sets and %d bindings", MAX_SETS, MAX_BINDINGS);
    struct binding *at = pipeline->bindings, *end = at + pipeline->binding_count;
    while (at < end && (at->set < set || (at->set == set && at->number < number)))
        at++;
    if (at == end || at->set != set || at->number != number) {
        memmove(at + 1, at, (size_t)(end - at) * sizeof *at);
        *at = (struct binding){.set = set, .number = number};
        pipeline->binding_count++;
    }
    return at;
}

static void create_layouts(struct dispatch *dispatch)
{
    const struct pipeline *source = dispatch->source;
    const struct binding *binding = source->bindings, *end = binding + source->binding_count;
    for (; binding < end; dispatch->set_count++) {
        VkDescriptorSetLayoutBinding entries[MAX_BINDINGS];
        VkDescriptorSetLayoutCreateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
                                                .pBindings = entries};
        for (; binding < end && binding->set == dispatch->set_count; binding++)
            entries[info.bindingCount++] = (VkDescriptorSetLayoutBinding){binding->number, binding->type,
                                                                          binding->count, VK_SHADER_STAGE_COMPUTE_BIT};
        CHECK(vkCreateDescriptorSetLayout(device.handle, &info, NULL, &dispatch->set_layouts[dispatch->set_count]));
    }
    size_t push_size = source->push_constants ? align_up(source->push_constants->bytes.size, 4) : 0;
    if (push_size > device.limits.maxPushConstantsSize)
        skip("the device lacks room for %zu bytes of push constants", push_size);
    dispatch->push_range = (VkPushConstantRange){VK_SHADER_STAGE_COMPUTE_BIT, 0, push_size};
    VkPipelineLayoutCreateInfo info = {
        VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, .setLayoutCount = dispatch->set_count,
        .pSetLayouts = dispatch->set_layouts,          .pushConstantRangeCount = push_size != 0,
        .pPushConstantRanges = &dispatch->push_range,
    };
    CHECK(vkCreatePipelineLayout(device.handle, &info, NULL, &dispatch->layout));
}

static void create_pipeline(struct dispatch *dispatch)
{
    const struct pipeline *source = dispatch->source;
    struct bytes code = shader_compile(&source->shader);
    VkShaderModuleCreateInfo module = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = code.size,
                                       .pCode = (const uint32_t *)code.data};
    VkSpecializationInfo constants = {source->constant_count, source->constants,
                                      source->constant_count * sizeof(uint32_t), source->constant_values};
    VkPipelineShaderStageRequiredSubgroupSizeCreateInfo size = {
        VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_REQUIRED_SUBGROUP_SIZE_CREATE_INFO, NULL, source->subgroup_size};
    VkComputePipelineCreateInfo info = {
        VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, source->subgroup_size ? &size : NULL,
                  source->stage_flags, VK_SHADER_STAGE_COMPUTE_BIT, VK_NULL_HANDLE, source->entry_point, &constants},
        .layout = dispatch->layout,
    };
    CHECK(vkCreateShaderModule(device.handle, &module, NULL, &info.stage.module));
    CHECK(vkCreateComputePipelines(device.handle, VK_NULL_HANDLE, 1, &info, NULL, &dispatch->pipeline));
    vkDestroyShaderModule(device.handle, info.stage.module, NULL);
}

static void write_descriptor(struct dispatch *dispatch, const struct binding *binding, uint32_t index)
{
    const struct binding_element *element = &binding->elements[index];
    struct descriptor *descriptor = &dispatch->descriptors[dispatch->descriptor_count++];
    VkDescriptorBufferInfo range = {.offset = element->offset, .range = element->range};
    if (element->sampler)
        CHECK(vkCreateSampler(device.handle, element->sampler, NULL, &descriptor->image.sampler));
    if (element->resource) {
        if (!element->resource->buffer)
            dispatch->resources[dispatch->resource_count++] = element->resource;
        resource_upload(element->resource, binding->type, dispatch->commands);
        range.buffer = element->resource->buffer;
        descriptor->image.imageLayout = VK_IMAGE_LAYOUT_GENERAL;
        if (binding->type <= VK_DESCRIPTOR_TYPE_STORAGE_IMAGE)
            descriptor->image.imageView = resource_image_view(element->resource, binding->base_mip_level);
        else if (binding->type <= VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER)
            descriptor->texels = resource_buffer_view(element->resource);
        else if (binding->type >= VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC)
            dispatch->dynamic_offsets[dispatch->dynamic_offset_count++] = element->dynamic_offset;
    }
    VkWriteDescriptorSet write = {
        VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
        .dstSet = dispatch->sets[binding->set],
        .dstBinding = binding->number,
        .dstArrayElement = index,
        .descriptorCount = 1,
        .descriptorType = binding->type,
        .pImageInfo = &descriptor->image,
        .pBufferInfo = &range,
        .pTexelBufferView = &descriptor->texels,
    };
    vkUpdateDescriptorSets(device.handle, 1, &write, 0, NULL);
}

static void bind_sets(struct dispatch *dispatch)
{
    const struct pipeline *source = dispatch->source;
    VkDescriptorPoolSize sizes[MAX_BINDINGS];
    for (uint32_t i = 0; i < source->binding_count; i++)
        sizes[i] = (VkDescriptorPoolSize){source->bindings[i].type, source->bindings[i].count};
    VkDescriptorPoolCreateInfo pool = {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, .maxSets = dispatch->set_count,
                                       .poolSizeCount = source->binding_count, .pPoolSizes = sizes};
    CHECK(vkCreateDescriptorPool(device.handle, &pool, NULL, &dispatch->descriptor_pool));
    VkDescriptorSetAllocateInfo sets = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL, dispatch->descriptor_pool,
                                        dispatch->set_count, dispatch->set_layouts};
    CHECK(vkAllocateDescriptorSets(device.handle, &sets, dispatch->sets));
    for (uint32_t i = 0; i < source->binding_count; i++)
        for (uint32_t element = 0; element < source->bindings[i].count; element++)
            write_descriptor(dispatch, &source->bindings[i], element);
    vkCmdBindDescriptorSets(dispatch->commands, VK_PIPELINE_BIND_POINT_COMPUTE, dispatch->layout, 0,
                            dispatch->set_count, dispatch->sets, dispatch->dynamic_offset_count,
                            dispatch->dynamic_offsets);
}

static void begin_commands(struct dispatch *dispatch)
{
    VkCommandPoolCreateInfo pool = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                    .queueFamilyIndex = device.queue_family};
    CHECK(vkCreateCommandPool(device.handle, &pool, NULL, &dispatch->command_pool));
    VkCommandBufferAllocateInfo buffer = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                          .commandPool = dispatch->command_pool, .commandBufferCount = 1};
    CHECK(vkAllocateCommandBuffers(device.handle, &buffer, &dispatch->commands));
    VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    CHECK(vkBeginCommandBuffer(dispatch->commands, &begin));
}

static void full_barrier(VkCommandBuffer commands)
{
    VkMemoryBarrier barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT,
                               VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                         VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &barrier, 0, NULL, 0,
                         NULL);
}

static void execute(struct dispatch *dispatch, const uint32_t groups[3])
{
    VkCommandBuffer commands = dispatch->commands;
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, dispatch->pipeline);
    if (dispatch->push_range.size)
        vkCmdPushConstants(commands, dispatch->layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, dispatch->push_range.size,
                           dispatch->source->push_constants->bytes.data);
    full_barrier(commands);
    vkCmdDispatch(commands, groups[0], groups[1], groups[2]);
    full_barrier(commands);
    for (uint32_t i = 0; i < dispatch->resource_count; i++)
        resource_record_download(dispatch->resources[i], commands);
    full_barrier(commands);
    CHECK(vkEndCommandBuffer(commands));
    VkSubmitInfo submit = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
    CHECK(vkQueueSubmit(device.queue, 1, &submit, VK_NULL_HANDLE));
    CHECK(vkQueueWaitIdle(device.queue));
}

static void finish(struct dispatch *dispatch)
{
    vkDestroyCommandPool(device.handle, dispatch->command_pool, NULL);
    vkDestroyDescriptorPool(device.handle, dispatch->descriptor_pool, NULL);
    for (uint32_t i = 0; i < dispatch->descriptor_count; i++) {
        vkDestroySampler(device.handle, dispatch->descriptors[i].image.sampler, NULL);
        vkDestroyImageView(device.handle, dispatch->descriptors[i].image.imageView, NULL);
        vkDestroyBufferView(device.handle, dispatch->descriptors[i].texels, NULL);
    }
    for (uint32_t i = 0; i < dispatch->resource_count; i++)
        resource_finish_download(dispatch->resources[i]);
    vkDestroyPipeline(device.handle, dispatch->pipeline, NULL);
    vkDestroyPipelineLayout(device.handle, dispatch->layout, NULL);
    for (uint32_t i = 0; i < dispatch->set_count; i++)
        vkDestroyDescriptorSetLayout(device.handle, dispatch->set_layouts[i], NULL);
}

void pipeline_dispatch(const struct pipeline *pipeline, struct reader *reader)
{
    uint32_t groups[3];
    for (int i = 0; i < 3; i++)
        groups[i] = reader_integer(reader);
    if (!pipeline->shader.source.data)
        fail("the pipeline has no shader");
    device_start();
    struct dispatch dispatch = {.source = pipeline};
    create_layouts(&dispatch);
    begin_commands(&dispatch);
    if (dispatch.set_count)
        bind_sets(&dispatch);
    create_pipeline(&dispatch);
    execute(&dispatch, groups);
    finish(&dispatch);
}
