/* What kernels that are compiled for check mode, or that print, share with the runtime.
 *
 * Each of their calls has the struct tuff_launch as its first context. The low bits of its operation are the SPIR-V
 * word of the instruction, and the rest is a *detail*. But for printing, input word 0 is the local index. */
#pragma once

#include <stddef.h>

#include "tuff/abi.h"

/* The kinds of finding. A set of them has bit `kind`. */
enum check_kind {
    CHECK_BOUNDS,
    CHECK_ADDRESS,
    CHECK_RACE,
    CHECK_SAME_VALUE,
    CHECK_UNINIT,
    CHECK_BARRIER,
    CHECK_LANE,
    CHECK_DESCRIPTOR,
    CHECK_SPIRV,
    CHECK_DISPATCH,
    CHECK_RAY,
    CHECK_SUBGROUP,
    CHECK_ALIAS,
    CHECK_SCOPE,
    CHECK_COHERENT,
    CHECK_NAN, /* this and the rest only on request */
    CHECK_ROBUST,
    CHECK_ARITHMETIC,
    CHECK_ATOMIC_ORDER,
    CHECK_PROGRESS,
    CHECK_KIND_COUNT
};

enum {
    CHECK_USUAL = (1 << CHECK_NAN) - 1,
    CHECK_ANY_BOUNDS = 1 << CHECK_BOUNDS | 1 << CHECK_ROBUST,
    /* Those that need to know which access happens before which. */
    CHECK_ANY_RACE =
        1 << CHECK_RACE | 1 << CHECK_SAME_VALUE | 1 << CHECK_SCOPE | 1 << CHECK_COHERENT | 1 << CHECK_ATOMIC_ORDER,
    /* Those for which the runtime sees every access. */
    CHECK_SHADOWED = CHECK_ANY_RACE | 1 << CHECK_UNINIT | 1 << CHECK_ALIAS | 1 << CHECK_PROGRESS,
    /* Those that follow undefined values. */
    CHECK_FOLLOWED = 1 << CHECK_UNINIT | 1 << CHECK_LANE | 1 << CHECK_RAY | 1 << CHECK_SUBGROUP | 1 << CHECK_ARITHMETIC,
};

/* NULL past the last. */
static inline const char *check_kind_name(unsigned kind)
{
    static const char *const names[CHECK_KIND_COUNT] = {
        "bounds",     "address", "race",     "same-value", "uninit",       "barrier", "lane",
        "descriptor", "spirv",   "dispatch", "ray",        "subgroup",     "alias",   "scope",
        "coherent",   "nan",     "robust",   "arithmetic", "atomic-order", "progress"};
    return kind < CHECK_KIND_COUNT ? names[kind] : NULL;
}

enum { CHECK_SOURCE_BITS = 21, CHECK_MAX_SOURCE = (1 << CHECK_SOURCE_BITS) - 1 };

/* A place beyond the first 8 MiB of a module counts as unknown. */
static inline uint32_t check_operation(uint32_t source, uint32_t detail)
{
    return (source <= CHECK_MAX_SOURCE ? source : 0) | detail << CHECK_SOURCE_BITS;
}

/* What went wrong, and the values that go with it. An address is two values, the low half first.
 *
 * TUFF_SERVICE_FAULT takes one of the first group as its detail, plus CHECK_FAULT_VALUES times the number of values.
 * In: whether it applies to the lane, and the values. */
enum check_fault {
    FAULT_BUFFER_READ,      /* address of the range, its size, index, stride, offset, bytes */
    FAULT_BUFFER_WRITE,     /* the same */
    FAULT_INDEX,            /* index, length */
    FAULT_TEXEL,            /* tag, dimensions, x, y, z, width, height, depth, level or sample */
    FAULT_DESCRIPTOR_INDEX, /* index, count */
    FAULT_DESCRIPTOR,       /* tag, the wanted enum descriptor_class, the traits that are wanted and lacking */
    FAULT_FORMAT,           /* tag, the format that the shader names and the view's, as rows of util/format.h */
    FAULT_MISALIGNED,       /* address, alignment */
    FAULT_UNDEFINED,        /* the origin of the value, enum undefined_use */
    FAULT_NOT_FINITE,       /* the result, the number of operands that follow, up to two operands; as floats */
    FAULT_RAY,              /* enum ray_fault, and the numbers that it is about */
    FAULT_LANE_OPERAND,     /* enum lane_operand, the lane's value, the one that it is compared with */

    /* The runtime and the driver find the rest. */
    FAULT_SCENE, /* the address of a structure, enum scene_fault, the instance that refers to it or SCENE_ITSELF */
    FAULT_WILD_ADDRESS, /* address, bytes */
    FAULT_RACE,         /* address or offset, enum race_flag */
    FAULT_SAME_VALUE,   /* the same */
    FAULT_SCOPE,        /* the same */
    FAULT_COHERENT,     /* the same */
    FAULT_ATOMIC_ORDER, /* the same; the fifth and sixth are the enum site_atomic of each side */
    FAULT_ALIAS,        /* address */
    FAULT_PROGRESS,     /* address */
    FAULT_BARRIER,      /* invocations that arrived */
    FAULT_GRID,         /* axis, base, count, limit */
    FAULT_INDIRECT,     /* address, bytes, enum indirect_fault */
    FAULT_COUNT
};

enum { CHECK_FAULT_VALUES = 16, CHECK_MAX_VALUES = 9 };

enum undefined_use { USED_IN_BRANCH, USED_IN_ADDRESS, USED_IN_STORE, USED_IN_ATOMIC };

/* The origin of an undefined value is a word of the module, and above it one of these. */
enum undefined_cause {
    CAUSE_UNWRITTEN,        /* a private or a shared variable */
    CAUSE_UNWRITTEN_DEVICE, /* device memory */
    CAUSE_LANE,
    CAUSE_RAY_STATE,
    CAUSE_LANE_RANGE,   /* an operand names a lane or a bit of a ballot that there cannot be */
    CAUSE_ZERO_DIVISOR, /* this and the rest are arithmetic */
    CAUSE_OVERFLOW,
    CAUSE_NEGATIVE_REMAINDER,
    CAUSE_SHIFT,
    CAUSE_BIT_FIELD,
    CAUSE_CONVERSION,
    CAUSE_DOMAIN,
    CAUSE_CROSSED_BOUNDS,
    CAUSE_NAN_OPERAND,
    CAUSE_COMPONENT,
    CAUSE_COUNT
};

enum { ORIGIN_CAUSE_SHIFT = 23, ORIGIN_BITS = 27, ORIGIN_MASK = (1 << ORIGIN_BITS) - 1 };

_Static_assert(CAUSE_COUNT <= 1 << (ORIGIN_BITS - ORIGIN_CAUSE_SHIFT), "a cause fits its field");

static inline uint32_t origin_make(enum undefined_cause cause, uint32_t word)
{
    return (uint32_t)cause << ORIGIN_CAUSE_SHIFT | word;
}

static inline enum undefined_cause origin_cause(uint32_t origin)
{
    return (enum undefined_cause)(origin >> ORIGIN_CAUSE_SHIFT);
}

static inline uint32_t origin_word(uint32_t origin)
{
    return origin & ((1U << ORIGIN_CAUSE_SHIFT) - 1);
}

static inline enum check_kind cause_kind(enum undefined_cause cause)
{
    switch (cause) {
    case CAUSE_UNWRITTEN:
    case CAUSE_UNWRITTEN_DEVICE: return CHECK_UNINIT;
    case CAUSE_LANE: return CHECK_LANE;
    case CAUSE_RAY_STATE: return CHECK_RAY;
    case CAUSE_LANE_RANGE: return CHECK_SUBGROUP;
    default: return CHECK_ARITHMETIC;
    }
}

/* An operand of a subgroup operation that breaks its rule. */
enum lane_operand {
    OPERAND_BROADCAST,
    OPERAND_QUAD,
    OPERAND_ROTATE,
    OPERAND_BALLOT,
    OPERAND_PARTITION,
    OPERAND_MATRIX_PLACE,
    OPERAND_MATRIX_STRIDE,
    OPERAND_CLUSTER
};

enum ray_fault {
    RAY_ORIGIN,     /* its three components */
    RAY_DIRECTION,  /* the same */
    RAY_INTERVAL,   /* its two ends */
    RAY_SKIPS_BOTH, /* this and the next two: the flags */
    RAY_FACE_FLAGS,
    RAY_OPACITY_FLAGS,
    RAY_UNSET,
    RAY_CONFIRMS_NOTHING, /* this and the next: the candidate's facts */
    RAY_GENERATES_NOTHING,
    RAY_EARLY_HIT, /* its t, and the least that is allowed */
};

/* TUFF_SERVICE_SCENE comes where a query starts. In: the address of its structure. Out: whether that is unusable. */
enum scene_fault { SCENE_SOUND, SCENE_GONE, SCENE_UNBUILT, SCENE_WRONG_LEVEL };

#define SCENE_ITSELF UINT32_MAX

/* TUFF_SERVICE_ACCESS comes before one to four neighbouring accesses. The second context is the base. In:
 *
 *   the enum site_trait
 *   the offset and the limit, or with ACCESS_UNBOUNDED the address
 *   the index and the stride, for a report on bounds; a stride of 0 asks for none
 *   of a write: the values, two words each if 64 bits wide
 *   with SITE_MAY_BE_UNDEFINED: an origin, or 0 if all are defined; then the values' undefined bits, laid out alike
 *
 * Out: an origin, with ACCESS_UNDEFINED << n for each value n that is read and has undefined bits, and ACCESS_REFUSED.
 * Then those bits, laid out like the values, and meaningful only for those values. */
enum check_access {
    ACCESS_WRITES = 1 << 0,
    ACCESS_ATOMIC = 1 << 1,
    ACCESS_SIZE_SHIFT = 2,  /* two bits: the logarithm of a value's bytes */
    ACCESS_COUNT_SHIFT = 4, /* two bits: the values, less one */
    ACCESS_SHARED = 1 << 6,
    ACCESS_UNBOUNDED = 1 << 7,
    ACCESS_UNIFORM = 1 << 8,    /* all lanes have one address */
    ACCESS_ONE_LIMIT = 1 << 9,  /* all lanes have one limit */
    ACCESS_READ_ONLY = 1 << 10, /* the variable is declared so */
};

enum { ACCESS_MAX_COUNT = 4, ACCESS_UNDEFINED = 1 << ORIGIN_BITS };

#define ACCESS_REFUSED (UINT32_C(1) << 31)

/* Among whom an atomic is atomic, or a plain access is coherent. */
enum site_scope { SCOPE_DEVICE, SCOPE_WORKGROUP, SCOPE_SUBGROUP, SCOPE_INVOCATION };

enum site_atomic {
    ATOMIC_LOAD,
    ATOMIC_STORE, /* or an exchange */
    ATOMIC_COMPARE,
    ATOMIC_ADD,
    ATOMIC_AND,
    ATOMIC_OR,
    ATOMIC_XOR,
    ATOMIC_MIN,
    ATOMIC_MAX
};

/* What the compiler knows of the instruction that makes an access. */
enum site_trait {
    SITE_SCOPE = 3,                 /* an enum site_scope */
    SITE_ATOMIC_SHIFT = 2,          /* four bits: an enum site_atomic */
    SITE_HANDS_OFF = 1 << 6,        /* an atomic in a shader that has fences */
    SITE_MAY_BE_UNDEFINED = 1 << 7, /* what it stores */
    SITE_RESULT_IS_USED = 1 << 8,   /* of an atomic */
    SITE_ENDS_LOOP = 1 << 9,        /* a loop that may wait ends on what it reads */
    SITE_SPINS = 1 << 10,           /* and may read the same place for ever */
    SITE_MEETS_SPINS = 1 << 11,     /* an atomic in a shader that has such a read */
    SITE_RESTRICT = 1 << 12,
    SITE_VARIABLE_SHIFT = 13, /* seven bits: a number for the variable if the shader has a restrict one, else 0 */
};

enum { SITE_MAX_VARIABLE = 127 };

static inline enum site_atomic site_atomic_of(uint32_t traits)
{
    return (enum site_atomic)(traits >> SITE_ATOMIC_SHIFT & 15);
}

/* TUFF_SERVICE_TEXEL has the image as its second context. In: the enum site_trait, x, y, the slice, the sample, the
 * level, and the texel to write or the sampler's address. Out: if nothing wrote it, an origin and ACCESS_UNDEFINED. */
enum check_texel { TEXEL_READ, TEXEL_WRITE, TEXEL_SAMPLE, TEXEL_READ_ONLY };

/* The details of TUFF_SERVICE_ORDER. */
enum check_order {
    ORDER_ARRIVE,         /* at a barrier that some invocations may miss */
    ORDER_DEPART,         /* from such a one */
    ORDER_PASS,           /* from one that none can miss */
    ORDER_SUBGROUP,       /* a subgroup's barrier */
    ORDER_FENCE = 1 << 2, /* with any of the following */
    ORDER_RELEASE = 1 << 3,
    ORDER_ACQUIRE = 1 << 4,
    ORDER_BUFFERS = 1 << 5, /* and images */
    ORDER_DEVICE = 1 << 6,  /* the scope takes in other workgroups */
    ORDER_NARROW = 1 << 7,  /* it does not even take in other subgroups */
};

/* A descriptor's tag is its class, plus TAG_CLASSES times the serial number of its resource. That number is 0 for a
 * null handle, and outside check mode. */
enum descriptor_class {
    CLASS_NONE,
    CLASS_UNIFORM_BUFFER,
    CLASS_STORAGE_BUFFER,
    CLASS_SAMPLED_IMAGE,
    CLASS_STORAGE_IMAGE,
    CLASS_UNIFORM_TEXELS,
    CLASS_STORAGE_TEXELS,
    CLASS_SAMPLER,
    CLASS_TENSOR,
    CLASS_STRUCTURE,
    CLASS_WEIGHT_IMAGE,
    CLASS_BLOCK_IMAGE,
    TAG_CLASSES
};

/* tuff_launch.lacking has a word for each serial number, with the traits that the resource does not have. */
enum resource_trait {
    TRAIT_LIVE = 1 << 0,
    TRAIT_1D = 1 << 1, /* these four are in the order of SPIR-V's Dim */
    TRAIT_2D = 1 << 2,
    TRAIT_3D = 1 << 3,
    TRAIT_CUBE = 1 << 4,
    TRAIT_FLOAT = 1 << 5,
    TRAIT_INTEGER = 1 << 6,
    TRAIT_32_BIT = 1 << 7, /* or narrower */
    TRAIT_64_BIT = 1 << 8,
    TRAIT_ONE_COMPONENT = 1 << 9, /* at most; two and three have the next bits */
    TRAIT_PROTECTED = 1 << 12,
    TRAIT_UNPROTECTED = 1 << 13,
    TRAIT_DIMS = TRAIT_1D | TRAIT_2D | TRAIT_3D | TRAIT_CUBE,
    TRAIT_COMPONENTS = 7 * TRAIT_ONE_COMPONENT,
};

/* TUFF_SERVICE_PRINT has this as its second context. In: two words for each scalar, a float as a double. */
enum { PRINT_MAX_SCALARS = 128 };

struct tuff_print {
    uint32_t argument_count;
    struct tuff_print_argument {
        uint8_t components, bits;
        bool is_float;
    } arguments[PRINT_MAX_SCALARS];
    char format[];
};
