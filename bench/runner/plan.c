/* Carries out the statements of a plan. */
#include "plan.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "texture.h"

enum { MAX_ITEMS = 256 }; /* In any list that a statement has. */

enum kind { SHADER, SET, LAYOUT, PIPELINE, RESOURCE };

struct object {
    struct object *next;
    enum kind kind;
    const char *name;
    VkShaderModule module;
    VkDescriptorSetLayout set;
    VkPipelineLayout layout; /* Of a pipeline too. */
    VkPipeline pipeline;
    struct mapped_buffer buffer;
    const char *file;
    VkDescriptorImageInfo image;
};

struct expectation {
    struct expectation *next;
    const struct object *result;
    void *initial, *wanted;
    bool floats;
    double tolerance;
    size_t outliers;
};

/* Words. Each function takes the rest of a line, and moves it on. */

static bool has_word(char *const *line)
{
    return *line && (*line)[strspn(*line, " ")];
}

static const char *word(char **line)
{
    if (!has_word(line))
        die("a statement ends too soon");
    *line += strspn(*line, " ");
    return strsep(line, " ");
}

static uint64_t number(char **line)
{
    char *end;
    const char *text = word(line);
    const uint64_t value = strtoull(text, &end, 0);
    if (*end)
        die("%s is not a number", text);
    return value;
}

/* Whether a list that has `count` items so far goes on. */
static bool has_item(char *const *line, uint32_t count)
{
    if (has_word(line) && count == MAX_ITEMS)
        die("a statement lists more than %d items", MAX_ITEMS);
    return has_word(line);
}

static void *zeroed(size_t size)
{
    void *memory = calloc(1, size);
    if (!memory)
        die("out of memory");
    return memory;
}

static struct object *define(struct plan *plan, enum kind kind, char **line)
{
    struct object *object = zeroed(sizeof *object);
    *object = (struct object){.next = plan->objects, .kind = kind, .name = word(line)};
    return plan->objects = object;
}

static const struct object *look_up(const struct plan *plan, enum kind kind, char **line)
{
    const char *name = word(line);
    for (const struct object *object = plan->objects; object; object = object->next)
        if (object->kind == kind && strcmp(object->name, name) == 0)
            return object;
    die("%s is not defined", name);
}

/* Statements */

static void shader_statement(struct plan *plan, char **line)
{
    struct object *object = define(plan, SHADER, line);
    VkShaderModuleCreateInfo info = {TYPE(SHADER_MODULE_CREATE_INFO)};
    uint32_t *code = file_read(word(line), &info.codeSize);
    info.pCode = code;
    const double start = now_ms();
    CHECK(vkCreateShaderModule(plan->gpu.device, &info, NULL, &object->module));
    plan->create_ms += now_ms() - start;
    free(code);
}

static void set_statement(struct plan *plan, char **line)
{
    struct object *object = define(plan, SET, line);
    VkDescriptorSetLayoutBinding bindings[MAX_ITEMS];
    VkDescriptorSetLayoutCreateInfo info = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), .pBindings = bindings};
    while (has_item(line, info.bindingCount)) {
        VkDescriptorSetLayoutBinding *binding = &bindings[info.bindingCount++];
        *binding = (VkDescriptorSetLayoutBinding){.binding = number(line), .stageFlags = VK_SHADER_STAGE_COMPUTE_BIT};
        binding->descriptorType = number(line);
        binding->descriptorCount = number(line);
    }
    CHECK(vkCreateDescriptorSetLayout(plan->gpu.device, &info, NULL, &object->set));
}

static void layout_statement(struct plan *plan, char **line)
{
    struct object *object = define(plan, LAYOUT, line);
    const VkPushConstantRange push = {VK_SHADER_STAGE_COMPUTE_BIT, 0, number(line)};
    VkDescriptorSetLayout sets[MAX_ITEMS];
    VkPipelineLayoutCreateInfo info = {TYPE(PIPELINE_LAYOUT_CREATE_INFO), .pSetLayouts = sets,
                                       .pushConstantRangeCount = push.size > 0, .pPushConstantRanges = &push};
    while (has_item(line, info.setLayoutCount))
        sets[info.setLayoutCount++] = look_up(plan, SET, line)->set;
    CHECK(vkCreatePipelineLayout(plan->gpu.device, &info, NULL, &object->layout));
}

static void pipeline_statement(struct plan *plan, char **line)
{
    struct object *object = define(plan, PIPELINE, line);
    VkComputePipelineCreateInfo info = {
        TYPE(COMPUTE_PIPELINE_CREATE_INFO),
        .stage = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = VK_SHADER_STAGE_COMPUTE_BIT},
    };
    info.stage.module = look_up(plan, SHADER, line)->module;
    info.layout = object->layout = look_up(plan, LAYOUT, line)->layout;
    info.stage.pName = word(line);
    info.stage.flags = number(line);
    const VkPipelineShaderStageRequiredSubgroupSizeCreateInfo subgroup = {
        TYPE(PIPELINE_SHADER_STAGE_REQUIRED_SUBGROUP_SIZE_CREATE_INFO), .requiredSubgroupSize = number(line)};
    info.stage.pNext = subgroup.requiredSubgroupSize ? &subgroup : NULL;

    VkSpecializationMapEntry entries[MAX_ITEMS];
    uint64_t values[MAX_ITEMS];
    uint32_t count = 0;
    for (; has_item(line, count); count++) {
        entries[count] = (VkSpecializationMapEntry){.constantID = number(line), .offset = count * sizeof *values};
        entries[count].size = number(line);
        values[count] = number(line);
    }
    const VkSpecializationInfo constants = {count, entries, count * sizeof *values, values};
    info.stage.pSpecializationInfo = &constants;

    const double start = now_ms();
    CHECK(vkCreateComputePipelines(plan->gpu.device, plan->cache, 1, &info, NULL, &object->pipeline));
    plan->create_ms += now_ms() - start;
    plan->pipelines++;
}

static void buffer_statement(struct plan *plan, char **line)
{
    struct object *object = define(plan, RESOURCE, line);
    size_t size;
    object->file = word(line);
    void *contents = file_read(object->file, &size);
    object->buffer = gpu_buffer(&plan->gpu, size);
    memcpy(object->buffer.data, contents, size);
    free(contents);
}

static void image_statement(struct plan *plan, char **line)
{
    buffer_statement(plan, line);
    struct object *object = plan->objects;
    const uint32_t width = number(line), height = number(line);
    if (plan->bound_layout || object->buffer.size != (size_t)4 * width * height)
        die("image %s must come before any command, and match its file's size", object->name);
    object->image = texture_create(&plan->gpu, object->buffer.handle, width, height);
}

static VkDescriptorSet set_allocate(VkDevice device, VkDescriptorSetLayout layout)
{
    const VkDescriptorPoolSize sizes[] = {{VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 16},
                                          {VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 16}};
    const VkDescriptorPoolCreateInfo pool = {TYPE(DESCRIPTOR_POOL_CREATE_INFO), .maxSets = 1,
                                             .poolSizeCount = COUNT_OF(sizes), .pPoolSizes = sizes};
    VkDescriptorSetAllocateInfo info = {TYPE(DESCRIPTOR_SET_ALLOCATE_INFO), .descriptorSetCount = 1,
                                        .pSetLayouts = &layout};
    VkDescriptorSet set;
    CHECK(vkCreateDescriptorPool(device, &pool, NULL, &info.descriptorPool));
    CHECK(vkAllocateDescriptorSets(device, &info, &set));
    return set;
}

static void bind_statement(struct plan *plan, char **line)
{
    const struct gpu *gpu = &plan->gpu;
    const struct object *pipeline = look_up(plan, PIPELINE, line);
    VkDescriptorSet set = set_allocate(gpu->device, look_up(plan, SET, line)->set);
    for (uint32_t binding = 0; has_word(line); binding++) {
        const struct object *resource = look_up(plan, RESOURCE, line);
        const VkWriteDescriptorSet write = {
            TYPE(WRITE_DESCRIPTOR_SET),
            .dstSet = set,
            .dstBinding = binding,
            .descriptorCount = 1,
            .descriptorType =
                resource->image.sampler ? VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
            .pImageInfo = &resource->image,
            .pBufferInfo = &(VkDescriptorBufferInfo){resource->buffer.handle, 0, VK_WHOLE_SIZE},
        };
        vkUpdateDescriptorSets(gpu->device, 1, &write, 0, NULL);
    }
    if (!plan->bound_layout)
        gpu_begin(gpu);
    plan->bound_layout = pipeline->layout;
    vkCmdBindPipeline(gpu->commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline->pipeline);
    vkCmdBindDescriptorSets(gpu->commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline->layout, 0, 1, &set, 0, NULL);
}

static VkCommandBuffer bound_commands(const struct plan *plan)
{
    if (!plan->bound_layout)
        die("a command comes before any bind");
    return plan->gpu.commands;
}

static void push_statement(struct plan *plan, char **line)
{
    uint32_t words[MAX_ITEMS], count = 0;
    while (has_item(line, count))
        words[count++] = number(line);
    vkCmdPushConstants(bound_commands(plan), plan->bound_layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 4 * count, words);
}

static void dispatch_statement(struct plan *plan, char **line)
{
    const uint32_t x = number(line), y = number(line), z = number(line);
    if (plan->dispatches++)
        gpu_barrier(&plan->gpu);
    vkCmdDispatch(bound_commands(plan), x, y, z);
}

static void expect_statement(struct plan *plan, char **line)
{
    struct expectation *expectation = zeroed(sizeof *expectation);
    const struct object *result = look_up(plan, RESOURCE, line);
    size_t size;
    *expectation = (struct expectation){.next = plan->expectations, .result = result};
    plan->expectations = expectation;
    expectation->initial = file_read(result->file, &size);
    expectation->wanted = file_read(word(line), &size);
    if (size != result->buffer.size)
        die("what is expected of %s has another size", result->name);
    expectation->floats = strcmp(word(line), "f32") == 0;
    expectation->tolerance = strtod(word(line), NULL);
    expectation->outliers = number(line);
}

static void statement_run(struct plan *plan, char *line)
{
    static const struct {
        const char *keyword;
        void (*run)(struct plan *plan, char **line);
    } statements[] = {
        {"shader", shader_statement},     {"set", set_statement},       {"layout", layout_statement},
        {"pipeline", pipeline_statement}, {"buffer", buffer_statement}, {"image", image_statement},
        {"bind", bind_statement},         {"push", push_statement},     {"dispatch", dispatch_statement},
        {"expect", expect_statement},
    };
    const char *keyword = word(&line);
    for (size_t i = 0; i < COUNT_OF(statements); i++) {
        if (strcmp(keyword, statements[i].keyword) == 0) {
            statements[i].run(plan, &line);
            return;
        }
    }
    die("%s is not a statement", keyword);
}

void plan_load(struct plan *plan, char *text)
{
    while (text) {
        char *line = strsep(&text, "\n");
        if (has_word(&line) && *line != '#')
            statement_run(plan, line);
    }
    if (plan->bound_layout)
        gpu_end(&plan->gpu);
}

void plan_reset(const struct plan *plan)
{
    for (const struct expectation *each = plan->expectations; each; each = each->next)
        memcpy(each->result->buffer.data, each->initial, each->result->buffer.size);
}

static double element(const void *data, bool floats, size_t index)
{
    return floats ? ((const float *)data)[index] : (float)((const uint8_t *)data)[index];
}

void plan_check(const struct plan *plan)
{
    for (const struct expectation *each = plan->expectations; each; each = each->next) {
        const struct mapped_buffer *buffer = &each->result->buffer;
        size_t outliers = 0;
        for (size_t i = 0; i < buffer->size / (each->floats ? sizeof(float) : 1); i++) {
            const double got = element(buffer->data, each->floats, i), wanted = element(each->wanted, each->floats, i);
            if (!(fabs(got - wanted) <= each->tolerance) && ++outliers > each->outliers)
                die("wrong result: element %zu of %s is %.9g, not %.9g", i, each->result->name, got, wanted);
        }
    }
}
