/* What an entry point asks of a device. This needs no LLVM. */
#pragma once

#include "tuff/jit.h"

enum { JIT_MAX_CAPABILITIES = 256 };

/* Only the variables that its functions name are counted. */
struct jit_needs {
    uint32_t spirv_minor;
    uint32_t workgroup_size[3];
    uint64_t shared_bytes; /* without the padding that a device may add */
    uint32_t push_bytes;
    uint64_t descriptors[32]; /* by the number of the bit of enum jit_resource */
    uint32_t capability_count;
    const char *capabilities[JIT_MAX_CAPABILITIES]; /* those that it declares and Tuff has, by SPIR-V's names */
};

/* False if the module would be refused anyway. */
bool jit_find_needs(const struct jit_request *request, struct jit_needs *needs);
