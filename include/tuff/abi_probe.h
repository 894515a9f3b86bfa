/* What kernels with *probes* share with the tools for coverage and debugging. A probe is a call of the tool's routine,
 * with the arguments as its first context. */
#pragma once

#include "tuff/abi.h"

enum probe_mode {
    PROBES_NONE,
    PROBES_COUNT, /* no input; the operation is a counter of tuff/source_map.h, for the live lanes */
    PROBES_STEP,  /* only for the chosen invocation; the operation is an enum step_probe */
};

/* A tool puts these in the place of the launch's arguments. */
struct tuff_probed_arguments {
    struct tuff_arguments arguments;
    tuff_routine routine;
    uint32_t workgroup[3], local_index; /* of the chosen invocation */
};

/* The operation's low bits. Above them is an index among the statements or the variables of tuff/source_view.h. */
enum step_probe {
    STEP_STATEMENT, /* before it */
    STEP_CALL,
    STEP_RETURN, /* in the caller again */
    STEP_END,    /* of the invocation */
    STEP_VALUES, /* in: the number of the variable's first scalar that is sent, how many are, and two words for each */
    STEP_MEMORY, /* in: the variable's address, the low half first, and the bytes that there are from it on */
};

enum { STEP_PROBE_BITS = 3 };
