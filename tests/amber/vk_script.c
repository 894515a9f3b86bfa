/* VkScript, Amber's older language: one shader, and buffers that exist by being mentioned. */
#include <string.h>

#include "script.h"

struct vk_script {
    struct pipeline pipeline;
    struct resource push_constants;
    struct tolerances tolerances;
};

static bool starts_section(const char *line)
{
    return line[0] == '[';
}

static bool in_section(struct reader *reader)
{
    return reader_skip_blank(reader) && !starts_section(reader->at);
}

/* Reads SET:BINDING, or BINDING in set 0. */
static struct bytes *read_buffer(struct reader *reader, struct vk_script *script, VkDescriptorType type)
{
    const char *word = reader_word(reader), *colon = strchr(word, ':');
    uint64_t set = colon ? parse_integer(format_text("%.*s", (int)(colon - word), word)) : 0;
    struct binding *binding = pipeline_binding(&script->pipeline, set, parse_integer(colon ? colon + 1 : word));
    if (binding->count == 0) {
        binding->count = 1;
        binding->type = type;
        binding->elements[0] = (struct binding_element){allocate(sizeof(struct resource)), .range = VK_WHOLE_SIZE};
    }
    return &binding->elements[0].resource->bytes;
}

/* Reads TYPE OFFSET VALUES. */
static void read_values(struct reader *reader, struct bytes *bytes, bool std140)
{
    struct data_type type = data_type_parse(reader_word(reader), std140);
    size_t offset = reader_integer(reader), index = 0;
    do
        data_store(bytes, &type, offset, index++, reader_word(reader));
    while (reader_peek(reader));
}

static void run_probe(struct reader *reader, struct vk_script *script)
{
    reader_expect(reader, "ssbo");
    struct data_type type = data_type_parse(reader_word(reader), false);
    const struct bytes *bytes = read_buffer(reader, script, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER);
    size_t offset = reader_integer(reader);
    if (reader_accept(reader, "~=")) {
        data_expect_values(reader, bytes, &type, offset, COMPARE_EQ, &script->tolerances);
        return;
    }
    enum comparator comparator = reader_choice(reader, (const char *[]){"==", "!=", "<", "<=", ">", ">=", NULL});
    data_expect_values(reader, bytes, &type, offset, comparator, &(struct tolerances){0});
}

static void run_command(struct reader *reader, struct vk_script *script)
{
    if (reader_accept(reader, "ssbo")) {
        struct bytes *bytes = read_buffer(reader, script, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER);
        if (reader_accept(reader, "subdata"))
            read_values(reader, bytes, false);
        else
            data_grow(bytes, reader_integer(reader));
    } else if (reader_accept(reader, "uniform")) {
        if (reader_accept(reader, "ubo"))
            read_values(reader, read_buffer(reader, script, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER), true);
        else
            read_values(reader, &script->push_constants.bytes, false);
    } else if (reader_accept(reader, "compute")) {
        if (reader_accept(reader, "entrypoint"))
            script->pipeline.entry_point = reader_word(reader);
        else
            pipeline_dispatch(&script->pipeline, reader);
    } else if (reader_accept(reader, "tolerance")) {
        script->tolerances = data_read_tolerances(reader);
    } else if (reader_accept(reader, "probe")) {
        run_probe(reader, script);
    }
    reader_end_statement(reader);
}

/* Reads the rest of [compute shader], [compute shader spirv] or [compute shader spirv hex], and the shader. */
static void read_shader(struct reader *reader, struct shader *shader)
{
    shader->language = SHADER_GLSL;
    if (!reader_accept(reader, "shader]")) {
        reader_expect(reader, "shader");
        shader->language =
            reader_choice(reader, (const char *[]){"spirv]", "spirv", NULL}) ? SHADER_HEX : SHADER_ASSEMBLY;
        if (shader->language == SHADER_HEX)
            reader_expect(reader, "hex]");
    }
    const char *text = reader_lines(reader, starts_section);
    shader->source = (struct bytes){(uint8_t *)text, strlen(text)};
}

void vk_script_run(struct reader *reader)
{
    enum { REQUIRE, SHADER, TEST };
    struct vk_script *script = allocate(sizeof *script);
    script->pipeline.entry_point = "main";
    script->pipeline.push_constants = &script->push_constants;
    while (reader_skip_blank(reader)) {
        unsigned section = reader_choice(reader, (const char *[]){"[require]", "[compute", "[test]", NULL});
        if (section == SHADER)
            read_shader(reader, &script->pipeline.shader);
        while (section == REQUIRE && in_section(reader))
            script_require(reader_word(reader));
        while (section == TEST && in_section(reader))
            run_command(reader, script);
    }
}
