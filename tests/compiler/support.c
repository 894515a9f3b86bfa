#include "support.h"

#include <stdlib.h>
#include <string.h>

#include "spirv_jit/binary.h"

enum { MAX_STAGES = 64 };

static struct {
    struct jit_binary binary;
    struct {
        const char *name;
        char *text;
    } stages[MAX_STAGES];
    unsigned stage_count;
} compiled;

int release_compiled(void **state)
{
    while (compiled.stage_count)
        free(compiled.stages[--compiled.stage_count].text);
    free(compiled.binary.data);
    compiled.binary.data = NULL;
    return 0;
}

static void keep_stage(void *user, const char *stage, const char *text)
{
    if (compiled.stage_count >= MAX_STAGES)
        abort();
    compiled.stages[compiled.stage_count].name = stage;
    compiled.stages[compiled.stage_count++].text = strdup(text);
}

void compile_module(struct module module, struct shader shader)
{
    enum { RANGE = sizeof(struct tuff_range) };
    static const struct jit_binding bindings[] = {{.binding = 0, .stride = RANGE, .count = 1},
                                                  {.binding = 1, .offset = RANGE, .stride = RANGE, .count = 1}};
    release_compiled(NULL);
    struct jit_request request = {
        .words = module.words,
        .word_count = module.word_count,
        .entry_point = "main",
        .bindings = bindings,
        .binding_count = COUNT_OF(bindings),
        .options = shader.options,
        .dump = keep_stage,
        .dump_stages = shader.stages ? shader.stages : "all",
    };
    request.options.subgroup_size = shader.options.subgroup_size ? shader.options.subgroup_size : 32;
    request.options.verify |= JIT_VERIFY_STRICT;
    struct jit_error error;
    enum jit_status status = jit_compile(&request, &compiled.binary, &error);
    free(module.words);
    if (status != JIT_OK)
        fail_msg("%s", error.message);
}

void compile(struct shader shader)
{
    char *source = NULL;
    assert_true(asprintf(&source, PRELUDE "layout(local_size_x = %u) in;\n%s\nvoid main() { %s }", shader.size,
                         shader.declarations ? shader.declarations : "", shader.body) > 0);
    struct module module = shader.options.symbols ? module_with_lines(source) : module_from_glsl(source);
    free(source);
    compile_module(module, shader);
}

const char *stage_text(const char *stage)
{
    for (unsigned i = 0; i < compiled.stage_count; i++)
        if (!strcmp(compiled.stages[i].name, stage))
            return compiled.stages[i].text;
    fail_msg("there is no stage %s", stage);
    return "";
}

static bool line_has(const char *line, const char *text)
{
    return memmem(line, strcspn(line, "\n"), text, strlen(text));
}

static const char *next_line(const char *line)
{
    line += strcspn(line, "\n");
    return line + (*line == '\n');
}

unsigned lines_with(const char *stage, const char *text)
{
    unsigned count = 0;
    for (const char *line = stage_text(stage); *line; line = next_line(line))
        count += line_has(line, text);
    return count;
}

unsigned loop_depth_of(const char *stage, const char *text)
{
    uint64_t loops = 0; /* a bit for each level of indentation at which one is open */
    for (const char *line = stage_text(stage); *line; line = next_line(line)) {
        unsigned level = strspn(line, " ") / 2;
        loops &= low_bits(level);
        if (line_has(line, text))
            return __builtin_popcountll(loops);
        loops |= (uint64_t)line_has(line, "loop @") << level % 64;
    }
    fail_msg("the stage %s has no \"%s\"", stage, text);
    return 0;
}

const struct tuff_kernel_info *kernel_info(void)
{
    return &((const struct binary_header *)compiled.binary.data)->info;
}

static void fail_over_claim(const struct tuff_call *call)
{
    fail_msg("a claim of kind %u is broken at word %u", call->operation, call->in[0]);
}

void run(struct run run)
{
    struct tuff_kernel *kernel;
    struct jit_error error;
    if (jit_load_as(compiled.binary.data, compiled.binary.size, run.symbols, &kernel, &error) != JIT_OK)
        fail_msg("%s", error.message);

    struct tuff_range set[] = {{(uintptr_t)run.a.data, run.a.count * 4}, {(uintptr_t)run.b.data, run.b.count * 4}};
    struct tuff_arguments arguments = {.sets = {{(uintptr_t)set, sizeof set}}};
    memcpy(arguments.push, (uint32_t[]){run.n, run.m}, 2 * sizeof(uint32_t));
    static const tuff_routine services[TUFF_SERVICE_COUNT] = {[TUFF_SERVICE_BROKEN_CLAIM] = fail_over_claim};
    struct tuff_launch launch = {&arguments, services, .workgroup_count = {run.workgroups, 1, 1},
                                 .has_slack = run.has_slack, .kernel_context = kernel->context};
    void *scratch = aligned_alloc(TUFF_SCRATCH_ALIGNMENT, kernel->info.scratch_bytes);
    memset(scratch, 0xa5, kernel->info.scratch_bytes);
    assert_false(kernel->info.polls);
    kernel->entry(&launch, scratch, 0, run.workgroups, 0, 0);
    free(scratch);
    jit_unload(kernel);
}
