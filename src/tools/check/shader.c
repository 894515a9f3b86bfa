#include "tools/check/shader.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/thread.h"
#include "tools/check/excuses.h"
#include "tools/check/state.h"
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

static void set_place(struct report *report, struct checked_shader *shader, uint32_t word)
{
    report->places[0] = (struct report_place){"found", {&shader->program, word}};
    jit_locate(shader->words, shader->word_count, word, &report->places[0].source);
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
static void collect_violations(struct violations *violations, const struct jit_request *request)
{
    violations->request = *request;
    violations->request.options.checks = 0;
    violations->request.violation = keep_violation;
    violations->request.violation_user = violations;
    pthread_t thread;
    if (thread_start(&thread, "tuff-violations", FRONT_END_STACK, find_violations, &violations->request))
        pthread_join(thread, NULL);
}

/* Tuff overlooks a rule of SPIR-V only where released compilers break it. */
static const char *compiler_to_blame(const struct checked_shader *shader, const struct jit_violation *violation)
{
    return violation->rule == JIT_RULE_VALID_SPIRV ? excuses_compiler(shader->words, shader->word_count) : NULL;
}

/* The validator objects to some instructions only at the start of their function. */
static bool is_overlooked(const struct checked_shader *shader, const struct violations *violations,
                          const struct jit_place *objection)
{
    bool is_function = strstr(objection->instruction, "= OpFunction") && !strstr(objection->instruction, "Call");
    for (const struct jit_violation *found = violations->found; found < violations->found + violations->count; found++)
        if (compiler_to_blame(shader, found) &&
            (found->word == objection->word || (is_function && found->word > objection->word)))
            return true;
    return false;
}

/* Returns the word that it has reported, or 0. */
static uint32_t report_verdict(struct checked_shader *shader, const struct validator_rules *rules,
                               const struct violations *violations)
{
    struct report report = {CHECK_SPIRV};
    char verdict[sizeof report.message];
    size_t instruction;
    if (validator_accepts(rules, &violations->request, verdict, sizeof verdict, &instruction))
        return 0;
    word_verdict(verdict, &report);
    set_place(&report, shader, jit_instruction_word(shader->words, shader->word_count, instruction));
    if (is_overlooked(shader, violations, &report.places[0].source))
        return 0;
    const char *compiler = excuses_compiler_for_rule(shader->words, shader->word_count, report.rule);
    if (compiler)
        report_excuse(&report, compiler, report.rule);
    else
        report_publish(&report, 1);
    return report.places[0].source.word;
}

static void report_violation(struct checked_shader *shader, const struct jit_violation *violation,
                             uint32_t reported_word)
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
    struct report report = {rules[violation->rule].kind};
    (void)snprintf(report.rule, sizeof report.rule, "%s", rules[violation->rule].name);
    (void)snprintf(report.message, sizeof report.message, "%s", violation->message);
    set_place(&report, shader, violation->word);
    const char *compiler = compiler_to_blame(shader, violation);
    if (compiler)
        report_excuse(&report, compiler, report.message);
    else if (violation->word != reported_word || report.kind != CHECK_SPIRV)
        report_publish(&report, 1);
}

void check_module(struct check_listener listener, const struct validator_rules *rules,
                  const struct jit_request *request, const char *name)
{
    uint32_t kinds = listener.settings->checks & (1 << CHECK_SPIRV | 1 << CHECK_DESCRIPTOR);
    struct checked_shader *shader = kinds ? checked_shader_create(listener, request, name) : NULL;
    if (!shader)
        return;
    struct violations *violations = calloc(1, sizeof *violations);
    if (violations) {
        collect_violations(violations, request);
        uint32_t reported_word = kinds & 1 << CHECK_SPIRV ? report_verdict(shader, rules, violations) : 0;
        for (uint32_t i = 0; i < violations->count; i++)
            report_violation(shader, &violations->found[i], reported_word);
    }
    free(violations);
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

bool check_has_found(const struct grid *grid, uint32_t word, const uint32_t workgroup[3], uint32_t local_index,
                     uint32_t *seen)
{
    const struct dispatch_check *dispatch = grid->launch.tool_context;
    while (dispatch && *seen < dispatch->finding_count) {
        const struct check_side *side = &dispatch->findings[(*seen)++].sides[0];
        if (!side->has_invocation || side->local_index != local_index ||
            memcmp(side->workgroup, workgroup, sizeof side->workgroup) != 0)
            continue;
        const struct checked_shader *shader = checked_shader_of(side->program);
        struct jit_place place;
        jit_locate(shader->words, shader->word_count, side->source, &place);
        if (place.word == word)
            return true;
    }
    return false;
}
