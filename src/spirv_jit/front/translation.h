/* What the translation of a whole entry point keeps for the tools, beside the `struct front` that all of it shares. */
#pragma once

#include "spirv_jit/front/call_paths.h"
#include "spirv_jit/front/probes.h"

struct translation {
    struct front front;
    struct call_paths *paths; /* NULL outside check mode */
    struct probes *probes;    /* usually NULL */
};

/* Only front_translate gets as far as the functions' bodies, so there every `struct front` is a part of this. */
static inline struct translation *translation_of(struct front *f)
{
    return (struct translation *)f;
}
