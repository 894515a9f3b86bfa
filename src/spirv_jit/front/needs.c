/* Adds up what an entry point asks of a device. The module is only parsed. */
#include "tuff/needs.h"

#include "spirv_jit/front/module.h"

struct reckoning {
    struct front *f;
    struct jit_needs *needs;
    bool *is_counted;     /* by the request's binding; several variables may share one */
    uint32_t block_bytes; /* of the largest Block in shared memory, where all overlap */
};

static void add_descriptors(struct reckoning *r, const struct front_variable *variable)
{
    struct front *f = r->f;
    const struct jit_request *request = f->job->request;
    const struct front_decoration *set = front_decoration(f, variable->id, SpvDecorationDescriptorSet);
    const struct front_decoration *number = front_decoration(f, variable->id, SpvDecorationBinding);
    for (uint32_t i = 0; number && i < request->binding_count; i++) {
        const struct jit_binding *binding = &request->bindings[i];
        bool is_own = binding->set == (set ? set->operand : 0) && binding->binding == number->operand;
        if (!is_own || r->is_counted[i] || binding->flags & JIT_BINDING_INLINE)
            continue;
        const struct front_pointer pointer =
            front_resource_pointer(f, variable->id, variable->pointer_type->storage, variable->type);
        r->needs->descriptors[__builtin_ctz(front_resource_kind(variable, &pointer))] += binding->count;
        r->is_counted[i] = true;
    }
}

static void add_variable(struct reckoning *r, const struct front_variable *variable)
{
    const struct front_type *type = variable->type;
    SpvStorageClass storage = variable->pointer_type->storage;
    if (storage == SpvStorageClassWorkgroup && r->f->module->has_shared_blocks)
        r->block_bytes = MAX(r->block_bytes, front_explicit_size(type, NULL));
    else if (storage == SpvStorageClassWorkgroup)
        r->needs->shared_bytes += type->packed_size;
    else if (storage == SpvStorageClassPushConstant && type)
        r->needs->push_bytes = MAX(r->needs->push_bytes, front_explicit_size(type, NULL));
    else
        add_descriptors(r, variable);
}

static void find_needs(struct job *job, void *user)
{
    struct front f = {.job = job, .b = ir_builder_create(job)};
    struct jit_needs *needs = user;
    struct reckoning r = {&f, needs, JOB_NEW(job, bool, job->request->binding_count + 1)};
    front_parse(&f);
    front_settle_workgroup(&f);
    const struct front_module *module = f.module;
    needs->spirv_minor = (module->words[1] >> 8) & 0xff;
    for (unsigned axis = 0; axis < 3; axis++)
        needs->workgroup_size[axis] = f.b->shader->info.workgroup_size[axis];
    for (uint32_t i = 0; i < module->variables.count; i++)
        if (front_id(&f, module->variables.items[i]->id)->use_count)
            add_variable(&r, module->variables.items[i]);
    needs->shared_bytes += r.block_bytes;
    for (uint32_t i = 0; i < MIN(module->capabilities.count, JIT_MAX_CAPABILITIES); i++)
        needs->capabilities[needs->capability_count++] = SpvCapabilityToString(module->capabilities.items[i]);
}

bool jit_find_needs(const struct jit_request *request, struct jit_needs *needs)
{
    *needs = (struct jit_needs){0};
    return job_run(request, find_needs, needs, &(struct jit_error){0}) == JIT_OK;
}
