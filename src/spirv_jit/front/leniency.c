/* What is no reason to refuse a module: a declaration that Tuff cannot translate, as long as the entry point does not
 * use it, and a broken rule whose meaning is plain.
 *
 *   %scene = OpTypeAccelerationStructureKHR       the failure is kept with %scene
 *   %to = OpTypePointer UniformConstant %scene    and with %to, and with each variable of that type
 *   %x = OpLoad %scene %variable                  refused, if this is translated
 */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "spirv_jit/front/module.h"

struct front_refusal {
    struct front_type stand_in;
    struct jit_error cause;
};

void front_overlook(struct front *f, enum jit_rule rule, const char *format, ...)
{
    const struct jit_request *request = f->job->request;
    if (!request->violation)
        return;
    struct jit_violation violation = {.rule = rule, .word = f->job->source};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(violation.message, sizeof(violation.message), format, arguments);
    va_end(arguments);
    request->violation(request->violation_user, &violation);
}

void front_require_supported(struct front *f, uint32_t id)
{
    const struct front_id *entry = front_id(f, id);
    if (entry->kind != FRONT_ID_UNSUPPORTED)
        return;
    f->module->raised = entry->refusal;
    front_unsupported(f, "it depends on %s", entry->refusal->cause.message);
}

void front_require_supported_result(struct front *f, const struct front_inst *in)
{
    if (in->type)
        front_require_supported(f, in->type->id);
}

const struct front_type *front_type_or_stand_in(struct front *f, uint32_t id)
{
    const struct front_id *entry = front_id(f, id);
    return entry->kind == FRONT_ID_UNSUPPORTED ? &entry->refusal->stand_in : front_type(f, id);
}

/* Returns whether it came to its end. If not, the job has the status and the error. */
static bool attempt(struct front *f, const struct front_inst *in,
                    void (*declare)(struct front *f, const struct front_inst *in))
{
    if (setjmp(f->job->escape))
        return false;
    front_require_supported_result(f, in);
    declare(f, in);
    return true;
}

/* With a capability that Tuff does not know, what looks malformed may be valid. */
static bool can_wait(struct front *f, const struct front_inst *in)
{
    enum jit_status status = f->job->status;
    if (!in->result || (status != JIT_UNSUPPORTED && !(status == JIT_INVALID && f->module->is_foreign)))
        return false;
    const struct front_decoration *builtin = front_decoration(f, in->result, SpvDecorationBuiltIn);
    return !builtin || builtin->operand != SpvBuiltInWorkgroupSize; /* which counts although nothing names it */
}

static const struct front_refusal *keep_failure(struct front *f, uint32_t id)
{
    struct front_refusal *refusal = front_alloc(f, 1, sizeof(*refusal));
    refusal->stand_in =
        (struct front_type){.kind = FRONT_STRUCT, .id = id, .canonical = &refusal->stand_in, .packed_alignment = 1};
    refusal->cause = f->job->error;
    return refusal;
}

void front_try_to_declare(struct front *f, const struct front_inst *in,
                          void (*declare)(struct front *f, const struct front_inst *in))
{
    struct job *job = f->job;
    jmp_buf outer;
    memcpy(outer, job->escape, sizeof(outer));
    f->module->raised = NULL;
    bool is_declared = attempt(f, in, declare);
    memcpy(job->escape, outer, sizeof(outer));
    if (is_declared)
        return;
    if (!can_wait(f, in))
        longjmp(job->escape, 1);

    struct front_id *entry = front_id(f, in->result);
    entry->refusal = f->module->raised ? f->module->raised : keep_failure(f, in->result);
    entry->kind = FRONT_ID_UNSUPPORTED;
    job->status = JIT_OK;
}
