/* Device-generated commands: their tokens, counts and execution sets. */
#include "launch.h"

#define COMPUTE VK_SHADER_STAGE_COMPUTE_BIT
#define TOKEN(kind) TYPE(INDIRECT_COMMANDS_LAYOUT_TOKEN_EXT), NULL, VK_INDIRECT_COMMANDS_TOKEN_TYPE_##kind##_EXT

struct sequence {
    uint32_t choice, value, index; /* the last is only a placeholder */
    VkDispatchIndirectCommand grid;
};

enum { SEQUENCES = 4, RECORDED = 5000 };

/* The two kernels differ in their factor. */
static const char *const note_value = GLSL(
    layout(local_size_x = 1) in;
    layout(constant_id = 0) const uint factor = 1;
    layout(push_constant) uniform Push { uint recorded; uint value; uint index; };
    layout(binding = 0) buffer Out { uint results[]; };
    void main() { atomicAdd(results[index], factor * value + recorded); });

static VkIndirectExecutionSetEXT create_set(struct launch *launch, bool of_shaders)
{
    VkPipeline pipelines[2] = {0};
    VkShaderEXT shaders[2] = {0};
    for (uint32_t i = 0; i < 2; i++) {
        const VkSpecializationInfo factor = {1, &(VkSpecializationMapEntry){0, 0, 4}, 4, &(uint32_t){i ? 100 : 1}};
        VkShaderCreateInfoEXT shader = launch_shader_info(note_value, &launch->set_layout);
        shader.flags = VK_SHADER_CREATE_INDIRECT_BINDABLE_BIT_EXT;
        shader.pSpecializationInfo = &factor;
        const VkPipelineCreateFlags2CreateInfo flags = {TYPE(PIPELINE_CREATE_FLAGS_2_CREATE_INFO), NULL,
                                                        VK_PIPELINE_CREATE_2_INDIRECT_BINDABLE_BIT_EXT};
        const VkComputePipelineCreateInfo pipeline = {TYPE(COMPUTE_PIPELINE_CREATE_INFO), &flags,
                                                      .stage = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO),
                                                                .stage = COMPUTE, test_module_create(note_value),
                                                                "main", &factor},
                                                      launch->layout};
        if (of_shaders)
            shaders[i] = launch_shader_create(&shader);
        else
            pipelines[i] = test_pipeline_from(&pipeline, NULL);
    }
    launch->pipeline = pipelines[0];
    launch->shader = shaders[0];

    const VkIndirectExecutionSetPipelineInfoEXT by_pipeline = {TYPE(INDIRECT_EXECUTION_SET_PIPELINE_INFO_EXT), NULL,
                                                               pipelines[0], 3};
    const VkIndirectExecutionSetShaderLayoutInfoEXT layouts = {TYPE(INDIRECT_EXECUTION_SET_SHADER_LAYOUT_INFO_EXT),
                                                               NULL, 1, &launch->set_layout};
    const VkIndirectExecutionSetShaderInfoEXT by_shader = {
        TYPE(INDIRECT_EXECUTION_SET_SHADER_INFO_EXT), NULL, 1, shaders, &layouts, 3, 1,
        &(VkPushConstantRange){COMPUTE, 0, 256}};
    VkIndirectExecutionSetCreateInfoEXT info = {TYPE(INDIRECT_EXECUTION_SET_CREATE_INFO_EXT),
                                                NULL,
                                                (VkIndirectExecutionSetInfoTypeEXT)of_shaders,
                                                {&by_pipeline}};
    if (of_shaders)
        info.info.pShaderInfo = &by_shader;
    VkIndirectExecutionSetEXT set;
    assert_success(DEVICE_FUNCTION(vkCreateIndirectExecutionSetEXT)(gpu.device, &info, NULL, &set));
    gpu_defer(DEVICE_FUNCTION(vkDestroyIndirectExecutionSetEXT), set);
    if (of_shaders)
        DEVICE_FUNCTION(vkUpdateIndirectExecutionSetShaderEXT)(
            gpu.device, set, 1,
            &(VkWriteIndirectExecutionSetShaderEXT){TYPE(WRITE_INDIRECT_EXECUTION_SET_SHADER_EXT), NULL, 2,
                                                    shaders[1]});
    else
        DEVICE_FUNCTION(vkUpdateIndirectExecutionSetPipelineEXT)(
            gpu.device, set, 1,
            &(VkWriteIndirectExecutionSetPipelineEXT){TYPE(WRITE_INDIRECT_EXECUTION_SET_PIPELINE_EXT), NULL, 2,
                                                      pipelines[1]});
    return set;
}

static VkIndirectCommandsLayoutEXT create_layout(const struct launch *launch, bool of_shaders)
{
    const VkIndirectCommandsLayoutTokenEXT tokens[] = {
        {TOKEN(EXECUTION_SET),
         {.pExecutionSet =
              &(VkIndirectCommandsExecutionSetTokenEXT){(VkIndirectExecutionSetInfoTypeEXT)of_shaders, COMPUTE}}},
        {TOKEN(PUSH_CONSTANT),
         {&(VkIndirectCommandsPushConstantTokenEXT){{COMPUTE, 4, 4}}},
         offsetof(struct sequence, value)},
        {TOKEN(SEQUENCE_INDEX),
         {&(VkIndirectCommandsPushConstantTokenEXT){{COMPUTE, 8, 4}}},
         offsetof(struct sequence, index)},
        {TOKEN(DISPATCH), .offset = offsetof(struct sequence, grid)},
    };
    const VkIndirectCommandsLayoutCreateInfoEXT info = {TYPE(INDIRECT_COMMANDS_LAYOUT_CREATE_INFO_EXT),
                                                        .shaderStages = COMPUTE,
                                                        sizeof(struct sequence),
                                                        launch->layout,
                                                        COUNT_OF(tokens),
                                                        tokens};
    VkIndirectCommandsLayoutEXT layout;
    assert_success(DEVICE_FUNCTION(vkCreateIndirectCommandsLayoutEXT)(gpu.device, &info, NULL, &layout));
    gpu_defer(DEVICE_FUNCTION(vkDestroyIndirectCommandsLayoutEXT), layout);
    return layout;
}

/* The sequences and their count are written by commands, so they can't have been read when these were recorded. */
static void assert_generates(bool of_shaders, uint32_t second_choice, uint32_t count, uint32_t most,
                             const uint32_t expected[SEQUENCES])
{
    const struct sequence sequences[SEQUENCES] = {
        {0, 7, 99, {1, 1, 1}}, {second_choice, 8, 99, {1, 2, 1}}, {0, 9, 99, {3, 1, 0}}, {2, 1, 99, {1, 1, 1}}};
    struct launch launch = launch_create(FROM_PIPELINE, BY_SET, note_value, SEQUENCES * sizeof(uint32_t));
    struct test_buffer stream = test_buffer_create(sizeof sequences + 4);
    vkCmdUpdateBuffer(gpu.commands, stream.handle, 0, sizeof sequences, sequences);
    vkCmdFillBuffer(gpu.commands, stream.handle, sizeof sequences, 4, count);
    commands_barrier(gpu.commands);

    const VkGeneratedCommandsInfoEXT info = {
        TYPE(GENERATED_COMMANDS_INFO_EXT),  NULL,           COMPUTE,          create_set(&launch, of_shaders),
        create_layout(&launch, of_shaders), stream.address, sizeof sequences, .maxSequenceCount = most,
        stream.address + sizeof sequences};
    launch_bind_shader(gpu.commands, &launch);
    launch_bind_resources(gpu.commands, &launch);
    vkCmdPushConstants(gpu.commands, launch.layout, COMPUTE, 0, 12, (uint32_t[3]){RECORDED});
    DEVICE_FUNCTION(vkCmdExecuteGeneratedCommandsEXT)(gpu.commands, false, &info);
    gpu_run();
    assert_memory_equal(launch.out.words, expected, launch.out.size);
}

static void each_sequence_chooses_its_kernel_constants_and_grid(void **state)
{
    for (int of_shaders = 0; of_shaders < 2; of_shaders++)
        assert_generates(of_shaders, 2, SEQUENCES, SEQUENCES, (uint32_t[]){5007, 2 * 5800, 0, 5100});
}

static void the_lesser_of_the_count_and_the_maximum_is_run(void **state)
{
    assert_generates(false, 0, 1, SEQUENCES, (uint32_t[]){5007, 0, 0, 0});
    assert_generates(false, 0, UINT32_MAX, 2, (uint32_t[]){5007, 2 * 5008, 0, 0});
}

static void a_sequence_that_chooses_no_kernel_is_skipped_with_a_line(void **state)
{
    static const uint32_t choices[] = {1, 3, UINT32_MAX};
    for (size_t i = 0; i < COUNT_OF(choices); i++) {
        stderr_capture();
        assert_generates(false, choices[i], SEQUENCES, SEQUENCES, (uint32_t[]){5007, 0, 0, 5100});
        assert_one_line_with(stderr_release(), "1 of 4 generated dispatches are skipped");
    }
}

static void sequences_past_the_memory_given_are_skipped_with_a_line(void **state)
{
    stderr_capture();
    assert_generates(false, 0, 1000, 1000, (uint32_t[]){5007, 2 * 5008, 0, 5100});
    assert_one_line_with(stderr_release(), "996 of 1000");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(each_sequence_chooses_its_kernel_constants_and_grid),
        GPU_TEST(the_lesser_of_the_count_and_the_maximum_is_run),
        UNVALIDATED_TEST(a_sequence_that_chooses_no_kernel_is_skipped_with_a_line),
        UNVALIDATED_TEST(sequences_past_the_memory_given_are_skipped_with_a_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
