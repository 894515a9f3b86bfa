/* All that compiled kernels and the runtime share. Each family of resources has a header of its own beside this one. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    TUFF_MAX_SETS = 32,
    TUFF_MAX_DYNAMIC_BUFFERS = 32, /* whose offsets are in the arguments themselves */
    TUFF_MAX_PUSH_BYTES = 256,
    TUFF_MAX_INVOCATIONS = 1024,
    TUFF_MAX_SHARED_BYTES = 64 * 1024,
    TUFF_MAX_LANES = 64,
    TUFF_RESIDENT_WORKGROUPS = 256, /* of a dispatch, that can all wait for each other */
    TUFF_SCRATCH_ALIGNMENT = 64,
    TUFF_READABLE_SLACK = 4096, /* see tuff_launch.has_slack */
};

/* A span of memory whose accesses are bounds-checked: a buffer's descriptor, or a descriptor set.
 * The address is a multiple of 4. All zeros is the null descriptor. */
struct tuff_range {
    uint64_t address;
    uint32_t size;
    uint32_t tag; /* of a descriptor, for check mode; see abi_check.h */
};

/* A buffer of 4 GiB or more keeps the bits of its size from 2^30 up in the top of the tag, and ones in their place. So
 * a kernel without 64-bit indexing sees between 3 and 4 GiB of it. */
enum { TUFF_LONG_SIZE_SHIFT = 30, TUFF_LONG_TAG_SHIFT = 24 };

static inline struct tuff_range tuff_range_of(uint64_t address, uint64_t size, uint32_t tag)
{
    const uint64_t longest = (UINT64_C(1) << (TUFF_LONG_SIZE_SHIFT + 32 - TUFF_LONG_TAG_SHIFT)) - 1;
    if (size <= UINT32_MAX)
        return (struct tuff_range){address, (uint32_t)size, tag};
    size = size < longest ? size : longest;
    return (struct tuff_range){address, (uint32_t)size | UINT32_MAX << TUFF_LONG_SIZE_SHIFT,
                               tag | (uint32_t)(size >> TUFF_LONG_SIZE_SHIFT) << TUFF_LONG_TAG_SHIFT};
}

/* Descriptor heaps are bound in place of these sets. */
enum { TUFF_RESOURCE_HEAP, TUFF_SAMPLER_HEAP };

/* What a command buffer has bound. It does not change while a dispatch runs. */
struct tuff_arguments {
    uint8_t push[TUFF_MAX_PUSH_BYTES];
    struct tuff_range sets[TUFF_MAX_SETS];
    uint32_t dynamic_offsets[TUFF_MAX_DYNAMIC_BUFFERS];
    struct tuff_range further_offsets; /* of all dynamic buffers, for the bindings that reach beyond those */
    uint32_t is_protected;             /* the command buffer; only check mode asks */
};

/* One call of a routine, on behalf of a whole gang. Word `w` of lane `l` is at [w * lanes + l] of `in` and `out`, which
 * are 64-byte aligned. Lanes outside `mask` hold garbage in `in`, and may be given anything in `out`. */
struct tuff_call {
    const void *context[2];
    const uint32_t *in;
    uint32_t *out;
    uint64_t mask;      /* never 0 */
    uint32_t lanes;     /* a power of two, from 4 to TUFF_MAX_LANES */
    uint32_t operation; /* means what the routine says */
};

/* Code of the driver that a kernel calls. */
typedef void (*tuff_routine)(const struct tuff_call *call);

/* What the compiler may claim to know, and TUFF_VERIFY=claims tests. */
enum tuff_claim { TUFF_CLAIM_RANGE, TUFF_CLAIM_SHAPE, TUFF_CLAIM_UNIFORM, TUFF_CLAIM_IN_BOUNDS, TUFF_CLAIM_COUNT };

enum { TUFF_MAX_DELAYED_WORDS = 4, TUFF_SUMS_OF_FLOATS = 1 << 3 };

/* The routines that any kernel may call. */
enum tuff_service {
    TUFF_SERVICE_CLOCK, /* no input; two words out, the low and high half of a monotonic time in nanoseconds */
    /* One word in, the same in every lane: the SPIR-V word that a claim of the compiler's was about. The operation is
     * an enum tuff_claim, and the first context the launch. Says that the claim was false, and loses the device. */
    TUFF_SERVICE_BROKEN_CLAIM,
    /* Relaxed atomic sums. The contexts are a buffer's address and its size. A lane's first word is an offset there,
     * and the others are added to the words from that offset on, where those are in bounds. The operation is their
     * count, and TUFF_SUMS_OF_FLOATS. The first service may put the sums off until the dispatch ends. */
    TUFF_SERVICE_DELAY_SUMS,
    TUFF_SERVICE_MAKE_SUMS,
    TUFF_SERVICE_TRACE, /* see abi_ray.h */
    /* See abi_check.h. These do nothing unless a tool provides them. */
    TUFF_SERVICE_PRINT,
    TUFF_SERVICE_FAULT,
    TUFF_SERVICE_ACCESS,
    TUFF_SERVICE_TEXEL,
    TUFF_SERVICE_ORDER,
    TUFF_SERVICE_SCENE,
    TUFF_SERVICE_COUNT
};

/* Lets an interpreted kernel give up a workgroup that takes long, so that compiled code can run it from its start. */
struct tuff_trial {
    /* Asked now and then within loops: whether compiled code is there. With `must_wait` it is false only if none will
     * be. */
    bool (*is_superseded)(struct tuff_trial *trial, bool must_wait);
    bool is_alone; /* no other workgroup of the dispatch runs meanwhile, so writes can be taken back unseen */
};

/* One execution of a dispatch. */
struct tuff_launch {
    const struct tuff_arguments *arguments;
    const tuff_routine *services; /* indexed by enum tuff_service */
    uint32_t workgroup_count[3];  /* the NumWorkgroups built-in */
    uint32_t has_slack;           /* nonzero if TUFF_READABLE_SLACK bytes can be read behind every buffer and image */
    const struct tuff_matrix_level *matrices;
    struct tuff_range lacking;  /* in check mode; see abi_check.h */
    const _Atomic bool *stop;   /* once it is set, a stoppable kernel returns soon, with its work undone */
    const void *kernel_context; /* that of the struct tuff_kernel */
    struct tuff_trial *trial;   /* NULL unless compiled code may replace the kernel */
    void *tool_context;         /* for a tool's services; kernels leave it alone */
};

/* Runs the workgroups (x, y, z) to (x + count - 1, y, z); `count` is at least 1, and the coordinates include the
 * dispatch's base. No other call uses `scratch` meanwhile. The floating-point state must be the default one.
 *
 * A kernel that polls may return before it has started them all, and before the last that it started has finished; see
 * struct tuff_report. All of that one's state is then in `scratch`. A call with its coordinates and a `count` of 0, on
 * any thread, gives it another turn.
 *
 * On trial, the report says how many workgroups were run. The others have left no trace. */
typedef void (*tuff_kernel_entry)(const struct tuff_launch *launch, void *scratch, uint32_t x, uint32_t count,
                                  uint32_t y, uint32_t z);

/* What the runtime has to know of a kernel. It is stored with the code, so it has no padding and no `bool`. */
struct tuff_kernel_info {
    uint64_t scratch_bytes; /* aligned to TUFF_SCRATCH_ALIGNMENT; the contents don't matter */
    uint64_t report_offset; /* if it polls or is interpreted: of the struct tuff_report in scratch */
    uint32_t stack_bytes;   /* an upper bound */
    uint32_t workgroup_size[3];
    uint32_t subgroup_size;
    uint32_t gang_width;
    uint32_t shared_bytes;
    uint32_t workgroups_per_gang; /* more than 1 for packed workgroups: claim multiples of it where possible */
    uint32_t lockstep;            /* if not 0, it interleaves this many workgroups where a call has enough */
    uint32_t cost;                /* roughly the machine instructions per workgroup, counting each loop body once */
    uint32_t compile_micros;      /* if it is interpreted: a guess of how long compiling it would take */
    uint32_t is_interpreted;      /* the reference executor runs it */
    uint32_t flushes;             /* the entry puts the CPU in the state of cpu_float_state_flush while it runs */
    uint32_t has_loops;           /* `cost` is only a lower bound */
    uint32_t delays_sums;         /* it calls TUFF_SERVICE_DELAY_SUMS */
    uint32_t polls;               /* may wait for other workgroups or the host: start them in rising order */
};

/* How a workgroup's turn has ended. The union of those of its gangs is the workgroup's. */
enum tuff_turn {
    TUFF_TURN_FINISHED = 0,
    TUFF_TURN_IDLE = 1, /* in a loop, where nothing has changed in this turn */
    TUFF_TURN_BUSY = 3, /* in a loop, but something has */
};

/* What a kernel that polls or is on trial leaves in scratch when it returns. */
struct tuff_report {
    uint32_t turn;    /* enum tuff_turn, of the last workgroup */
    uint32_t started; /* the workgroups that the call has run, that one included: at least 1 if it polls */
};

static inline struct tuff_report tuff_report_of(const struct tuff_kernel_info *info, const void *scratch)
{
    return *(const struct tuff_report *)((const char *)scratch + info->report_offset);
}

struct tuff_kernel {
    tuff_kernel_entry entry;
    struct tuff_kernel_info info;
    const void *context; /* the code or the program that the entry runs; whoever calls it puts this in the launch */
};
