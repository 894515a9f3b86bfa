/* AmberScript's declarations and commands, as far as they concern compute. */
#include <string.h>

#include "script.h"

static void run_statement(struct reader *reader);

static void read_requirement(struct reader *reader)
{
    script_require(reader_word(reader));
}

/* For INSTANCE_EXTENSION, as the instance has Vulkan 1.3, and for SET ENGINE_DATA, as --timeout serves instead. */
static void ignore_statement(struct reader *reader)
{
    while (reader_peek(reader))
        reader_word(reader);
}

static bool is_end(const char *line)
{
    line += strspn(line, " \t");
    return strncmp(line, "END", 3) == 0 && strchr(" \t\r\n", line[3]);
}

static struct bytes read_text_block(struct reader *reader)
{
    const char *text = reader_lines(reader, is_end);
    reader_in_block(reader);
    return (struct bytes){(uint8_t *)text, strlen(text)};
}

static struct bytes read_named_file(struct reader *reader)
{
    struct bytes file;
    file.data = (uint8_t *)read_file(reader_path(reader), &file.size);
    return file;
}

static void read_virtual_file(struct reader *reader)
{
    struct bytes *file = name_declare(NAME_FILE, reader_word(reader), sizeof *file);
    *file = read_text_block(reader);
}

static void read_shader(struct reader *reader)
{
    reader_choice(reader, (const char *[]){"compute", "multi", NULL});
    struct shader *shader = name_declare(NAME_SHADER, reader_word(reader), sizeof *shader);
    shader->language =
        reader_choice(reader, (const char *[]){"GLSL", "HLSL", "SPIRV-ASM", "SPIRV-HEX", "SPIRV-BIN", NULL});
    if (reader_accept(reader, "TARGET_ENV"))
        shader->target = reader_word(reader);
    if (reader_accept(reader, "VIRTUAL_FILE"))
        shader->source = *(struct bytes *)name_find(NAME_FILE, reader_word(reader));
    else
        shader->source = reader_accept(reader, "FILE") ? read_named_file(reader) : read_text_block(reader);
}

/* Fills a resource of `count` elements. Listed values set the size themselves, if it was not given. */
static void read_contents(struct reader *reader, struct resource *resource, size_t count)
{
    const char *start = "0", *step = "0";
    if (reader_accept(reader, "FILL")) {
        start = reader_word(reader);
    } else if (reader_accept(reader, "SERIES_FROM")) {
        start = reader_word(reader);
        reader_expect(reader, "INC_BY");
        step = reader_word(reader);
    }
    struct bytes *bytes = &resource->bytes;
    data_store_series(bytes, &resource->type, count, start, step);

    if (reader_accept(reader, "DATA")) {
        for (size_t i = 0; reader_in_block(reader); i++)
            data_store(bytes, &resource->type, 0, i, reader_word(reader));
    } else if (!reader_accept(reader, "FILE")) {
        return;
    } else if (reader_accept(reader, "BINARY")) {
        struct bytes file = read_named_file(reader);
        data_grow(bytes, file.size);
        memcpy(bytes->data, file.data, file.size);
    } else {
        reader_expect(reader, "TEXT");
        struct reader file = reader_open(reader_path(reader));
        for (size_t i = 0; reader_skip_blank(&file); i++)
            data_store(bytes, &resource->type, 0, i, reader_word(&file));
    }
}

static bool read_number(struct reader *reader, const char *keyword, uint32_t *value)
{
    if (!reader_accept(reader, keyword))
        return false;
    *value = reader_integer(reader);
    return true;
}

static bool read_dimensions(struct reader *reader, struct resource *resource)
{
    for (VkImageType type = VK_IMAGE_TYPE_1D; type <= VK_IMAGE_TYPE_3D; type++)
        if (reader_accept(reader, format_text("DIM_%dD", type + 1))) {
            resource->image_type = type;
            return true;
        }
    return false;
}

/* BUFFER and IMAGE, which differ only in the words that usually follow. */
static void read_resource(struct reader *reader)
{
    struct resource *resource = name_declare(NAME_RESOURCE, reader_word(reader), sizeof *resource);
    *resource = (struct resource){.image_type = VK_IMAGE_TYPE_2D, .extent = {0, 1, 1}, .mip_levels = 1, .samples = 1};
    reader_choice(reader, (const char *[]){"DATA_TYPE", "FORMAT", NULL});
    const char *type = reader_word(reader);
    resource->type = data_type_parse(type, !reader_accept(reader, "STD430") && reader_accept(reader, "STD140"));
    VkExtent3D *extent = &resource->extent;
    uint32_t count = 0;
    while (read_dimensions(reader, resource) || read_number(reader, "SIZE", &count) ||
           read_number(reader, "WIDTH", &extent->width) || read_number(reader, "HEIGHT", &extent->height) ||
           read_number(reader, "DEPTH", &extent->depth) || read_number(reader, "SAMPLES", &resource->samples) ||
           read_number(reader, "MIP_LEVELS", &resource->mip_levels)) {
    }
    read_contents(reader, resource, MAX(count, (size_t)extent->width * extent->height * extent->depth));
}

static void read_sampler_option(struct reader *reader, VkSamplerCreateInfo *sampler)
{
    /* Each list is in the order of Vulkan's enumeration. */
    static const char *const filters[] = {"nearest", "linear", NULL};
    static const char *const modes[] = {
        "repeat", "mirrored_repeat", "clamp_to_edge", "clamp_to_border", "mirrored_clamp_to_edge", NULL,
    };
    static const char *const borders[] = {
        "float_transparent_black",
        "int_transparent_black",
        "float_opaque_black",
        "int_opaque_black",
        "float_opaque_white",
        "int_opaque_white",
        NULL,
    };
    static const char *const comparisons[] = {
        "never", "less", "equal", "less_or_equal", "greater", "not_equal", "greater_or_equal", "always", NULL,
    };
    if (reader_accept(reader, "MAG_FILTER"))
        sampler->magFilter = reader_choice(reader, filters);
    else if (reader_accept(reader, "MIN_FILTER"))
        sampler->minFilter = reader_choice(reader, filters);
    else if (reader_accept(reader, "ADDRESS_MODE_U"))
        sampler->addressModeU = reader_choice(reader, modes);
    else if (reader_accept(reader, "ADDRESS_MODE_V"))
        sampler->addressModeV = reader_choice(reader, modes);
    else if (reader_accept(reader, "ADDRESS_MODE_W"))
        sampler->addressModeW = reader_choice(reader, modes);
    else if (reader_accept(reader, "BORDER_COLOR"))
        sampler->borderColor = reader_choice(reader, borders);
    else if (reader_accept(reader, "MIN_LOD"))
        sampler->minLod = (float)reader_real(reader);
    else if (reader_accept(reader, "MAX_LOD"))
        sampler->maxLod = (float)reader_real(reader);
    else if (reader_accept(reader, "COMPARE"))
        sampler->compareEnable = reader_switch(reader);
    else if (reader_accept(reader, "COMPARE_OP"))
        sampler->compareOp = reader_choice(reader, comparisons);
    else
        sampler->unnormalizedCoordinates =
            reader_choice(reader, (const char *[]){"NORMALIZED_COORDS", "UNNORMALIZED_COORDS", NULL});
}

static void read_sampler(struct reader *reader)
{
    VkSamplerCreateInfo *sampler = name_declare(NAME_SAMPLER, reader_word(reader), sizeof *sampler);
    *sampler = (VkSamplerCreateInfo){VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO, .maxLod = 1};
    while (reader_peek(reader))
        read_sampler_option(reader, sampler);
    if (sampler->unnormalizedCoordinates)
        sampler->minLod = sampler->maxLod = 0;
}

static void read_pipeline(struct reader *reader)
{
    reader_expect(reader, "compute");
    amber_read_pipeline(reader, name_declare(NAME_PIPELINE, reader_word(reader), sizeof(struct pipeline)));
}

static void read_derived_pipeline(struct reader *reader)
{
    struct pipeline *pipeline = name_declare(NAME_PIPELINE, reader_word(reader), sizeof *pipeline);
    reader_expect(reader, "FROM");
    *pipeline = *(struct pipeline *)name_find(NAME_PIPELINE, reader_word(reader));
    amber_read_pipeline(reader, pipeline);
}

static void run_dispatch(struct reader *reader)
{
    reader_accept(reader, "TIMED_EXECUTION");
    pipeline_dispatch(name_find(NAME_PIPELINE, reader_word(reader)), reader);
}

static void run_repeat(struct reader *reader)
{
    uint64_t count = reader_integer(reader);
    if (count == 0)
        fail("REPEAT needs a count above zero");
    for (const struct reader start = *reader; count; count--)
        for (*reader = start; reader_in_block(reader);)
            run_statement(reader);
}

static void run_copy(struct reader *reader)
{
    const struct resource *from = name_find(NAME_RESOURCE, reader_word(reader));
    reader_expect(reader, "TO");
    struct resource *to = name_find(NAME_RESOURCE, reader_word(reader));
    data_grow(&to->bytes, from->bytes.size);
    memmove(to->bytes.data, from->bytes.data, from->bytes.size);
}

static const struct resource *read_counterpart(struct reader *reader, const struct resource *resource)
{
    const struct resource *other = name_find(NAME_RESOURCE, reader_word(reader));
    if (other->bytes.size != resource->bytes.size)
        fail("the buffers have %zu and %zu bytes", resource->bytes.size, other->bytes.size);
    return other;
}

static void expect_colour(struct reader *reader, const struct resource *image, uint64_t left)
{
    uint64_t top = reader_integer(reader), width = 1, height = 1;
    if (reader_accept(reader, "SIZE")) {
        width = reader_integer(reader);
        height = reader_integer(reader);
    }
    unsigned channels = 3 + reader_choice(reader, (const char *[]){"EQ_RGB", "EQ_RGBA", NULL});
    bool swapped = image->type.format == VK_FORMAT_B8G8R8A8_UNORM;
    if (!swapped && image->type.format != VK_FORMAT_R8G8B8A8_UNORM)
        fail("colours can be expected only of R8G8B8A8_UNORM and B8G8R8A8_UNORM images");
    VkExtent3D extent = image->extent;
    if (left >= extent.width || width > extent.width - left || top >= extent.height || height > extent.height - top)
        fail("the rectangle is outside the image");
    for (unsigned channel = 0; channel < channels; channel++) {
        size_t expected = reader_integer(reader), byte = swapped && channel < 3 ? 2 - channel : channel;
        for (size_t y = top; y < top + height; y++)
            for (size_t x = left; x < left + width; x++) {
                size_t actual = image->bytes.data[(y * extent.width + x) * 4 + byte];
                if (actual != expected)
                    fail("%c of pixel %zu, %zu is %zu, expected %zu", "RGBA"[channel], x, y, actual, expected);
            }
    }
}

static void run_expect(struct reader *reader)
{
    const struct resource *resource = name_find(NAME_RESOURCE, reader_word(reader));
    const struct bytes *bytes = &resource->bytes;
    if (reader_accept(reader, "EQ_BUFFER")) {
        const uint8_t *other = read_counterpart(reader, resource)->bytes.data;
        for (size_t i = 0; i < bytes->size; i++)
            if (bytes->data[i] != other[i])
                fail("the buffers differ first at byte %zu: 0x%02x and 0x%02x", i, bytes->data[i], other[i]);
        return;
    }
    if (reader_accept(reader, "RMSE_BUFFER")) {
        double error = data_rms_difference(bytes, &read_counterpart(reader, resource)->bytes, &resource->type);
        reader_expect(reader, "TOLERANCE");
        if (!(error <= reader_real(reader)))
            fail("the buffers' root mean square difference is %g", error);
        return;
    }
    reader_expect(reader, "IDX");
    uint64_t offset = reader_integer(reader);
    if (reader_at_number(reader)) {
        expect_colour(reader, resource, offset);
        return;
    }
    struct tolerances tolerances = {0};
    if (reader_accept(reader, "TOLERANCE"))
        tolerances = data_read_tolerances(reader);
    enum comparator comparator = reader_choice(reader, (const char *[]){"EQ", "NE", "LT", "LE", "GT", "GE", NULL});
    data_expect_values(reader, bytes, &resource->type, offset, comparator, &tolerances);
}

static const struct {
    const char *keyword;
    void (*run)(struct reader *reader);
} statements[] = {
    {"DEVICE_FEATURE", read_requirement},
    {"DEVICE_EXTENSION", read_requirement},
    {"DEVICE_PROPERTY", read_requirement},
    {"INSTANCE_EXTENSION", ignore_statement},
    {"SET", ignore_statement},
    {"VIRTUAL_FILE", read_virtual_file},
    {"SHADER", read_shader},
    {"BUFFER", read_resource},
    {"IMAGE", read_resource},
    {"SAMPLER", read_sampler},
    {"PIPELINE", read_pipeline},
    {"DERIVE_PIPELINE", read_derived_pipeline},
    {"RUN", run_dispatch},
    {"REPEAT", run_repeat},
    {"COPY", run_copy},
    {"EXPECT", run_expect},
};

static void run_statement(struct reader *reader)
{
    const char *keyword = reader_word(reader);
    for (size_t i = 0; i < COUNT_OF(statements); i++)
        if (strcmp(keyword, statements[i].keyword) == 0) {
            statements[i].run(reader);
            reader_end_statement(reader);
            return;
        }
    fail("%s is not a compute statement of AmberScript", keyword);
}

void amber_script_run(struct reader *reader)
{
    while (reader_skip_blank(reader))
        run_statement(reader);
}
