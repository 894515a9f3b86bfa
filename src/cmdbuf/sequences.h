/* Dispatches that are described in device memory, each by a sequence of tokens. They are read as they execute. */
#pragma once

#include "cmdbuf/stream.h"
#include "runtime/grid.h"

struct token {
    enum { TOKEN_PROGRAM, TOKEN_PUSH, TOKEN_PUSH_INDEX, TOKEN_DISPATCH } kind;
    uint32_t offset, size; /* of its data in a sequence */
    uint32_t push_offset;
};

struct sequences {
    const struct token *tokens;
    uint32_t token_count, stride;
    const uint8_t *data;
    uint32_t most;     /* sequences */
    uint64_t fitting;  /* how many lie within the memory that was named */
    const void *count; /* a word in device memory, or NULL for `most` */

    struct program *program;        /* unless a token chooses one */
    struct program *const *choices; /* may hold NULL */
    uint32_t choice_count;
    const struct tuff_arguments *arguments;
};

void record_sequences(struct stream *stream, const struct sequences *sequences);
