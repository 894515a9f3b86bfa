/* Reads IR from standard input, runs the passes that its arguments name, and writes the result without its dead code.
 *
 * usage: ir-tool [OPTION...] [PASS...]
 *   -NAME                          leaves that optimisation out
 *   +claims +fallbacks +large      as TUFF_VERIFY asks
 *   +stoppable                     as TUFF_TIMEOUT asks
 *   +check                         check mode, with every kind of finding
 *   +mask-registers                the CPU has them
 *
 * With no pass it verifies the text just as it is written. The CPU is a made-up one with four lanes, on every host. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "spirv_jit/analysis/divergence.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/ir/text.h"
#include "spirv_jit/ir/verify.h"
#include "spirv_jit/passes/passes.h"
#include "tuff/abi_check.h"

enum { MAX_PASSES = 32, MAX_WORDS = 1 << 16 };

struct command {
    struct jit_request request;
    struct target target;
    const struct pass *passes[MAX_PASSES];
    unsigned pass_count;
    char *text;
};

static bool take_argument(struct command *command, const char *argument)
{
    static const char *const switches[] = {
#define X(NAME, name) "-" #name,
        OPTIMISATIONS(X)
#undef X
    };
    struct jit_options *options = &command->request.options;
    for (unsigned i = 0; i < COUNT_OF(switches); i++) {
        if (strcmp(argument, switches[i]) == 0) {
            options->disabled |= jit_optimisation_bit(i);
            return true;
        }
    }
    for (unsigned i = 0; i < pass_count && command->pass_count < MAX_PASSES; i++) {
        if (strcmp(argument, passes[i].name) == 0) {
            command->passes[command->pass_count++] = &passes[i];
            return true;
        }
    }
    if (strcmp(argument, "+claims") == 0)
        options->verify |= JIT_VERIFY_CLAIMS;
    else if (strcmp(argument, "+fallbacks") == 0)
        options->verify |= JIT_VERIFY_FALLBACKS;
    else if (strcmp(argument, "+large") == 0)
        options->verify |= JIT_VERIFY_LARGE;
    else if (strcmp(argument, "+stoppable") == 0)
        options->stoppable = true;
    else if (strcmp(argument, "+check") == 0)
        options->checks = (1 << CHECK_KIND_COUNT) - 1;
    else if (strcmp(argument, "+mask-registers") == 0)
        command->target.has_mask_registers = true;
    else
        return false;
    return true;
}

static void work(struct job *job, void *user)
{
    const struct command *command = user;
    job->target = &command->target;
    job->word_facts = job->request->options.checks ? job_alloc_lasting(job, MAX_WORDS, sizeof *job->word_facts) : NULL;
    struct ir_shader *shader = ir_parse(job, command->text);
    if (command->pass_count && shader->stage >= IR_STAGE_GANGS)
        divergence_record(shader);
    ir_verify(shader, "the input");
    for (unsigned i = 0; i < command->pass_count; i++) {
        shader = pass_run(command->passes[i], shader);
        ir_verify(shader, command->passes[i]->name);
    }
    if (command->pass_count) {
        shader = ir_copy(shader);
        if (shader->stage >= IR_STAGE_GANGS)
            divergence_record(shader);
    }
    fputs(ir_print(shader), stdout);
}

int main(int count, char **arguments)
{
    struct command command = {
        .target = {4, 16, .has_fma = true, .has_gather = true, .masked_store_bits = 32, .costs = USUAL_COSTS},
    };
    for (int i = 1; i < count; i++) {
        if (!take_argument(&command, arguments[i])) {
            fprintf(stderr, "ir-tool: %s is neither a pass nor an option\n", arguments[i]);
            return 2;
        }
    }
    char *text = NULL;
    size_t size = 0;
    bool has_input = getdelim(&text, &size, '\0', stdin) > 0;
    command.text = text;
    struct jit_error error = {"there is no input"};
    bool worked = has_input && job_run(&command.request, work, &command, &error) == JIT_OK;
    free(text);
    if (!worked)
        fprintf(stderr, "%s\n", error.message);
    return worked ? 0 : 1;
}
