/* Tile memory, protected memory, replayed addresses, and buffers that are very long or very many. */
#include <stdlib.h>
#include <string.h>

#include "harness.h"

enum { TILE_TYPE = 2, PROTECTED_TYPE = 3 };

static VkBuffer buffer_create(VkDeviceSize size, VkBufferCreateFlags flags, VkBufferUsageFlags usage)
{
    const VkBufferCreateInfo info = {TYPE(BUFFER_CREATE_INFO), NULL, flags, size,
                                     usage | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_SRC_BIT |
                                         VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer;
    assert_success(vkCreateBuffer(gpu.device, &info, NULL, &buffer));
    gpu_defer(vkDestroyBuffer, buffer);
    return buffer;
}

static VkDeviceMemory bind_to_type(VkBuffer buffer, uint32_t type)
{
    VkMemoryRequirements requirements;
    vkGetBufferMemoryRequirements(gpu.device, buffer, &requirements);
    requirements.memoryTypeBits &= 1U << type;
    assert_true(requirements.memoryTypeBits);
    VkDeviceMemory memory = test_memory_create(requirements, NULL);
    assert_success(vkBindBufferMemory(gpu.device, buffer, memory, 0));
    return memory;
}

static void each_queue_keeps_its_own_tile_memory_for_a_batch(void **state)
{
    enum { BYTES = 1 << 20, BATCHES = 50 };
    VkBuffer tile = buffer_create(BYTES, 0, VK_BUFFER_USAGE_TILE_MEMORY_BIT_QCOM);
    const VkTileMemoryBindInfoQCOM binding = {TYPE(TILE_MEMORY_BIND_INFO_QCOM), NULL, bind_to_type(tile, TILE_TYPE)};
    struct test_buffer seen = test_buffer_create(sizeof(uint32_t[2 * BATCHES]));
    VkEvent go;
    assert_success(vkCreateEvent(gpu.device, &(VkEventCreateInfo){TYPE(EVENT_CREATE_INFO)}, NULL, &go));
    gpu_defer(vkDestroyEvent, go);
    for (uint32_t i = 0; i < 2 * BATCHES; i++) {
        VkCommandBuffer commands = commands_begin(VK_COMMAND_BUFFER_LEVEL_PRIMARY);
        DEVICE_FUNCTION(vkCmdBindTileMemoryQCOM)(commands, &binding);
        vkCmdFillBuffer(commands, tile, 0, BYTES, i + 1);
        /* It holds the first batch up halfway, when the other queue would overwrite what it has filled. */
        vkCmdWaitEvents(commands, 1, &go, VK_PIPELINE_STAGE_HOST_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, NULL, 0, NULL,
                        0, NULL);
        commands_barrier(commands);
        vkCmdCopyBuffer(commands, tile, seen.handle, 1, &(VkBufferCopy){0, i * sizeof(uint32_t), sizeof(uint32_t)});
        assert_success(vkEndCommandBuffer(commands));
        commands_submit(gpu.queues[i % 2], commands, NULL);
    }
    assert_success(vkSetEvent(gpu.device, go));
    assert_success(vkDeviceWaitIdle(gpu.device));
    for (uint32_t i = 0; i < 2 * BATCHES; i++)
        assert_int_equal(seen.words[i], i + 1);
}

static bool has_protected_memory(void)
{
    VkPhysicalDeviceProtectedMemoryFeatures features = {TYPE(PHYSICAL_DEVICE_PROTECTED_MEMORY_FEATURES)};
    vkGetPhysicalDeviceFeatures2(gpu.physical,
                                 &(VkPhysicalDeviceFeatures2){TYPE(PHYSICAL_DEVICE_FEATURES_2), &features});
    VkPhysicalDeviceMemoryProperties memory;
    vkGetPhysicalDeviceMemoryProperties(gpu.physical, &memory);
    assert_int_equal(memory.memoryTypeCount, PROTECTED_TYPE + features.protectedMemory);
    return features.protectedMemory;
}

static void protected_memory_is_not_offered_unasked(void **state)
{
    assert_false(has_protected_memory());
}

static int setup_protected(void **state)
{
    setenv("TUFF_PROTECTED_MEMORY", "1", 1);
    gpu.queue_flags = VK_DEVICE_QUEUE_CREATE_PROTECTED_BIT;
    gpu_setup_checked(state);
    gpu.queue_flags = 0;
    return unsetenv("TUFF_PROTECTED_MEMORY");
}

/* Copies a word by a shader, and returns what check mode says. Each call has a shader of its own, for a finding is
 * told once. */
static const char *copy_word(VkCommandPoolCreateFlags flags, struct test_buffer from, struct test_buffer to)
{
    static const char *const shaders[] = {
        GLSL(layout(binding = 0) buffer A { uint a; }; layout(binding = 1) buffer B { uint b; }; void main() { b = a; }),
            GLSL(layout(binding = 0) buffer A { uint a; }; layout(binding = 1) buffer B { uint b; }; void main() { b = ~a; }),
            };
    VkCommandPool pool;
    assert_success(vkCreateCommandPool(
        gpu.device, &(VkCommandPoolCreateInfo){TYPE(COMMAND_POOL_CREATE_INFO), NULL, flags}, NULL, &pool));
    gpu_defer(vkDestroyCommandPool, pool);
    VkCommandBuffer commands;
    const VkCommandBufferAllocateInfo info = {TYPE(COMMAND_BUFFER_ALLOCATE_INFO), NULL, pool, .commandBufferCount = 1};
    assert_success(vkAllocateCommandBuffers(gpu.device, &info, &commands));
    assert_success(vkBeginCommandBuffer(commands, &(VkCommandBufferBeginInfo){TYPE(COMMAND_BUFFER_BEGIN_INFO)}));
    struct test_kernel kernel = test_kernel_create(shaders[flags != 0], NULL, 2);
    test_kernel_bind(commands, &kernel, (struct test_buffer[]){from, to}, 2);
    vkCmdDispatch(commands, 1, 1, 1);
    assert_success(vkEndCommandBuffer(commands));
    stderr_capture();
    commands_submit_and_wait(commands);
    validation_complaints_take();
    return stderr_release();
}

static void check_mode_reports_what_would_leak_protected_memory(void **state)
{
    assert_true(has_protected_memory());
    const struct test_buffer open = test_buffer_create(4);
    const struct test_buffer secret = {buffer_create(4, VK_BUFFER_CREATE_PROTECTED_BIT, 0), .size = 4};
    bind_to_type(secret.handle, PROTECTED_TYPE);
    assert_string_equal(copy_word(VK_COMMAND_POOL_CREATE_PROTECTED_BIT, open, secret), "");
    assert_non_null(strstr(copy_word(VK_COMMAND_POOL_CREATE_PROTECTED_BIT, secret, open), "02712"));
    assert_int_equal(open.words[0], 0);
    assert_non_null(strstr(copy_word(0, secret, open), "02707"));
    assert_int_equal(open.words[0], UINT32_MAX);
}

static VkResult allocate_replayable(uint32_t type, uint64_t captured, VkDeviceMemory *memory)
{
    const VkMemoryOpaqueCaptureAddressAllocateInfo address = {TYPE(MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO), NULL,
                                                              captured};
    const VkMemoryAllocateFlagsInfo flags = {TYPE(MEMORY_ALLOCATE_FLAGS_INFO), &address,
                                             VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT |
                                                 VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT};
    return vkAllocateMemory(gpu.device, &(VkMemoryAllocateInfo){TYPE(MEMORY_ALLOCATE_INFO), &flags, 1 << 16, type},
                            NULL, memory);
}

static VkDeviceAddress address_in(VkDeviceMemory memory)
{
    VkBuffer buffer = buffer_create(256, VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT,
                                    VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
    assert_success(vkBindBufferMemory(gpu.device, buffer, memory, 1024));
    vkCmdFillBuffer(gpu.commands, buffer, 0, 256, 1);
    gpu_run();
    return vkGetBufferDeviceAddress(gpu.device,
                                    &(VkBufferDeviceAddressInfo){TYPE(BUFFER_DEVICE_ADDRESS_INFO), NULL, buffer});
}

static void a_captured_address_can_be_had_again_but_not_twice(void **state)
{
    for (uint32_t type = 0; type < 2; type++) {
        VkDeviceMemory memory, second;
        assert_success(allocate_replayable(type, 0, &memory));
        const VkDeviceMemoryOpaqueCaptureAddressInfo question = {TYPE(DEVICE_MEMORY_OPAQUE_CAPTURE_ADDRESS_INFO), NULL,
                                                                 memory};
        uint64_t captured = vkGetDeviceMemoryOpaqueCaptureAddress(gpu.device, &question);
        VkDeviceAddress address = address_in(memory);
        vkFreeMemory(gpu.device, memory, NULL);

        gpu_reopen();
        assert_success(allocate_replayable(type, captured, &memory));
        assert_int_equal(address_in(memory), address);
        stderr_capture();
        VkResult result = allocate_replayable(type, captured, &second);
        assert_one_line_with(stderr_release(), "is in use");
        assert_int_equal(result, VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS);
        validation_complaints_take();
        vkFreeMemory(gpu.device, memory, NULL);
    }
}

static const uint64_t long_size = (UINT64_C(1) << 32) + (1 << 20) + 8;

/* Runs a shader on a long buffer whose last two words are 7, and on results, to whose words 5 and 6 those are then
 * copied. The buffer is sparse and unbound, and so takes addresses but next to no memory. */
static const uint32_t *run_on_long_buffer(const char *glsl)
{
    VkPhysicalDeviceMaintenance4Properties limit = {TYPE(PHYSICAL_DEVICE_MAINTENANCE_4_PROPERTIES)};
    vkGetPhysicalDeviceProperties2(gpu.physical,
                                   &(VkPhysicalDeviceProperties2){TYPE(PHYSICAL_DEVICE_PROPERTIES_2), &limit});
    if (limit.maxBufferSize < long_size)
        skip();
    const VkBufferCreateFlags sparse = VK_BUFFER_CREATE_SPARSE_BINDING_BIT | VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT;
    const struct test_buffer buffers[] = {{buffer_create(long_size, sparse, 0), .size = long_size},
                                          test_buffer_create(64)};
    struct test_kernel kernel = test_kernel_layout(NULL, 2);
    VkComputePipelineCreateInfo info = test_pipeline_info(glsl, kernel.layout);
    const VkPipelineCreateFlags2CreateInfo flags = {TYPE(PIPELINE_CREATE_FLAGS_2_CREATE_INFO), NULL,
                                                    VK_PIPELINE_CREATE_2_64_BIT_INDEXING_BIT_EXT};
    info.pNext = strstr(glsl, "#pragma shader_64bit_indexing") ? NULL : &flags;
    kernel.pipeline = test_pipeline_from(&info, NULL);
    vkCmdFillBuffer(gpu.commands, buffers[0].handle, long_size - 8, 8, 7);
    commands_barrier(gpu.commands);
    test_kernel_bind(gpu.commands, &kernel, buffers, 2);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    commands_barrier(gpu.commands);
    vkCmdCopyBuffer(gpu.commands, buffers[0].handle, buffers[1].handle, 1, &(VkBufferCopy){long_size - 8, 20, 8});
    gpu_run();
    return buffers[1].words;
}

static void long_indices_reach_past_4_gib_and_stop_at_the_end(void **state)
{
    const uint32_t *results = run_on_long_buffer(GLSL(
        layout(local_size_x = 4) in;
        layout(binding = 0) buffer Long { uint head; uint words[]; };
        layout(binding = 1) buffer Results { uint length; uint seen[4]; };
        void main() {
            uint i = gl_LocalInvocationIndex;
            length = words.length();
            seen[i] = words[words.length() - 2 + i];
            words[words.length() - 2 + i] = 20 + i;
        }));
    const uint32_t expected[] = {(uint32_t)(long_size / 4 - 1), 7, 7, 0, 0, 20, 21};
    assert_memory_equal(results, expected, sizeof expected);
}

static void the_execution_mode_does_what_the_flag_does(void **state)
{
    const uint32_t *results =
        run_on_long_buffer("#version 460\n"
                           "#extension GL_EXT_shader_64bit_indexing : require\n"
                           "#extension GL_EXT_shader_explicit_arithmetic_types_int64 : require\n"
                           "#pragma shader_64bit_indexing\n" GLSL(
        layout(binding = 0) buffer Long { uint words[]; };
        void main() { words[words.length64() - 1]++; }));
    assert_true(results[5] == 7 && results[6] == 8);
}

/* The second row of each matrix starts at the buffer's last two words. */
static void so_do_the_rows_of_matrices(void **state)
{
    const uint32_t *results = run_on_long_buffer("#version 460 // SPIR-V 1.6\n"
        "#extension GL_KHR_cooperative_matrix : require\n"
        "#extension GL_NV_cooperative_matrix2 : require\n"
        "#extension GL_KHR_memory_scope_semantics : require\n" GLSL(
        layout(local_size_x = 32) in;
        layout(binding = 0) buffer Long { int words[]; };
        void main() {
            uint stride = words.length() - 2;
            coopmat<int, gl_ScopeSubgroup, 16, 16, gl_MatrixUseAccumulator> m;
            coopMatLoad(m, words, 0, stride, gl_CooperativeMatrixLayoutRowMajor);
            coopMatStoreTensorNV(m * 3, words, 0, sliceTensorLayoutNV(
                setTensorLayoutDimensionNV(createTensorLayoutNV(2), 16, stride), 0, 16, 0, 16));
        }));
    assert_true(results[5] == 21 && results[6] == 21);
}

static void a_layout_may_have_thousands_of_dynamic_buffers(void **state)
{
    enum { COUNT = 3000, STEP = 16 };
    const VkDescriptorType type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC;
    const VkDescriptorSetLayoutBinding bindings[] = {{0, type, 1, VK_SHADER_STAGE_COMPUTE_BIT},
                                                     {1, type, COUNT - 1, VK_SHADER_STAGE_COMPUTE_BIT}};
    VkDescriptorSetLayout set_layout;
    const VkDescriptorSetLayoutCreateInfo info = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), NULL, 0, 2, bindings};
    assert_success(vkCreateDescriptorSetLayout(gpu.device, &info, NULL, &set_layout));
    gpu_defer(vkDestroyDescriptorSetLayout, set_layout);
    VkDescriptorSet set =
        test_set_create(set_layout, &(VkDescriptorPoolCreateInfo){TYPE(DESCRIPTOR_POOL_CREATE_INFO), NULL, 0, 1, 1,
                                                                  &(VkDescriptorPoolSize){type, COUNT}});
    struct test_buffer buffer = test_buffer_create(2L * COUNT * STEP);
    static VkDescriptorBufferInfo ranges[COUNT];
    static uint32_t offsets[COUNT];
    for (uint32_t i = 0; i < COUNT; i++)
        ranges[i] = (VkDescriptorBufferInfo){buffer.handle, 0, 4};
    const VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET), NULL, set, 0, 0, COUNT, type,
                                        .pBufferInfo = ranges};
    vkUpdateDescriptorSets(gpu.device, 1, &write, 0, NULL);
    VkPipelineLayout layout = test_layout_create(&set_layout, 1);
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, test_pipeline_create(GLSL(
        layout(binding = 0) buffer First { uint word; } first;
        layout(binding = 1) buffer Rest { uint word; } rest[2999];
        void main() { if (gl_WorkGroupID.x == 0) first.word = 1; rest[gl_WorkGroupID.x].word = gl_WorkGroupID.x + 2; }),
        layout));
    for (uint32_t half = 0; half < 2; half++) {
        for (uint32_t i = 0; i < COUNT; i++)
            offsets[i] = (half * COUNT + i) * STEP;
        vkCmdBindDescriptorSets(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout, 0, 1, &set, COUNT, offsets);
        vkCmdDispatch(gpu.commands, COUNT - 1, 1, 1);
        commands_barrier(gpu.commands);
    }
    gpu_run();
    for (size_t i = 0; i < 2L * COUNT; i++)
        assert_int_equal(buffer.words[i * STEP / 4], i % COUNT + 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        UNVALIDATED_TEST(each_queue_keeps_its_own_tile_memory_for_a_batch),
        GPU_TEST(protected_memory_is_not_offered_unasked),
        cmocka_unit_test_setup_teardown(check_mode_reports_what_would_leak_protected_memory, setup_protected,
                                        gpu_teardown),
        GPU_TEST(a_captured_address_can_be_had_again_but_not_twice),
        GPU_TEST(long_indices_reach_past_4_gib_and_stop_at_the_end),
        GPU_TEST(the_execution_mode_does_what_the_flag_does),
        GPU_TEST(so_do_the_rows_of_matrices),
        GPU_TEST(a_layout_may_have_thousands_of_dynamic_buffers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
