/* The counters are in a mapped file, so processes add up by themselves, and one that crashes loses nothing. */
#include "tools/cover.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tuff/abi_probe.h"
#include "tuff/cover.h"
#include "tuff/source_map.h"
#include "util/arena.h"
#include "util/hash.h"
#include "util/log.h"

struct coverage {
    struct tool tool;
    struct cover_header header;
    char *file; /* its mapping, or NULL */
};

/* The state of one dispatch. */
struct counting {
    struct tuff_probed_arguments probed; /* first, so that a probe leads here */
    _Atomic uint64_t *counters;
    uint32_t counter_count;
};

static void count(const struct tuff_call *call)
{
    const struct counting *counting = call->context[0];
    if (call->operation < counting->counter_count)
        atomic_fetch_add_explicit(&counting->counters[call->operation], (uint64_t)__builtin_popcountll(call->mask),
                                  memory_order_relaxed);
}

static void begin_dispatch(struct tool *tool, void *state, struct grid *grid)
{
    const struct coverage *coverage = (const struct coverage *)tool;
    struct counting *counting = state;
    *counting = (struct counting){.probed = {*grid->launch.arguments, count}};
    if (coverage->file) {
        counting->counters = (_Atomic uint64_t *)(coverage->file + sizeof coverage->header);
        counting->counter_count = coverage->header.counter_count;
    }
    grid->launch.arguments = &counting->probed.arguments;
    grid->is_slowed = true;
}

static void end_dispatch(struct tool *tool, void *state, const struct grid *grid)
{
}

static void release_tool(struct tool *tool)
{
    struct coverage *coverage = (struct coverage *)tool;
    if (coverage->file)
        munmap(coverage->file, cover_file_size(coverage->header));
    free(coverage);
}

/* Its blocks are allotted now, since a full disk would otherwise show as a signal. Returns NULL with errno set. */
static char *map_file(const char *path, size_t size)
{
    int file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0)
        return NULL;
    int error = posix_fallocate(file, 0, (off_t)size);
    char *mapping = error ? MAP_FAILED : mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    error = error ? error : errno;
    close(file);
    errno = error;
    return mapping == MAP_FAILED ? NULL : mapping;
}

/* Whoever else has the file writes the same header and words. */
static void open_counters(struct coverage *coverage, const char *folder, const struct jit_request *request)
{
    char path[PATH_MAX + 32];
    struct hash hash = hash_bytes(request->words, request->word_count * sizeof *request->words);
    (void)snprintf(path, sizeof path, "%s/%016" PRIx64, folder, hash.words[0]);
    mkdir(folder, 0777);
    coverage->file = map_file(path, cover_file_size(coverage->header));
    if (!coverage->file) {
        log_line("TUFF_COVER: a shader is not counted, since %s cannot be written: %s", path, strerror(errno));
        return;
    }
    if (coverage->header.word_count)
        memcpy(coverage->file + cover_words_offset(coverage->header), request->words,
               coverage->header.word_count * sizeof *request->words);
    memcpy(coverage->file, &coverage->header, sizeof coverage->header);
}

bool cover_attach(const char *folder, struct program *program, const struct jit_request *request)
{
    struct arena arena = {0};
    const struct source_map *map = source_map_read(&arena, request->words, request->word_count);
    struct coverage *coverage = map ? malloc(sizeof *coverage) : NULL;
    if (coverage) {
        *coverage = (struct coverage){{begin_dispatch, end_dispatch, release_tool, sizeof(struct counting)}};
        if (map->statement_count)
            coverage->header = (struct cover_header){map->counter_count, (uint32_t)request->word_count};
        open_counters(coverage, folder, request);
        program_add_tool(program, &coverage->tool);
    }
    arena_free(&arena);
    return coverage;
}
