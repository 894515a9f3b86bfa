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
