/* Drives LLVM. Each compilation has a context of its own, so pipelines compile in parallel. Tuff's passes have done the
 * optimising; LLVM tidies up, selects instructions and allocates registers. */
#include "spirv_jit/llvm/backend.h"

#include <llvm-c/Analysis.h>
#include <llvm-c/DebugInfo.h>
#include <llvm-c/ErrorHandling.h>
#include <llvm-c/Support.h>
#include <llvm-c/TargetMachine.h>
#include <llvm-c/Transforms/PassBuilder.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "spirv_jit/dump.h"
#include "spirv_jit/llvm/emit.h"
#include "spirv_jit/llvm/headroom.h"
#include "spirv_jit/llvm/isa.h"
#include "spirv_jit/llvm/live_ranges.h"

#define LLVM_PASSES "function(early-cse,simplifycfg,adce)"

enum {
    /* A larger kernel gets LLVM's quick code generator, whose time is linear. ggml's largest are a third of this. */
    MOST_OPTIMISED_INSTRUCTIONS = 300 * 1000,
    MOST_OPTIMISED_BLOCKS = 12 * 1000,
    MOST_OPTIMISED_LIVE_RANGES = 4 * 1000 * 1000,

    /* Address space. glibc maps 128 MiB to give a thread a heap; the others are twice the most that was seen. */
    BASE_BYTES = 160 << 20,
    BYTES_PER_EMITTED_CHUNK = 1000,
    BYTES_PER_INSTRUCTION = 4000,
    BYTES_PER_LIVE_RANGE = 270,
};

/* What LLVM owns on the job's behalf. */
struct session {
    struct emitter e;
    LLVMTargetMachineRef machine;
    LLVMMemoryBufferRef output;
    char *text;
    uint32_t stack_bytes;
    uint64_t headroom;
    bool is_broken;
    char complaint[128];
};

static _Thread_local struct session *current;

/* LLVM would abort if this returned. Its objects are in no state to be destroyed, so they are left behind. */
static void escape(const char *reason)
{
    current->is_broken = true;
    job_fail(current->e.job, JIT_UNSUPPORTED, "internal error in LLVM: %s", reason);
}

static void initialise(void)
{
    isa_initialise();
    LLVMInstallFatalErrorHandler(escape);
    /* This LLVM is Tuff's own copy, so its options are ours to set. Splitting live ranges over large regions
     * takes a third of the time for a large kernel, and gains nothing. Unless it takes a function for huge,
     * CodeGenPrepare goes over all of it again after each change. */
    static const char *const options[] = {"tuff", "-grow-region-complexity-budget=100", "-cgpp-huge-func=0"};
    LLVMParseCommandLineOptions(COUNT_OF(options), options, NULL);
}

static void release(void *user)
{
    struct session *s = user;
    headroom_release(s->headroom);
    if (!s->e.context || s->is_broken)
        return;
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

static void create_machine(struct session *s, LLVMCodeGenOptLevel level)
{
    struct machine machine = isa_machine(s->e.job->request->options.cpu_level);
    LLVMTargetRef target;
    check(s, LLVMGetTargetFromTriple(machine.triple, &target, &s->text));
    if (s->machine)
        LLVMDisposeTargetMachine(s->machine);
    s->machine = LLVMCreateTargetMachine(target, machine.triple, machine.cpu, machine.features, level, LLVMRelocPIC,
                                         LLVMCodeModelSmall);
    LLVMTargetDataRef layout = LLVMCreateTargetDataLayout(s->machine);
    LLVMSetTarget(s->e.module, machine.triple);
    LLVMSetModuleDataLayout(s->e.module, layout);
    LLVMDisposeTargetData(layout);
}

static void tidy(struct session *s)
{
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

static void prepare(struct session *s)
{
    struct job *job = s->e.job;
    if (job_verifies(job, JIT_VERIFY_CLAIMS))
        check(s, LLVMVerifyModule(s->e.module, LLVMReturnStatusAction, &s->text));
    uint64_t instructions = emit_instruction_count(&s->e);
    uint64_t live_ranges = live_ranges_total(s->e.shader);
    bool optimises = job_optimises(job, OPTIMISE_CODEGEN) && instructions <= MOST_OPTIMISED_INSTRUCTIONS &&
                     LLVMCountBasicBlocks(s->e.function) <= MOST_OPTIMISED_BLOCKS &&
                     live_ranges <= MOST_OPTIMISED_LIVE_RANGES;
    uint64_t for_splitting = optimises ? live_ranges * BYTES_PER_LIVE_RANGE : 0;
    headroom_claim(job, &s->headroom, BASE_BYTES + instructions * BYTES_PER_INSTRUCTION + for_splitting);
    if (!optimises) {
        create_machine(s, LLVMCodeGenLevelNone);
        return;
    }
    tidy(s);
    emit_hide_conditions(&s->e);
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
    struct job *job = shader->job;
    struct session *s = current = job_alloc_lasting(job, 1, sizeof *s);
    s->e = (struct emitter){.job = job, .shader = shader};
    job->release = release;
    job->release_user = s;
    uint64_t chunks = shader->node_count * divide_up(shader->info.gang_width, job->target->lanes);
    headroom_claim(job, &s->headroom, BASE_BYTES + chunks * BYTES_PER_EMITTED_CHUNK);

    pthread_once(&once, initialise);
    s->e.context = LLVMContextCreate();
    s->e.module = LLVMModuleCreateWithNameInContext("kernel", s->e.context);
    s->e.builder = LLVMCreateBuilderInContext(s->e.context);
    LLVMContextSetDiagnosticHandler(s->e.context, take_diagnostic, s);
    LLVMContextSetDiscardValueNames(s->e.context, !job->request->dump);

    create_machine(s, LLVMCodeGenLevelDefault);
    emit_kernel(&s->e);
    job->source = 0;
    prepare(s);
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
