/* One walk over the module: SPIR-V puts decorations before types, and types before the variables that have them. */
#include "cli/reflect.h"

#include <spirv/unified1/spirv.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"

enum { HEADER_WORDS = 5, BOUND_WORD = 3, MAX_IDS = 1 << 22, UNSIZED_COUNT = 64, MAX_COUNT = 1 << 16 };

struct id {
    VkDescriptorType type;
    uint32_t count; /* of a type's descriptors; a constant's value */
    uint32_t set, binding;
    bool has_binding, is_buffer_block;
};

struct reader {
    struct shader *shader;
    struct id *ids; /* 0 stands in for those that are out of range */
    uint32_t bound;
};

static struct id *id_of(const struct reader *reader, uint32_t id)
{
    return &reader->ids[id < reader->bound ? id : 0];
}

static void add_binding(struct shader *shader, const struct id *variable, VkDescriptorType type, uint32_t count)
{
    if (variable->set >= TUFF_MAX_SETS)
        return;
    struct shader_set *set = &shader->sets[variable->set];
    count = MIN(MAX(count, 1), MAX_COUNT);
    for (uint32_t i = 0; i < set->count; i++) {
        VkDescriptorSetLayoutBinding *alias = &set->bindings[i];
        if (alias->binding != variable->binding)
            continue;
        if (alias->descriptorType != type && MAX(alias->descriptorType, type) <= VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE)
            alias->descriptorType = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
        alias->descriptorCount = MAX(alias->descriptorCount, count);
        return;
    }
    set->bindings = resize(set->bindings, set->count + 1, sizeof *set->bindings);
    set->bindings[set->count++] =
        (VkDescriptorSetLayoutBinding){variable->binding, type, count, VK_SHADER_STAGE_COMPUTE_BIT};
}

static void decorate(struct id *id, uint32_t decoration, uint32_t value)
{
    id->is_buffer_block |= decoration == SpvDecorationBufferBlock;
    id->has_binding |= decoration == SpvDecorationBinding;
    if (decoration == SpvDecorationBinding)
        id->binding = value;
    else if (decoration == SpvDecorationDescriptorSet)
        id->set = value;
}

static VkDescriptorType image_type(uint32_t dim, bool is_storage)
{
    if (dim == SpvDimBuffer)
        return is_storage ? VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER : VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER;
    return is_storage ? VK_DESCRIPTOR_TYPE_STORAGE_IMAGE : VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE;
}

static void read_instruction(const struct reader *reader, const uint32_t *words, uint32_t size)
{
    uint32_t w[8] = {0};
    memcpy(w, words, MIN(size, COUNT_OF(w)) * sizeof *w);
    struct id *first = id_of(reader, w[1]), *second = id_of(reader, w[2]), *third = id_of(reader, w[3]);
    switch (w[0] & SpvOpCodeMask) {
    case SpvOpEntryPoint:
        if (w[1] == SpvExecutionModelGLCompute && !reader->shader->entry_point && size > 3 &&
            memchr(words + 3, 0, (size - 3) * sizeof *words))
            reader->shader->entry_point = (const char *)(words + 3);
        break;
    case SpvOpDecorate: decorate(first, w[2], w[3]); break;
    case SpvOpConstant:
    case SpvOpSpecConstant: second->count = w[3]; break;
    case SpvOpTypeSampler: first->type = VK_DESCRIPTOR_TYPE_SAMPLER; break;
    case SpvOpTypeImage: first->type = image_type(w[3], w[7] == 2); break;
    case SpvOpTypeSampledImage:
        first->type =
            second->type == VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE ? VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER : second->type;
        break;
    case SpvOpTypeStruct:
        first->type = first->is_buffer_block ? VK_DESCRIPTOR_TYPE_STORAGE_BUFFER : VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER;
        break;
    case SpvOpTypeArray: *first = (struct id){second->type, third->count * MAX(second->count, 1)}; break;
    case SpvOpTypeRuntimeArray: *first = (struct id){second->type, UNSIZED_COUNT}; break;
    case SpvOpTypePointer: *first = *third; break;
    case SpvOpVariable:
    case SpvOpUntypedVariableKHR:
        if (second->has_binding) {
            const struct id *type = (w[0] & SpvOpCodeMask) == SpvOpVariable ? first : id_of(reader, w[4]);
            add_binding(reader->shader, second,
                        w[3] == SpvStorageClassStorageBuffer ? VK_DESCRIPTOR_TYPE_STORAGE_BUFFER : type->type,
                        type->count);
        }
        break;
    }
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
        if (size < HEADER_WORDS * sizeof(uint32_t) || size % sizeof(uint32_t) || shader->words[0] != SpvMagicNumber)
            fail("%s is not SPIR-V; compile GLSL with `glslang -V -g SHADER.comp -o SHADER.spv`", path);
    }
    (void)fclose(file);
    shader->word_count = size / sizeof(uint32_t);
}

struct shader shader_read(const char *path)
{
    struct shader shader = {0};
    read_words(path, &shader);
    struct reader reader = {&shader, .bound = shader.word_count ? MIN(shader.words[BOUND_WORD], MAX_IDS) : 0};
    reader.ids = memset(resize(NULL, reader.bound + 1, sizeof *reader.ids), 0, (reader.bound + 1) * sizeof *reader.ids);
    for (size_t at = HEADER_WORDS, size; at < shader.word_count; at += size) {
        size = shader.words[at] >> SpvWordCountShift;
        if (!size || size > shader.word_count - at)
            fail("%s is damaged at word %zu", path, at);
        read_instruction(&reader, shader.words + at, (uint32_t)size);
    }
    free(reader.ids);
    return shader;
}

void shader_free(struct shader *shader)
{
    for (size_t i = 0; i < TUFF_MAX_SETS; i++)
        free(shader->sets[i].bindings);
    free(shader->words);
}
