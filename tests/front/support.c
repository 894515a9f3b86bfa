/* Makes SPIR-V from text, and runs the front end alone on it. */
#include "support.h"

#include <stdlib.h>
#include <string.h>

#include "spirv_jit/front/front.h"
#include "tuff/abi_image.h"

static const char kernel[] = "OpCapability Shader\n"
                             "%s\n"
                             "OpMemoryModel Logical GLSL450\n"
                             "OpEntryPoint GLCompute %%main \"main\"\n"
                             "OpExecutionMode %%main LocalSize 4 1 1\n"
                             "OpDecorate %%words ArrayStride 4\n"
                             "OpDecorate %%block Block\n"
                             "OpMemberDecorate %%block 0 Offset 0\n"
                             "OpDecorate %%buffer DescriptorSet 0\n"
                             "OpDecorate %%buffer Binding 0\n"
                             "%s\n"
                             "%%void = OpTypeVoid\n"
                             "%%bool = OpTypeBool\n"
                             "%%uint = OpTypeInt 32 0\n"
                             "%%float = OpTypeFloat 32\n"
                             "%%uvec2 = OpTypeVector %%uint 2\n"
                             "%%procedure = OpTypeFunction %%void\n"
                             "%%zero = OpConstant %%uint 0\n"
                             "%%one = OpConstant %%uint 1\n"
                             "%%half = OpConstant %%float 0.5\n"
                             "%%words = OpTypeRuntimeArray %%uint\n"
                             "%%block = OpTypeStruct %%words\n"
                             "%%to_block = OpTypePointer StorageBuffer %%block\n"
                             "%%to_word = OpTypePointer StorageBuffer %%uint\n"
                             "%%buffer = OpVariable %%to_block StorageBuffer\n"
                             "%s\n"
                             "%%main = OpFunction %%void None %%procedure\n"
                             "%%entry = OpLabel\n"
                             "%%first = OpAccessChain %%to_word %%buffer %%zero %%zero\n"
                             "%%input = OpLoad %%uint %%first\n"
                             "%%unknown = OpIEqual %%bool %%input %%zero\n"
                             "%s\n"
                             "OpReturn\n"
                             "OpFunctionEnd\n"
                             "%s\n";

/* Runs `tool -o FILE` with the text as its input. */
PRINTF_LIKE(2) static struct module run_tool(const char *tool, const char *format, ...)
{
    FILE *output = tmpfile();
    assert_non_null(output);
    char *command = NULL;
    assert_true(asprintf(&command, "%s -o /dev/fd/%d", tool, fileno(output)) > 0);
    FILE *input = popen(command, "w"); /* NOLINT(bugprone-command-processor): the command is the build's own */
    assert_non_null(input);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(input, format, arguments);
    va_end(arguments);
    assert_int_equal(pclose(input), 0);
    free(command);

    assert_int_equal(fseek(output, 0, SEEK_END), 0);
    long size = ftell(output);
    assert_true(size > 0);
    struct module module = {.word_count = (size_t)MAX(size, 4) / sizeof(uint32_t)};
    module.words = calloc(module.word_count, sizeof(uint32_t));
    assert_int_equal(fseek(output, 0, SEEK_SET), 0);
    assert_int_equal(fread(module.words, sizeof(uint32_t), module.word_count, output), module.word_count);
    fclose(output);
    return module;
}

static const char *or_empty(const char *text)
{
    return text ? text : "";
}

struct module module_from_sketch(struct sketch sketch)
{
    return run_tool("'" SPIRV_AS "' --target-env spv1.3 -", kernel, or_empty(sketch.header),
                    or_empty(sketch.decorations), or_empty(sketch.declarations), or_empty(sketch.body),
                    or_empty(sketch.functions));
}

struct module module_from_glsl(const char *source)
{
    return run_tool("'" GLSLANG "' --quiet --target-env vulkan1.3 --stdin -S comp", "#version 460\n%s\n", source);
}

struct module module_with_lines(const char *source)
{
    return run_tool("'" GLSLANG "' --quiet -g --target-env vulkan1.3 --stdin -S comp", "#version 460\n%s\n", source);
}

static void count_list(const struct ir_list *list, uint32_t depth, struct outcome *outcome)
{
    outcome->depth = MAX(outcome->depth, depth);
    ir_for_each (node, list) {
        outcome->node_count++;
        outcome->ops[node->op]++;
        outcome->device_fences += node->op == IR_FENCE && node->bits == IR_SCOPE_DEVICE;
        if (node->op == IR_LOAD && node->access.space == IR_SPACE_GLOBAL) {
            outcome->global_loads++;
            outcome->volatile_loads += !!(node->flags & IR_VOLATILE);
            outcome->speculatable_loads += !!(node->flags & IR_SPECULATABLE);
            outcome->read_only_loads += !!(node->flags & IR_READ_ONLY);
        }
        for (unsigned i = 0; i < ir_list_count(node); i++)
            count_list(&node->region->lists[i], depth + 1, outcome);
    }
}

static void work(struct job *job, void *user)
{
    struct outcome *outcome = user;
    const struct ir_shader *shader = front_translate(job);
    outcome->info = shader->info;
    for (uint32_t i = 0; i < shader->locals.count; i++)
        outcome->cell_count += shader->locals.items[i].traits & IR_LOCAL_POOL ? 0 : shader->locals.items[i].cell_count;
    ir_for_each (function, shader->root->list)
        count_list(&function->region->lists[0], 0, outcome);
}

static void count_violation(void *outcome, const struct jit_violation *violation)
{
    ((struct outcome *)outcome)->violations++;
}

struct outcome translate(struct module module)
{
    enum { BUFFER = sizeof(struct tuff_range), COMBINED = sizeof(struct tuff_combined_image) };
    static const struct jit_binding bindings[] = {
        {.binding = 0, .offset = 0, .stride = BUFFER, .count = 1},
        {.binding = 1, .offset = BUFFER, .stride = BUFFER, .count = 1},
        {.binding = 2, .offset = 2 * BUFFER, .stride = BUFFER, .count = 4},
        {.binding = 3, .offset = 6 * BUFFER, .stride = BUFFER, .count = 1, .flags = JIT_BINDING_MAYBE_STALE},
        {.binding = 4, .offset = 7 * BUFFER, .stride = COMBINED, .count = 4},
    };
    static const struct jit_specialization specialization = {.id = 7, .size = 4, .bits = 48};
    struct jit_request request = {
        .words = module.words,
        .word_count = module.word_count,
        .entry_point = "main",
        .specializations = &specialization,
        .specialization_count = 1,
        .bindings = bindings,
        .binding_count = COUNT_OF(bindings),
        .options.subgroup_size = 32,
    };
    struct outcome outcome = {0};
    request.violation = count_violation;
    request.violation_user = &outcome;
    outcome.status = job_run(&request, work, &outcome, &outcome.error);
    return outcome;
}

struct outcome translate_and_free(struct module module)
{
    struct outcome outcome = translate(module);
    free(module.words);
    return outcome;
}

void assert_accepted(const struct outcome *outcome)
{
    if (outcome->status != JIT_OK)
        fail_msg("the module was refused: %s", outcome->error.message);
}

void assert_refused(const struct outcome *outcome, enum jit_status status, const char *cause)
{
    if (outcome->status != status || !strstr(outcome->error.message, cause))
        fail_msg("expected status %d and \"%s\", got %d and \"%s\"", status, cause, outcome->status,
                 outcome->error.message);
}
