/* Makes a binary runnable. Its pages are writable first and executable afterwards, never both. */
#include <dlfcn.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "spirv_jit/binary.h"
#include "spirv_jit/reference/reference.h"
#include "util/cpu.h"

struct loaded {
    struct tuff_kernel kernel;
    char *image;
    size_t size;
    void *library; /* if that is where the image is */
    void *program; /* of the reference executor, in place of an image */
};

static enum jit_status refuse(struct jit_error *error, enum jit_status status, const char *message)
{
    snprintf(error->message, sizeof error->message, "%s", message);
    return status;
}

static enum jit_status out_of_memory(struct jit_error *error)
{
    return refuse(error, JIT_NO_MEMORY, "there is no memory for the kernel's code");
}

static enum jit_status damaged(struct jit_error *error)
{
    return refuse(error, JIT_FOREIGN, "the compiled kernel is damaged");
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

static enum jit_status map_image(struct loaded *loaded, const void *contents, struct jit_error *error)
{
    char *image = mmap(NULL, loaded->size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
    if (image == MAP_FAILED)
        return out_of_memory(error);
    loaded->image = memcpy(image, contents, loaded->size);
    fill_imports(image);
    __builtin___clear_cache(image, image + loaded->size);
    if (mprotect(image, loaded->size, PROT_READ | PROT_EXEC) == 0)
        return JIT_OK;
    return errno == ENOMEM ? out_of_memory(error)
                           : refuse(error, JIT_UNSUPPORTED,
                                    "this process may not make memory executable; allow that, or set TUFF_SYMBOLS to a "
                                    "folder that it may write to and run code from");
}

static enum jit_status open_library(struct loaded *loaded, const struct binary_header *header, const void *contents,
                                    const struct jit_symbols *symbols, struct jit_error *error)
{
    char *copy = malloc(binary_contents_bytes(header));
    if (!copy)
        return out_of_memory(error);
    fill_imports(memcpy(copy, contents, binary_contents_bytes(header)));
    loaded->library = library_open(header, copy, symbols->folder, symbols->name, &loaded->image, error);
    free(copy);
    return loaded->library ? JIT_OK : JIT_UNSUPPORTED;
}

static void run_flushing(tuff_kernel_entry entry, const struct tuff_launch *launch, void *scratch, uint32_t x,
                         uint32_t count, uint32_t y, uint32_t z)
{
    uint64_t float_state = cpu_float_state_flush();
    entry(launch, scratch, x, count, y, z);
    cpu_float_state_restore(float_state);
}

static void run_code_flushing(const struct tuff_launch *launch, void *scratch, uint32_t x, uint32_t count, uint32_t y,
                              uint32_t z)
{
    run_flushing((tuff_kernel_entry)launch->kernel_context, launch, scratch, x, count, y, z);
}

static void run_program_flushing(const struct tuff_launch *launch, void *scratch, uint32_t x, uint32_t count,
                                 uint32_t y, uint32_t z)
{
    run_flushing(reference_run, launch, scratch, x, count, y, z);
}

static enum jit_status load_machine_code(struct loaded *loaded, const struct binary_header *header,
                                         const void *contents, const struct jit_symbols *symbols,
                                         struct jit_error *error)
{
    if (header->entry < BINARY_IMPORT_COUNT * BINARY_STUB_BYTES || header->entry >= header->image_bytes)
        return damaged(error);
    enum jit_status status =
        symbols ? open_library(loaded, header, contents, symbols, error) : map_image(loaded, contents, error);
    if (status != JIT_OK)
        return status;
    char *code = loaded->image + header->entry;
    loaded->kernel.entry = header->info.flushes ? run_code_flushing : (tuff_kernel_entry)code;
    loaded->kernel.context = code;
    return JIT_OK;
}

static enum jit_status load_program(struct loaded *loaded, const struct binary_header *header, const void *contents,
                                    struct jit_error *error)
{
    const struct reference_code code = {.data = contents, .size = header->image_bytes, .info = header->info};
    enum jit_status status = reference_load(&code, &loaded->program);
    if (status != JIT_OK)
        return status == JIT_NO_MEMORY ? out_of_memory(error) : damaged(error);
    loaded->kernel.entry = header->info.flushes ? run_program_flushing : reference_run;
    loaded->kernel.context = loaded->program;
    return JIT_OK;
}

bool jit_is_interpreted(const void *data, size_t size)
{
    const uint32_t magic = BINARY_REFERENCE_MAGIC;
    return size >= sizeof magic && memcmp(data, &magic, sizeof magic) == 0;
}

enum jit_status jit_load_as(const void *data, size_t size, const struct jit_symbols *symbols,
                            struct tuff_kernel **kernel, struct jit_error *error)
{
    struct binary_header header = {0};
    *kernel = NULL;
    if (size >= sizeof header)
        memcpy(&header, data, sizeof header);
    bool is_program = header.magic == BINARY_REFERENCE_MAGIC;
    if ((header.magic != BINARY_MAGIC && !is_program) || binary_contents_bytes(&header) != size - sizeof header)
        return damaged(error);
    if (header.cpu_level > cpu_host_level())
        return refuse(error, JIT_FOREIGN, "the kernel was compiled for instructions that this CPU lacks");

    struct loaded *loaded = malloc(sizeof *loaded);
    if (!loaded)
        return out_of_memory(error);
    *loaded = (struct loaded){.kernel.info = header.info, .size = header.image_bytes};
    loaded->kernel.info.is_interpreted = is_program;
    const char *contents = (const char *)data + sizeof header;
    enum jit_status status = is_program ? load_program(loaded, &header, contents, error)
                                        : load_machine_code(loaded, &header, contents, symbols, error);
    if (status == JIT_OK)
        *kernel = &loaded->kernel;
    else
        jit_unload(&loaded->kernel);
    return status;
}

enum jit_status jit_load(const void *data, size_t size, struct tuff_kernel **kernel, struct jit_error *error)
{
    return jit_load_as(data, size, NULL, kernel, error);
}

void jit_unload(struct tuff_kernel *kernel)
{
    struct loaded *loaded = (struct loaded *)kernel;
    if (!loaded)
        return;
    if (loaded->library)
        dlclose(loaded->library);
    else if (loaded->image)
        munmap(loaded->image, loaded->size);
    free(loaded->program);
    free(loaded);
}
