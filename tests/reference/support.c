#include "support.h"

#include <stdlib.h>
#include <string.h>

uint32_t a[WORDS], b[WORDS];
struct broken_claims broken_claims;

static const char prelude[] = "#extension GL_KHR_shader_subgroup_arithmetic : enable\n"
                              "#extension GL_KHR_shader_subgroup_ballot : enable\n"
                              "#extension GL_KHR_shader_subgroup_clustered : enable\n"
                              "#extension GL_KHR_shader_subgroup_shuffle : enable\n"
                              "#extension GL_EXT_shader_explicit_arithmetic_types : enable\n"
                              "#extension GL_EXT_control_flow_attributes : enable\n"
                              "layout(binding = 0) buffer A { uint a[]; };\n"
                              "layout(binding = 1) buffer B { uint b[]; };\n"
                              "layout(binding = 0) buffer F { float f[]; };\n"
                              "layout(binding = 1) buffer G { float g[]; };\n"
                              "#define id gl_GlobalInvocationID.x\n"
                              "#define lid gl_LocalInvocationIndex\n";

struct module module_of(unsigned size, const char *declarations, const char *body)
{
    char *source = NULL;
    assert_true(asprintf(&source, "%slayout(local_size_x%s = %u) in;\n%s\nvoid main() { %s }", prelude,
                         size ? "" : "_id", size, declarations, body) > 0);
    struct module module = module_from_glsl(source);
    free(source);
    return module;
}

struct jit_binary binary_of(struct module module, struct jit_options options, uint32_t constant)
{
    enum { RANGE = sizeof(struct tuff_range) };
    static const struct jit_binding bindings[] = {{.binding = 0, .stride = RANGE, .count = 1},
                                                  {.binding = 1, .offset = RANGE, .stride = RANGE, .count = 1}};
    const struct jit_specialization specialization = {.size = sizeof constant, .bits = constant};
    struct jit_request request = {
        .words = module.words,
        .word_count = module.word_count,
        .entry_point = "main",
        .specializations = &specialization,
        .specialization_count = 1,
        .bindings = bindings,
        .binding_count = COUNT_OF(bindings),
        .options = options,
    };
    request.options.subgroup_size = options.subgroup_size ? options.subgroup_size : 32;
    request.options.verify |= JIT_VERIFY_STRICT;
    struct jit_binary binary;
    struct jit_error error;
    if (jit_compile(&request, &binary, &error) != JIT_OK)
        fail_msg("%s", error.message);
    return binary;
}

static void note_broken_claim(const struct tuff_call *call)
{
    broken_claims.count++;
    broken_claims.source = call->in[__builtin_ctzll(call->mask)];
}

struct tuff_kernel_info run_binary(struct jit_binary binary, struct launch launch)
{
    static const tuff_routine services[TUFF_SERVICE_COUNT] = {[TUFF_SERVICE_BROKEN_CLAIM] = note_broken_claim};
    struct tuff_kernel *kernel;
    struct jit_error error;
    if (jit_load(binary.data, binary.size, &kernel, &error) != JIT_OK)
        fail_msg("%s", error.message);

    struct tuff_range set[] = {{(uintptr_t)a, launch.a_words ? launch.a_words * 4 : sizeof a},
                               {(uintptr_t)b, sizeof b}};
    const struct tuff_arguments arguments = {.sets = {{(uintptr_t)set, sizeof set}}};
    const struct tuff_launch whole = {
        .arguments = &arguments,
        .services = services,
        .workgroup_count = {MAX(launch.workgroups, 1), 1, 1},
        .stop = launch.stop,
        .kernel_context = kernel->context,
    };
    struct tuff_kernel_info info = kernel->info;
    void *scratch = aligned_alloc(TUFF_SCRATCH_ALIGNMENT, info.scratch_bytes);
    assert_non_null(scratch);
    memset(scratch, 0xa5, info.scratch_bytes);
    broken_claims = (struct broken_claims){0};
    uint32_t count = info.polls ? 1 : whole.workgroup_count[0];
    for (uint32_t x = 0; x < whole.workgroup_count[0] && !(launch.stop && *launch.stop); x += count) {
        kernel->entry(&whole, scratch, x, count, 0, 0);
        while (info.polls && tuff_report_of(&info, scratch).turn != TUFF_TURN_FINISHED)
            kernel->entry(&whole, scratch, x, 0, 0, 0);
    }
    free(scratch);
    jit_unload(kernel);
    return info;
}

struct tuff_kernel_info interpret(unsigned size, const char *declarations, const char *body, struct launch launch)
{
    const struct jit_options options = {
        .stoppable = launch.stop != NULL,
        .tier = JIT_TIER_REFERENCE,
        .verify = JIT_VERIFY_CLAIMS,
    };
    struct module module = module_of(size, declarations, body);
    struct jit_binary binary = binary_of(module, options, 0);
    memset(b, 0, sizeof b);
    struct tuff_kernel_info info = run_binary(binary, launch);
    free(binary.data);
    free(module.words);
    assert_int_equal(broken_claims.count, 0);
    return info;
}
