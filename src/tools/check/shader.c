#include "tools/check/shader.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/thread.h"
#include "tuff/reflect.h"
#include "util/hash.h"
#include "util/macros.h"

#define INVALID_SPIRV "VUID-VkShaderModuleCreateInfo-pCode-08737"

enum { MAX_VIOLATIONS = 64, FRONT_END_STACK = 64 << 20 };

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
        (void)snprintf(report->rule, sizeof report->rule, INVALID_SPIRV);
    }
    (void)snprintf(report->message, sizeof report->message, "%.*s", (int)strcspn(verdict, "\n"), verdict);
}

static void publish_at(struct report *report, struct checked_shader *shader, uint32_t word)
{
    report->places[0] = (struct report_place){"found", {&shader->program, word}};
    jit_locate(shader->words, shader->word_count, word, &report->places[0].source);
    report_publish(report, 1);
}

/* Returns the word that the validator objects to, or 0. */
static uint32_t report_verdict(struct checked_shader *shader, const struct validator_rules *rules,
                               const struct jit_request *request)
{
    struct report report = {CHECK_SPIRV};
    char verdict[sizeof report.message];
    size_t instruction;
    if (validator_accepts(rules, request, verdict, sizeof verdict, &instruction))
        return 0;
    word_verdict(verdict, &report);
    uint32_t word = jit_instruction_word(shader->words, shader->word_count, instruction);
    publish_at(&report, shader, word);
    return word;
}

struct violations {
    struct jit_request request;
    uint32_t count;
    struct jit_violation found[MAX_VIOLATIONS]; /* one for each word */
};

static void keep_violation(void *user, const struct jit_violation *violation)
{
    struct violations *violations = user;
    for (uint32_t i = 0; i < violations->count; i++)
        if (violations->found[i].word == violation->word)
            return;
    if (violations->count < MAX_VIOLATIONS)
        violations->found[violations->count++] = *violation;
}

static void *find_violations(void *request)
{
    jit_find_violations(request);
    return NULL;
}

/* The kernel may come from a cache, so the front end runs once more for these. */
static void report_violations(struct checked_shader *shader, const struct jit_request *request, uint32_t reported_word)
{
    static const struct {
        enum check_kind kind;
        const char *name;
    } rules[] = {
        [JIT_RULE_CAPABILITY] = {CHECK_SPIRV, "VUID-VkShaderModuleCreateInfo-pCode-08740"},
        [JIT_RULE_EXTENSION] = {CHECK_SPIRV, "VUID-VkShaderModuleCreateInfo-pCode-08742"},
        [JIT_RULE_VALID_SPIRV] = {CHECK_SPIRV, INVALID_SPIRV},
        [JIT_RULE_BINDING] = {CHECK_DESCRIPTOR, ""},
    };
    struct violations *violations = calloc(1, sizeof *violations);
    if (!violations)
        return;
    violations->request = *request;
    violations->request.options.checks = 0;
    violations->request.violation = keep_violation;
    violations->request.violation_user = violations;
    pthread_t thread;
    if (thread_start(&thread, "tuff-violations", FRONT_END_STACK, find_violations, &violations->request))
        pthread_join(thread, NULL);

    for (const struct jit_violation *found = violations->found; found < violations->found + violations->count;
         found++) {
        struct report report = {rules[found->rule].kind};
        (void)snprintf(report.rule, sizeof report.rule, "%s", rules[found->rule].name);
        (void)snprintf(report.message, sizeof report.message, "%s", found->message);
        if (found->word != reported_word || report.kind != CHECK_SPIRV)
            publish_at(&report, shader, found->word);
    }
    free(violations);
}

void check_module(struct check_listener listener, const struct validator_rules *rules,
                  const struct jit_request *request, const char *name)
{
    uint32_t kinds = listener.settings->checks & (1 << CHECK_SPIRV | 1 << CHECK_DESCRIPTOR);
    struct checked_shader *shader = kinds ? checked_shader_create(listener, request, name) : NULL;
    if (!shader)
        return;
    report_violations(shader, request, kinds & 1 << CHECK_SPIRV ? report_verdict(shader, rules, request) : 0);
    check_program_release(&shader->program);
}

void check_query_unwritten(struct check_listener listener, uint32_t pool, uint32_t index)
{
    struct checked_shader *command =
        checked_shader_create(listener, &(struct jit_request){0}, "vkCmdCopyQueryPoolResults");
    if (!command)
        return;
    struct check_resource resource;
    check_resource_read(pool, &resource);
    struct report report = {CHECK_UNINIT, "VUID-vkCmdCopyQueryPoolResults-None-08752",
                            .places = {{"copied", {&command->program}}}};
    (void)snprintf(report.message, sizeof report.message,
                   "a copy waits for query %u, which no earlier command wrote; it gives 0", index);
    (void)snprintf(report.resource, sizeof report.resource, "%s", resource.name);
    report_publish(&report, 1);
    check_program_release(&command->program);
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
