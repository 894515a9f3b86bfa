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

#define LLVM_PASSES "function(early-cse,simplifycfg,adce)"

enum {
    /* Address space. glibc maps 128 MiB to give a thread a heap; the others are twice the most that was seen. */
    BASE_BYTES = 160 << 20,
    BYTES_PER_EMITTED_CHUNK = 1000,
    BYTES_PER_INSTRUCTION = 1000,
    /* Code is generated for one function at a time, so these count for the longest. */
    BYTES_PER_OPTIMISED_INSTRUCTION = 16000,
    BYTES_PER_UNOPTIMISED_INSTRUCTION = 3000,

    CALL_BYTES = 128, /* of stack, beyond a frame: the return address and alignment */
};

/* What LLVM owns on the job's behalf. */
struct session {
    struct emitter e;
    LLVMTargetMachineRef machine;
    LLVMMemoryBufferRef output;
    char *text;
    uint32_t *frame_bytes; /* by the id of a function */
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

/* LLVM's warning ends with the function's name. */
static void note_frame(struct session *s, uint32_t bytes, const char *warning)
{
    const char *name = strstr(warning, BACKEND_FUNCTION_PREFIX);
    s->frame_bytes[name ? strtoul(name + strlen(BACKEND_FUNCTION_PREFIX), NULL, 10) : s->e.shader->root->id] = bytes;
}

/* Of the deepest chain of calls. */
static uint32_t stack_bytes(const struct session *s)
{
    uint32_t *below = JOB_NEW(s->e.job, uint32_t, s->e.shader->node_count); /* by id: what its callees take */
    uint32_t bytes = 0;
    ir_for_each (function, s->e.shader->root->list) {
        bytes = s->frame_bytes[function->id] + below[function->id];
        for (const struct ir_node *call = function->region->calls; call; call = call->next_call) {
            uint32_t *callers = &below[ir_function_around(call)->id];
            *callers = MAX(*callers, bytes + CALL_BYTES);
        }
    }
    return bytes;
}

/* Without a handler LLVM would print, and exit on an error. */
static void take_diagnostic(LLVMDiagnosticInfoRef info, void *user)
{
    static const char stack[] = "stack frame size (";
    struct session *s = user;
    char *text = LLVMGetDiagInfoDescription(info);
    if (strstr(text, stack))
        note_frame(s, strtoul(strstr(text, stack) + strlen(stack), NULL, 10), text);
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
    uint64_t total = 0, longest = 0;
    for (LLVMValueRef each = LLVMGetFirstFunction(s->e.module); each; each = LLVMGetNextFunction(each)) {
        uint64_t count = emit_instruction_count(each);
        total += count;
        longest = MAX(longest, count);
    }
    bool optimises = job_optimises(job, OPTIMISE_CODEGEN);
    uint64_t in_hand = longest * (optimises ? BYTES_PER_OPTIMISED_INSTRUCTION : BYTES_PER_UNOPTIMISED_INSTRUCTION);
    headroom_claim(job, &s->headroom, BASE_BYTES + total * BYTES_PER_INSTRUCTION + in_hand);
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
    s->frame_bytes = JOB_NEW(job, uint32_t, shader->node_count);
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
    object.stack_bytes = stack_bytes(s);
    return object;
}
