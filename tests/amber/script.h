/* What a script declares, in either of Amber's two languages, and how its dispatches are run. */
#pragma once

#include "data.h"

enum { MAX_SETS = 8, MAX_BINDINGS = 64, MAX_ARRAY_SIZE = 16, MAX_CONSTANTS = 32, MAX_PASSES = 64 };

enum shader_language { SHADER_GLSL, SHADER_HLSL, SHADER_ASSEMBLY, SHADER_HEX, SHADER_BINARY };

struct shader {
    enum shader_language language;
    struct bytes source;
    const char *target;             /* spv1.3, vulkan1.2...; NULL for the script's default */
    const char *passes[MAX_PASSES]; /* options for spirv-opt, ended by NULL */
};

/* A buffer or an image. Its contents live on the host between dispatches. */
struct resource {
    struct data_type type;
    struct bytes bytes; /* for an image, its first mip level */
    VkImageType image_type;
    VkExtent3D extent;
    uint32_t mip_levels, samples;

    /* These last for one dispatch. */
    VkBuffer buffer;
    VkDeviceMemory buffer_memory;
    void *mapped;
    bool used_as_image;

    /* These stay, as only the device holds the other mip levels and the samples. */
    VkImage image;
    VkDeviceMemory image_memory;
};

struct binding {
    uint32_t set, number, count;
    VkDescriptorType type;
    uint32_t base_mip_level;
    struct binding_element {
        struct resource *resource;
        const VkSamplerCreateInfo *sampler;
        VkDeviceSize offset, range;
        uint32_t dynamic_offset;
    } elements[MAX_ARRAY_SIZE];
};

struct pipeline {
    struct shader shader;
    const char *entry_point;
    VkPipelineShaderStageCreateFlags stage_flags;
    uint32_t subgroup_size; /* 0 for any */
    uint32_t constant_count, constant_values[MAX_CONSTANTS];
    VkSpecializationMapEntry constants[MAX_CONSTANTS];
    struct resource *push_constants;
    uint32_t binding_count;
    struct binding bindings[MAX_BINDINGS]; /* by set, then by number: the order of dynamic offsets */
};

/* amber_script.c, vk_script.c: both run each statement as they read it. */
void amber_script_run(struct reader *reader);
void vk_script_run(struct reader *reader);

/* amber_names.c: AmberScript's declarations, by name. */
enum name_kind { NAME_SHADER, NAME_RESOURCE, NAME_SAMPLER, NAME_PIPELINE, NAME_FILE };
void *name_declare(enum name_kind kind, const char *name, size_t size);
void *name_find(enum name_kind kind, const char *name);

/* amber_pipeline.c: the statements of a PIPELINE block, up to its END. */
void amber_read_pipeline(struct reader *reader, struct pipeline *pipeline);

/* shader.c */
extern const char *shader_default_target;
struct bytes shader_compile(const struct shader *shader);

/* Skips the script unless the device has `name`. VK_KHR_spirv_1_4 also raises the default target. */
void script_require(const char *name);

/* resource.c */
void resource_upload(struct resource *resource, VkDescriptorType use, VkCommandBuffer commands);
void resource_record_download(const struct resource *resource, VkCommandBuffer commands);
void resource_finish_download(struct resource *resource);
VkImageView resource_image_view(const struct resource *resource, uint32_t base_mip_level);
VkBufferView resource_buffer_view(const struct resource *resource);
void resource_destroy_images(void);

/* dispatch.c */
struct binding *pipeline_binding(struct pipeline *pipeline, uint64_t set, uint64_t number); /* adds it if new */
void pipeline_dispatch(const struct pipeline *pipeline, struct reader *reader);             /* reads x, y and z */
