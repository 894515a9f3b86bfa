/* Drives LLVM. Each compilation has a context of its own, so pipelines compile in parallel. Tuff's passes have done the
 * optimising; LLVM tidies up, selects instructions and allocates registers. */
#include "spirv_jit/llvm/backend.h"

#include <llvm-c/Analysis.h>
#include <llvm-c/DebugInfo.h>
#include <llvm-c/Support.h>
#include <llvm-c/TargetMachine.h>
#include <llvm-c/Transforms/PassBuilder.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "spirv_jit/dump.h"
#include "spirv_jit/llvm/emit.h"
#include "spirv_jit/llvm/isa.h"

#define LLVM_PASSES "function(mem2reg,early-cse,simplifycfg,adce)"

/* What LLVM owns on the job's behalf. */
struct session {
    struct emitter e;
    LLVMTargetMachineRef machine;
    LLVMMemoryBufferRef output;
    char *text;
    uint32_t stack_bytes;
    char complaint[128];
};

static void initialise(void)
{
    isa_initialise();
    /* This LLVM is Tuff's own copy, so its options are ours to set. Splitting live ranges over large regions
     * takes a third of the time for a large kernel, and gains nothing. */
    static const char *const options[] = {"tuff", "-grow-region-complexity-budget=100"};
    LLVMParseCommandLineOptions(COUNT_OF(options), options, NULL);
}

static void release(void *user)
{
    struct session *s = user;
    LLVMDisposeMessage(s->text);
    if (s->output)
        LLVMDisposeMemoryBuffer(s->output);
    if (s->machine)
        LLVMDisposeTargetMachine(s->machine);
    if (s->e.debug)
        LLVMDisposeDIBuilder(s->e.debug);
    LLVMDisposeBuilder(s->e.builder);
    LLVMContextDispose(s->e.context); /* and its modules */
}

/* Without a handler LLVM would print, and exit on an error. */
static void take_diagnostic(LLVMDiagnosticInfoRef info, void *user)
{
    static const char stack[] = "stack frame size (";
    struct session *s = user;
    char *text = LLVMGetDiagInfoDescription(info);
    if (strstr(text, stack))
        s->stack_bytes = strtoul(strstr(text, stack) + strlen(stack), NULL, 10);
    else if (LLVMGetDiagInfoSeverity(info) == LLVMDSError)
        snprintf(s->complaint, sizeof s->complaint, "%s", text);
    LLVMDisposeMessage(text);
}

static void check(struct session *s, bool failed)
{
    if (failed || s->complaint[0])
        job_fail(s->e.job, JIT_UNSUPPORTED, "internal error in LLVM: %s", s->text && *s->text ? s->text : s->complaint);
    LLVMDisposeMessage(s->text);
    s->text = NULL;
}

static void create_machine(struct session *s)
{
    struct machine machine = isa_machine(s->e.job->request->options.cpu_level);
    LLVMTargetRef target;
    check(s, LLVMGetTargetFromTriple(machine.triple, &target, &s->text));
    s->machine = LLVMCreateTargetMachine(target, machine.triple, machine.cpu, machine.features, LLVMCodeGenLevelDefault,
                                         LLVMRelocPIC, LLVMCodeModelSmall);
    LLVMTargetDataRef layout = LLVMCreateTargetDataLayout(s->machine);
    LLVMSetTarget(s->e.module, machine.triple);
    LLVMSetModuleDataLayout(s->e.module, layout);
    LLVMDisposeTargetData(layout);
}

static void tidy(struct session *s)
{
#ifndef NDEBUG
    check(s, LLVMVerifyModule(s->e.module, LLVMReturnStatusAction, &s->text));
#endif
    LLVMPassBuilderOptionsRef options = LLVMCreatePassBuilderOptions();
    LLVMErrorRef error = LLVMRunPasses(s->e.module, LLVM_PASSES, s->machine, options);
    LLVMDisposePassBuilderOptions(options);
    if (error) {
        char *message = LLVMGetErrorMessage(error);
        snprintf(s->complaint, sizeof s->complaint, "%s", message);
        LLVMDisposeErrorMessage(message);
    }
    check(s, false);
}

/* The result ends with a zero byte that `size` does not count. */
static const char *generate(struct session *s, LLVMModuleRef module, LLVMCodeGenFileType type, size_t *size)
{
    check(s, LLVMTargetMachineEmitToMemoryBuffer(s->machine, module, type, &s->text, &s->output));
    *size = LLVMGetBufferSize(s->output);
    const char *data = memcpy(job_alloc_lasting(s->e.job, *size + 1, 1), LLVMGetBufferStart(s->output), *size);
    LLVMDisposeMemoryBuffer(s->output);
    s->output = NULL;
    return data;
}

struct object_file backend_compile(const struct ir_shader *shader)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, initialise);

    struct job *job = shader->job;
    struct session *s = job_alloc_lasting(job, 1, sizeof *s);
    s->e = (struct emitter){.job = job, .shader = shader, .context = LLVMContextCreate()};
    s->e.module = LLVMModuleCreateWithNameInContext("kernel", s->e.context);
    s->e.builder = LLVMCreateBuilderInContext(s->e.context);
    job->release = release;
    job->release_user = s;
    LLVMContextSetDiagnosticHandler(s->e.context, take_diagnostic, s);
    LLVMContextSetDiscardValueNames(s->e.context, !job->request->dump);

    create_machine(s);
    emit_kernel(&s->e);
    job->source = 0;
    tidy(s);
    if (dump_wanted(job, "llvm")) {
        s->text = LLVMPrintModuleToString(s->e.module);
        dump_text(job, "llvm", s->text);
        check(s, false);
    }
    struct object_file object = {0};
    if (dump_wanted(job, "asm"))
        dump_text(job, "asm", generate(s, LLVMCloneModule(s->e.module), LLVMAssemblyFile, &object.size));
    object.data = generate(s, s->e.module, LLVMObjectFile, &object.size);
    object.stack_bytes = s->stack_bytes;
    return object;
}
