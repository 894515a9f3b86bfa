/* Interprets sequences. That costs less than a dispatch does, so nothing is prepared ahead. */
#include "cmdbuf/sequences.h"

#include <string.h>

#include "cmdbuf/record.h"
#include "util/log.h"

static uint32_t read_word(const void *at)
{
    uint32_t word = 0;
    memcpy(&word, at, sizeof word);
    return word;
}

/* Returns false if the sequence has no kernel to run. */
static bool run_sequence(const struct sequences *sequences, uint32_t index, struct tuff_arguments *arguments,
                         struct executor *executor)
{
    static const uint32_t origin[3];
    struct program *program = sequences->program;
    for (const struct token *token = sequences->tokens; token < sequences->tokens + sequences->token_count; token++) {
        const uint8_t *data = sequences->data + (size_t)index * sequences->stride + token->offset;
        uint32_t counts[3];
        switch (token->kind) {
        case TOKEN_PROGRAM:
            counts[0] = read_word(data);
            program = counts[0] < sequences->choice_count ? sequences->choices[counts[0]] : NULL;
            break;
        case TOKEN_PUSH: memcpy(arguments->push + token->push_offset, data, token->size); break;
        case TOKEN_PUSH_INDEX: memcpy(arguments->push + token->push_offset, &index, sizeof index); break;
        case TOKEN_DISPATCH:
            if (!program)
                return false;
            memcpy(counts, data, sizeof counts);
            grid_run(executor, program, arguments, origin, counts, NULL);
            break;
        }
    }
    return true;
}

static void execute_sequences(const void *payload, struct executor *executor)
{
    const struct sequences *sequences = payload;
    uint32_t count = sequences->count ? read_word(sequences->count) : UINT32_MAX;
    count = MIN(count, sequences->most);
    if (count > sequences->fitting) {
        log_line("%u of %u generated dispatches are skipped: they lie past indirectAddressSize",
                 count - (uint32_t)sequences->fitting, count);
        count = (uint32_t)sequences->fitting;
    }
    struct tuff_arguments arguments = *sequences->arguments;
    uint32_t skipped = 0;
    for (uint32_t index = 0; index < count && !executor_must_stop(executor); index++)
        skipped += !run_sequence(sequences, index, &arguments, executor);
    if (skipped)
        log_line("%u of %u generated dispatches are skipped: the execution set has no shader at their index", skipped,
                 count);
}

void record_sequences(struct stream *stream, const struct sequences *sequences)
{
    struct sequences copy = *sequences;
    copy.tokens = record_data(stream, sequences->tokens, sequences->token_count * sizeof *copy.tokens);
    copy.arguments = record_data(stream, sequences->arguments, sizeof *copy.arguments);
    if (copy.tokens && copy.arguments)
        record_command(stream, execute_sequences, &copy, sizeof copy);
}
