/* Runs cases of the differential tests, each on a device of its own:   differential-case FILE.comp...
 *
 * A case is a GLSL shader, for which FILE.spv stands in if it exists. Directions follow in lines that start with "//@":
 *
 *   set NAME VALUE                 a setting, unless the environment has its own
 *   memory BYTES                   the one buffer, filled with a fixed pattern; its address is the first push constant
 *   imported BYTES                 the same, in memory that is imported from a host pointer
 *   fence START BYTES              a part of imported memory that cannot be read or written while the shader runs
 *   data START WORD...             replaces a part of the pattern
 *   KIND START BYTES PIECES [FORMAT [WIDTH HEIGHT]]
 *                                  the next binding, as a part of the memory; `kinds` below has the words
 *   litter                         runs litter.comp before each dispatch
 *   dispatch X Y Z WORD...         resets the memory and runs; the words are the other push constants
 *   expect START WORD...           what the dispatch leaves there; all other memory must stay as it was
 *
 * The line "case FILE" comes before each, and "case passed" or "case failed" after it, so a crash shows whose it is. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

#include "files.h"
#include "resources.h"

enum { MAX_NUMBERS = 24, MAX_REPORTS = 8, MAX_SETTINGS = 16 };
enum { SECONDS_PER_CASE = 120, CPU_SECONDS_PER_DISPATCH = 2 };

static const uint32_t litter_words[] = {
#include "litter.inc"
};

static const struct kind {
    const char *word;
    VkDescriptorType type;
} kinds[] = {
    {"buffer", VK_DESCRIPTOR_TYPE_STORAGE_BUFFER},
    {"uniform", VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER},
    {"image", VK_DESCRIPTOR_TYPE_STORAGE_IMAGE},
    {"sampler", VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER},
    {"imageBuffer", VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER},
    {"textureBuffer", VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER},
};

struct direction {
    char word[16];
    const char *rest;
    uint32_t numbers[MAX_NUMBERS];
    uint32_t count;
};

struct run {
    const char *path, *text;
    char settings[MAX_SETTINGS][64]; /* the names of those that the case has put in the environment */
    uint32_t setting_count;
    struct resources resources;
    uint32_t *initial, *expected;
    struct test_kernel kernel, litter;
    uint32_t dispatch_count, wrong_count;
};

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

static bool says(const struct direction *direction, const char *word)
{
    return strcmp(direction->word, word) == 0;
}

static void apply_settings(struct run *run)
{
    const char *rest = run->text;
    for (struct direction direction; next_direction(&rest, &direction);) {
        require(run->setting_count < MAX_SETTINGS, "too many settings");
        char *name = run->settings[run->setting_count], value[256];
        if (says(&direction, "set") && sscanf(direction.rest, "%63s %255s", name, value) == 2 && !getenv(name)) {
            setenv(name, value, false);
            run->setting_count++;
        }
    }
}

static VkPipeline create_pipeline(const uint32_t *words, size_t size, VkPipelineLayout layout)
{
    VkShaderModuleCreateInfo code = {TYPE(SHADER_MODULE_CREATE_INFO), .codeSize = size, .pCode = words};
    VkComputePipelineCreateInfo info = {TYPE(COMPUTE_PIPELINE_CREATE_INFO),
                                        .stage = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), &code,
                                                  .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = "main"},
                                        .layout = layout};
    return test_pipeline_from(&info, VK_NULL_HANDLE);
}

static void create_kernel(struct run *run)
{
    char *path = module_path(run->path);
    bool is_compiled = access(path, F_OK) == 0;
    struct spirv module = {0};
    if (is_compiled)
        module.words = (uint32_t *)read_file(path, &module.size);
    else
        module = spirv_from_glsl(run->text);
    run->kernel.layout = resources_create_layout(&run->resources);
    run->kernel.pipeline = create_pipeline(module.words, module.size, run->kernel.layout);
    if (is_compiled)
        free(module.words);
    free(path);
}

static void create_memory(struct run *run, uint32_t bytes, bool imported)
{
    require(!run->initial, "a case has one memory");
    if (imported)
        resources_import_memory(&run->resources, bytes);
    else
        run->resources.memory = test_buffer_create(bytes);
    run->initial = malloc(bytes);
    run->expected = malloc(bytes);
    require(run->initial && run->expected, "out of memory");
    for (uint32_t i = 0; i < bytes / 4; i++) {
        uint32_t product = (i + 1) * 0x9e3779b1;
        run->initial[i] = product ^ product >> 15;
    }
}

/* Counts the words that the last dispatch got wrong, and prints the first few. */
static void compare(struct run *run)
{
    const struct resources *resources = &run->resources;
    for (uint32_t i = 0; run->dispatch_count > 0 && i < resources->memory.size / 4; i++) {
        if (resources->memory.words[i] == run->expected[i] || run->wrong_count++ >= MAX_REPORTS)
            continue;
        printf("%sdispatch %u, byte %u", run->wrong_count == 1 ? "wrong result\n" : "", run->dispatch_count, 4 * i);
        for (uint32_t n = 0; n < resources->binding_count; n++) {
            const struct binding *binding = &resources->bindings[n];
            if (4 * i - binding->start < binding->bytes)
                printf(" (binding %u, word %u)", n, i - binding->start / 4);
        }
        printf(": %#x, not %#x\n", resources->memory.words[i], run->expected[i]);
    }
}

static void dispatch(struct run *run, const struct direction *direction)
{
    require(run->initial && direction->count > 3, "a dispatch needs memory, a grid and push constants");
    if (!run->kernel.pipeline)
        create_kernel(run);
    const struct test_buffer *memory = &run->resources.memory;
    memcpy(memory->bytes, run->initial, memory->size);
    memcpy(run->expected, run->initial, memory->size);

    VkCommandBuffer commands = gpu.commands;
    const VkShaderStageFlags stage = VK_SHADER_STAGE_COMPUTE_BIT;
    if (run->litter.pipeline) {
        test_kernel_bind(commands, &run->litter, memory, 1);
        vkCmdPushConstants(commands, run->litter.layout, stage, 0, 4, &(uint32_t){0});
        vkCmdDispatch(commands, 1, 1, 1);
    }
    const uint32_t *numbers = direction->numbers;
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, run->kernel.pipeline);
    resources_bind(&run->resources, run->kernel.layout);
    vkCmdPushConstants(commands, run->kernel.layout, stage, 0, 8, &memory->address);
    vkCmdPushConstants(commands, run->kernel.layout, stage, 8, 4 * (direction->count - 3), numbers + 3);
    vkCmdDispatch(commands, numbers[0], numbers[1], numbers[2]);
    /* A dispatch takes milliseconds, so one that never ends need not be waited for as long as a slow compile. */
    setitimer(ITIMER_PROF, &(struct itimerval){.it_value.tv_sec = CPU_SECONDS_PER_DISPATCH}, NULL);
    resources_run(&run->resources);
    setitimer(ITIMER_PROF, &(struct itimerval){0}, NULL);
    run->dispatch_count++;
}

static void put_words(const struct run *run, uint32_t *memory, const struct direction *direction)
{
    uint32_t first = direction->numbers[0] / 4, count = direction->count - 1;
    require(memory && direction->count && first + count <= run->resources.memory.size / 4,
            "words lie outside the memory");
    memcpy(memory + first, direction->numbers + 1, sizeof *memory * count);
}

static void add_binding(struct run *run, const struct direction *direction)
{
    const uint32_t *numbers = direction->numbers;
    const struct kind *kind = kinds;
    while (kind < kinds + COUNT_OF(kinds) && !says(direction, kind->word))
        kind++;
    require(kind < kinds + COUNT_OF(kinds) && numbers[2] > 0, "unknown direction");
    resources_add_binding(&run->resources, (struct binding){.type = kind->type,
                                                            .start = numbers[0],
                                                            .bytes = numbers[1],
                                                            .pieces = numbers[2],
                                                            .format = (VkFormat)numbers[3],
                                                            .extent = {numbers[4], numbers[5], 1}});
}

static void follow(struct run *run, const struct direction *direction)
{
    const uint32_t *numbers = direction->numbers;
    struct resources *resources = &run->resources;
    if (says(direction, "memory") || says(direction, "imported")) {
        create_memory(run, numbers[0], says(direction, "imported"));
    } else if (says(direction, "fence")) {
        require(resources->is_imported && resources->fence_count < MAX_FENCES, "no room for a fence");
        resources->fences[resources->fence_count++] = (struct fence){numbers[0], numbers[1]};
    } else if (says(direction, "data")) {
        put_words(run, run->initial, direction);
    } else if (says(direction, "litter")) {
        run->litter = test_kernel_layout(NULL, 1);
        run->litter.pipeline = create_pipeline(litter_words, sizeof litter_words, run->litter.layout);
    } else if (says(direction, "dispatch")) {
        compare(run);
        dispatch(run, direction);
    } else if (says(direction, "expect")) {
        put_words(run, run->expected, direction);
    } else if (!says(direction, "set")) {
        add_binding(run, direction);
    }
}

static bool passes(const char *path)
{
    size_t size;
    char *text = read_file(path, &size);
    struct run run = {path, text};
    apply_settings(&run);
    void *state = NULL;
    gpu_setup_unvalidated(&state);

    const char *rest = text;
    for (struct direction direction; next_direction(&rest, &direction);)
        follow(&run, &direction);
    compare(&run);
    if (run.wrong_count)
        printf("%u words are wrong\n", run.wrong_count);

    gpu_teardown(&state);
    resources_release(&run.resources);
    for (uint32_t i = 0; i < run.setting_count; i++)
        unsetenv(run.settings[i]);
    free(run.initial);
    free(run.expected);
    free(text);
    return run.wrong_count == 0;
}

int main(int argc, char **argv)
{
    require(argc > 1, "name one or more cases, FILE.comp");
    (void)setvbuf(stdout, NULL, _IOLBF, 0);
    setenv("CMOCKA_TEST_ABORT", "1", true); /* or a failed assertion of the harness would not be printed */
    bool all_passed = true;
    for (int i = 1; i < argc; i++) {
        printf("case %s\n", argv[i]);
        alarm(SECONDS_PER_CASE);
        bool passed = passes(argv[i]);
        printf("case %s\n", passed ? "passed" : "failed");
        all_passed &= passed;
    }
    return all_passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
