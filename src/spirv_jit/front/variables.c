/* Variables, and the memory of those that belong to an invocation or a workgroup.
 *
 * A variable outside the functions gets its memory when it is first used, so another entry point's cost nothing. */
#include "spirv_jit/front/module.h"

enum {
    MOST_UNPOOLED_BYTES = 32 * 1024, /* of big objects that could be pooled but gain nothing by it yet */
    MOST_STRAIGHT_SCALARS = 256,     /* a struct with more is pooled, so that a loop can copy it */
};

struct front_resources {
    uint64_t private_bytes; /* of the big objects that are not pooled */
    uint32_t pool;          /* the local, plus 1; 0 until there is one */
    uint64_t shared_bytes;  /* without padding */
    uint32_t shared_objects;
    uint32_t block_size; /* of the biggest aliased Block in shared memory; all of them start at the same place */
    struct front_variable *first_block;
};

static SpvStorageClass storage_of(const struct front_variable *variable)
{
    return variable->pointer_type->storage;
}

static bool is_shared_block(const struct front *f, const struct front_variable *variable)
{
    return storage_of(variable) == SpvStorageClassWorkgroup && front_innermost(variable->type)->is_block &&
           front_has_capability(f, SpvCapabilityWorkgroupMemoryExplicitLayoutKHR);
}

static bool is_aliased_block(struct front *f, const struct front_variable *variable)
{
    return is_shared_block(f, variable) && front_decoration(f, variable->id, SpvDecorationAliased);
}

bool front_variable_is_constant(const struct front_variable *variable)
{
    SpvStorageClass storage = storage_of(variable);
    return (storage == SpvStorageClassFunction || storage == SpvStorageClassPrivate) && variable->content &&
           !variable->changes && variable->type->has_array && !variable->type->has_handle && variable->type->count;
}

static void read_initializer(struct front *f, struct front_variable *variable, uint32_t id)
{
    struct front_id *entry = front_id(f, id);
    variable->initializer = variable->content = id;
    variable->changes = entry->kind != FRONT_ID_VALUE || entry->block;
    entry->use_count++;
    if (entry->variable)
        entry->variable->changes = true;
}

void front_declare_variable(struct front *f, const struct front_inst *in)
{
    struct front_id *entry = front_id(f, in->result);
    SpvStorageClass storage = (SpvStorageClass)front_literal(f, in, 0);
    front_require(f, in->type->kind == FRONT_POINTER && in->type->storage == storage,
                  "the type is not a pointer of the variable's storage class");
    front_require(f, (storage == SpvStorageClassFunction) == (entry->block != NULL),
                  "the storage class %s is not allowed here", SpvStorageClassToString(storage));

    struct front_variable *variable = front_alloc(f, 1, sizeof(*variable));
    *variable = (struct front_variable){.id = in->result, .word = entry->word, .pointer_type = in->type};
    uint32_t n = 1;
    if (in->op == SpvOpVariable)
        variable->type = in->type->element;
    else if (n < in->operand_count)
        variable->type = front_type(f, in->operands[n++]);
    front_require(
        f,
        variable->type || storage == SpvStorageClassStorageBuffer || storage == SpvStorageClassUniform ||
            storage == SpvStorageClassPushConstant ||
            (storage == SpvStorageClassUniformConstant && front_decoration(f, in->result, SpvDecorationBuiltIn)),
        "the variable has no data type");
    if (n < in->operand_count)
        read_initializer(f, variable, in->operands[n]);

    entry->variable = variable;
    if (!entry->block)
        entry->kind = FRONT_ID_VARIABLE;
    f->module->has_shared_blocks |= is_shared_block(f, variable);
    JOB_PUSH(f->job, f->module->variables) = variable;
}

static void create_fields(struct front *f, const struct front_type *type, uint32_t copies)
{
    front_spend(f, 1);
    if (!type->count)
        return;
    if (type->kind == FRONT_STRUCT)
        for (uint32_t i = 0; i < type->length; i++)
            create_fields(f, type->members[i].type, copies);
    else if (front_is_composite(type))
        create_fields(f, type->element, copies * type->length);
    else
        for (uint32_t i = 0; i < type->count; i++)
            ir_local(f->b, copies);
}

uint32_t front_pool(struct front *f)
{
    if (!f->resources->pool) {
        uint32_t local = ir_local(f->b, IR_MAX_POOL_CELLS);
        f->b->shader->locals.items[local].traits = IR_LOCAL_POOL | IR_LOCAL_GLOBAL;
        f->resources->pool = local + 1;
    }
    return f->resources->pool - 1;
}

/* A local for each field suits the passes better, since a field can become a value while another stays in memory. */
static bool belongs_in_pool(const struct front *f, const struct front_type *type)
{
    if (!front_is_plain(type))
        return false;
    if (f->module->moves_private_pointers || front_is_long_vector(type) || type->straight_count > MOST_STRAIGHT_SCALARS)
        return true;
    if (f->module->keeps_calls || job_verifies(f->job, JIT_VERIFY_LARGE))
        return front_goes_by_reference(type) || front_is_big(type);
    return front_is_big(type) && f->resources->private_bytes + type->packed_size > MOST_UNPOOLED_BYTES;
}

struct front_pointer front_locals_create(struct front *f, const struct front_type *type)
{
    front_require(f, f->resources, "a constant array of more than %d scalars cannot be changed", FRONT_MAX_FLAT);
    bool is_pooled = belongs_in_pool(f, type);
    /* Small variables become values. */
    if (!is_pooled && type->count > FRONT_MAX_FLAT)
        f->resources->private_bytes += type->packed_size;
    if (MAX(f->resources->private_bytes, type->packed_size) > FRONT_MAX_PRIVATE_BYTES && type->count > FRONT_MAX_FLAT)
        front_unsupported(f, "an invocation's arrays take more than the limit of %d bytes", FRONT_MAX_PRIVATE_BYTES);

    struct front_pointer pointer = {.type = type, .layout = is_pooled ? FRONT_CELLS : FRONT_LOCALS};
    pointer.address.index = ir_u32(f->b, 0);
    if (is_pooled) {
        front_pool(f);
        pointer.local = ir_local(f->b, type->cell_count);
        f->b->shader->locals.items[pointer.local].traits = IR_LOCAL_POOLED;
        ir_discard_local(f->b, pointer.local);
    } else {
        pointer.local = f->b->shader->locals.count;
        front_spend(f, type->count / 16);
        create_fields(f, type, 1);
    }
    return pointer;
}

static uint32_t allot_shared(struct front *f, uint32_t size)
{
    enum { LINE = 64 };
    f->resources->shared_bytes += size;
    if (f->resources->shared_bytes > TUFF_MAX_SHARED_BYTES)
        front_unsupported(f, "shared memory takes more than the limit of %d bytes", TUFF_MAX_SHARED_BYTES);
    uint32_t *end = &f->b->shader->info.shared_bytes;
    uint32_t offset = (uint32_t)align_up(*end, size >= 4 * LINE ? LINE : sizeof(uint64_t));
    *end = offset + (uint32_t)align_up(size, sizeof(uint32_t));
    return offset;
}

static void place_shared(struct front *f, struct front_variable *variable)
{
    struct front_resources *resources = f->resources;
    bool is_block = is_shared_block(f, variable);
    bool is_aliased = is_aliased_block(f, variable);
    front_require(f, !variable->type->has_handle, "shared variable %%%u holds an opaque type", variable->id);
    front_require(f, is_block || !f->module->has_shared_blocks || variable->pointer_type->element,
                  "shared variable %%%u is not a Block", variable->id);

    variable->place =
        (struct front_pointer){.type = variable->type, .layout = is_block ? FRONT_EXPLICIT : FRONT_PACKED};
    variable->place.address.space = IR_SPACE_SHARED;
    variable->place.address.flags = IR_SPECULATABLE;
    variable->shared_size = is_aliased ? resources->block_size
                            : is_block ? front_explicit_size(variable->type, NULL)
                                       : variable->type->packed_size;
    if (is_aliased && resources->first_block) {
        variable->shared_offset = resources->first_block->shared_offset;
        variable->place.address.object = resources->first_block->place.address.object;
        return;
    }
    variable->shared_offset = allot_shared(f, variable->shared_size);
    variable->place.address.object = ++resources->shared_objects;
    if (is_aliased)
        resources->first_block = variable;
}

static struct front_pointer shared_pointer(struct front *f, struct front_variable *variable)
{
    if (!variable->is_placed)
        place_shared(f, variable);
    variable->is_placed = true;
    struct front_pointer pointer = variable->place;
    pointer.address.base = ir_op_imm(f->b, IR_ADD, ir_system(f->b, IR_SYSTEM_SCRATCH), variable->shared_offset);
    pointer.address.limit = ir_u32(f->b, variable->shared_size);
    pointer.address.offset = ir_u32(f->b, 0);
    if (front_decoration(f, variable->id, SpvDecorationVolatile))
        pointer.address.flags |= IR_VOLATILE;
    return pointer;
}

static struct front_pointer private_pointer(struct front *f, struct front_variable *variable)
{
    if (variable->is_placed)
        return variable->place;
    variable->place = front_locals_create(f, variable->type);
    variable->place.variable = variable;
    variable->is_placed = true;
    variable->placed_in = f->frame;
    struct ir_shader *shader = f->b->shader;
    for (uint32_t i = variable->place.local; storage_of(variable) == SpvStorageClassPrivate && i < shader->locals.count;
         i++)
        shader->locals.items[i].traits |= IR_LOCAL_GLOBAL;
    return variable->place;
}

static struct front_pointer global_pointer(struct front *f, struct front_variable *variable)
{
    switch (storage_of(variable)) {
    case SpvStorageClassPrivate: return private_pointer(f, variable);
    case SpvStorageClassWorkgroup: return shared_pointer(f, variable);
    case SpvStorageClassInput: return front_builtin(f, variable);
    case SpvStorageClassPushConstant: return front_push_constants(f, variable);
    case SpvStorageClassUniform:
    case SpvStorageClassUniformConstant:
    case SpvStorageClassStorageBuffer: return front_descriptor_variable(f, variable);
    default:
        front_unsupported(f, "variable %%%u is in the storage class %s, which compute shaders lack", variable->id,
                          SpvStorageClassToString(storage_of(variable)));
    }
}

const struct front_value *front_global_variable(struct front *f, struct front_variable *variable)
{
    front_require(f, f->resources, "variable %%%u is not a constant", variable->id);
    struct front_pointer pointer = global_pointer(f, variable);
    return front_pointer_value(f, variable->pointer_type, &pointer);
}

/* Without recursion, all inlinings in one function can share a big array, and pooled ones share anyway. Small ones are
 * promoted more easily when apart. */
static struct front_pointer function_pointer(struct front *f, struct front_variable *variable)
{
    bool is_shared =
        front_is_big(variable->type) && variable->place.layout == FRONT_LOCALS && variable->placed_in == f->frame;
    if (!front_variable_is_constant(variable) && !is_shared)
        variable->is_placed = false;
    return private_pointer(f, variable);
}

static bool waits_for_first_store(const struct front_variable *variable)
{
    return variable->usage.is_set_first && !variable->usage.escapes && front_is_costly_to_copy(variable->type) &&
           !front_variable_is_constant(variable);
}

void front_function_variable(struct front *f, const struct front_inst *in)
{
    struct front_variable *variable = front_id(f, in->result)->variable;
    struct front_pointer pointer = waits_for_first_store(variable)
                                       ? (struct front_pointer){.type = variable->type, .layout = FRONT_NODES}
                                       : function_pointer(f, variable);
    front_define_pointer(f, in, &pointer);
    if (variable->initializer && !front_variable_is_constant(variable))
        front_store(f, &pointer, front_value(f, variable->initializer));
    else if (variable->type->has_ray_query && front_is_private(&pointer))
        front_store(f, &pointer, front_zero(f, variable->type));
}

/* Where a variable that is set to the value and never changed can read it instead. False if there is no such place. */
static bool find_stand_in(struct front *f, const struct front_variable *variable, const struct front_value *value,
                          struct front_pointer *stand_in)
{
    /* Check mode wants to see each access where the shader has it. */
    if (variable->usage.write_count > 1 || f->checks || f->module->moves_private_pointers ||
        !job_optimises(f->job, OPTIMISE_COPIES))
        return false;
    if (!front_find_home(f, value, stand_in) || !front_outlasts_variable(f, stand_in, variable))
        return false;
    if (!stand_in->outside)
        stand_in->outside = ir_bool(f->b, false);
    return true;
}

bool front_first_store(struct front *f, uint32_t pointer, const struct front_value *value)
{
    struct front_id *entry = front_id(f, pointer);
    struct front_variable *variable = entry->variable;
    if (!variable || variable->usage.first_word != f->job->source || !waits_for_first_store(variable))
        return false;
    front_require_alike(f, value->type, variable->type);
    struct front_pointer place;
    if (!find_stand_in(f, variable, value, &place)) {
        place = function_pointer(f, variable);
        front_store(f, &place, value);
    }
    entry->value = front_pointer_value(f, variable->pointer_type, &place);
    return true;
}

static void zero_shared_memory(struct front *f)
{
    struct ir_builder *b = f->b;
    uint32_t size = b->shader->info.shared_bytes;
    struct front_counter word = front_count_begin(f, ir_system(b, IR_SYSTEM_LOCAL_INDEX), ir_u32(b, size / 4));
    struct ir_address address = {
        .base = ir_system(b, IR_SYSTEM_SCRATCH),
        .limit = ir_u32(b, size),
        .index = word.value,
        .stride = 4,
        .space = IR_SPACE_SHARED,
    };
    ir_store(b, &address, ir_u32(b, 0));
    front_count_end(f, word, ir_invocation_count(b->shader));
    ir_barrier(b);
}

static void measure_block(struct front *f, struct front_variable *variable)
{
    if (is_aliased_block(f, variable))
        f->resources->block_size = MAX(f->resources->block_size, front_explicit_size(variable->type, NULL));
}

/* The variables that must be there from the start: tables, and shared memory that starts as zeros. */
static void place_early(struct front *f, struct front_variable *variable)
{
    if (front_variable_is_constant(variable)) {
        const struct front_value *content = front_value(f, variable->content);
        front_require_alike(f, content->type, variable->type);
        variable->place = front_constant_home(f, content);
        variable->is_placed = true;
    } else if (variable->initializer && storage_of(variable) == SpvStorageClassWorkgroup) {
        uint32_t word = front_id(f, variable->initializer)->word;
        front_require(f, word && front_op_at(f, word) == SpvOpConstantNull, "shared memory can only start as zeros");
        shared_pointer(f, variable);
    }
}

static void initialise(struct front *f, struct front_variable *variable)
{
    if (storage_of(variable) != SpvStorageClassPrivate || front_variable_is_constant(variable))
        return;
    if (variable->initializer || variable->type->has_ray_query) {
        struct front_pointer pointer = private_pointer(f, variable);
        front_store(f, &pointer,
                    variable->initializer ? front_value(f, variable->initializer) : front_zero(f, variable->type));
    }
}

static void for_used_variables(struct front *f, void (*visit)(struct front *f, struct front_variable *variable))
{
    for (uint32_t i = 0; i < f->module->variables.count; i++) {
        struct front_variable *variable = f->module->variables.items[i];
        f->job->source = variable->word;
        /* The zeros of one Block show in those that alias it, even if the code never names it. */
        if (front_id(f, variable->id)->use_count || (variable->initializer && is_aliased_block(f, variable)))
            visit(f, variable);
    }
    f->job->source = 0;
}

void front_start_variables(struct front *f)
{
    f->resources = JOB_NEW(f->job, struct front_resources, 1);
    for_used_variables(f, measure_block);
    for_used_variables(f, place_early);
    if (f->b->shader->info.shared_bytes)
        zero_shared_memory(f);
    for_used_variables(f, initialise);
}
