/* Takes any bytes through the whole compiler. They must give a kernel, or a refusal that is not Tuff's own fault. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fuzzer.h"
#include "tuff/abi_check.h"
#include "tuff/abi_image.h"
#include "tuff/jit.h"
#include "tuff/source.h"
#include "util/cpu.h"
#include "util/macros.h"

enum { SETS = 4, BINDINGS = 16, ELEMENTS = 4 };

/* Takes a number below `count` from the options. All zeros give the usual request. */
static uint32_t choose(uint32_t *options, uint32_t count)
{
    uint32_t choice = *options % count;
    *options /= count;
    return choice;
}

/* The same, but it is 0 in half of the cases or more. */
static uint32_t choose_seldom(uint32_t *options, uint32_t count)
{
    uint32_t choice = choose(options, 2 * count);
    return choice < count ? choice : 0;
}

static struct jit_options choose_options(uint32_t *options)
{
    uint32_t levels = 1;
    uint32_t optimisations = 0;
    while (cpu_level_name(levels))
        levels++;
    while (jit_optimisation_name(optimisations))
        optimisations++;
    struct jit_options chosen = {.cpu_level = (1 + choose(options, levels)) % levels};
    chosen.subgroup_size = 4U << (3 + choose(options, 5)) % 5;
    chosen.gang_width = (2U << choose_seldom(options, 6)) & ~2U;
    chosen.disabled = jit_optimisation_bit(choose_seldom(options, optimisations + 1)) >> 1;
    chosen.checks = (const uint32_t[]){0, 0, 0, 0, 0, 0, CHECK_USUAL, (1 << CHECK_KIND_COUNT) - 1}[choose(options, 8)];
    chosen.symbols = choose(options, 4) == 1;
    chosen.stoppable = choose(options, 2);
    chosen.verify = JIT_VERIFY_STRICT | (const uint32_t[8]){0, JIT_VERIFY_CLAIMS, JIT_VERIFY_LARGE}[choose(options, 8)];
    return chosen;
}

static void choose_layout(uint32_t *options, struct jit_request *request)
{
    enum { STRIDE = sizeof(struct tuff_combined_image) };
    static struct jit_binding bindings[SETS * BINDINGS];
    static struct jit_mapping mapping;
    uint32_t source = choose_seldom(options, JIT_SOURCE_INDIRECT_ADDRESS + 2);
    uint32_t flags = choose_seldom(options, 2 * JIT_BINDING_COMBINED);
    for (uint32_t i = 0; i < COUNT_OF(bindings); i++)
        bindings[i] =
            (struct jit_binding){i / BINDINGS, i % BINDINGS, i * STRIDE * ELEMENTS, STRIDE, ELEMENTS, 0, flags};
    mapping = (struct jit_mapping){
        .binding_count = UINT32_MAX,
        .resources = UINT32_MAX,
        .source = source - 1,
        .resource = {256, 8, 16, STRIDE, STRIDE},
        .shares_index = flags & 1,
        .has_embedded_sampler = flags >> 1 & 1,
    };
    request->bindings = bindings;
    request->binding_count = source ? 0 : COUNT_OF(bindings);
    request->mappings = &mapping;
    request->mapping_count = source != 0;
}

static void ignore_dump(void *user, const char *stage, const char *text)
{
}

static void require(bool holds, const struct jit_error *error)
{
    if (!holds) {
        fprintf(stderr, "not an acceptable refusal: %s\n", error->message);
        abort();
    }
}

/* Reports and `tuff explain` read modules with these. */
static void read_sources(const uint32_t *words, size_t count, uint32_t instruction)
{
    struct jit_place place;
    jit_locate(words, count, jit_instruction_word(words, count, instruction), &place);
    jit_source_file(words, count);
    jit_float_widths(words, count);
    jit_prints(words, count);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const uint32_t *words = (const uint32_t *)data; /* libFuzzer's copy comes from malloc */
    struct jit_request request = {words, size / sizeof *words, "main", .dump_stages = "notes"};
    uint32_t options = request.word_count > OPTIONS_WORD ? words[OPTIONS_WORD] : 0;
    read_sources(words, request.word_count, options % (size / 16 + 1));
    request.options = choose_options(&options);
    choose_layout(&options, &request);
    request.dump = choose(&options, 4) == 1 ? ignore_dump : NULL;

    struct jit_binary binary;
    struct jit_error error = {""};
    struct tuff_kernel *kernel = NULL;
    enum jit_status status = jit_compile(&request, &binary, &error);
    if (status != JIT_OK) {
        require(status == JIT_INVALID || status == JIT_UNSUPPORTED, &error);
        require(error.message[0] && !strchr(error.message, '\n') && !error.is_internal, &error);
    } else if (request.options.cpu_level <= cpu_host_level()) {
        require(jit_load(binary.data, binary.size, &kernel, &error) == JIT_OK, &error);
    }
    jit_unload(kernel);
    free(binary.data);
    return 0;
}
