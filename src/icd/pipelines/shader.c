/* A shader module only keeps its words: they are read when a pipeline is created. */
#include "icd/pipelines/shader.h"

#include <stdio.h>
#include <string.h>

#include "icd/descriptors/descriptor_heap.h"
#include "icd/device.h"

struct shader_module {
    struct object object;
    size_t size;
    uint32_t words[];
};

DEFINE_HANDLE(shader_module, VkShaderModule)

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateShaderModule(VkDevice device, const VkShaderModuleCreateInfo *info,
                                                       const VkAllocationCallbacks *callbacks, VkShaderModule *out)
{
    struct shader_module *module = object_create(device_from(device), callbacks, sizeof *module + info->codeSize);
    if (!module)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    module->size = info->codeSize;
    if (info->codeSize)
        memcpy(module->words, info->pCode, info->codeSize);
    *out = shader_module_handle(module);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyShaderModule(VkDevice device, VkShaderModule module,
                                                    const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, shader_module_from(module));
}

static void choose_name(struct device *device, const VkPipelineShaderStageCreateInfo *stage, struct build *build)
{
    char name[64] = "";
    const VkDebugUtilsObjectNameInfoEXT *given = CHAIN_FIND(stage->pNext, DEBUG_UTILS_OBJECT_NAME_INFO_EXT);
    if (given && given->pObjectName)
        (void)snprintf(name, sizeof name, "%s", given->pObjectName);
    else if (stage->module)
        object_name(device, &shader_module_from(stage->module)->object, name, sizeof name);
    (void)snprintf(build->name, sizeof build->name, "shader \"%.63s\"", name[0] ? name : build->request.entry_point);
}

/* Returns why the values can't be read, or NULL. */
static const char *read_specializations(const VkSpecializationInfo *info, struct jit_specialization *out)
{
    for (uint32_t i = 0; i < info->mapEntryCount; i++) {
        const VkSpecializationMapEntry *entry = &info->pMapEntries[i];
        if (entry->offset > info->dataSize || entry->size > info->dataSize - entry->offset)
            return "a specialisation constant lies outside VkSpecializationInfo's data";
        out[i] = (struct jit_specialization){entry->constantID, (uint32_t)MIN(entry->size, sizeof out->bits)};
        if (out[i].size)
            memcpy(&out[i].bits, (const char *)info->pData + entry->offset, out[i].size);
    }
    return NULL;
}

static const char *read_code(const VkPipelineShaderStageCreateInfo *stage, struct jit_request *request)
{
    const struct shader_module *module = shader_module_from(stage->module);
    const VkShaderModuleCreateInfo *given = CHAIN_FIND(stage->pNext, SHADER_MODULE_CREATE_INFO);
    if (!module && !given)
        return "the stage has no module";
    size_t size = module ? module->size : given->codeSize;
    request->words = module ? module->words : given->pCode;
    request->word_count = size / sizeof *request->words;
    return size % sizeof *request->words ? "the module's size is not a multiple of 4, so it is not SPIR-V" : NULL;
}

static const char *read_subgroup_size(const VkPipelineShaderStageCreateInfo *stage, struct jit_options *options)
{
    const VkPipelineShaderStageRequiredSubgroupSizeCreateInfo *required =
        CHAIN_FIND(stage->pNext, PIPELINE_SHADER_STAGE_REQUIRED_SUBGROUP_SIZE_CREATE_INFO);
    if (required)
        options->subgroup_size = required->requiredSubgroupSize;
    uint32_t size = options->subgroup_size;
    return is_power_of_two(size) && size >= 4 && size <= TUFF_MAX_LANES
               ? NULL
               : "the required subgroup size is not 4, 8, 16, 32 or 64";
}

/* Fails without memory. */
static bool read_mappings(const struct host_allocator *allocator, const VkPipelineShaderStageCreateInfo *stage,
                          struct jit_request *request)
{
    const VkShaderDescriptorSetAndBindingMappingInfoEXT *info =
        CHAIN_FIND(stage->pNext, SHADER_DESCRIPTOR_SET_AND_BINDING_MAPPING_INFO_EXT);
    if (!info || !info->mappingCount || request->binding_count)
        return true;
    struct jit_mapping *mappings = host_allocate(allocator, info->mappingCount * sizeof *mappings);
    if (!mappings)
        return false;
    heap_read_mappings(info, mappings);
    request->mappings = mappings;
    request->mapping_count = info->mappingCount;
    return true;
}

void shader_describe(struct device *device, const struct host_allocator *allocator,
                     const VkPipelineShaderStageCreateInfo *stage, const struct pipeline_layout *layout,
                     struct build *build)
{
    struct jit_request *request = &build->request;
    *request = (struct jit_request){
        .entry_point = stage->pName ? stage->pName : "",
        .bindings = layout ? layout->bindings : NULL,
        .binding_count = layout ? layout->binding_count : 0,
        .options = device->physical->options,
    };
    choose_name(device, stage, build);
    if (!read_mappings(allocator, stage, request)) {
        build->result = VK_ERROR_OUT_OF_HOST_MEMORY;
        build->skipped = true;
        return;
    }
    const char *fault = read_code(stage, request);
    if (!fault)
        fault = read_subgroup_size(stage, &request->options);

    const VkSpecializationInfo *constants = stage->pSpecializationInfo;
    if (!fault && constants && constants->mapEntryCount) {
        struct jit_specialization *values = host_allocate(allocator, constants->mapEntryCount * sizeof *values);
        if (!values) {
            build->result = VK_ERROR_OUT_OF_HOST_MEMORY;
            build->skipped = true;
            return;
        }
        request->specializations = values;
        request->specialization_count = constants->mapEntryCount;
        fault = read_specializations(constants, values);
    }
    if (fault) {
        instance_report(device->physical->instance, "%s: %s", build->name, fault);
        build->result = VK_ERROR_UNKNOWN;
        build->skipped = true;
    }
}

void shader_release(const struct host_allocator *allocator, struct build *build)
{
    host_free(allocator, (void *)build->request.specializations);
    host_free(allocator, (void *)build->request.mappings);
}
