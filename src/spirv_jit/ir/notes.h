/* How the front end tells the passes of check mode what only SPIR-V knows.
 *
 * A NOTE applies in the lanes where its first argument is true; the other arguments are I32 or I64. It is cheap for the
 * passes in between to carry, and vanishes once they find that it never applies. The `check` pass makes calls of those
 * that remain. */
#pragma once

#include <stddef.h>

#include "spirv_jit/ir/builder.h"
#include "tuff/abi_check.h"

enum note_kind {
    NOTE_FAULT,            /* detail: an enum check_fault, whose values are the arguments */
    NOTE_ORDER,            /* detail: an enum check_order */
    NOTE_TEXEL,            /* detail: an enum check_texel; the image, then the service's input */
    NOTE_DECLARED,         /* of the locals from the first argument on, as many as the second says, none is written */
    NOTE_STORES_UNDEFINED, /* the next store's value is undefined; its origin, and which bits */
};

enum { NOTE_TEXEL_IMAGE = 1, NOTE_TEXEL_PLACE, NOTE_TEXEL_VALUES = NOTE_TEXEL_PLACE + 5 };

/* What job->word_facts holds for the word at which an instruction starts. */
enum word_fact {
    WORD_OPERATION = 1 << 0, /* no branch: an IF that comes from it is the compiler's own */
    WORD_ATOMIC = 1 << 1,
    WORD_IMAGE = 1 << 2,      /* a NOTE_TEXEL stands for its accesses */
    WORD_BOUNDED = 1 << 3,    /* the front end checks its indices */
    WORD_READS_LANE = 1 << 4, /* the shader chooses the lane of its SHUFFLE */
    WORD_NARROW = 1 << 5,     /* a barrier that orders memory only within each subgroup */
    WORD_TRAITS_SHIFT = 8,    /* the rest is the enum site_trait of its accesses */
};

/* The `object` of a uniform buffer, which tells it from the driver's own constant memory. */
enum { OBJECT_UNIFORM_BUFFER = 1 };

static inline bool job_checks(const struct job *job, uint32_t kinds)
{
    return job->request->options.checks & kinds;
}

static inline bool ir_comes_from(const struct job *job, const struct ir_node *node, enum word_fact fact)
{
    return job->word_facts[node->source] & fact;
}

static inline uint32_t ir_site_traits(const struct job *job, const struct ir_node *node)
{
    return job->word_facts[node->source] >> WORD_TRAITS_SHIFT;
}

static inline enum note_kind ir_note_kind(const struct ir_node *note)
{
    return (enum note_kind)(note->bits >> 32);
}

static inline bool ir_is_note(const struct ir_node *node, enum note_kind kind)
{
    return node->op == IR_NOTE && ir_note_kind(node) == kind;
}

/* Returns NULL if it never applies. */
static inline struct ir_node *ir_note(struct ir_builder *b, enum note_kind kind, uint32_t detail,
                                      struct ir_node *const *args, uint32_t count)
{
    struct ir_node model = {.op = IR_NOTE, .arg_count = count, .bits = (uint64_t)kind << 32 | detail};
    return ir_rebuild(b, &model, args);
}

#define IR_NOTE_OF(b, kind, detail, ...) \
    ir_note(b, kind, detail, (struct ir_node *[]){__VA_ARGS__}, COUNT_OF(((struct ir_node *[]){__VA_ARGS__})))

static inline struct ir_node *ir_service(struct ir_builder *b, enum tuff_service service)
{
    struct ir_address address = {
        .base = ir_load_launch(b, IR_I64, offsetof(struct tuff_launch, services)),
        .limit = ir_u32(b, TUFF_SERVICE_COUNT * sizeof(tuff_routine)),
        .offset = ir_u32(b, service * sizeof(tuff_routine)),
        .space = IR_SPACE_CONSTANT,
        .flags = IR_SPECULATABLE,
    };
    return ir_load(b, IR_I64, &address);
}

/* Appends a number's bits to a call's input: one word, or two if it is 64 bits wide. Returns the new end. */
static inline struct ir_node **ir_put_words(struct ir_builder *b, struct ir_node **words, struct ir_node *number)
{
    struct ir_node *bits = ir_bits_of(b, number);
    *words++ = ir_zext(b, IR_I32, bits);
    if (bits->type == IR_I64)
        *words++ = ir_zext(b, IR_I32, ir_op_imm(b, IR_USHR, bits, 32));
    return words;
}
