/* Gives a program its tools, has modules and commands checked, and takes the tools' messages to the application. */
#include "icd/device.h"
#include "icd/pipelines/pipeline.h"
#include "icd/tools/hooks.h"
#include "tools/check/shader.h"
#include "tools/cover.h"
#include "tools/debug/debuggee.h"
#include "tools/grid_limit.h"
#include "tools/work_log.h"
#include "tuff/abi_probe.h"

static void send_message(const struct checked_shader *shader, const struct check_message *message)
{
    static const VkDebugUtilsMessageSeverityFlagBitsEXT severities[] = {
        [MESSAGE_ERROR] = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        [MESSAGE_WARNING] = VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT,
        [MESSAGE_PRINTED] = VK_DEBUG_UTILS_MESSAGE_SEVERITY_INFO_BIT_EXT,
    };
    /* The validation layer prints with this type too, so programs listen for it. */
    VkDebugUtilsMessageTypeFlagsEXT types = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT;
    if (message->kind == MESSAGE_PRINTED)
        types |= VK_DEBUG_UTILS_MESSAGE_TYPE_GENERAL_BIT_EXT;
    const VkDebugUtilsObjectNameInfoEXT owner = {
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT,
        .objectType = shader->is_shader_object ? VK_OBJECT_TYPE_SHADER_EXT : VK_OBJECT_TYPE_PIPELINE,
        .objectHandle = shader->owner,
        .pObjectName = message->owner_name,
    };
    const VkDebugUtilsMessengerCallbackDataEXT data = {
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CALLBACK_DATA_EXT,
        .pMessageIdName = message->id_name,
        .messageIdNumber = message->id_number,
        .pMessage = message->text,
        .objectCount = shader->owner != 0,
        .pObjects = &owner,
    };
    tuff_SubmitDebugUtilsMessageEXT(instance_handle(shader->listener.user), severities[message->kind], types, &data);
}

static struct check_listener listener_of(const struct device *device)
{
    struct instance *instance = device->physical->instance;
    return (struct check_listener){&instance->settings, send_message, instance};
}

void tools_build_begins(struct device *device, const struct build *build)
{
    const struct instance *instance = device->physical->instance;
    if (!device->tools.is_checked || !build->request.words)
        return;
    reports_note_test();
    const struct features *features = &device->features;
    const struct validator_rules rules = {
        .vulkan_minor = VK_API_VERSION_MINOR(instance->api_version),
        .uniform_buffer_standard_layout = features->uniformBufferStandardLayout,
        .scalar_block_layout = features->scalarBlockLayout,
        .workgroup_scalar_block_layout = features->workgroupMemoryExplicitLayoutScalarBlockLayout,
        .local_size_id = features->maintenance4,
        .offset_texture_operand = features->maintenance8,
        .narrow_and_wide_bitwise = features->maintenance9,
    };
    check_module(listener_of(device), &rules, &build->request, build->name);
}

static unsigned find_robustness(const struct features *features, const VkComputePipelineCreateInfo *info)
{
    const VkPipelineRobustnessCreateInfo *asked = CHAIN_FIND(info->stage.pNext, PIPELINE_ROBUSTNESS_CREATE_INFO);
    asked = asked ? asked : CHAIN_FIND(info->pNext, PIPELINE_ROBUSTNESS_CREATE_INFO);
    /* Both enumerations count: the device's default, disabled, robust, robust in the second way. */
    const uint32_t behaviours[] = {asked ? asked->storageBuffers : 0, asked ? asked->uniformBuffers : 0,
                                   asked ? asked->images : 0};
    const bool defaults[] = {features->robustBufferAccess, features->robustBufferAccess,
                             features->robustImageAccess || features->robustImageAccess2};
    unsigned robustness = 0;
    for (unsigned i = 0; i < COUNT_OF(behaviours); i++)
        if (behaviours[i] ? behaviours[i] != VK_PIPELINE_ROBUSTNESS_BUFFER_BEHAVIOR_DISABLED : defaults[i])
            robustness |= ROBUST_STORAGE << i;
    return robustness;
}

static bool attach_checker(struct device *device, struct pipeline *pipeline, VkObjectType type,
                           const VkComputePipelineCreateInfo *info, const struct build *build)
{
    if (!device->tools.is_checked && !jit_prints(build->request.words, build->request.word_count))
        return true;
    struct checked_shader *shader = checked_shader_create(listener_of(device), &build->request, build->name);
    if (!shader)
        return false;
    shader->owner = (uintptr_t)pipeline_handle(pipeline);
    shader->is_shader_object = type == VK_OBJECT_TYPE_SHADER_EXT;
    shader->serial = tools_serial(device, &pipeline->object);
    shader->robustness = find_robustness(&device->features, info);
    check_program_attach(&shader->program, &pipeline->program);
    return true;
}

static bool attach_observer(struct device *device, struct pipeline *pipeline, const struct build *build)
{
    const struct observed_build observed = {
        .request = &build->request,
        .name = build->name,
        .key = (uint32_t)(build->key.words[1] >> 32),
        .compiled_at = build->compiled_at,
        .compiled_until = build->compiled_until,
        .compiled_on = build->compiled_on,
    };
    return observer_attach(&device->tools.observer, &pipeline->program, &pipeline->object, &observed);
}

/* A kernel with probes cannot run without their tool. The debugger's runs within the checker's, to see its findings. */
static bool attach_prober(struct device *device, struct pipeline *pipeline, const struct build *build)
{
    const struct settings *settings = &device->physical->instance->settings;
    pipeline->has_probes = device->physical->options.probes != PROBES_NONE;
    if (device->physical->options.probes == PROBES_STEP)
        return debuggee_attach(settings, &pipeline->program, &build->request, build->name, device->tools.observer.namer,
                               &pipeline->object);
    return !pipeline->has_probes || cover_attach(settings->cover, &pipeline->program, &build->request);
}

static bool attach_grid_limit(const struct physical_device *physical, struct pipeline *pipeline)
{
    const uint32_t *most = physical->properties.core.limits.maxComputeWorkGroupCount;
    return !physical->like.is_on || grid_limit_attach(most, physical->like.name, &pipeline->program);
}

bool tools_attach(struct device *device, struct pipeline *pipeline, VkObjectType type,
                  const VkComputePipelineCreateInfo *info, const struct build *build)
{
    const struct settings *settings = &device->physical->instance->settings;
    return attach_prober(device, pipeline, build) && attach_checker(device, pipeline, type, info, build) &&
           attach_observer(device, pipeline, build) && work_log_attach(settings, &pipeline->program) &&
           attach_grid_limit(device->physical, pipeline);
}

bool tools_quote_module(const struct pipeline *pipeline)
{
    return pipeline->has_probes || check_program_of(&pipeline->program);
}

void tools_indirect_refused(const struct pipeline *pipeline, const struct indirect_source *source)
{
    bool is_short = source->size < sizeof(VkDispatchIndirectCommand);
    if (pipeline)
        check_indirect_refused(&pipeline->program, source, is_short ? INDIRECT_SHORT : INDIRECT_OUTSIDE);
}

void tools_query_unwritten(const struct device *device, const struct object *pool, uint32_t index)
{
    check_query_unwritten(listener_of(device), pool->serial, index);
}
