/* `tuff explain`: has the driver compile a shader, and words the remarks that the compiler dumps. */
#include <dirent.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"
#include "cli/reflect.h"

enum { MAX_CONSTANTS = 64 };

static const struct kind {
    const char *name, *meaning, *advice;
} kinds[] = {
    {"gather", "each invocation loads from a place of its own, one after the other",
     "Let neighbouring invocations read neighbouring elements, or all read the same one."},
    {"scatter", "each invocation stores to a place of its own, one after the other",
     "Let neighbouring invocations write neighbouring elements."},
    {"image-call", "this access is a call into the driver, with its operands and results in memory",
     "Name the image's format, and where no filter is needed, read texels of the first level rather than sample."},
    {"divergent-loop", "invocations leave this loop at different times, so it runs under a mask until the last has",
     "Give neighbouring invocations the same trip count."},
    {"serial-loop", "this loop runs for one invocation at a time",
     "Let neighbouring invocations work on neighbouring elements, rather than each on a row of its own."},
    {"saved-across-barrier", "this value is stored before a barrier and loaded after it, for each invocation",
     "Compute it after the barrier, or use fewer barriers."},
    {"private-array", "this array is in memory rather than in registers",
     "Index it with constants only, or in small loops of constant length."},
    {"parked-barrier", "invocations may reach this barrier at different times, so their masks are saved too",
     "Keep barriers out of branches and loops whose conditions differ between invocations."},
    {"underflow", "tiny results of this function are denormals, on which this CPU stalls",
     "Set TUFF_DENORMALS=flush, or keep the argument from giving results below 1e-38."},
};

struct request {
    const char *path, *entry_point;
    VkSpecializationMapEntry entries[MAX_CONSTANTS];
    struct jit_specialization constants[MAX_CONSTANTS]; /* the entries point to their bits */
    uint32_t constant_count;
};

struct remark {
    char *line_read; /* which the texts point into */
    const char *kind, *file, *text;
    unsigned long line, word;
};

static void add_constant(struct request *request, const char *text)
{
    char *equals, *end = NULL;
    uint32_t id = (uint32_t)strtoul(text, &equals, 10), n = request->constant_count++;
    union {
        uint32_t bits;
        float real;
    } value = {0};
    if (*equals == '=' && strchr(equals, '.'))
        value.real = strtof(equals + 1, &end);
    else if (*equals == '=')
        value.bits = (uint32_t)strtoll(equals + 1, &end, 0);
    if (equals == text || !end || end == equals + 1 || *end)
        usage_error("--constant takes ID=NUMBER, not %s", text);
    if (n >= MAX_CONSTANTS)
        usage_error("at most %d constants can be given", MAX_CONSTANTS);
    size_t offset = n * sizeof *request->constants + offsetof(struct jit_specialization, bits);
    request->entries[n] = (VkSpecializationMapEntry){id, offset, sizeof value};
    request->constants[n] = (struct jit_specialization){id, sizeof value, value.bits};
}

static void read_request(char **words, struct request *request)
{
    for (const char *value; *words;) {
        if (!request->path && option_take_flag(&words, "--"))
            request->path = *words ? *words++ : NULL;
        else if ((value = option_take(&words, "--entry")))
            request->entry_point = value;
        else if ((value = option_take(&words, "--constant")))
            add_constant(request, value);
        else if (request->path || **words == '-')
            usage_error("unexpected argument %s", *words);
        else
            request->path = *words++;
    }
    if (!request->path)
        usage_error("name a SPIR-V file");
}

static void require(VkResult result, const char *what)
{
    if (result != VK_SUCCESS)
        fail("cannot create the %s (VkResult %d)", what, result);
}

static bool compile_on(const struct client *client, VkDevice device, const struct request *request,
                       const struct shader *shader)
{
    VkDescriptorSetLayout sets[TUFF_MAX_SETS];
    for (size_t i = 0; i < TUFF_MAX_SETS; i++) {
        const VkDescriptorSetLayoutCreateInfo set = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
                                                     .bindingCount = shader->sets[i].count, shader->sets[i].bindings};
        require(CLIENT_CALL(client, vkCreateDescriptorSetLayout)(device, &set, NULL, &sets[i]), "set layout");
    }
    const VkPushConstantRange push = {VK_SHADER_STAGE_COMPUTE_BIT, 0, TUFF_MAX_PUSH_BYTES};
    const VkPipelineLayoutCreateInfo layout = {
        VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, NULL, 0, TUFF_MAX_SETS, sets, 1, &push};
    const VkShaderModuleCreateInfo module = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                                             .codeSize = shader->word_count * sizeof(uint32_t), shader->words};
    const VkSpecializationInfo constants = {request->constant_count, request->entries, sizeof request->constants,
                                            request->constants};
    VkComputePipelineCreateInfo info = {
        VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                  .pName = shader->entry_point, &constants},
    };
    require(CLIENT_CALL(client, vkCreatePipelineLayout)(device, &layout, NULL, &info.layout), "pipeline layout");
    require(CLIENT_CALL(client, vkCreateShaderModule)(device, &module, NULL, &info.stage.module), "shader module");
    VkPipeline pipeline;
    VkResult result = CLIENT_CALL(client, vkCreateComputePipelines)(device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline);

    CLIENT_CALL(client, vkDestroyPipeline)(device, pipeline, NULL);
    CLIENT_CALL(client, vkDestroyShaderModule)(device, info.stage.module, NULL);
    CLIENT_CALL(client, vkDestroyPipelineLayout)(device, info.layout, NULL);
    for (size_t i = 0; i < TUFF_MAX_SETS; i++)
        CLIENT_CALL(client, vkDestroyDescriptorSetLayout)(device, sets[i], NULL);
    return result == VK_SUCCESS;
}

static void compile(const struct request *request, const struct shader *shader)
{
    struct client client;
    if (!client_open(&client))
        fail("%s", client.trouble);
    const VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, &(float){1}};
    const VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1, &queue};
    VkDevice device;
    require(CLIENT_CALL(&client, vkCreateDevice)(client.physical, &info, NULL, &device), "device");
    bool compiled = compile_on(&client, device, request, shader);
    CLIENT_CALL(&client, vkDestroyDevice)(device, NULL);
    client_close(&client);
    if (!compiled)
        fail("%s does not compile", request->path);
}

/* Remarks of one kind on one line are equal. Without lines, each instruction is a place. */
static int compare_remarks(const void *first, const void *second)
{
    const struct remark *a = first, *b = second;
    unsigned long place_a = a->line ? a->line : a->word, place_b = b->line ? b->line : b->word;
    int order = strcmp(a->file, b->file);
    order = order ? order : (place_a > place_b) - (place_a < place_b);
    return order ? order : strcmp(a->kind, b->kind);
}

/* It is the only file in the scratch folder. */
static FILE *open_notes(void)
{
    DIR *folder = opendir(scratch_folder());
    const struct dirent *entry = NULL;
    while (folder && (entry = readdir(folder)) && !strstr(entry->d_name, ".notes"))
        continue;
    if (!entry)
        fail("the driver wrote no notes; is it from the same release as this command?");
    char path[PATH_MAX];
    path_join(path, scratch_folder(), entry->d_name);
    closedir(folder);
    return file_open(path, "re");
}

static struct remark *read_remarks(size_t *count)
{
    FILE *file = open_notes();
    struct remark *remarks = resize(NULL, 1, sizeof *remarks);
    char *line = NULL;
    for (size_t size = 0; getline(&line, &size, file) > 0;) {
        char *rest = line, *fields[4];
        for (size_t i = 0; i < COUNT_OF(fields); i++)
            fields[i] = strsep(&rest, "\t");
        if (!rest)
            continue;
        remarks = resize(remarks, *count + 1, sizeof *remarks);
        remarks[(*count)++] = (struct remark){line,
                                              fields[0],
                                              fields[1],
                                              strsep(&rest, "\n"),
                                              strtoul(fields[2], NULL, 10),
                                              strtoul(fields[3], NULL, 10)};
        line = NULL;
        size = 0;
    }
    free(line);
    (void)fclose(file);
    qsort(remarks, *count, sizeof *remarks, compare_remarks);
    return remarks;
}

static void print_remarks(const char *path, const struct remark *remarks, size_t count)
{
    bool seen[COUNT_OF(kinds)] = {0}, has_lines = false;
    for (const struct remark *remark = remarks; remark < remarks + count; remark++) {
        if (remark > remarks && compare_remarks(remark - 1, remark) == 0)
            continue;
        has_lines |= remark->line != 0;
        if (remark->line)
            paint(stdout, BOLD, "%s:%lu: ", remark->file[0] ? remark->file : path, remark->line);
        else
            paint(stdout, BOLD, "%s, word %lu: ", path, remark->word);
        paint(stdout, YELLOW, "%s", remark->kind);
        for (size_t i = 0; i < COUNT_OF(kinds); i++) {
            if (strcmp(remark->kind, kinds[i].name) == 0) {
                seen[i] = true;
                printf(": %s", kinds[i].meaning);
            }
        }
        printf("\n    %s\n", remark->text);
    }
    paint(stdout, BOLD, "\nWhat to write instead");
    printf(" (see \"Writing fast shaders\" in docs/performance.md):\n");
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (seen[i])
            printf("  %s: %s\n", kinds[i].name, kinds[i].advice);
    if (!has_lines)
        printf("\nCompile the shader with -g to see source lines.\n");
}

int command_explain(char **words)
{
    struct request request = {0};
    read_request(words, &request);
    struct shader shader = shader_read(request.path, request.entry_point, request.constants, request.constant_count);

    driver_select();
    unsetenv("TUFF_CHECK");
    setenv("TUFF_TIER", "compiled", true);
    setenv("TUFF_DUMP", "notes", true);
    setenv("TUFF_DUMP_DIR", scratch_folder(), true);
    compile(&request, &shader);
    shader_free(&shader);

    size_t count = 0;
    struct remark *remarks = read_remarks(&count);
    if (count)
        print_remarks(request.path, remarks, count);
    else
        paint(stdout, GREEN, "%s: nothing slow was found\n", request.path);
    for (size_t i = 0; i < count; i++)
        free(remarks[i].line_read);
    free(remarks);
    return EXIT_SUCCESS;
}
