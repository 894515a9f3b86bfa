/* The compiler's front end reads the module; this turns the variables that it finds into Vulkan's bindings. */
#include "cli/reflect.h"

#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"
#include "tuff/reflect.h"

enum { SPIRV_MAGIC = 0x07230203, HEADER_WORDS = 5, UNSIZED_COUNT = 64, MAX_COUNT = 1 << 16 };

static VkDescriptorType type_of(const struct jit_variable *variable)
{
    bool texels = variable->is_texel_buffer;
    switch (variable->kind) {
    case JIT_RESOURCE_SAMPLER: return VK_DESCRIPTOR_TYPE_SAMPLER;
    case JIT_RESOURCE_SAMPLED_IMAGE:
        return texels ? VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER : VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE;
    case JIT_RESOURCE_COMBINED:
        return texels ? VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER : VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
    case JIT_RESOURCE_READ_ONLY_IMAGE:
    case JIT_RESOURCE_IMAGE: return texels ? VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER : VK_DESCRIPTOR_TYPE_STORAGE_IMAGE;
    case JIT_RESOURCE_UNIFORM_BUFFER: return VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER;
    case JIT_RESOURCE_STRUCTURE: return VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR;
    case JIT_RESOURCE_TENSOR: return VK_DESCRIPTOR_TYPE_TENSOR_ARM;
    case JIT_RESOURCE_READ_ONLY_BUFFER:
    case JIT_RESOURCE_BUFFER: break;
    }
    return VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
}

static bool fits_combined(VkDescriptorType type)
{
    return type == VK_DESCRIPTOR_TYPE_SAMPLER || type == VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE ||
           type == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
}

static void add_variable(void *user, const struct jit_variable *variable)
{
    struct shader *shader = user;
    if (variable->set >= TUFF_MAX_SETS)
        return;
    struct shader_set *set = &shader->sets[variable->set];
    VkDescriptorType type = type_of(variable);
    uint32_t count = variable->count ? MIN(variable->count, MAX_COUNT) : UNSIZED_COUNT;
    for (uint32_t i = 0; i < set->count; i++) {
        VkDescriptorSetLayoutBinding *alias = &set->bindings[i];
        if (alias->binding != variable->binding)
            continue;
        if (alias->descriptorType != type && fits_combined(alias->descriptorType) && fits_combined(type))
            alias->descriptorType = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
        alias->descriptorCount = MAX(alias->descriptorCount, count);
        return;
    }
    set->bindings = resize(set->bindings, set->count + 1, sizeof *set->bindings);
    set->bindings[set->count++] =
        (VkDescriptorSetLayoutBinding){variable->binding, type, count, VK_SHADER_STAGE_COMPUTE_BIT};
}

static void keep_entry_point(void *user, const char *name)
{
    struct shader *shader = user;
    size_t size = strlen(name) + 1;
    shader->entry_point = memcpy(resize(NULL, size, 1), name, size);
}

static void read_words(const char *path, struct shader *shader)
{
    FILE *file = file_open(path, "rbe");
    size_t size = 0;
    for (size_t room = 1 << 16; !feof(file); room *= 2) {
        shader->words = resize(shader->words, room, 1);
        size += fread((char *)shader->words + size, 1, room - size, file);
        if (ferror(file))
            fail("cannot read %s: %m", path);
        if (size < HEADER_WORDS * sizeof(uint32_t) || size % sizeof(uint32_t) || shader->words[0] != SPIRV_MAGIC)
            fail("%s is not SPIR-V; compile GLSL with `glslang -V -g SHADER.comp -o SHADER.spv`", path);
    }
    (void)fclose(file);
    shader->word_count = size / sizeof(uint32_t);
}

struct shader shader_read(const char *path, const char *entry_point, const struct jit_specialization *constants,
                          uint32_t constant_count)
{
    struct shader shader = {0};
    read_words(path, &shader);
    const struct jit_request request = {
        .words = shader.words,
        .word_count = shader.word_count,
        .entry_point = entry_point,
        .specializations = constants,
        .specialization_count = constant_count,
        .options.subgroup_size = 32, /* no binding depends on it */
    };
    struct jit_error error;
    if (jit_reflect(&request, &(struct jit_reflector){keep_entry_point, add_variable, &shader}, &error) != JIT_OK) {
        shader_free(&shader);
        fail("%s does not compile: %s", path, error.message);
    }
    return shader;
}

void shader_free(struct shader *shader)
{
    for (size_t i = 0; i < TUFF_MAX_SETS; i++)
        free(shader->sets[i].bindings);
    free(shader->entry_point);
    free(shader->words);
}
