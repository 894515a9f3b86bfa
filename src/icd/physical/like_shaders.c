/* Holds a shader against the limits and the features of the device that Tuff is to be like. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "icd/instance.h"
#include "runtime/thread.h"
#include "tuff/like_tables.h"
#include "tuff/needs.h"

enum { FRONT_END_STACK = 16 << 20 };

struct trial {
    const struct physical_device *physical;
    const struct jit_request *request;
    struct jit_needs needs;
    bool has_needs;
    struct jit_error *error; /* of the first thing that is wrong */
};

PRINTF_LIKE(2) static void refuse(struct trial *trial, const char *format, ...)
{
    if (trial->error->message[0])
        return;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(trial->error->message, sizeof trial->error->message, format, arguments);
    va_end(arguments);
}

static void hold(struct trial *trial, uint64_t used, const char *what, const char *limit, uint64_t most)
{
    if (used > most)
        refuse(trial, "it has %" PRIu64 " %s, and %s is %" PRIu64 " on %s", used, what, limit, most,
               trial->physical->like.name);
}

#define HOLD(trial, used, what, limit) hold(trial, used, what, #limit, (trial)->physical->properties.core.limits.limit)

static void try_workgroup(struct trial *trial)
{
    const struct properties *properties = &trial->physical->properties;
    const uint32_t *size = trial->needs.workgroup_size;
    uint32_t invocations = size[0] * size[1] * size[2], subgroup = trial->request->options.subgroup_size;
    HOLD(trial, trial->needs.shared_bytes, "bytes of shared memory", maxComputeSharedMemorySize);
    HOLD(trial, invocations, "invocations in a workgroup", maxComputeWorkGroupInvocations);
    HOLD(trial, size[0], "invocations along x", maxComputeWorkGroupSize[0]);
    HOLD(trial, size[1], "invocations along y", maxComputeWorkGroupSize[1]);
    HOLD(trial, size[2], "invocations along z", maxComputeWorkGroupSize[2]);
    if (subgroup == properties->subgroupSize) /* else the pipeline has required it */
        return;
    hold(trial, subgroup, "invocations in a subgroup", "maxSubgroupSize", properties->maxSubgroupSize);
    if (subgroup < properties->minSubgroupSize)
        refuse(trial, "it has %u invocations in a subgroup, and minSubgroupSize is %u on %s", subgroup,
               properties->minSubgroupSize, trial->physical->like.name);
    hold(trial, divide_up(invocations, subgroup), "subgroups in a workgroup", "maxComputeWorkgroupSubgroups",
         properties->maxComputeWorkgroupSubgroups);
}

/* The limits are on the layout. Here only what the shader uses is counted, which is never more. */
static uint64_t count_descriptors(const struct trial *trial, unsigned kinds)
{
    uint64_t count = 0;
    for (unsigned kind = 0; kind < COUNT_OF(trial->needs.descriptors); kind++)
        count += kinds >> kind & 1 ? trial->needs.descriptors[kind] : 0;
    return count;
}

/* The request does not tell whether a layout is for updates after binding, which has limits of its own. */
static void try_descriptors(struct trial *trial)
{
    const struct properties *properties = &trial->physical->properties;
    const struct features *features = &trial->physical->features;
#define TRY(kinds, what, Name, feature)                                                           \
    if (!features->descriptorBinding##feature##UpdateAfterBind ||                                 \
        count_descriptors(trial, kinds) > properties->maxPerStageDescriptorUpdateAfterBind##Name) \
    HOLD(trial, count_descriptors(trial, kinds), what, maxPerStageDescriptor##Name)
    TRY(JIT_RESOURCE_BUFFER | JIT_RESOURCE_READ_ONLY_BUFFER, "storage buffers", StorageBuffers, StorageBuffer);
    TRY(JIT_RESOURCE_UNIFORM_BUFFER, "uniform buffers", UniformBuffers, UniformBuffer);
    TRY(JIT_RESOURCE_IMAGE | JIT_RESOURCE_READ_ONLY_IMAGE, "storage images", StorageImages, StorageImage);
    TRY(JIT_RESOURCE_SAMPLED_IMAGE | JIT_RESOURCE_COMBINED, "sampled images", SampledImages, SampledImage);
    TRY(JIT_RESOURCE_SAMPLER | JIT_RESOURCE_COMBINED, "samplers", Samplers, SampledImage);
#undef TRY
}

static void try_layout(struct trial *trial)
{
    const struct jit_request *request = trial->request;
    for (uint32_t i = 0; i < request->binding_count; i++)
        HOLD(trial, request->bindings[i].set + 1, "descriptor sets", maxBoundDescriptorSets);
    if (!request->mapping_count)
        HOLD(trial, trial->needs.push_bytes, "bytes of push constants", maxPushConstantsSize);
    try_descriptors(trial);
}

static void try_capability(struct trial *trial, const char *capability)
{
    const struct physical_device *p = trial->physical;
    const struct {
        const char *name, *need;
        bool is_met;
    } rules[] = {
#define X(name, need, is_met) {#name, need, is_met},
        LIKE_CAPABILITIES(X)
#undef X
    };
    for (size_t i = 0; i < COUNT_OF(rules); i++)
        if (!rules[i].is_met && strcmp(rules[i].name, capability) == 0)
            refuse(trial, "its capability %s needs %s, which %s lacks", capability, rules[i].need, p->like.name);
}

static void try_language(struct trial *trial)
{
    static const uint32_t latest_spirv[] = {0, 3, 5, 6}; /* by Vulkan's minor version */
    const struct physical_device *physical = trial->physical;
    uint32_t vulkan = VK_API_VERSION_MINOR(physical->properties.core.apiVersion);
    uint32_t latest = latest_spirv[MIN(vulkan, COUNT_OF(latest_spirv) - 1)];
    if (!physical->like.lacks[EXTENSION_KHR_SPIRV_1_4])
        latest = MAX(latest, 4);
    if (trial->needs.spirv_minor > latest)
        refuse(trial, "it is SPIR-V 1.%u, and the apiVersion of %s is 1.%u, which takes up to 1.%u",
               trial->needs.spirv_minor, physical->like.name, vulkan, latest);
    for (uint32_t i = 0; i < trial->needs.capability_count; i++)
        try_capability(trial, trial->needs.capabilities[i]);
}

static void *find_needs(void *argument)
{
    struct trial *trial = argument;
    trial->has_needs = jit_find_needs(trial->request, &trial->needs);
    return NULL;
}

/* A module that cannot be read is left for the compiler to refuse. */
bool like_admits(const struct physical_device *physical, const struct jit_request *request, struct jit_error *error)
{
    struct trial trial = {physical, request, .error = error};
    pthread_t thread;
    *error = (struct jit_error){0};
    if (thread_start(&thread, "tuff-needs", FRONT_END_STACK, find_needs, &trial))
        pthread_join(thread, NULL);
    if (trial.has_needs) {
        try_workgroup(&trial);
        try_layout(&trial);
        try_language(&trial);
    }
    return !error->message[0];
}
