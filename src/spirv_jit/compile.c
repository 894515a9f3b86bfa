/* The compiler, from SPIR-V to a binary. docs/architecture.md tells what each stage is for. */
#include "spirv_jit/binary.h"
#include "spirv_jit/dump.h"
#include "spirv_jit/front/front.h"
#include "spirv_jit/llvm/backend.h"
#include "spirv_jit/notes.h"
#include "spirv_jit/passes/passes.h"

static const struct pass {
    const char *name;
    struct ir_shader *(*run)(const struct ir_shader *shader);
    bool loose; /* its result need not be in SSA form yet */
} passes[] = {
    {"definedness", pass_track_definedness, .loose = true},
    {"halves", pass_widen_halves, .loose = true},
    {"exits", pass_move_exits, .loose = true},
    {"promote", pass_promote},
    {"simplify", pass_simplify},
    {"unroll", pass_unroll},
    {"arrays", pass_promote_indexed},
    {"induction", pass_split_inductions},
    {"fuse", pass_fuse},
    {"strips", pass_form_strips},
    {"width", pass_choose_width},
    {"check", pass_check},
    {"gangs", pass_form_gangs},
    {"locals", pass_place_locals},
    {"serialise", pass_serialise},
    {"memory", pass_lower_memory},
    {"expand", pass_expand},
};

const char *jit_stage_name(unsigned index)
{
    static const char *const last[] = {"notes", "llvm", "asm", NULL};
    if (index <= COUNT_OF(passes))
        return index ? passes[index - 1].name : "front";
    return last[MIN(index - 1 - COUNT_OF(passes), COUNT_OF(last) - 1)];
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

static void finish_stage(struct job *job, const char *name, const struct ir_shader *shader, bool loose)
{
    job->source = 0;
    if (dump_wanted(job, name))
        dump_text(job, name, ir_print(shader));
#ifndef NDEBUG
    if (!loose)
        ir_verify(shader);
#endif
}

static void compile(struct job *job, void *user)
{
    job->target = backend_target(job->request->options.cpu_level);
    if (!job->target)
        job_fail(job, JIT_UNSUPPORTED, "there is no CPU level %u", job->request->options.cpu_level);

    const struct ir_shader *shader = front_translate(job);
    finish_stage(job, "front", shader, true);
    struct notes notes = {0};
    for (const struct pass *pass = passes; pass < passes + COUNT_OF(passes); pass++) {
        if (pass->run == pass_choose_width && job->request->options.tier == JIT_TIER_REFERENCE) {
            *(struct jit_binary *)user = binary_for_reference(shader);
            return;
        }
        shader = pass->run(shader);
        finish_stage(job, pass->name, shader, pass->loose);
        notes_take(&notes, pass->name, shader);
    }
    notes_dump(&notes, job);
    struct object_file object = backend_compile(shader);
    *(struct jit_binary *)user = binary_link(job, &shader->info, &object);
}

enum jit_status jit_compile(const struct jit_request *request, struct jit_binary *binary, struct jit_error *error)
{
    *binary = (struct jit_binary){0};
    return job_run(request, compile, binary, error);
}
