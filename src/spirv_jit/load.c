/* Makes a binary runnable. Its pages are writable first and executable afterwards, never both. */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "spirv_jit/binary.h"
#include "util/cpu.h"

struct loaded {
    struct tuff_kernel kernel;
    char *image;
    size_t size;
};

static enum jit_status refuse(struct jit_error *error, enum jit_status status, const char *message)
{
    snprintf(error->message, sizeof error->message, "%s", message);
    return status;
}

static void fill_imports(char *image)
{
    static void (*const imports[])(void) = {
#define X(name) (void (*)(void))(name),
        BINARY_IMPORTS(X)
#undef X
    };
    for (size_t i = 0; i < COUNT_OF(imports); i++)
        memcpy(image + i * BINARY_STUB_BYTES + BINARY_STUB_BYTES / 2, (const void *)&imports[i], sizeof imports[i]);
}

enum jit_status jit_load(const void *data, size_t size, struct tuff_kernel **kernel, struct jit_error *error)
{
    struct binary_header header = {0};
    *kernel = NULL;
    if (size >= sizeof header)
        memcpy(&header, data, sizeof header);
    if (header.magic != BINARY_MAGIC || header.image_bytes != size - sizeof header ||
        header.entry < BINARY_IMPORT_COUNT * BINARY_STUB_BYTES || header.entry >= header.image_bytes)
        return refuse(error, JIT_FOREIGN, "the compiled kernel is damaged");
    if (header.cpu_level > cpu_host_level())
        return refuse(error, JIT_FOREIGN, "the kernel was compiled for instructions that this CPU lacks");

    struct loaded *loaded = malloc(sizeof *loaded);
    char *image =
        mmap(NULL, header.image_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    if (!loaded || image == MAP_FAILED) {
        free(loaded);
        if (image != MAP_FAILED)
            munmap(image, header.image_bytes);
        return refuse(error, JIT_NO_MEMORY, "there is no memory for the kernel's code");
    }
    *loaded = (struct loaded){{(tuff_kernel_entry)(image + header.entry), header.info}, image, header.image_bytes};
    memcpy(image, (const char *)data + sizeof header, header.image_bytes);
    fill_imports(image);
    __builtin___clear_cache(image, image + header.image_bytes);
    if (mprotect(image, header.image_bytes, PROT_READ | PROT_EXEC)) {
        bool forbidden = errno != ENOMEM;
        jit_unload(&loaded->kernel);
        return forbidden
                   ? refuse(error, JIT_UNSUPPORTED, "this process may not make memory executable, which Tuff needs")
                   : refuse(error, JIT_NO_MEMORY, "there is no memory for the kernel's code");
    }
    *kernel = &loaded->kernel;
    return JIT_OK;
}

void jit_unload(struct tuff_kernel *kernel)
{
    struct loaded *loaded = (struct loaded *)kernel;
    if (loaded)
        munmap(loaded->image, loaded->size);
    free(loaded);
}
