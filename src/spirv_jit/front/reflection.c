/* Lists a module's resources, for which it is only parsed, or its violations, for which it is translated. */
#include "spirv_jit/front/front.h"
#include "spirv_jit/front/module.h"
#include "tuff/reflect.h"

static uint32_t count_descriptors(const struct front_type *type)
{
    uint64_t count = 1;
    for (; type && type->kind == FRONT_ARRAY; type = type->element)
        count = MIN(count * type->length, UINT32_MAX);
    return (uint32_t)count;
}

static void reflect_variable(struct front *f, const struct front_variable *variable,
                             const struct jit_reflector *reflector)
{
    const struct front_decoration *set = front_decoration(f, variable->id, SpvDecorationDescriptorSet);
    const struct front_decoration *binding = front_decoration(f, variable->id, SpvDecorationBinding);
    if (!binding)
        return;
    const struct front_type *inner = variable->type ? front_innermost(variable->type) : NULL;
    const struct front_pointer pointer =
        front_resource_pointer(f, variable->id, variable->pointer_type->storage, variable->type);
    bool is_image = inner && (inner->kind == FRONT_IMAGE || inner->kind == FRONT_SAMPLED_IMAGE);
    const struct jit_variable found = {
        .set = set ? set->operand : 0,
        .binding = binding->operand,
        .kind = front_resource_kind(variable, &pointer),
        .is_texel_buffer = is_image && inner->image.dim == SpvDimBuffer,
        .count = count_descriptors(variable->type),
    };
    reflector->variable(reflector->user, &found);
}

static void reflect(struct job *job, void *user)
{
    const struct jit_reflector *reflector = user;
    struct front f = {.job = job, .b = ir_builder_create(job)};
    front_parse(&f);
    reflector->entry_point(reflector->user, f.module->entry_name);
    for (uint32_t i = 0; i < f.module->variables.count; i++)
        reflect_variable(&f, f.module->variables.items[i], reflector);
}

enum jit_status jit_reflect(const struct jit_request *request, const struct jit_reflector *reflector,
                            struct jit_error *error)
{
    return job_run(request, reflect, (void *)reflector, error);
}

static void translate(struct job *job, void *user)
{
    front_translate(job);
}

void jit_find_violations(const struct jit_request *request)
{
    job_run(request, translate, NULL, &(struct jit_error){0});
}
