/* What check mode and debugPrintfEXT keep of a shader, and the findings that need no dispatch. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "icd/device.h"
#include "icd/pipelines/build.h"
#include "icd/tools/hooks.h"
#include "runtime/grid.h"
#include "tools/check/report.h"

static void print(struct check_program *program, const char *text)
{
    const struct checked_shader *shader = checked_shader_of(program);
    (void)fprintf(stderr, "%s%s", text, text[0] && text[strlen(text) - 1] == '\n' ? "" : "\n");
    const VkDebugUtilsMessengerCallbackDataEXT data = {
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CALLBACK_DATA_EXT,
        .pMessageIdName = "tuff-printf",
        .pMessage = text,
        .objectCount = 1,
        .pObjects = &(VkDebugUtilsObjectNameInfoEXT){VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                                     shader->owner_type, shader->owner},
    };
    /* The validation layer's messages of this kind have the second type, so programs listen for that. */
    tuff_SubmitDebugUtilsMessageEXT(
        instance_handle(shader->instance), VK_DEBUG_UTILS_MESSAGE_SEVERITY_INFO_BIT_EXT,
        VK_DEBUG_UTILS_MESSAGE_TYPE_GENERAL_BIT_EXT | VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT, &data);
}

static void destroy(struct check_program *program)
{
    free(program);
}

static struct checked_shader *shader_create(struct device *device, const struct jit_request *request, const char *name)
{
    size_t size = request->word_count * sizeof *request->words;
    struct checked_shader *shader = calloc(1, sizeof *shader + size);
    if (!shader)
        return NULL;
    shader->instance = device->physical->instance;
    shader->program = (struct check_program){1, shader->instance->settings.checks, .report = report_finding,
                                             .print = print, .destroy = destroy};
    (void)snprintf(shader->name, sizeof shader->name, "%s", name);
    shader->word_count = request->word_count;
    if (size)
        memcpy(shader->words, request->words, size);
    shader->module_hash = hash_bytes(shader->words, size).words[0];
    return shader;
}

static unsigned find_robustness(const struct features *features, const void *const chains[2])
{
    const VkPipelineRobustnessCreateInfo *asked = CHAIN_FIND(chains[0], PIPELINE_ROBUSTNESS_CREATE_INFO);
    asked = asked ? asked : CHAIN_FIND(chains[1], PIPELINE_ROBUSTNESS_CREATE_INFO);
    /* Both enumerations count: the device's default, disabled, robust, robust in the second way. */
    const uint32_t behaviours[] = {asked ? asked->storageBuffers : 0, asked ? asked->uniformBuffers : 0,
                                   asked ? asked->images : 0};
    const bool defaults[] = {features->robustBufferAccess, features->robustBufferAccess,
                             features->robustImageAccess || features->robustImageAccess2};
    unsigned robustness = 0;
    for (unsigned i = 0; i < COUNT_OF(behaviours); i++)
        if (behaviours[i] ? behaviours[i] != VK_PIPELINE_ROBUSTNESS_BUFFER_BEHAVIOR_DISABLED : defaults[i])
            robustness |= ROBUST_STORAGE << i;
    return robustness;
}

bool check_attach(struct device *device, struct program *program, struct object *owner, VkObjectType type,
                  const struct jit_request *request, const char *name, const void *const chains[2])
{
    if (!device->is_checked && !jit_prints(request->words, request->word_count))
        return true;
    struct checked_shader *shader = shader_create(device, request, name);
    if (!shader)
        return false;
    shader->owner_type = type;
    shader->owner = (uintptr_t)owner;
    shader->serial = check_serial(device, owner);
    shader->robustness = find_robustness(&device->features, chains);
    memcpy(shader->program.workgroup_size, program->kernel->info.workgroup_size, sizeof shader->program.workgroup_size);
    shader->program.subgroup_size = program->kernel->info.subgroup_size;
    program->check = &shader->program;
    return true;
}

/* The validator's message starts with its rule in brackets, if it has one, and quotes instructions on further lines. */
static void word_verdict(const char *verdict, struct report *report)
{
    size_t rule_length = strcspn(verdict, "]");
    if (strncmp(verdict, "[VUID-", strlen("[VUID-")) == 0 && verdict[rule_length]) {
        (void)snprintf(report->rule, sizeof report->rule, "%.*s", (int)rule_length - 1, verdict + 1);
        verdict += rule_length + 1 + strspn(verdict + rule_length + 1, " ");
    } else {
        (void)snprintf(report->rule, sizeof report->rule, "VUID-VkShaderModuleCreateInfo-pCode-08737");
    }
    (void)snprintf(report->message, sizeof report->message, "%.*s", (int)strcspn(verdict, "\n"), verdict);
}

void check_validate(struct device *device, const struct build *build)
{
    struct report report = {CHECK_SPIRV};
    char verdict[sizeof report.message];
    size_t instruction;
    if (!(device->physical->instance->settings.checks & 1 << CHECK_SPIRV) || !build->request.words ||
        validator_accepts(device, &build->request, verdict, sizeof verdict, &instruction))
        return;
    struct checked_shader *shader = shader_create(device, &build->request, build->name);
    if (!shader)
        return;
    word_verdict(verdict, &report);
    uint32_t word = jit_instruction_word(shader->words, shader->word_count, instruction);
    report.places[0] = (struct report_place){"found", {&shader->program, word}};
    jit_locate(shader->words, shader->word_count, word, &report.places[0].source);
    report_publish(&report, 1);
    check_program_release(&shader->program);
}

void check_indirect_refused(const struct program *program, struct check_launcher launcher, enum indirect_fault fault)
{
    if (!program || !program->check || !program->check->kinds)
        return;
    report_finding(&(struct check_finding){
        FAULT_INDIRECT,
        launcher.command,
        {{program->check}},
        {(uint32_t)launcher.address, (uint32_t)(launcher.address >> 32), (uint32_t)MIN(launcher.size, UINT32_MAX),
         fault},
        .count = 1,
    });
}
