/* The compiler as the driver sees it: SPIR-V in, a kernel out. Every function may be called from any thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "tuff/abi.h"

enum jit_status {
    JIT_OK,
    JIT_INVALID,     /* the module is malformed */
    JIT_UNSUPPORTED, /* it needs what Tuff lacks, or is past a limit */
    JIT_NO_MEMORY,
    JIT_FOREIGN, /* the binary is damaged, or from another build or CPU */
};

struct jit_error {
    char message[256]; /* one line that names the cause and the place */
    bool is_internal;  /* the fault is the compiler's, not the module's */
};

struct jit_specialization {
    uint32_t id;
    uint32_t size; /* in bytes */
    uint64_t bits;
};

/* Where a binding's descriptors are. Element `i` is at `offset + i * stride` of tuff_arguments.sets[set]. */
struct jit_binding {
    uint32_t set, binding;
    uint32_t offset, stride;
    uint32_t count;         /* of descriptors; of bytes for an inline block */
    uint32_t dynamic_index; /* with JIT_BINDING_DYNAMIC: element 0's place in tuff_arguments.dynamic_offsets */
    uint32_t flags;
};

enum {
    JIT_BINDING_DYNAMIC = 1 << 0,
    JIT_BINDING_INLINE = 1 << 1,      /* the set holds the uniform block itself */
    JIT_BINDING_MAYBE_STALE = 1 << 2, /* may point to freed memory as long as the shader does not use it */
    JIT_BINDING_COMBINED = 1 << 3,    /* of combined image samplers */
};

/* With descriptor heaps, mappings stand in for the bindings. VK_EXT_descriptor_heap gives their meaning. */

enum jit_resource {
    JIT_RESOURCE_SAMPLER = 1 << 0,
    JIT_RESOURCE_SAMPLED_IMAGE = 1 << 1,
    JIT_RESOURCE_READ_ONLY_IMAGE = 1 << 2,
    JIT_RESOURCE_IMAGE = 1 << 3,
    JIT_RESOURCE_COMBINED = 1 << 4,
    JIT_RESOURCE_UNIFORM_BUFFER = 1 << 5,
    JIT_RESOURCE_READ_ONLY_BUFFER = 1 << 6,
    JIT_RESOURCE_BUFFER = 1 << 7,
    JIT_RESOURCE_STRUCTURE = 1 << 8,
    JIT_RESOURCE_TENSOR = 1 << 9,
};

enum jit_source {
    JIT_SOURCE_HEAP,
    JIT_SOURCE_PUSH_INDEX,
    JIT_SOURCE_INDIRECT_INDEX,
    JIT_SOURCE_INDIRECT_INDICES,
    JIT_SOURCE_HEAP_DATA, /* from here on there is no descriptor */
    JIT_SOURCE_PUSH_DATA,
    JIT_SOURCE_PUSH_ADDRESS,
    JIT_SOURCE_INDIRECT_ADDRESS,
};

struct jit_heap_place {
    uint32_t heap_offset, push_offset, address_offset, index_stride, array_stride;
};

struct jit_mapping {
    uint32_t set, first_binding, binding_count;
    uint32_t resources;                      /* of enum jit_resource */
    uint32_t source;                         /* enum jit_source */
    struct jit_heap_place resource, sampler; /* the second is for the sampler of a combined image sampler */
    uint32_t shares_index;                   /* the image's index holds that sampler's too */
    uint32_t has_embedded_sampler;
    uint32_t embedded_sampler[8]; /* a struct tuff_sampler */
};

enum jit_tier { JIT_TIER_COMPILED, JIT_TIER_REFERENCE };

/* How far the compiler distrusts itself, beyond the verifier that always runs. */
enum jit_verify {
    JIT_VERIFY_STRICT = 1 << 0,    /* a fault of its own is an error, where it would try again without optimisations */
    JIT_VERIFY_CLAIMS = 1 << 1,    /* the kernel tests what the passes have claimed, and gets junk where it may */
    JIT_VERIFY_FALLBACKS = 1 << 2, /* every guard fails, so that the general version runs */
    JIT_VERIFY_LARGE = 1 << 3,     /* small shaders get the treatment that is meant for large ones */
};

struct __attribute__((packed, aligned(4))) jit_options { /* it is hashed, so it must have no padding */
    uint32_t subgroup_size;                              /* 4, 8, 16, 32 or 64 */
    uint32_t cpu_level;                                  /* see util/cpu.h */
    uint32_t gang_width;                                 /* 0 lets the compiler choose */
    uint64_t disabled;                                   /* optimisations to leave out, from jit_optimisation_bit */
    uint32_t checks;                                     /* the kinds of finding to look for; see abi_check.h */
    uint32_t symbols;                                    /* nonzero to keep source lines for jit_load_as */
    uint32_t stoppable;                                  /* nonzero to heed tuff_launch.stop */
    uint32_t tier;                                       /* enum jit_tier */
    uint32_t verify;                                     /* of enum jit_verify */
    uint32_t probes;                                     /* enum probe_mode, of abi_probe.h */
    uint32_t flushes;      /* nonzero to flush 32-bit denormals, unless the entry point asks to keep them */
    uint32_t long_indices; /* nonzero if storage buffers may be over 4 GiB; an entry point can also ask for that */
};

/* A rule that a module breaks, and that Tuff overlooks because the meaning is plain. docs/spirv.md lists them. */
struct jit_violation {
    enum jit_rule { JIT_RULE_CAPABILITY, JIT_RULE_EXTENSION, JIT_RULE_VALID_SPIRV, JIT_RULE_BINDING } rule;
    uint32_t word;
    char message[200];
};

struct jit_request {
    const uint32_t *words;
    size_t word_count;
    const char *entry_point;
    const struct jit_specialization *specializations;
    uint32_t specialization_count;
    const struct jit_binding *bindings;
    uint32_t binding_count;
    const struct jit_mapping *mappings;
    uint32_t mapping_count;
    struct jit_options options;

    /* Asks for a program for the reference executor, if that can stand in until the shader is compiled. */
    bool may_interpret;

    /* If set, gets the text of each stage that `dump_stages` names. These three don't change the result. */
    void (*dump)(void *user, const char *stage, const char *text);
    void *dump_user;
    const char *dump_stages; /* names from jit_stage_name, with commas between, or "all" */

    /* If set, hears of each violation, perhaps more than once. Nor do these two change the result. */
    void (*violation)(void *user, const struct jit_violation *violation);
    void *violation_user;
};

/* A compiled kernel as bytes that can be stored. The caller frees `data` with free(). */
struct jit_binary {
    void *data;
    size_t size;
};

/* After a fault of the compiler's own it tries again without optimisations. If that works the result is JIT_OK, and
 * `error` has `is_internal` set and tells of the fault. */
enum jit_status jit_compile(const struct jit_request *request, struct jit_binary *binary, struct jit_error *error);

/* Whether a binary is a program for the reference executor. It need not be whole, or aligned. */
bool jit_is_interpreted(const void *data, size_t size);

/* Makes a binary runnable. The kernel does not refer to `data` afterwards. */
enum jit_status jit_load(const void *data, size_t size, struct tuff_kernel **kernel, struct jit_error *error);

/* For perf and gdb: the kernel is written to a shared object in `folder`, which stays there, and runs from that. */
struct jit_symbols {
    const char *folder, *name;
};

enum jit_status jit_load_as(const void *data, size_t size, const struct jit_symbols *symbols,
                            struct tuff_kernel **kernel, struct jit_error *error); /* `symbols` may be NULL */
void jit_unload(struct tuff_kernel *kernel);                                       /* NULL is allowed */

/* The names of the stages that can be dumped, and of the optimisations that can be left out; NULL past the last. */
const char *jit_stage_name(unsigned index);
const char *jit_optimisation_name(unsigned index);

static inline uint64_t jit_optimisation_bit(unsigned index)
{
    return UINT64_C(1) << index;
}
