/* The compiler, from SPIR-V to a binary. passes/table.c lists the passes. */
#include "spirv_jit/binary.h"
#include "spirv_jit/dump.h"
#include "spirv_jit/front/front.h"
#include "spirv_jit/ir/text.h"
#include "spirv_jit/ir/verify.h"
#include "spirv_jit/llvm/backend.h"
#include "spirv_jit/passes/passes.h"
#include "spirv_jit/reference/reference.h"
#include "spirv_jit/remarks.h"

const char *jit_stage_name(unsigned index)
{
    static const char *const last[] = {"notes", "llvm", "asm", NULL};
    if (index <= pass_count)
        return index ? passes[index - 1].name : "front";
    return last[MIN(index - 1 - pass_count, COUNT_OF(last) - 1)];
}

const char *jit_optimisation_name(unsigned index)
{
    static const char *const names[] = {
#define X(NAME, name) #name,
        OPTIMISATIONS(X)
#undef X
    };
    return index < COUNT_OF(names) ? names[index] : NULL;
}

static void dump_shader(const struct ir_shader *shader, const char *stage)
{
    if (dump_wanted(shader->job, stage))
        dump_text(shader->job, stage, ir_print(shader));
}

/* The dump comes first, so that it shows what the verifier objects to. */
static struct ir_shader *run_verified(const struct pass *pass, struct ir_shader *shader)
{
    unsigned generation = shader->job->generation;
    struct ir_shader *result = pass_run(pass, shader);
    dump_shader(result, pass->name);
    if (result->job->generation != generation || pass->gives != pass->needs)
        ir_verify(result, pass->name);
    return result;
}

static bool is_for_the_executor(const struct ir_shader *shader)
{
    const struct jit_request *request = shader->job->request;
    return request->options.tier == JIT_TIER_REFERENCE || (request->may_interpret && reference_can_stand_in(shader));
}

static void compile(struct job *job, void *user)
{
    struct jit_binary *binary = user;
    job->target = backend_target(job->request->options.cpu_level);
    if (!job->target)
        job_fail(job, JIT_UNSUPPORTED, "there is no CPU level %u", job->request->options.cpu_level);

    struct ir_shader *shader = front_translate(job);
    dump_shader(shader, "front");
    ir_verify(shader, "front");
    struct remarks remarks = {0};
    for (const struct pass *pass = passes; pass < passes + pass_count; pass++) {
        if (pass->run == pass_choose_width && is_for_the_executor(shader)) {
            *binary = binary_for_reference(shader);
            return;
        }
        shader = run_verified(pass, shader);
        remarks_take(&remarks, pass->name, shader);
    }
    remarks_dump(&remarks, job);
    struct object_file object = backend_compile(shader);
    *binary = binary_link(job, &shader->info, &object);
}

enum jit_status jit_compile(const struct jit_request *request, struct jit_binary *binary, struct jit_error *error)
{
    *binary = (struct jit_binary){0};
    *error = (struct jit_error){0};
    enum jit_status status = job_run(request, compile, binary, error);

    struct jit_request safe = *request;
    safe.options.disabled = low_bits(OPTIMISATION_COUNT);
    bool may_try_again =
        !(request->options.verify & JIT_VERIFY_STRICT) && request->options.disabled != safe.options.disabled;
    if (!error->is_internal || !may_try_again)
        return status;
    safe.dump_stages = NULL; /* what went wrong is in the first dumps */
    return job_run(&safe, compile, binary, &(struct jit_error){0}) == JIT_OK ? JIT_OK : status;
}
