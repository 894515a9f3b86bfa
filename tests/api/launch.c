/* Each source, binding model and dispatch command in its plainest form. */
#include "launch.h"

#define STORAGE VK_DESCRIPTOR_TYPE_STORAGE_BUFFER
#define COMPUTE VK_SHADER_STAGE_COMPUTE_BIT

enum { DESCRIPTOR_ROOM = 256 };

static _Alignas(16) uint8_t exported[1 << 20];

static void create_layouts(struct launch *launch)
{
    static const VkDescriptorSetLayoutCreateFlags flags[MODEL_COUNT] = {
        [BY_PUSH] = VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT,
        [BY_DESCRIPTOR_BUFFER] = VK_DESCRIPTOR_SET_LAYOUT_CREATE_DESCRIPTOR_BUFFER_BIT_EXT,
    };
    const VkDescriptorSetLayoutCreateInfo info = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), NULL, flags[launch->model],
                                                  1, &(VkDescriptorSetLayoutBinding){0, STORAGE, 1, COMPUTE}};
    assert_success(vkCreateDescriptorSetLayout(gpu.device, &info, NULL, &launch->set_layout));
    gpu_defer(vkDestroyDescriptorSetLayout, launch->set_layout);
    launch->layout = test_layout_create(&launch->set_layout, 1);
}

static void fill_set(struct launch *launch)
{
    VkDescriptorSetAllocateInfo info = {TYPE(DESCRIPTOR_SET_ALLOCATE_INFO), .descriptorSetCount = 1,
                                        &launch->set_layout};
    const VkDescriptorPoolCreateInfo pool = {TYPE(DESCRIPTOR_POOL_CREATE_INFO), .maxSets = 1, 1,
                                             &(VkDescriptorPoolSize){STORAGE, 1}};
    assert_success(vkCreateDescriptorPool(gpu.device, &pool, NULL, &info.descriptorPool));
    gpu_defer(vkDestroyDescriptorPool, info.descriptorPool);
    assert_success(vkAllocateDescriptorSets(gpu.device, &info, &launch->set));
    const VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET),
                                        NULL,
                                        launch->set,
                                        .descriptorCount = 1,
                                        STORAGE,
                                        .pBufferInfo = &(VkDescriptorBufferInfo){launch->out.handle, 0, VK_WHOLE_SIZE}};
    vkUpdateDescriptorSets(gpu.device, 1, &write, 0, NULL);
}

static void fill_descriptor_buffer(struct launch *launch)
{
    VkPhysicalDeviceDescriptorBufferPropertiesEXT sizes = {TYPE(PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_PROPERTIES_EXT)};
    vkGetPhysicalDeviceProperties2(gpu.physical,
                                   &(VkPhysicalDeviceProperties2){TYPE(PHYSICAL_DEVICE_PROPERTIES_2), &sizes});
    launch->descriptors = test_buffer_create_for(DESCRIPTOR_ROOM, VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT);
    VkDeviceSize offset = 0;
    DEVICE_FUNCTION(vkGetDescriptorSetLayoutBindingOffsetEXT)(gpu.device, launch->set_layout, 0, &offset);
    const VkDescriptorAddressInfoEXT range = {TYPE(DESCRIPTOR_ADDRESS_INFO_EXT), NULL, launch->out.address,
                                              launch->out.size};
    const VkDescriptorGetInfoEXT info = {TYPE(DESCRIPTOR_GET_INFO_EXT), NULL, STORAGE, {.pStorageBuffer = &range}};
    DEVICE_FUNCTION(vkGetDescriptorEXT)(gpu.device, &info, sizes.robustStorageBufferDescriptorSize,
                                        launch->descriptors.bytes + offset);
}

static void fill_heap(struct launch *launch)
{
    VkPhysicalDeviceDescriptorHeapPropertiesEXT sizes = {TYPE(PHYSICAL_DEVICE_DESCRIPTOR_HEAP_PROPERTIES_EXT)};
    vkGetPhysicalDeviceProperties2(gpu.physical,
                                   &(VkPhysicalDeviceProperties2){TYPE(PHYSICAL_DEVICE_PROPERTIES_2), &sizes});
    VkDeviceSize reserved = sizes.minResourceHeapReservedRange;
    launch->descriptors = test_buffer_create_for(DESCRIPTOR_ROOM + reserved, VK_BUFFER_USAGE_DESCRIPTOR_HEAP_BIT_EXT);
    launch->heap = (VkBindHeapInfoEXT){TYPE(BIND_HEAP_INFO_EXT),
                                       NULL,
                                       {launch->descriptors.address, launch->descriptors.size},
                                       DESCRIPTOR_ROOM,
                                       reserved};
    const VkDeviceAddressRangeEXT range = {launch->out.address, launch->out.size};
    const VkResourceDescriptorInfoEXT info = {
        TYPE(RESOURCE_DESCRIPTOR_INFO_EXT), NULL, STORAGE, {.pAddressRange = &range}};
    assert_success(DEVICE_FUNCTION(vkWriteResourceDescriptorsEXT)(
        gpu.device, 1, &info, &(VkHostAddressRangeEXT){launch->descriptors.bytes, sizes.bufferDescriptorSize}));
}

static const VkDescriptorSetAndBindingMappingEXT to_start_of_heap = {
    TYPE(DESCRIPTOR_SET_AND_BINDING_MAPPING_EXT), .bindingCount = 1, VK_SPIRV_RESOURCE_TYPE_ALL_EXT,
    VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_CONSTANT_OFFSET_EXT};
static const VkShaderDescriptorSetAndBindingMappingInfoEXT heap_mapping = {
    TYPE(SHADER_DESCRIPTOR_SET_AND_BINDING_MAPPING_INFO_EXT), NULL, 1, &to_start_of_heap};

VkPipelineBinaryDataKHR launch_export_pipeline(VkPipeline captured, VkPipelineBinaryKeyKHR *key)
{
    VkPipelineBinaryDataInfoKHR which = {TYPE(PIPELINE_BINARY_DATA_INFO_KHR)};
    VkPipelineBinaryHandlesInfoKHR handles = {TYPE(PIPELINE_BINARY_HANDLES_INFO_KHR), NULL, 1, &which.pipelineBinary};
    assert_success(DEVICE_FUNCTION(vkCreatePipelineBinariesKHR)(
        gpu.device, &(VkPipelineBinaryCreateInfoKHR){TYPE(PIPELINE_BINARY_CREATE_INFO_KHR), .pipeline = captured}, NULL,
        &handles));
    gpu_defer(DEVICE_FUNCTION(vkDestroyPipelineBinaryKHR), which.pipelineBinary);
    assert_success(DEVICE_FUNCTION(vkReleaseCapturedPipelineDataKHR)(
        gpu.device,
        &(VkReleaseCapturedPipelineDataInfoKHR){TYPE(RELEASE_CAPTURED_PIPELINE_DATA_INFO_KHR), NULL, captured}, NULL));
    VkPipelineBinaryDataKHR data = {sizeof exported, exported};
    *key = (VkPipelineBinaryKeyKHR){TYPE(PIPELINE_BINARY_KEY_KHR)};
    assert_success(DEVICE_FUNCTION(vkGetPipelineBinaryDataKHR)(gpu.device, &which, key, &data.dataSize, data.pData));
    return data;
}

static VkPipeline create_pipeline(const struct launch *launch, const char *glsl, bool through_binary)
{
    static const VkPipelineCreateFlags2 model_flags[MODEL_COUNT] = {
        [BY_DESCRIPTOR_BUFFER] = VK_PIPELINE_CREATE_2_DESCRIPTOR_BUFFER_BIT_EXT,
        [BY_HEAP] = VK_PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT,
    };
    VkPipelineCreateFlags2CreateInfo flags = {TYPE(PIPELINE_CREATE_FLAGS_2_CREATE_INFO), NULL,
                                              model_flags[launch->model] | VK_PIPELINE_CREATE_2_DISPATCH_BASE_BIT};
    VkComputePipelineCreateInfo info = test_pipeline_info(glsl, launch->layout);
    info.pNext = &flags;
    info.flags = 0;
    info.stage.pNext = launch->model == BY_HEAP ? &heap_mapping : NULL;
    if (!through_binary)
        return test_pipeline_from(&info, NULL);

    flags.flags |= VK_PIPELINE_CREATE_2_CAPTURE_DATA_BIT_KHR;
    VkPipelineBinaryKeyKHR key;
    const VkPipelineBinaryDataKHR data = launch_export_pipeline(test_pipeline_from(&info, NULL), &key);
    VkPipelineBinaryKHR binary;
    const VkPipelineBinaryCreateInfoKHR import = {TYPE(PIPELINE_BINARY_CREATE_INFO_KHR), NULL,
                                                  &(VkPipelineBinaryKeysAndDataKHR){1, &key, &data}};
    assert_success(DEVICE_FUNCTION(vkCreatePipelineBinariesKHR)(
        gpu.device, &import, NULL,
        &(VkPipelineBinaryHandlesInfoKHR){TYPE(PIPELINE_BINARY_HANDLES_INFO_KHR), NULL, 1, &binary}));
    gpu_defer(DEVICE_FUNCTION(vkDestroyPipelineBinaryKHR), binary);
    const VkPipelineBinaryInfoKHR binaries = {TYPE(PIPELINE_BINARY_INFO_KHR), NULL, 1, &binary};
    flags.pNext = &binaries;
    flags.flags &= ~VK_PIPELINE_CREATE_2_CAPTURE_DATA_BIT_KHR;
    info.stage.module = VK_NULL_HANDLE;
    return test_pipeline_from(&info, NULL);
}

VkShaderCreateInfoEXT launch_shader_info(const char *glsl, const VkDescriptorSetLayout *set_layout)
{
    static const VkPushConstantRange range = {COMPUTE, 0, 256};
    struct spirv spirv = spirv_from_glsl(glsl);
    VkShaderCreateInfoEXT info = {TYPE(SHADER_CREATE_INFO_EXT),
                                  .flags = VK_SHADER_CREATE_DISPATCH_BASE_BIT_EXT,
                                  COMPUTE,
                                  .codeType = VK_SHADER_CODE_TYPE_SPIRV_EXT,
                                  spirv.size,
                                  spirv.words,
                                  "main"};
    if (set_layout) {
        info.setLayoutCount = info.pushConstantRangeCount = 1;
        info.pSetLayouts = set_layout;
        info.pPushConstantRanges = &range;
    }
    return info;
}

VkShaderEXT launch_shader_create(const VkShaderCreateInfoEXT *info)
{
    VkShaderEXT shader;
    assert_success(DEVICE_FUNCTION(vkCreateShadersEXT)(gpu.device, 1, info, NULL, &shader));
    gpu_defer(DEVICE_FUNCTION(vkDestroyShaderEXT), shader);
    return shader;
}

VkPipelineBinaryDataKHR launch_export_shader(VkShaderEXT shader)
{
    VkPipelineBinaryDataKHR data = {sizeof exported, exported};
    assert_success(DEVICE_FUNCTION(vkGetShaderBinaryDataEXT)(gpu.device, shader, &data.dataSize, data.pData));
    return data;
}

static VkShaderEXT create_shader(const struct launch *launch, const char *glsl, bool through_binary)
{
    VkShaderCreateInfoEXT info = launch_shader_info(glsl, launch->model == BY_HEAP ? NULL : &launch->set_layout);
    if (launch->model == BY_HEAP) {
        info.pNext = &heap_mapping;
        info.flags |= VK_SHADER_CREATE_DESCRIPTOR_HEAP_BIT_EXT;
    }
    if (through_binary) {
        const VkPipelineBinaryDataKHR data = launch_export_shader(launch_shader_create(&info));
        info.codeType = VK_SHADER_CODE_TYPE_BINARY_EXT;
        info.codeSize = data.dataSize;
        info.pCode = data.pData;
    }
    return launch_shader_create(&info);
}

struct launch launch_create(enum launch_source source, enum launch_model model, const char *glsl, VkDeviceSize out_size)
{
    static void (*const fill[MODEL_COUNT])(struct launch *) = {
        [BY_SET] = fill_set, [BY_DESCRIPTOR_BUFFER] = fill_descriptor_buffer, [BY_HEAP] = fill_heap};
    struct launch launch = {model, test_buffer_create(out_size)};
    if (model != BY_HEAP)
        create_layouts(&launch);
    if (fill[model])
        fill[model](&launch);
    if (source == FROM_PIPELINE || source == FROM_PIPELINE_BINARY)
        launch.pipeline = create_pipeline(&launch, glsl, source == FROM_PIPELINE_BINARY);
    else
        launch.shader = create_shader(&launch, glsl, source == FROM_SHADER_BINARY);

    const VkIndirectCommandsLayoutTokenEXT token = {TYPE(INDIRECT_COMMANDS_LAYOUT_TOKEN_EXT), NULL,
                                                    VK_INDIRECT_COMMANDS_TOKEN_TYPE_DISPATCH_EXT};
    const VkIndirectCommandsLayoutCreateInfoEXT info = {TYPE(INDIRECT_COMMANDS_LAYOUT_CREATE_INFO_EXT),
                                                        .shaderStages = COMPUTE, sizeof(VkDispatchIndirectCommand),
                                                        .tokenCount = 1, &token};
    assert_success(
        DEVICE_FUNCTION(vkCreateIndirectCommandsLayoutEXT)(gpu.device, &info, NULL, &launch.sequence_layout));
    gpu_defer(DEVICE_FUNCTION(vkDestroyIndirectCommandsLayoutEXT), launch.sequence_layout);
    return launch;
}

void launch_bind_shader(VkCommandBuffer commands, const struct launch *launch)
{
    if (launch->pipeline)
        vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, launch->pipeline);
    else
        DEVICE_FUNCTION(vkCmdBindShadersEXT)(commands, 1, &(VkShaderStageFlagBits){COMPUTE}, &launch->shader);
}

void launch_bind_resources(VkCommandBuffer commands, const struct launch *launch)
{
    const VkPipelineBindPoint point = VK_PIPELINE_BIND_POINT_COMPUTE;
    if (launch->model == BY_SET) {
        vkCmdBindDescriptorSets(commands, point, launch->layout, 0, 1, &launch->set, 0, NULL);
    } else if (launch->model == BY_PUSH) {
        const VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET), .descriptorCount = 1, STORAGE,
                                            .pBufferInfo =
                                                &(VkDescriptorBufferInfo){launch->out.handle, 0, VK_WHOLE_SIZE}};
        DEVICE_FUNCTION(vkCmdPushDescriptorSet)(commands, point, launch->layout, 0, 1, &write);
    } else if (launch->model == BY_DESCRIPTOR_BUFFER) {
        const VkDescriptorBufferBindingInfoEXT buffer = {TYPE(DESCRIPTOR_BUFFER_BINDING_INFO_EXT), NULL,
                                                         launch->descriptors.address,
                                                         VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT};
        DEVICE_FUNCTION(vkCmdBindDescriptorBuffersEXT)(commands, 1, &buffer);
        DEVICE_FUNCTION(vkCmdSetDescriptorBufferOffsetsEXT)(commands, point, launch->layout, 0, 1, &(uint32_t){0},
                                                            &(VkDeviceSize){0});
    } else {
        DEVICE_FUNCTION(vkCmdBindResourceHeapEXT)(commands, &launch->heap);
    }
}

static void generate(VkCommandBuffer commands, const struct launch *launch, const struct test_buffer *grids,
                     uint32_t count)
{
    const VkGeneratedCommandsPipelineInfoEXT pipeline = {TYPE(GENERATED_COMMANDS_PIPELINE_INFO_EXT), NULL,
                                                         launch->pipeline};
    const VkGeneratedCommandsShaderInfoEXT shader = {TYPE(GENERATED_COMMANDS_SHADER_INFO_EXT), NULL, 1,
                                                     &launch->shader};
    const VkGeneratedCommandsInfoEXT info = {TYPE(GENERATED_COMMANDS_INFO_EXT),
                                             launch->pipeline ? (const void *)&pipeline : &shader,
                                             COMPUTE,
                                             .indirectCommandsLayout = launch->sequence_layout,
                                             grids->address,
                                             grids->size,
                                             .maxSequenceCount = count};
    DEVICE_FUNCTION(vkCmdExecuteGeneratedCommandsEXT)(commands, false, &info);
}

void launch_dispatch(VkCommandBuffer commands, const struct launch *launch, enum launch_command command,
                     const struct test_buffer *grids, uint32_t count)
{
    if (command == GENERATED) {
        generate(commands, launch, grids, count);
        return;
    }
    const size_t size = sizeof(VkDispatchIndirectCommand);
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t *grid = grids->words + 3 * i;
        if (command == DIRECT)
            vkCmdDispatch(commands, grid[0], grid[1], grid[2]);
        else if (command == WITH_BASE)
            vkCmdDispatchBase(commands, 0, 0, 1, grid[0], grid[1], grid[2]);
        else if (command == INDIRECT)
            vkCmdDispatchIndirect(commands, grids->handle, i * size);
        else
            DEVICE_FUNCTION(vkCmdDispatchIndirect2KHR)(
                commands, &(VkDispatchIndirect2InfoKHR){
                              TYPE(DISPATCH_INDIRECT_2_INFO_KHR), NULL, {grids->address + i * size, size}});
    }
}
