/* Runs GLSL on either tier, without the driver around it. */
#pragma once

#include "../front/support.h"

enum { WORDS = 8192 };

/* The buffers `a` and `b` of a shader, which `f` and `g` see as floats. */
extern uint32_t a[WORDS], b[WORDS];

/* A workgroup of `size` invocations, or of specialisation constant 0 if that is 0. The caller frees the words. */
struct module module_of(unsigned size, const char *declarations, const char *body);

/* The caller frees the data. A subgroup size of 0 counts as 32. */
struct jit_binary binary_of(struct module module, struct jit_options options, uint32_t constant);

struct launch {
    uint32_t workgroups; /* 0 counts as 1 */
    uint32_t a_words;    /* how much of `a` is bound; 0 for all */
    const _Atomic bool *stop;
};

/* What the last run reported through TUFF_SERVICE_BROKEN_CLAIM. */
extern struct broken_claims {
    unsigned count;
    uint32_t source;
} broken_claims;

struct tuff_kernel_info run_binary(struct jit_binary binary, struct launch launch);

/* Runs a shader in the executor, with its claims tested, after clearing `b`. */
struct tuff_kernel_info interpret(unsigned size, const char *declarations, const char *body, struct launch launch);
