/* Debug information has no semantics, so nothing validates it. This changes words of each module at random, and takes
 * the results through all that reads it: a crash fails the test. It prints how many got as far as a stand-in.
 *
 * usage: damage FOLDER ROUNDS MODULE.spv... */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/debug/stand_in.h"
#include "tuff/abi_check.h"
#include "tuff/abi_probe.h"
#include "tuff/needs.h"
#include "tuff/reflect.h"
#include "tuff/source.h"
#include "util/arena.h"

enum { HEADER_WORDS = 5, MOST_WORDS = 1 << 14, BOUND_WORD = 3 };

static uint32_t below(uint32_t end)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(state >> 33) % end;
}

/* Mostly another id, since that gets furthest. */
static void damage(uint32_t *words, uint32_t count)
{
    for (uint32_t changes = 1 + below(3); changes--;) {
        uint32_t value = below(8) ? below(words[BOUND_WORD]) : below(UINT32_MAX) * 2;
        words[HEADER_WORDS + below(count - HEADER_WORDS)] = value;
    }
}

static void ignore_violation(void *user, const struct jit_violation *violation)
{
}

static void read_for_reports(const uint32_t *words, uint32_t count)
{
    struct arena arena = {0};
    const struct source_map *map = source_map_read(&arena, words, count);
    for (uint32_t i = 0; map && i < map->file_count; i++)
        free(source_file_text(map, &map->files[i]));
    arena_free(&arena);
    struct jit_calls calls;
    struct jit_place place;
    uint32_t word = below(2 * count);
    jit_locate_calls(words, count, word, &calls);
    jit_locate(words, count, word, &place);
}

static bool read_in_every_way(const uint32_t *words, uint32_t count, const char *folder)
{
    static struct jit_needs needs;
    struct jit_request request = {words, count, "main", .options.subgroup_size = 8, .violation = ignore_violation};
    read_for_reports(words, count);
    jit_find_needs(&request, &needs);
    request.options.probes = below(2) ? PROBES_STEP : PROBES_COUNT;
    request.options.checks = below(2) ? CHECK_USUAL : 0;
    jit_find_violations(&request);

    struct arena arena = {0};
    const struct source_view *view = source_view_read(&arena, &request);
    struct stand_in *stand_in = view && view->map->statement_count ? stand_in_load(view, folder) : NULL;
    stand_in_unload(stand_in);
    arena_free(&arena);
    return stand_in;
}

int main(int count, char **arguments)
{
    static uint32_t whole[MOST_WORDS];
    unsigned loaded = 0;
    for (int n = 3; n < count; n++) {
        FILE *file = fopen(arguments[n], "rbe");
        uint32_t size = file ? (uint32_t)fread(whole, sizeof *whole, MOST_WORDS, file) : 0;
        if (!file || fclose(file) != 0 || size <= HEADER_WORDS)
            return EXIT_FAILURE;
        uint32_t *words = malloc(size * sizeof *words); /* of that very size, for the sanitizer */
        for (long round = strtol(arguments[2], NULL, 10); words && round > 0; round--) {
            damage(memcpy(words, whole, size * sizeof *words), size);
            loaded += read_in_every_way(words, size, arguments[1]);
        }
        free(words);
    }
    printf("%u\n", loaded);
    return EXIT_SUCCESS;
}
