/* A jit_binary: a header, then an image that runs at any address once its imports are filled in. With
 * BINARY_REFERENCE_MAGIC the image is a program for the reference executor instead, and has no entry.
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

/* The DWARF sections that follow the image if the request asked for symbols. They take the image to be at this address.
 */
enum { BINARY_DEBUG_COUNT = 4, BINARY_IMAGE_ADDRESS = 0x10000 };
extern const char *const binary_debug_names[BINARY_DEBUG_COUNT];

enum { BINARY_MAGIC = 0x6b667554, BINARY_REFERENCE_MAGIC = 0x72667554, BINARY_STUB_BYTES = 16 };

struct binary_header {
    uint32_t magic;
    uint32_t cpu_level;
    uint32_t image_bytes;
    uint32_t entry; /* within the image */
    uint32_t debug_bytes[BINARY_DEBUG_COUNT];
    struct tuff_kernel_info info;
};

/* Of all that follows the header. */
static inline uint64_t binary_contents_bytes(const struct binary_header *header)
{
    uint64_t bytes = header->image_bytes;
    for (unsigned i = 0; i < BINARY_DEBUG_COUNT; i++)
        bytes += header->debug_bytes[i];
    return bytes;
}

struct jit_binary binary_link(struct job *job, const struct tuff_kernel_info *info, const struct object_file *object);

/* `shader` is as it is before the pass `width`. */
struct jit_binary binary_for_reference(const struct ir_shader *shader);

/* Returns dlopen's handle and where the image is, or NULL. */
void *library_open(const struct binary_header *binary, const void *contents, const char *folder, const char *name,
                   char **image, struct jit_error *error);

/* Each link_*.c has these for its instruction set. */

extern const uint16_t link_machine; /* in an ELF header */

/* Writes the first half of a stub: a jump to the address in the second. */
void link_write_stub(uint8_t *stub);

/* Makes what is at `place` of the contents refer to the address `target`. False for an unknown type of relocation. */
bool link_relocate(uint8_t *image, uint32_t type, uint64_t place, uint64_t target);
