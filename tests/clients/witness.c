/* A Vulkan layer that shows what a client really asked of the driver, since several fall back to their own CPU code in
 * silence. Into the folder $WITNESS_DIR it writes:
 *
 *   dispatches   the number of dispatches recorded, a 64-bit integer that is right even after a crash
 *   plan         each shader, layout and compute pipeline created, in the language of bench/runner
 *   N.spv        the shaders that the plan names
 *
 * The client must see one driver only: the next layer's functions are kept once, not per device. */
#include <fcntl.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <vulkan/vk_layer.h>

#include "util/macros.h"

#define DEVICE_HOOKS(HOOK)          \
    HOOK(CreateShaderModule)        \
    HOOK(CreateDescriptorSetLayout) \
    HOOK(CreatePipelineLayout)      \
    HOOK(CreateComputePipelines)    \
    HOOK(CmdDispatch)               \
    HOOK(CmdDispatchIndirect)

#define NEXT_FUNCTION(name) PFN_vk##name name;
static struct {
    PFN_vkGetInstanceProcAddr GetInstanceProcAddr;
    PFN_vkGetDeviceProcAddr GetDeviceProcAddr;
    DEVICE_HOOKS(NEXT_FUNCTION)
} next;

static int folder;
static FILE *plan;
static _Atomic uint64_t *dispatches;

static void open_folder(void)
{
    const char *path = getenv("WITNESS_DIR");
    folder = path ? open(path, O_DIRECTORY | O_CLOEXEC) : -1;
    if (folder < 0)
        return;
    const int counter = openat(folder, "dispatches", O_RDWR | O_CREAT | O_CLOEXEC, 0644);
    if (counter < 0)
        return;
    if (ftruncate(counter, sizeof *dispatches) == 0)
        dispatches = mmap(NULL, sizeof *dispatches, PROT_READ | PROT_WRITE, MAP_SHARED, counter, 0);
    close(counter);
    if (!dispatches || dispatches == MAP_FAILED)
        return;
    const int file = openat(folder, "plan", O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644);
    if (file >= 0)
        plan = fdopen(file, "a");
}

static const void *find_in_chain(const void *chain, VkStructureType type)
{
    const VkBaseInStructure *link = chain;
    while (link && link->sType != type)
        link = link->pNext;
    return link;
}

/* Clients create objects from several threads, so a line holds the file's lock from its beginning to its end. */
static void line_begin(const char *statement, const void *handle)
{
    flockfile(plan);
    (void)fprintf(plan, "%s %p", statement, handle);
}

static void line_end(void)
{
    (void)fputc('\n', plan);
    (void)fflush(plan);
    funlockfile(plan);
}

static void note_shader(const void *handle, const VkShaderModuleCreateInfo *info)
{
    static atomic_uint count;
    char name[64];
    (void)snprintf(name, sizeof name, "%d-%u.spv", getpid(), count++);
    const int file = openat(folder, name, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
    if (file < 0 || write(file, info->pCode, info->codeSize) != (ssize_t)info->codeSize)
        perror("witness: cannot save a shader");
    if (file >= 0)
        close(file);
    line_begin("shader", handle);
    (void)fprintf(plan, " %s", name);
    line_end();
}

static void note_pipeline(const VkComputePipelineCreateInfo *info)
{
    const VkPipelineShaderStageCreateInfo *stage = &info->stage;
    const VkShaderModuleCreateInfo *code = find_in_chain(stage->pNext, VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO);
    const VkPipelineShaderStageRequiredSubgroupSizeCreateInfo *subgroup =
        find_in_chain(stage->pNext, VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_REQUIRED_SUBGROUP_SIZE_CREATE_INFO);
    if (code)
        note_shader(code, code);
    line_begin("pipeline", info);
    (void)fprintf(plan, " %p %p %s %u %u", code ? (const void *)code : stage->module, (void *)info->layout,
                  stage->pName, stage->flags, subgroup ? subgroup->requiredSubgroupSize : 0);
    const VkSpecializationInfo *constants = stage->pSpecializationInfo;
    for (uint32_t i = 0; constants && i < constants->mapEntryCount; i++) {
        const VkSpecializationMapEntry *entry = &constants->pMapEntries[i];
        uint64_t value = 0;
        memcpy(&value, (const char *)constants->pData + entry->offset, MIN(entry->size, sizeof value));
        (void)fprintf(plan, "  %u %zu %" PRIu64, entry->constantID, entry->size, value);
    }
    line_end();
}

static VKAPI_ATTR VkResult VKAPI_CALL CreateShaderModule(VkDevice device, const VkShaderModuleCreateInfo *info,
                                                         const VkAllocationCallbacks *allocator, VkShaderModule *module)
{
    const VkResult result = next.CreateShaderModule(device, info, allocator, module);
    if (result == VK_SUCCESS)
        note_shader(*module, info);
    return result;
}

static VKAPI_ATTR VkResult VKAPI_CALL CreateDescriptorSetLayout(VkDevice device,
                                                                const VkDescriptorSetLayoutCreateInfo *info,
                                                                const VkAllocationCallbacks *allocator,
                                                                VkDescriptorSetLayout *layout)
{
    const VkResult result = next.CreateDescriptorSetLayout(device, info, allocator, layout);
    if (result != VK_SUCCESS)
        return result;
    line_begin("set", *layout);
    for (uint32_t i = 0; i < info->bindingCount; i++) {
        const VkDescriptorSetLayoutBinding *binding = &info->pBindings[i];
        (void)fprintf(plan, "  %u %u %u", binding->binding, binding->descriptorType, binding->descriptorCount);
    }
    line_end();
    return result;
}

static VKAPI_ATTR VkResult VKAPI_CALL CreatePipelineLayout(VkDevice device, const VkPipelineLayoutCreateInfo *info,
                                                           const VkAllocationCallbacks *allocator,
                                                           VkPipelineLayout *layout)
{
    const VkResult result = next.CreatePipelineLayout(device, info, allocator, layout);
    if (result != VK_SUCCESS)
        return result;
    uint32_t push_bytes = 0;
    for (uint32_t i = 0; i < info->pushConstantRangeCount; i++)
        push_bytes = MAX(push_bytes, info->pPushConstantRanges[i].offset + info->pPushConstantRanges[i].size);
    line_begin("layout", *layout);
    (void)fprintf(plan, " %u", push_bytes);
    for (uint32_t i = 0; i < info->setLayoutCount; i++)
        (void)fprintf(plan, " %p", (void *)info->pSetLayouts[i]);
    line_end();
    return result;
}

/* Noted first, so that a pipeline that crashes the driver is the plan's last line. */
static VKAPI_ATTR VkResult VKAPI_CALL CreateComputePipelines(VkDevice device, VkPipelineCache cache, uint32_t count,
                                                             const VkComputePipelineCreateInfo *infos,
                                                             const VkAllocationCallbacks *allocator,
                                                             VkPipeline *pipelines)
{
    for (uint32_t i = 0; i < count; i++)
        note_pipeline(&infos[i]);
    return next.CreateComputePipelines(device, cache, count, infos, allocator, pipelines);
}

static VKAPI_ATTR void VKAPI_CALL CmdDispatch(VkCommandBuffer commands, uint32_t x, uint32_t y, uint32_t z)
{
    ++*dispatches;
    next.CmdDispatch(commands, x, y, z);
}

static VKAPI_ATTR void VKAPI_CALL CmdDispatchIndirect(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset)
{
    ++*dispatches;
    next.CmdDispatchIndirect(commands, buffer, offset);
}

/* The loader's instance and device link structures begin alike. */
static void *find_link(const void *chain, VkStructureType type)
{
    const VkLayerInstanceCreateInfo *link = find_in_chain(chain, type);
    while (link->function != VK_LAYER_LINK_INFO)
        link = find_in_chain(link->pNext, type);
    return (void *)link;
}

static VKAPI_ATTR VkResult VKAPI_CALL CreateInstance(const VkInstanceCreateInfo *info,
                                                     const VkAllocationCallbacks *allocator, VkInstance *instance)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, open_folder);
    if (!plan) {
        (void)fputs("witness: WITNESS_DIR must name a writable folder\n", stderr);
        return VK_ERROR_INITIALIZATION_FAILED;
    }
    VkLayerInstanceCreateInfo *link = find_link(info->pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO);
    next.GetInstanceProcAddr = link->u.pLayerInfo->pfnNextGetInstanceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    return ((PFN_vkCreateInstance)next.GetInstanceProcAddr(NULL, "vkCreateInstance"))(info, allocator, instance);
}

static VKAPI_ATTR VkResult VKAPI_CALL CreateDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo *info,
                                                   const VkAllocationCallbacks *allocator, VkDevice *device)
{
    VkLayerDeviceCreateInfo *link = find_link(info->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
    const PFN_vkCreateDevice create =
        (PFN_vkCreateDevice)link->u.pLayerInfo->pfnNextGetInstanceProcAddr(NULL, "vkCreateDevice");
    next.GetDeviceProcAddr = link->u.pLayerInfo->pfnNextGetDeviceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    const VkResult result = create(physical, info, allocator, device);
    if (result != VK_SUCCESS)
        return result;
#define LOAD_NEXT(name) next.name = (PFN_vk##name)next.GetDeviceProcAddr(*device, "vk" #name);
    DEVICE_HOOKS(LOAD_NEXT)
    return result;
}

#define RETURN_HOOK(hook)              \
    if (strcmp(name, "vk" #hook) == 0) \
        return (PFN_vkVoidFunction)(hook);

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL GetDeviceProcAddr(VkDevice device, const char *name)
{
    RETURN_HOOK(GetDeviceProcAddr)
    DEVICE_HOOKS(RETURN_HOOK)
    return next.GetDeviceProcAddr(device, name);
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL GetInstanceProcAddr(VkInstance instance, const char *name)
{
    RETURN_HOOK(GetInstanceProcAddr)
    RETURN_HOOK(CreateInstance)
    RETURN_HOOK(CreateDevice)
    return next.GetInstanceProcAddr(instance, name);
}

__attribute__((visibility("default"))) VKAPI_ATTR VkResult VKAPI_CALL
vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *pVersionStruct)
{
    pVersionStruct->loaderLayerInterfaceVersion = 2;
    pVersionStruct->pfnGetInstanceProcAddr = GetInstanceProcAddr;
    pVersionStruct->pfnGetDeviceProcAddr = GetDeviceProcAddr;
    return VK_SUCCESS;
}
