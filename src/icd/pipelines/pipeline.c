/* Creates compute pipelines: their flags, their feedback, and what a failure of one means for the others. */
#include "icd/pipelines/pipeline.h"

#include <stdlib.h>
#include <string.h>

#include "icd/device.h"
#include "icd/pipelines/shader.h"

static VkPipelineCreateFlags2 flags_of(const VkComputePipelineCreateInfo *info)
{
    const VkPipelineCreateFlags2CreateInfo *flags = CHAIN_FIND(info->pNext, PIPELINE_CREATE_FLAGS_2_CREATE_INFO);
    return flags ? flags->flags : info->flags;
}

/* Statistics are no reason to compile: some programs ask for those of every pipeline. */
static bool captures_code(const VkComputePipelineCreateInfo *info)
{
    return flags_of(info) &
           (VK_PIPELINE_CREATE_2_CAPTURE_DATA_BIT_KHR | VK_PIPELINE_CREATE_2_CAPTURE_INTERNAL_REPRESENTATIONS_BIT_KHR);
}

void pipeline_give_feedback(const void *chain, VkPipelineCreationFeedback feedback)
{
    const VkPipelineCreationFeedbackCreateInfo *out = CHAIN_FIND(chain, PIPELINE_CREATION_FEEDBACK_CREATE_INFO);
    if (!out)
        return;
    *out->pPipelineCreationFeedback = feedback;
    for (uint32_t i = 0; i < out->pipelineStageCreationFeedbackCount; i++)
        out->pPipelineStageCreationFeedbacks[i] = feedback;
}

static VkPipelineCreationFeedback feedback_of(const struct build *build)
{
    VkPipelineCreationFeedback feedback = {VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT, build->nanoseconds};
    if (build->from_pipeline_cache)
        feedback.flags |= VK_PIPELINE_CREATION_FEEDBACK_APPLICATION_PIPELINE_CACHE_HIT_BIT;
    return feedback;
}

/* What a binary's content begins with. The code follows, and then, at a multiple of 4, the SPIR-V of a kernel that is
 * checked or prints: its messages quote it. */
struct content {
    uint64_t code_size, word_count;
};

static size_t words_offset(const struct content *content)
{
    return sizeof *content + align_up(content->code_size, sizeof(uint32_t));
}

bool pipeline_content_is_whole(const struct jit_binary *content)
{
    struct content head;
    if (content->size < sizeof head)
        return false;
    memcpy(&head, content->data, sizeof head);
    return head.code_size <= content->size && head.word_count <= content->size &&
           words_offset(&head) + head.word_count * sizeof(uint32_t) == content->size;
}

static bool join_content(const struct jit_binary *code, const uint32_t *words, size_t word_count,
                         struct jit_binary *out)
{
    const struct content head = {code->size, word_count};
    size_t size = words_offset(&head) + word_count * sizeof *words;
    char *bytes = calloc(1, size);
    if (!bytes)
        return false;
    memcpy(bytes, &head, sizeof head);
    if (code->size)
        memcpy(bytes + sizeof head, code->data, code->size);
    if (word_count)
        memcpy(bytes + words_offset(&head), words, word_count * sizeof *words);
    *out = (struct jit_binary){bytes, size};
    return true;
}

bool pipeline_keep_content(struct pipeline *pipeline, const struct jit_binary *code, const uint32_t *words,
                           size_t word_count)
{
    return join_content(code, words, word_count, &pipeline->code);
}

bool pipeline_make_content(const struct pipeline *pipeline, struct jit_binary *content)
{
    struct recipe *recipe = pipeline->recipe;
    if (recipe && recipe_finish(recipe)) {
        size_t word_count = tools_quote_module(pipeline) ? recipe->request.word_count : 0;
        return join_content(&recipe->code, recipe->request.words, word_count, content);
    }
    *content = (struct jit_binary){malloc(pipeline->code.size), pipeline->code.size};
    return content->data && memcpy(content->data, pipeline->code.data, content->size);
}

static bool keep_content(struct pipeline *pipeline, const struct build *build)
{
    size_t word_count = tools_quote_module(pipeline) ? build->request.word_count : 0;
    return pipeline_keep_content(pipeline, &build->code, build->request.words, word_count);
}

void pipeline_describe(struct device *device, const struct host_allocator *allocator,
                       const VkComputePipelineCreateInfo *info, struct build *build)
{
    const VkPipelineBinaryInfoKHR *binaries = CHAIN_FIND(info->pNext, PIPELINE_BINARY_INFO_KHR);
    if (binaries && binaries->binaryCount) {
        const struct pipeline_binary *binary = pipeline_binary_from(binaries->pPipelineBinaries[0]);
        struct content *content = binary->code.data;
        *build =
            (struct build){.name = "a shader's binary", .given = {content + 1, content->code_size}, .key = binary->key};
        build->request = (struct jit_request){
            .words = content->word_count ? (const uint32_t *)((const char *)content + words_offset(content)) : NULL,
            .word_count = content->word_count,
            .entry_point = "",
        };
        return;
    }
    build->may_compile = !(flags_of(info) & VK_PIPELINE_CREATE_2_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT);
    build->wants_texts = flags_of(info) & VK_PIPELINE_CREATE_2_CAPTURE_INTERNAL_REPRESENTATIONS_BIT_KHR;
    shader_describe(device, allocator, &info->stage, pipeline_layout_from(info->layout), build);
    build->request.options.long_indices = (flags_of(info) & VK_PIPELINE_CREATE_2_64_BIT_INDEXING_BIT_EXT) != 0;
}

/* Takes the build's kernel, if it succeeds. */
static VkResult pipeline_create(struct device *device, const VkAllocationCallbacks *callbacks, struct build *build,
                                const VkComputePipelineCreateInfo *info, VkObjectType type, VkPipeline *out)
{
    if (build->result != VK_SUCCESS)
        return build->result;
    struct pipeline *pipeline = object_create(device, callbacks, sizeof *pipeline);
    if (!pipeline)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    pipeline->program.kernel = pipeline->first_kernel = build->kernel;
    pipeline->program.successor = build->recipe ? &build->recipe->successor : NULL;
    pipeline->recipe = build->recipe;
    build->kernel = NULL;
    build->recipe = NULL;
    pipeline->key = build->key;
    memcpy(pipeline->name, build->name, sizeof build->name);
    pipeline->code_size = build->code.size;
    memcpy(pipeline->texts, build->texts, sizeof build->texts);
    memset(build->texts, 0, sizeof build->texts);
    if (!tools_attach(device, pipeline, type, info, build) ||
        (flags_of(info) & VK_PIPELINE_CREATE_2_CAPTURE_DATA_BIT_KHR && !keep_content(pipeline, build))) {
        tuff_DestroyPipeline(device_handle(device), pipeline_handle(pipeline), callbacks);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    *out = pipeline_handle(pipeline);
    return VK_SUCCESS;
}

VkResult pipelines_create(struct device *device, struct pipeline_cache *cache, uint32_t count,
                          const VkComputePipelineCreateInfo *infos, const VkAllocationCallbacks *callbacks,
                          VkObjectType type, VkPipeline *out)
{
    if (!count)
        return VK_SUCCESS;
    const struct host_allocator allocator =
        host_allocator_choose(&device->allocator, callbacks, VK_SYSTEM_ALLOCATION_SCOPE_COMMAND);
    memset(out, 0, count * sizeof *out);
    struct build *builds = host_allocate(&allocator, count * sizeof *builds);
    if (!builds)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t i = 0; i < count; i++) {
        pipeline_describe(device, &allocator, &infos[i], &builds[i]);
        /* Any shader object may be asked for its binary, but few are. */
        builds[i].wants_compiled_code = type == VK_OBJECT_TYPE_PIPELINE && captures_code(&infos[i]);
    }
    builds_run(device, cache, builds, count);

    VkResult overall = VK_SUCCESS;
    bool stopped = false;
    for (uint32_t i = 0; i < count; i++) {
        VkResult result =
            stopped ? VK_SUCCESS : pipeline_create(device, callbacks, &builds[i], &infos[i], type, &out[i]);
        if (result != VK_SUCCESS) {
            overall = overall < 0 ? overall : result;
            stopped = flags_of(&infos[i]) & VK_PIPELINE_CREATE_2_EARLY_RETURN_ON_FAILURE_BIT;
        }
        pipeline_give_feedback(infos[i].pNext, out[i] ? feedback_of(&builds[i]) : (VkPipelineCreationFeedback){0});
        build_release(&builds[i]);
        shader_release(&allocator, &builds[i]);
    }
    host_free(&allocator, builds);
    return overall;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateComputePipelines(VkDevice device, VkPipelineCache cache, uint32_t count,
                                                           const VkComputePipelineCreateInfo *infos,
                                                           const VkAllocationCallbacks *callbacks, VkPipeline *out)
{
    return pipelines_create(device_from(device), pipeline_cache_from(cache), count, infos, callbacks,
                            VK_OBJECT_TYPE_PIPELINE, out);
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyPipeline(VkDevice device, VkPipeline handle,
                                                const VkAllocationCallbacks *callbacks)
{
    struct pipeline *pipeline = pipeline_from(handle);
    if (pipeline) {
        program_release_tools(&pipeline->program);
        jit_unload(pipeline->first_kernel);
        recipe_release(pipeline->recipe);
        free(pipeline->code.data);
        for (unsigned i = 0; i < BUILD_TEXT_COUNT; i++)
            free(pipeline->texts[i]);
    }
    object_destroy(device_from(device), callbacks, pipeline);
}
