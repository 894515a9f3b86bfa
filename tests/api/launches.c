/* One shader through every combination of dispatch command, source, binding model and level, and under predicates. */
#include <string.h>

#include "launch.h"

/* Adds each invocation's number, plus one, to the word of its workgroup in a grid of 4 x 4 x 2. */
static const char *const sum_lanes = GLSL(
    layout(local_size_x = 8) in;
    layout(binding = 0) buffer Out { uint sums[]; };
    void main() { atomicAdd(sums[gl_WorkGroupID.x + 4 * gl_WorkGroupID.y + 16 * gl_WorkGroupID.z], gl_LocalInvocationID.x + 1); });

enum { SUM = 36, CELLS = 32 };

static void record(VkCommandBuffer commands, const struct launch *launch, enum launch_command command)
{
    struct test_buffer grids = test_buffer_create(24);
    memcpy(grids.words, (uint32_t[]){3, 2, 1, 1, 4, 1}, 24);
    launch_bind_shader(commands, launch);
    launch_bind_resources(commands, launch);
    launch_dispatch(commands, launch, command, &grids, 2);
}

static void record_at_level(const struct launch *launch, enum launch_command command, bool in_secondary)
{
    in_secondary &= command != GENERATED; /* which only primaries may hold */
    VkCommandBuffer commands = in_secondary ? commands_begin(VK_COMMAND_BUFFER_LEVEL_SECONDARY) : gpu.commands;
    record(commands, launch, command);
    if (in_secondary) {
        assert_success(vkEndCommandBuffer(commands));
        vkCmdExecuteCommands(gpu.commands, 1, &commands);
    }
}

/* Also clears the sums. */
static bool has_run(const struct launch *launch, enum launch_command command, uint32_t times)
{
    bool right = true;
    for (uint32_t i = 0; i < CELLS; i++) {
        uint32_t grids = (uint32_t)(i % 4 < 3 && i / 4 % 4 < 2) + (i % 4 == 0);
        right &= launch->out.words[i] == (i / 16 == (command == WITH_BASE) ? grids * times * SUM : 0);
        launch->out.words[i] = 0;
    }
    return right;
}

static void run_combinations(enum launch_command command_count)
{
    for (enum launch_source source = 0; source < SOURCE_COUNT; source++) {
        for (enum launch_model model = 0; model < MODEL_COUNT; model++) {
            const struct launch launch = launch_create(source, model, sum_lanes, CELLS * sizeof(uint32_t));
            for (unsigned way = 0; way < 2 * command_count; way++) {
                record_at_level(&launch, way / 2, way % 2);
                gpu_run();
                if (!has_run(&launch, way / 2, 1))
                    fail_msg("source %d, model %d, command %u, level %u", source, model, way / 2, way % 2);
            }
        }
    }
}

static void every_combination_that_the_layer_knows_is_valid_and_right(void **state)
{
    run_combinations(INDIRECT_BY_ADDRESS);
}

static void every_combination_is_right(void **state)
{
    run_combinations(COMMAND_COUNT);
}

static void shader_objects_and_pipelines_take_turns_on_the_same_set(void **state)
{
    struct launch pipeline = launch_create(FROM_PIPELINE, BY_SET, sum_lanes, CELLS * sizeof(uint32_t));
    const VkShaderCreateInfoEXT info = launch_shader_info(GLSL(
        layout(local_size_x = 1) in;
        layout(binding = 0) buffer Out { uint sum; };
        void main() { sum *= 10; }), &pipeline.set_layout);
    const struct launch shader = {.shader = launch_shader_create(&info)};
    launch_bind_resources(gpu.commands, &pipeline);
    for (int turn = 0; turn < 3; turn++) {
        launch_bind_shader(gpu.commands, turn % 2 ? &shader : &pipeline);
        vkCmdDispatch(gpu.commands, 1, 1, 1);
        commands_barrier(gpu.commands);
    }
    gpu_run();
    assert_int_equal(pipeline.out.words[0], 11 * SUM);
}

/* The predicate is written by a command just before, over its opposite. */
static void begin_conditional(uint32_t value, bool inverted, bool by_address)
{
    struct test_buffer predicate = test_buffer_create_for(8, VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT);
    predicate.words[0] = predicate.words[1] = !value;
    vkCmdFillBuffer(gpu.commands, predicate.handle, 4, 4, value);
    commands_barrier(gpu.commands);
    VkConditionalRenderingFlagsEXT flags = inverted ? VK_CONDITIONAL_RENDERING_INVERTED_BIT_EXT : 0;
    const VkConditionalRenderingBeginInfoEXT info = {TYPE(CONDITIONAL_RENDERING_BEGIN_INFO_EXT), NULL, predicate.handle,
                                                     4, flags};
    const VkConditionalRenderingBeginInfo2EXT ranged = {
        TYPE(CONDITIONAL_RENDERING_BEGIN_INFO_2_EXT), NULL, {predicate.address + 4, 4}, .flags = flags};
    if (by_address)
        DEVICE_FUNCTION(vkCmdBeginConditionalRendering2EXT)(gpu.commands, &ranged);
    else
        DEVICE_FUNCTION(vkCmdBeginConditionalRenderingEXT)(gpu.commands, &info);
}

static void run_conditionals(enum launch_command command_count, bool by_address)
{
    const struct launch launch = launch_create(FROM_PIPELINE, BY_SET, sum_lanes, CELLS * sizeof(uint32_t));
    for (enum launch_command command = 0; command < command_count; command++) {
        for (unsigned bits = 0; bits < 8; bits++) {
            bool set = bits & 1;
            bool inverted = bits & 2;
            begin_conditional(set ? 1U << 31 : 0, inverted, by_address);
            record_at_level(&launch, command, bits & 4);
            DEVICE_FUNCTION(vkCmdEndConditionalRenderingEXT)(gpu.commands);
            record(gpu.commands, &launch, command);
            gpu_run();
            if (!has_run(&launch, command, 1 + (set != inverted)))
                fail_msg("command %d, case %u", command, bits);
        }
    }
}

static void a_predicate_read_at_execution_governs_each_command_until_the_end(void **state)
{
    run_conditionals(INDIRECT_BY_ADDRESS, false);
}

static void so_does_a_predicate_given_by_address(void **state)
{
    run_conditionals(COMMAND_COUNT, true);
}

static void a_predicate_outside_its_buffer_skips_its_dispatches_and_says_so(void **state)
{
    const struct launch launch = launch_create(FROM_PIPELINE, BY_SET, sum_lanes, CELLS * sizeof(uint32_t));
    const VkConditionalRenderingBeginInfoEXT info = {TYPE(CONDITIONAL_RENDERING_BEGIN_INFO_EXT), NULL,
                                                     launch.out.handle, 1 << 30,
                                                     VK_CONDITIONAL_RENDERING_INVERTED_BIT_EXT};
    stderr_capture();
    DEVICE_FUNCTION(vkCmdBeginConditionalRenderingEXT)(gpu.commands, &info);
    assert_one_line_with(stderr_release(), "predicate");
    record(gpu.commands, &launch, DIRECT);
    DEVICE_FUNCTION(vkCmdEndConditionalRenderingEXT)(gpu.commands);
    gpu_run();
    assert_true(has_run(&launch, DIRECT, 0));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(every_combination_that_the_layer_knows_is_valid_and_right),
        UNVALIDATED_TEST(every_combination_is_right),
        GPU_TEST(shader_objects_and_pipelines_take_turns_on_the_same_set),
        GPU_TEST(a_predicate_read_at_execution_governs_each_command_until_the_end),
        UNVALIDATED_TEST(so_does_a_predicate_given_by_address),
        UNVALIDATED_TEST(a_predicate_outside_its_buffer_skips_its_dispatches_and_says_so),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
