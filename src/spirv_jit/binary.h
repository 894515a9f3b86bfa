/* A jit_binary: a header, then an image that runs at any address once its imports are filled in.
 *
 * Linking is done when compiling, so loading is a copy and needs no LLVM. The layout belongs to one build of the
 * driver; whoever stores a binary has to record which. */
#pragma once

#include "spirv_jit/llvm/backend.h"

/* The library functions that LLVM may call. The image starts with a stub for each, whose second half is the address. */
#define BINARY_IMPORTS(X) X(fma) X(fmaf) X(memcpy) X(memmove) X(memset)

enum binary_import {
#define X(name) BINARY_IMPORT_##name,
    BINARY_IMPORTS(X)
#undef X
        BINARY_IMPORT_COUNT
};

enum { BINARY_MAGIC = 0x6b667554, BINARY_STUB_BYTES = 16 };

struct binary_header {
    uint32_t magic;
    uint32_t cpu_level;
    uint32_t image_bytes;
    uint32_t entry; /* within the image */
    struct tuff_kernel_info info;
};

struct jit_binary binary_link(struct job *job, const struct tuff_kernel_info *info, const struct object_file *object);

/* Each link_*.c has these two for its instruction set. */

/* Writes the first half of a stub: a jump to the address in the second. */
void link_write_stub(uint8_t *stub);

/* Makes the instruction at `place` of the image refer to `target`. False for an unknown type of relocation. */
bool link_relocate(uint8_t *image, uint32_t type, uint64_t place, uint64_t target);
