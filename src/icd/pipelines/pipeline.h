/* A compute pipeline is a kernel. So is a shader object, whose handle points to the same struct. */
#pragma once

#include "icd/pipelines/build.h"
#include "runtime/grid.h"

struct pipeline {
    struct object object;
    struct program program;
    struct tuff_kernel *first_kernel;
    struct recipe *recipe;      /* the program's successor, or NULL */
    char name[BUILD_NAME_SIZE]; /* its build's */
    bool has_probes;
    size_t code_size;
    struct hash key;
    struct jit_binary code; /* the content of its binary, if that was asked for */
    char *texts[BUILD_TEXT_COUNT];
};

DEFINE_HANDLE(pipeline, VkPipeline)

struct pipeline_binary {
    struct object object;
    struct hash key;
    struct jit_binary code;
};

DEFINE_HANDLE(pipeline_binary, VkPipelineBinaryKHR)

/* Makes the content of the pipeline's binary. Returns false without memory. */
bool pipeline_keep_content(struct pipeline *pipeline, const struct jit_binary *code, const uint32_t *words,
                           size_t word_count);

/* The content of a shader object's binary, which is compiled now if it has not been. The caller frees `data`. */
bool pipeline_make_content(const struct pipeline *pipeline, struct jit_binary *content);

/* Whether the sizes within a binary's content add up. It need not be aligned. */
bool pipeline_content_is_whole(const struct jit_binary *content);

/* Fails with VK_ERROR_INITIALIZATION_FAILED if the bytes are damaged or foreign. */
VkResult pipeline_binary_import(struct device *device, const void *bytes, size_t size,
                                const VkAllocationCallbacks *callbacks, VkPipelineBinaryKHR *out);

/* Fills in a zeroed build from a create info; see shader_describe. */
void pipeline_describe(struct device *device, const struct host_allocator *allocator,
                       const VkComputePipelineCreateInfo *info, struct build *build);

/* vkCreateComputePipelines, for objects of the given type. */
VkResult pipelines_create(struct device *device, struct pipeline_cache *cache, uint32_t count,
                          const VkComputePipelineCreateInfo *infos, const VkAllocationCallbacks *callbacks,
                          VkObjectType type, VkPipeline *out);

/* A graphics pipeline or shader. It has no kernel, and its binary has no code. */
VkResult pipeline_create_empty(struct device *device, const VkAllocationCallbacks *callbacks, VkPipeline *out);

/* Fills in the feedback that a create info's chain asks for, if any. */
void pipeline_give_feedback(const void *chain, VkPipelineCreationFeedback feedback);
