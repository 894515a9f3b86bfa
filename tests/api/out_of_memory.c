/* Allocation callbacks: one scenario runs again and again, with each of its allocations failing in turn. */
#include <pthread.h>
#include <stdlib.h>

#include "harness.h"

static struct {
    int live, until_failure;
    pthread_t caller;
    bool on_other_thread;
} heap;

static VKAPI_ATTR void *VKAPI_CALL allocate(void *user, size_t size, size_t alignment, VkSystemAllocationScope scope)
{
    heap.on_other_thread |= !pthread_equal(heap.caller, pthread_self());
    void *memory = NULL;
    if (heap.until_failure-- == 0 || posix_memalign(&memory, MAX(alignment, sizeof memory), size) != 0)
        return NULL;
    heap.live++;
    return memory;
}

static VKAPI_ATTR void *VKAPI_CALL reallocate(void *user, void *old, size_t size, size_t alignment,
                                              VkSystemAllocationScope scope)
{
    heap.live += !old;
    return realloc(old, size); /* only the loader does this */
}

static VKAPI_ATTR void VKAPI_CALL release(void *user, void *memory)
{
    heap.on_other_thread |= !pthread_equal(heap.caller, pthread_self());
    heap.live -= memory != NULL;
    free(memory);
}

static const VkAllocationCallbacks callbacks = {NULL, allocate, reallocate, release};

struct objects {
    VkDevice device;
    VkDeviceMemory memory;
    VkBuffer buffer;
    VkImage image;
    VkSampler sampler;
    VkFence fence;
    VkSemaphore semaphore;
    VkEvent event;
    VkQueryPool queries;
    VkPrivateDataSlot slot;
    VkDescriptorSetLayout set_layout;
    VkDescriptorPool descriptor_pool;
    VkDescriptorUpdateTemplate template;
    VkDescriptorSet sets[2];
    VkPipelineLayout layout;
    VkShaderModule module;
    VkPipelineCache caches[2];
    VkPipeline pipelines[2];
    VkCommandPool command_pool;
    VkCommandBuffer commands[2];
};

#define TRY(call)                 \
    do {                          \
        VkResult result = (call); \
        if (result != VK_SUCCESS) \
            return result;        \
    } while (0)

static VkResult create_resources(struct objects *o)
{
    const VkDeviceQueueCreateInfo queue = {TYPE(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1, &(float){0}};
    TRY(vkCreateDevice(gpu.physical, &(VkDeviceCreateInfo){TYPE(DEVICE_CREATE_INFO), .queueCreateInfoCount = 1, &queue},
                       &callbacks, &o->device));
    TRY(vkAllocateMemory(o->device, &(VkMemoryAllocateInfo){TYPE(MEMORY_ALLOCATE_INFO), NULL, 64}, NULL, &o->memory));
    TRY(vkCreateBuffer(o->device,
                       &(VkBufferCreateInfo){TYPE(BUFFER_CREATE_INFO), .size = 64, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT},
                       &callbacks, &o->buffer));
    TRY(vkBindBufferMemory(o->device, o->buffer, o->memory, 0));
    const VkImageCreateInfo image = {TYPE(IMAGE_CREATE_INFO),
                                     .imageType = VK_IMAGE_TYPE_2D,
                                     VK_FORMAT_R32_UINT,
                                     {1, 1, 1},
                                     1,
                                     1,
                                     1,
                                     .usage = VK_IMAGE_USAGE_STORAGE_BIT};
    TRY(vkCreateImage(o->device, &image, NULL, &o->image));
    TRY(vkCreateSampler(o->device, &(VkSamplerCreateInfo){TYPE(SAMPLER_CREATE_INFO)}, NULL, &o->sampler));
    TRY(vkCreateFence(o->device, &(VkFenceCreateInfo){TYPE(FENCE_CREATE_INFO)}, NULL, &o->fence));
    TRY(vkCreateSemaphore(o->device, &(VkSemaphoreCreateInfo){TYPE(SEMAPHORE_CREATE_INFO)}, NULL, &o->semaphore));
    TRY(vkCreateEvent(o->device, &(VkEventCreateInfo){TYPE(EVENT_CREATE_INFO)}, NULL, &o->event));
    TRY(vkCreateQueryPool(
        o->device, &(VkQueryPoolCreateInfo){TYPE(QUERY_POOL_CREATE_INFO), .queryType = VK_QUERY_TYPE_TIMESTAMP, 1},
        NULL, &o->queries));
    TRY(vkCreatePrivateDataSlot(o->device, &(VkPrivateDataSlotCreateInfo){TYPE(PRIVATE_DATA_SLOT_CREATE_INFO)}, NULL,
                                &o->slot));
    TRY(vkSetPrivateData(o->device, VK_OBJECT_TYPE_DEVICE, (uintptr_t)o->device, o->slot, 1));
    return vkSetPrivateData(o->device, VK_OBJECT_TYPE_BUFFER, (uintptr_t)o->buffer, o->slot, 1);
}

static VkResult create_descriptors(struct objects *o)
{
    const VkDescriptorType type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
    const VkDescriptorSetLayoutBinding binding = {0, type, 1, VK_SHADER_STAGE_COMPUTE_BIT};
    TRY(vkCreateDescriptorSetLayout(
        o->device,
        &(VkDescriptorSetLayoutCreateInfo){TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), .bindingCount = 1, &binding}, NULL,
        &o->set_layout));
    const VkDescriptorPoolCreateInfo pool = {TYPE(DESCRIPTOR_POOL_CREATE_INFO), .maxSets = 2, 1,
                                             &(VkDescriptorPoolSize){type, 2}};
    TRY(vkCreateDescriptorPool(o->device, &pool, NULL, &o->descriptor_pool));
    const VkDescriptorSetLayout layouts[] = {o->set_layout, o->set_layout};
    TRY(vkAllocateDescriptorSets(
        o->device,
        &(VkDescriptorSetAllocateInfo){TYPE(DESCRIPTOR_SET_ALLOCATE_INFO), NULL, o->descriptor_pool, 2, layouts},
        o->sets));
    TRY(vkSetPrivateData(o->device, VK_OBJECT_TYPE_DESCRIPTOR_SET, (uintptr_t)o->sets[1], o->slot, 1));
    const VkDescriptorUpdateTemplateCreateInfo template = {
        TYPE(DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO), .descriptorUpdateEntryCount = 1,
        &(VkDescriptorUpdateTemplateEntry){0, 0, 1, type}, .descriptorSetLayout = o->set_layout};
    TRY(vkCreateDescriptorUpdateTemplate(o->device, &template, NULL, &o->template));
    vkUpdateDescriptorSetWithTemplate(o->device, o->sets[0], o->template, &(VkDescriptorBufferInfo){o->buffer, 0, 64});
    return vkCreatePipelineLayout(
        o->device, &(VkPipelineLayoutCreateInfo){TYPE(PIPELINE_LAYOUT_CREATE_INFO), .setLayoutCount = 1, layouts}, NULL,
        &o->layout);
}

static VkResult create_pipelines(struct objects *o)
{
    struct spirv spirv = spirv_from_glsl(GLSL(
        layout(local_size_x = 1) in;
        layout(constant_id = 0) const uint step = 0;
        layout(binding = 0) buffer Out { uint sum; };
        void main() { sum += step; }));
    TRY(vkCreateShaderModule(
        o->device, &(VkShaderModuleCreateInfo){TYPE(SHADER_MODULE_CREATE_INFO), .codeSize = spirv.size, spirv.words},
        NULL, &o->module));
    TRY(vkCreatePipelineCache(o->device, &(VkPipelineCacheCreateInfo){TYPE(PIPELINE_CACHE_CREATE_INFO)}, NULL,
                              &o->caches[0]));
    const VkSpecializationInfo constants = {1, &(VkSpecializationMapEntry){0, 0, 4}, 4, &(uint32_t){2}};
    const VkComputePipelineCreateInfo info = {TYPE(COMPUTE_PIPELINE_CREATE_INFO),
                                              .stage = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO),
                                                        .stage = VK_SHADER_STAGE_COMPUTE_BIT, o->module, "main",
                                                        &constants},
                                              o->layout};
    TRY(vkCreateComputePipelines(o->device, o->caches[0], 2, (VkComputePipelineCreateInfo[]){info, info}, NULL,
                                 o->pipelines));

    static char blob[1 << 16];
    VkPipelineCacheCreateInfo loaded = {TYPE(PIPELINE_CACHE_CREATE_INFO), .initialDataSize = sizeof blob, blob};
    TRY(vkGetPipelineCacheData(o->device, o->caches[0], &loaded.initialDataSize, blob));
    return vkCreatePipelineCache(o->device, &loaded, NULL, &o->caches[1]);
}

static VkResult run_commands(struct objects *o)
{
    enum { DISPATCHES = 200 };
    TRY(vkCreateCommandPool(o->device, &(VkCommandPoolCreateInfo){TYPE(COMMAND_POOL_CREATE_INFO)}, NULL,
                            &o->command_pool));
    TRY(vkAllocateCommandBuffers(o->device,
                                 &(VkCommandBufferAllocateInfo){TYPE(COMMAND_BUFFER_ALLOCATE_INFO), NULL,
                                                                o->command_pool, .commandBufferCount = 2},
                                 o->commands));
    TRY(vkBeginCommandBuffer(o->commands[0], &(VkCommandBufferBeginInfo){TYPE(COMMAND_BUFFER_BEGIN_INFO)}));
    vkCmdBindPipeline(o->commands[0], VK_PIPELINE_BIND_POINT_COMPUTE, o->pipelines[1]);
    for (int i = 0; i < DISPATCHES; i++) {
        vkCmdBindDescriptorSets(o->commands[0], VK_PIPELINE_BIND_POINT_COMPUTE, o->layout, 0, 1, o->sets, 0, NULL);
        vkCmdDispatch(o->commands[0], 1, 1, 1);
        commands_barrier(o->commands[0]);
    }
    TRY(vkEndCommandBuffer(o->commands[0]));

    VkQueue queue;
    void *mapped = NULL;
    vkGetDeviceQueue(o->device, 0, 0, &queue);
    TRY(vkQueueSubmit(queue, 1, &(VkSubmitInfo){TYPE(SUBMIT_INFO), .commandBufferCount = 1, o->commands}, o->fence));
    TRY(vkWaitForFences(o->device, 1, &o->fence, true, UINT64_MAX));
    TRY(vkMapMemory(o->device, o->memory, 0, 4, 0, &mapped));
    assert_int_equal(*(uint32_t *)mapped, 2 * DISPATCHES);
    return VK_SUCCESS;
}

static void destroy(const struct objects *o)
{
    if (!o->device)
        return;
    vkDestroyCommandPool(o->device, o->command_pool, NULL);
    for (int i = 0; i < 2; i++) {
        vkDestroyPipeline(o->device, o->pipelines[i], NULL);
        vkDestroyPipelineCache(o->device, o->caches[i], NULL);
    }
    vkDestroyShaderModule(o->device, o->module, NULL);
    vkDestroyPipelineLayout(o->device, o->layout, NULL);
    vkDestroyDescriptorUpdateTemplate(o->device, o->template, NULL);
    vkDestroyDescriptorPool(o->device, o->descriptor_pool, NULL);
    vkDestroyDescriptorSetLayout(o->device, o->set_layout, NULL);
    vkDestroyPrivateDataSlot(o->device, o->slot, NULL);
    vkDestroyQueryPool(o->device, o->queries, NULL);
    vkDestroyEvent(o->device, o->event, NULL);
    vkDestroySemaphore(o->device, o->semaphore, NULL);
    vkDestroyFence(o->device, o->fence, NULL);
    vkDestroySampler(o->device, o->sampler, NULL);
    vkDestroyImage(o->device, o->image, NULL);
    vkDestroyBuffer(o->device, o->buffer, &callbacks);
    vkFreeMemory(o->device, o->memory, NULL);
    vkDestroyDevice(o->device, &callbacks);
}

static VkResult scenario(struct objects *objects)
{
    TRY(create_resources(objects));
    TRY(create_descriptors(objects));
    TRY(create_pipelines(objects));
    return run_commands(objects);
}

static void any_failed_allocation_gives_out_of_host_memory_and_leaks_nothing(void **state)
{
    heap.caller = pthread_self();
    int failures = 0;
    stderr_capture();
    for (VkResult result = VK_INCOMPLETE; result != VK_SUCCESS; failures++) {
        struct objects objects = {0};
        heap.until_failure = failures;
        result = scenario(&objects);
        assert_int_equal(result, heap.until_failure < 0 ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_SUCCESS);
        destroy(&objects);
        assert_int_equal(heap.live, 0);
    }
    stderr_release();
    assert_true(failures > 35);
    assert_false(heap.on_other_thread);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        UNVALIDATED_TEST(any_failed_allocation_gives_out_of_host_memory_and_leaks_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
