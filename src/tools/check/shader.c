#include "tools/check/shader.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "util/hash.h"
#include "util/macros.h"

struct checked_shader *checked_shader_create(struct check_listener listener, const struct jit_request *request,
                                             const char *name)
{
    size_t size = request->word_count * sizeof *request->words;
    struct checked_shader *shader = calloc(1, sizeof *shader + size);
    if (!shader)
        return NULL;
    shader->program = (struct check_program){.references = 1, .kinds = listener.settings->checks};
    shader->listener = listener;
    (void)snprintf(shader->name, sizeof shader->name, "%s", name);
    shader->word_count = request->word_count;
    if (size)
        memcpy(shader->words, request->words, size);
    shader->module_hash = hash_bytes(shader->words, size).words[0];
    return shader;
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

void check_validate(struct check_listener listener, const struct validator_rules *rules,
                    const struct jit_request *request, const char *name)
{
    struct report report = {CHECK_SPIRV};
    char verdict[sizeof report.message];
    size_t instruction;
    if (validator_accepts(rules, request, verdict, sizeof verdict, &instruction))
        return;
    struct checked_shader *shader = checked_shader_create(listener, request, name);
    if (!shader)
        return;
    word_verdict(verdict, &report);
    uint32_t word = jit_instruction_word(shader->words, shader->word_count, instruction);
    report.places[0] = (struct report_place){"found", {&shader->program, word}};
    jit_locate(shader->words, shader->word_count, word, &report.places[0].source);
    report_publish(&report, 1);
    check_program_release(&shader->program);
}

void check_indirect_refused(const struct program *program, const struct indirect_source *source,
                            enum indirect_fault fault)
{
    struct check_program *check = check_program_of(program);
    if (!check || !check->kinds)
        return;
    report_finding(&(struct check_finding){
        .fault = FAULT_INDIRECT,
        .command = indirect_command(source),
        .sides = {{check}},
        .values = {(uint32_t)source->address, (uint32_t)(source->address >> 32),
                   (uint32_t)MIN(source->size, UINT32_MAX), fault},
        .count = 1,
    });
}
