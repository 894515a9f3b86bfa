/* What a module asks of a pipeline layout, as the compiler's front end reads it. This needs no LLVM. */
#pragma once

#include "tuff/jit.h"

/* A variable that has a Binding. Several may share one. */
struct jit_variable {
    uint32_t set, binding;
    enum jit_resource kind;
    bool is_texel_buffer;
    uint32_t count; /* of descriptors; 0 for an array of unknown length */
};

struct jit_reflector {
    void (*entry_point)(void *user, const char *name); /* the name lasts only for the call */
    void (*variable)(void *user, const struct jit_variable *variable);
    void *user;
};

/* Reads the request's module with its specialisations, and tells of its entry point and of all its variables. If the
 * request names no entry point, the first compute shader is taken. */
enum jit_status jit_reflect(const struct jit_request *request, const struct jit_reflector *reflector,
                            struct jit_error *error);
