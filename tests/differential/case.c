/* Runs one case of the differential tests:   differential-case FILE.comp [FILE.spv]
 *
 * A case is a GLSL shader, followed by directions in lines that start with "//@":
 *
 *   set NAME VALUE              a setting, unless the environment has its own
 *   memory BYTES                the one buffer; its address is the first push constant
 *   buffer START BYTES          the next binding, as a part of that memory
 *   uniform START BYTES
 *   dispatch X Y Z WORD...      fills the memory with a fixed pattern and runs; the words are the other push constants
 *   expect START WORD...        what the dispatch leaves there; all other memory must keep the pattern */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "harness.h"

enum { MAX_BINDINGS = 32, MAX_NUMBERS = 16, MAX_REPORTS = 8 };

struct direction {
    char word[16];
    const char *rest;
    uint32_t numbers[MAX_NUMBERS];
    uint32_t count;
};

struct run {
    struct spirv module;
    struct test_buffer memory;
    uint32_t *expected;
    VkDescriptorSetLayoutBinding bindings[MAX_BINDINGS];
    VkDescriptorBufferInfo ranges[MAX_BINDINGS];
    uint32_t binding_count;
    VkPipelineLayout layout;
    VkPipeline pipeline;
    uint32_t dispatch_count, wrong_count;
};

static void require(bool condition, const char *problem)
{
    if (condition)
        return;
    (void)fprintf(stderr, "differential-case: %s\n", problem);
    exit(EXIT_FAILURE);
}

static char *read_file(const char *path, size_t *size)
{
    FILE *file = fopen(path, "rb");
    require(file && fseek(file, 0, SEEK_END) == 0, "cannot open a file");
    long length = ftell(file);
    require(length > 0 && fseek(file, 0, SEEK_SET) == 0, "a file is empty");
    *size = (size_t)length;
    char *text = calloc(*size + 1, 1);
    require(text && fread(text, 1, *size, file) == *size, "cannot read a file");
    (void)fclose(file);
    return text;
}

/* Reads the first direction after `*text`, and moves past its word. */
static bool next_direction(const char **text, struct direction *direction)
{
    const char *start = strstr(*text, "//@ ");
    if (!start)
        return false;
    start += strlen("//@ ");
    size_t length = strcspn(start, " \n");
    *direction = (struct direction){.rest = *text = start + length};
    memcpy(direction->word, start, MIN(length, sizeof direction->word - 1));
    for (char *at = (char *)direction->rest; *at == ' ' && direction->count < MAX_NUMBERS;)
        direction->numbers[direction->count++] = (uint32_t)strtoul(at, &at, 0);
    return true;
}

static void apply_settings(const char *text)
{
    char name[64], value[256];
    for (struct direction direction; next_direction(&text, &direction);) {
        if (strcmp(direction.word, "set") == 0 && sscanf(direction.rest, "%63s %255s", name, value) == 2)
            setenv(name, value, false);
    }
}

static void create_pipeline(struct run *run)
{
    VkDescriptorSetLayout set_layout;
    VkDescriptorSetLayoutCreateInfo set_info = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO),
                                                .flags = VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT,
                                                .bindingCount = run->binding_count, .pBindings = run->bindings};
    assert_success(vkCreateDescriptorSetLayout(gpu.device, &set_info, NULL, &set_layout));
    gpu_defer(vkDestroyDescriptorSetLayout, set_layout);
    run->layout = test_layout_create(&set_layout, 1);

    VkShaderModuleCreateInfo code = {TYPE(SHADER_MODULE_CREATE_INFO), .codeSize = run->module.size,
                                     .pCode = run->module.words};
    VkComputePipelineCreateInfo info = {TYPE(COMPUTE_PIPELINE_CREATE_INFO),
                                        .stage = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), &code,
                                                  .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = "main"},
                                        .layout = run->layout};
    assert_success(vkCreateComputePipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &run->pipeline));
    gpu_defer(vkDestroyPipeline, run->pipeline);
}

/* Counts the words that the last dispatch got wrong, and prints the first few. */
static void compare(struct run *run)
{
    for (uint32_t i = 0; run->dispatch_count > 0 && i < run->memory.size / 4; i++) {
        if (run->memory.words[i] == run->expected[i] || run->wrong_count++ >= MAX_REPORTS)
            continue;
        printf("%sdispatch %u, byte %u", run->wrong_count == 1 ? "wrong result\n" : "", run->dispatch_count, 4 * i);
        for (uint32_t n = 0; n < run->binding_count; n++) {
            if (4 * i - run->ranges[n].offset < run->ranges[n].range)
                printf(" (binding %u, word %u)", n, (uint32_t)(i - run->ranges[n].offset / 4));
        }
        printf(": %#x, not %#x\n", run->memory.words[i], run->expected[i]);
    }
}

static void dispatch(struct run *run, const struct direction *direction)
{
    require(run->expected && direction->count > 3, "a dispatch needs memory, a grid and push constants");
    if (!run->pipeline)
        create_pipeline(run);
    for (uint32_t i = 0; i < run->memory.size / 4; i++) {
        uint32_t product = (i + 1) * 0x9e3779b1;
        run->expected[i] = run->memory.words[i] = product ^ product >> 15;
    }

    VkCommandBuffer commands = gpu.commands;
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, run->pipeline);
    for (uint32_t i = 0; i < run->binding_count; i++) {
        VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET), .dstBinding = i, .descriptorCount = 1,
                                      .descriptorType = run->bindings[i].descriptorType,
                                      .pBufferInfo = &run->ranges[i]};
        DEVICE_FUNCTION(vkCmdPushDescriptorSet)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, run->layout, 0, 1, &write);
    }
    const uint32_t *numbers = direction->numbers;
    vkCmdPushConstants(commands, run->layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 8, &run->memory.address);
    vkCmdPushConstants(commands, run->layout, VK_SHADER_STAGE_COMPUTE_BIT, 8, 4 * (direction->count - 3), numbers + 3);
    vkCmdDispatch(commands, numbers[0], numbers[1], numbers[2]);
    gpu_run();
    run->dispatch_count++;
}

static void follow(struct run *run, const struct direction *direction)
{
    const uint32_t *numbers = direction->numbers;
    bool is_uniform = strcmp(direction->word, "uniform") == 0;
    if (strcmp(direction->word, "memory") == 0) {
        run->memory = test_buffer_create(numbers[0]);
        free(run->expected);
        run->expected = calloc(numbers[0], 1);
    } else if (is_uniform || strcmp(direction->word, "buffer") == 0) {
        uint32_t n = run->binding_count++;
        require(n < MAX_BINDINGS, "too many bindings");
        VkDescriptorType type = is_uniform ? VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
        run->bindings[n] = (VkDescriptorSetLayoutBinding){n, type, 1, VK_SHADER_STAGE_COMPUTE_BIT};
        run->ranges[n] = (VkDescriptorBufferInfo){run->memory.handle, numbers[0], numbers[1]};
    } else if (strcmp(direction->word, "dispatch") == 0) {
        compare(run);
        dispatch(run, direction);
    } else if (strcmp(direction->word, "expect") == 0) {
        require(run->expected && numbers[0] / 4 + direction->count - 1 <= run->memory.size / 4 && direction->count,
                "an expectation lies outside the memory");
        memcpy(run->expected + numbers[0] / 4, numbers + 1, sizeof *numbers * (direction->count - 1));
    } else {
        require(strcmp(direction->word, "set") == 0, "unknown direction");
    }
}

int main(int argc, char **argv)
{
    if (argc != 2 && argc != 3) {
        (void)fprintf(stderr, "usage: %s FILE.comp [FILE.spv]\n", argv[0]);
        return EXIT_FAILURE;
    }
    size_t size;
    char *text = read_file(argv[1], &size);
    apply_settings(text);
    void *state = NULL;
    gpu_setup_unvalidated(&state);

    struct run run = {0};
    if (argc == 3)
        run.module.words = (uint32_t *)read_file(argv[2], &run.module.size);
    else
        run.module = spirv_from_glsl(text);
    const char *rest = text;
    for (struct direction direction; next_direction(&rest, &direction);)
        follow(&run, &direction);
    compare(&run);
    if (run.wrong_count)
        printf("%u words are wrong\n", run.wrong_count);

    gpu_teardown(&state);
    if (argc == 3)
        free(run.module.words);
    free(run.expected);
    free(text);
    return run.wrong_count ? EXIT_FAILURE : EXIT_SUCCESS;
}
