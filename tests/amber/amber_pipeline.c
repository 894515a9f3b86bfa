/* The statements inside AmberScript's PIPELINE and DERIVE_PIPELINE blocks. */
#include <string.h>

#include "device.h"
#include "script.h"

static void read_constant(struct reader *reader, struct pipeline *pipeline)
{
    uint32_t id = reader_integer(reader), slot = 0;
    while (slot < pipeline->constant_count && pipeline->constants[slot].constantID != id)
        slot++;
    reader_expect(reader, "AS");
    struct data_type type = data_type_parse(reader_word(reader), false);
    if (slot == MAX_CONSTANTS || data_type_stride(&type) != sizeof(uint32_t))
        fail("a pipeline takes %d specialisation constants, of 32 bits each", MAX_CONSTANTS);
    struct bytes value = {0};
    data_store(&value, &type, 0, 0, reader_word(reader));
    memcpy(&pipeline->constant_values[slot], value.data, sizeof(uint32_t));
    pipeline->constants[slot] = (VkSpecializationMapEntry){id, slot * sizeof(uint32_t), sizeof(uint32_t)};
    pipeline->constant_count = MAX(pipeline->constant_count, slot + 1);
}

static void read_attach(struct reader *reader, struct pipeline *pipeline)
{
    pipeline->shader = *(struct shader *)name_find(NAME_SHADER, reader_word(reader));
    if (reader_accept(reader, "TYPE"))
        reader_expect(reader, "compute");
    pipeline->entry_point = reader_accept(reader, "ENTRY_POINT") ? reader_word(reader) : "main";
    while (reader_accept(reader, "SPECIALIZE"))
        read_constant(reader, pipeline);
}

static void read_optimization(struct reader *reader, struct pipeline *pipeline)
{
    name_find(NAME_SHADER, reader_word(reader));
    for (unsigned count = 0; reader_in_block(reader); count++) {
        if (count == MAX_PASSES - 1)
            fail("too many passes");
        pipeline->shader.passes[count] = reader_word(reader);
        pipeline->shader.passes[count + 1] = NULL;
    }
}

static uint32_t read_subgroup_size(struct reader *reader)
{
    uint32_t least = device.properties13.minSubgroupSize, most = device.properties13.maxSubgroupSize;
    if (reader_accept(reader, "MIN"))
        return least;
    uint32_t size = reader_accept(reader, "MAX") ? most : reader_integer(reader);
    if (size < least || size > most)
        skip("the device lacks subgroups of %u", size);
    return size;
}

static void read_subgroup(struct reader *reader, struct pipeline *pipeline)
{
    name_find(NAME_SHADER, reader_word(reader));
    while (reader_in_block(reader)) {
        if (reader_accept(reader, "REQUIRED_SIZE")) {
            pipeline->subgroup_size = read_subgroup_size(reader);
            continue;
        }
        bool varying = reader_choice(reader, (const char *[]){"FULLY_POPULATED", "VARYING_SIZE", NULL});
        VkPipelineShaderStageCreateFlags flag = varying
                                                    ? VK_PIPELINE_SHADER_STAGE_CREATE_ALLOW_VARYING_SUBGROUP_SIZE_BIT
                                                    : VK_PIPELINE_SHADER_STAGE_CREATE_REQUIRE_FULL_SUBGROUPS_BIT;
        pipeline->stage_flags = reader_switch(reader) ? pipeline->stage_flags | flag : pipeline->stage_flags & ~flag;
    }
}

static void read_elements(struct reader *reader, struct binding *binding, bool samplers, bool array)
{
    do {
        if (binding->count == MAX_ARRAY_SIZE)
            fail("amber-run takes %d descriptors in a binding", MAX_ARRAY_SIZE);
        struct binding_element *element = &binding->elements[binding->count++];
        element->range = VK_WHOLE_SIZE;
        if (samplers)
            element->sampler = name_find(NAME_SAMPLER, reader_word(reader));
        else
            element->resource = name_find(NAME_RESOURCE, reader_word(reader));
    } while (array && reader_peek(reader) && strcmp(reader_peek(reader), samplers ? "DESCRIPTOR_SET" : "AS") != 0);
}

static void read_binding_options(struct reader *reader, struct binding *binding)
{
    enum { DYNAMIC_OFFSET, OFFSET, RANGE };
    while (reader_peek(reader)) {
        if (reader_accept(reader, "BASE_MIP_LEVEL")) {
            binding->base_mip_level = reader_integer(reader);
            continue;
        }
        unsigned option =
            reader_choice(reader, (const char *[]){"OFFSET", "DESCRIPTOR_OFFSET", "DESCRIPTOR_RANGE", NULL});
        for (uint32_t i = 0; i < binding->count; i++) {
            uint64_t value = reader_integer(reader);
            if (option == DYNAMIC_OFFSET)
                binding->elements[i].dynamic_offset = value;
            else if (option == OFFSET)
                binding->elements[i].offset = value;
            else
                binding->elements[i].range = value;
        }
    }
    /* The whole size plus a dynamic offset would pass the buffer's end, so "whole" means what is left. */
    for (struct binding_element *e = binding->elements; e < binding->elements + binding->count; e++)
        if (e->resource && e->dynamic_offset && e->range == VK_WHOLE_SIZE)
            e->range = e->resource->bytes.size - e->offset - e->dynamic_offset;
}

static void read_bind(struct reader *reader, struct pipeline *pipeline)
{
    /* In the order of VkDescriptorType, after its first. */
    static const char *const uses[] = {
        "combined_image_sampler",
        "sampled_image",
        "storage_image",
        "uniform_texel_buffer",
        "storage_texel_buffer",
        "uniform",
        "storage",
        "uniform_dynamic",
        "storage_dynamic",
        NULL,
    };
    unsigned form = reader_choice(reader, (const char *[]){"BUFFER", "BUFFER_ARRAY", "SAMPLER", "SAMPLER_ARRAY", NULL});
    bool samplers = form >= 2;
    struct binding binding = {.type = VK_DESCRIPTOR_TYPE_SAMPLER};
    read_elements(reader, &binding, samplers, form % 2);
    if (!samplers) {
        reader_expect(reader, "AS");
        if (reader_accept(reader, "push_constant")) {
            pipeline->push_constants = binding.elements[0].resource;
            return;
        }
        binding.type = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER + reader_choice(reader, uses);
    }
    if (binding.type == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER) {
        reader_expect(reader, "SAMPLER");
        const VkSamplerCreateInfo *sampler = name_find(NAME_SAMPLER, reader_word(reader));
        for (uint32_t i = 0; i < binding.count; i++)
            binding.elements[i].sampler = sampler;
    }
    reader_expect(reader, "DESCRIPTOR_SET");
    binding.set = reader_integer(reader);
    reader_expect(reader, "BINDING");
    binding.number = reader_integer(reader);
    read_binding_options(reader, &binding);
    *pipeline_binding(pipeline, binding.set, binding.number) = binding;
}

void amber_read_pipeline(struct reader *reader, struct pipeline *pipeline)
{
    reader_end_statement(reader);
    while (reader_in_block(reader)) {
        if (reader_accept(reader, "ATTACH"))
            read_attach(reader, pipeline);
        else if (reader_accept(reader, "BIND"))
            read_bind(reader, pipeline);
        else if (reader_accept(reader, "SUBGROUP"))
            read_subgroup(reader, pipeline);
        else if (reader_accept(reader, "SHADER_OPTIMIZATION"))
            read_optimization(reader, pipeline);
        reader_end_statement(reader);
    }
}
