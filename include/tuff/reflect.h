/* What the compiler's front end finds in a module: its resources, and the rules that it breaks. This needs no LLVM. */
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

/* Translates the request's entry point only to call its `violation`. A module that is refused may have had some. */
void jit_find_violations(const struct jit_request *request);
