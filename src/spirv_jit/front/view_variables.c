/* Finds the variables that a debugger shows. The local ones come from NonSemantic.Shader.DebugInfo if the module has
 * that, and else, like the global ones, from OpName. */
#include "spirv_jit/front/raw_module.h"
#include "spirv_jit/front/view.h"

static const char *const builtin_names[SOURCE_BUILTIN_COUNT] = {
    "gl_GlobalInvocationID", "gl_LocalInvocationID",    "gl_WorkGroupID",
    "gl_NumWorkGroups",      "gl_WorkGroupSize",        "gl_LocalInvocationIndex",
    "gl_SubgroupID",         "gl_SubgroupInvocationID", "gl_SubgroupSize",
};

static void add_link(struct view *view, uint32_t id, uint32_t variable, uint32_t member)
{
    if (id >= view->map->id_bound)
        return;
    struct view_link *link = front_alloc(view->f, 1, sizeof *link);
    *link = (struct view_link){variable, member, view->links[id]};
    view->links[id] = link;
}

static void add_variable(struct view *view, uint32_t id, uint32_t member, struct source_variable variable)
{
    if (!variable.type || !variable.name[0])
        return;
    add_link(view, id, view->variables.count, member);
    JOB_PUSH(view->f->job, view->variables) = variable;
}

/* That of a value, or of what a pointer to private memory points to. */
static const struct source_type *type_held_by(struct view *view, uint32_t id)
{
    const struct front_type *type = front_type_of(view->f, id);
    return view_packed_type(view, front_is_private_pointer(type) ? type->element : type);
}

/* Global variables */

static bool is_builtin_name(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(builtin_names); i++)
        if (strcmp(name, builtin_names[i]) == 0)
            return true;
    return false;
}

/* The members of GLSL's anonymous blocks are variables. Slang, DXC and naga wrap a buffer's array in a struct, whose
 * one member has a name of their own making, or none. */
static void add_block(struct view *view, uint32_t id, const char *name, const struct source_type *type)
{
    bool is_struct = type && type->kind == SOURCE_STRUCT;
    bool is_wrapper = is_struct && name[0] && type->length == 1 && type->members[0].name[0] == '_';
    if (!is_struct || (name[0] && !is_wrapper)) {
        add_variable(view, id, WHOLE_VARIABLE, (struct source_variable){name, type, SOURCE_IN_MEMORY});
        return;
    }
    for (uint32_t i = 0; i < type->length; i++) {
        const struct source_member *member = &type->members[i];
        add_variable(view, id, i,
                     (struct source_variable){name[0] ? name : member->name, member->type, SOURCE_IN_MEMORY});
    }
}

static void add_global(struct view *view, const struct front_variable *variable)
{
    const char *name = map_name(view->map, variable->id);
    const struct front_type *type = variable->type;
    SpvStorageClass storage = variable->pointer_type->storage;
    bool is_in_buffer = storage == SpvStorageClassStorageBuffer || storage == SpvStorageClassUniform ||
                        storage == SpvStorageClassPushConstant;
    if (!type || !front_id(view->f, variable->id)->use_count)
        return;
    if ((is_in_buffer && type->kind == FRONT_STRUCT) || (storage == SpvStorageClassWorkgroup && type->is_block))
        add_block(view, variable->id, name, view_explicit_type(view, type));
    else if (storage == SpvStorageClassWorkgroup && !front_innermost(type)->is_block)
        add_variable(view, variable->id, WHOLE_VARIABLE,
                     (struct source_variable){name, view_packed_type(view, type), SOURCE_IN_MEMORY});
    else if (storage == SpvStorageClassPrivate || (storage == SpvStorageClassInput && !is_builtin_name(name)))
        add_variable(view, variable->id, WHOLE_VARIABLE, (struct source_variable){name, view_packed_type(view, type)});
}

/* A named constant is mostly a specialised one. */
static void add_globals(struct view *view)
{
    for (unsigned i = 0; i < SOURCE_BUILTIN_COUNT; i++) {
        const struct source_type *type = view_builtin_type(view, i <= SOURCE_WORKGROUP_SIZE ? 3 : 1);
        JOB_PUSH(view->f->job, view->variables) = (struct source_variable){builtin_names[i], type};
    }
    const struct front_module *module = view->f->module;
    for (uint32_t id = 1; id < MIN(module->id_bound, view->map->id_bound); id++) {
        const struct front_id *entry = module->ids[id];
        const char *name = map_name(view->map, id);
        if (entry && entry->kind == FRONT_ID_VARIABLE)
            add_global(view, entry->variable);
        else if (entry && entry->kind == FRONT_ID_VALUE && !entry->block && name[0] && !is_builtin_name(name) &&
                 op_of(map_definition(view->map, id)) != SpvOpUndef)
            add_variable(view, id, WHOLE_VARIABLE, (struct source_variable){name, type_held_by(view, id)});
    }
}

/* Local variables, from the debug information */

static uint32_t scope_of_function(const struct source_map *map, uint32_t scope)
{
    for (unsigned step = 0; step < RAW_MAX_CHAIN && map_outer_scope(map, scope); step++)
        scope = map_outer_scope(map, scope);
    return scope;
}

bool source_scope_is_within(const struct source_map *map, uint32_t inner, uint32_t outer)
{
    if (!map_outer_scope(map, outer)) /* the whole function */
        return true;
    for (unsigned step = 0; step < RAW_MAX_CHAIN && inner && inner != outer; step++)
        inner = map_outer_scope(map, inner);
    return inner == outer;
}

/* NULL if it is none. Its type is left open. */
static struct source_variable *debug_variable(struct view *view, uint32_t id)
{
    enum { NAME, TYPE, SOURCE, LINE, COLUMN, PARENT, FLAGS, ARGUMENT };
    const struct source_map *map = view->map;
    struct at in = map_definition(map, id);
    if (!is_debug(in, map->debug_set, DEBUG_INFO(LocalVariable)))
        return NULL;
    if (!view->links[id]) {
        add_link(view, id, view->variables.count, WHOLE_VARIABLE);
        JOB_PUSH(view->f->job, view->variables) = (struct source_variable){
            .name = map_string(map, debug_operand(in, NAME)),
            .function_id = scope_of_function(map, debug_operand(in, PARENT)),
            .scope = debug_operand(in, PARENT),
            .file = map_file(map, debug_operand(in, SOURCE)),
            .line = map_number(map, debug_operand(in, LINE)),
            .is_parameter = debug_operand(in, ARGUMENT),
        };
    }
    return &view->variables.items[view->links[id]->variable];
}

/* DebugDeclare and DebugValue both have the variable, what holds its value, an expression, and perhaps indices. */
static void read_assignment(struct view *view, struct at in)
{
    const struct source_map *map = view->map;
    struct source_variable *variable = debug_variable(view, debug_operand(in, 0));
    if (!variable)
        return;
    uint32_t holder = debug_operand(in, 1);
    struct at definition = map_definition(map, holder);
    bool is_declaration = word_of(in, 4) == DEBUG_INFO(Declare), is_of_part = debug_operand(in, 3);
    if (op_of(definition) == SpvOpUndef || is_extended(definition, map->debug_set) || (is_declaration && is_of_part))
        variable->place = SOURCE_LOST;
    else if (!is_of_part && !variable->type)
        variable->type = type_held_by(view, holder);
    if (is_declaration && !is_of_part)
        add_link(view, holder, (uint32_t)(variable - view->variables.items), WHOLE_VARIABLE);
}

/* Local variables, from names. Each is visible from the line of its first use on. */

static void note_first_use(struct view *view, uint32_t id, const struct source_statement *statement)
{
    struct view_link *link = statement && id < view->map->id_bound ? view->links[id] : NULL;
    struct source_variable *variable = link ? &view->variables.items[link->variable] : NULL;
    if (variable && variable->function_id && !variable->is_parameter && !variable->line) {
        variable->file = statement->file;
        variable->line = statement->line;
    }
}

/* glslang has a variable "param" for each argument that it passes. */
static void read_named(struct view *view, struct at in, uint32_t function_id)
{
    const struct source_statement *statement = source_statement_at(view->map, (uint32_t)(in.words - view->map->words));
    SpvOp op = op_of(in);
    uint32_t id = result_place(in) == 2 && op != SpvOpFunction ? word_of(in, 2) : 0;
    const char *name = map_name(view->map, id);
    if (name[0] && strcmp(name, "param") != 0 && op != SpvOpAccessChain) {
        const struct source_variable variable = {name, type_held_by(view, id), .function_id = function_id,
                                                 .is_parameter = op == SpvOpFunctionParameter};
        add_variable(view, id, WHOLE_VARIABLE, variable);
        note_first_use(view, id, statement);
    }
    if (op == SpvOpStore || op == SpvOpLoad || op == SpvOpAccessChain)
        note_first_use(view, word_of(in, op == SpvOpStore ? 1 : 3), statement);
}

/* Functions */

/* `functions` has, by the id of a DebugFunction, that of the OpFunction which defines it. */
static void read_function(struct view *view, const struct source_function *function, uint32_t *functions)
{
    const struct source_map *map = view->map;
    struct at first = instruction_at(map_module(map), function->word);
    if (front_id(view->f, word_of(first, 2))->kind != FRONT_ID_FUNCTION) /* the entry point does not call it */
        return;
    for (struct at in = first; in.size && in.words < map->words + function->end; in = following(map_module(map), in)) {
        if (!view->has_debug_variables)
            read_named(view, in, word_of(first, 2));
        else if (is_debug(in, map->debug_set, DEBUG_INFO(Declare)) || is_debug(in, map->debug_set, DEBUG_INFO(Value)))
            read_assignment(view, in);
        else if (is_debug(in, map->debug_set, DEBUG_INFO(FunctionDefinition)) && debug_operand(in, 0) < map->id_bound)
            functions[debug_operand(in, 0)] = word_of(first, 2);
    }
}

/* A variable that is only ever set part by part has no type in SPIR-V. */
static void finish_debug_variables(struct view *view, const uint32_t *functions)
{
    const struct source_map *map = view->map;
    for (uint32_t id = 1; id < map->id_bound; id++) {
        struct source_variable *variable = view->links[id] ? debug_variable(view, id) : NULL;
        if (!variable)
            continue;
        if (!variable->type)
            variable->type = view_debug_type(view, debug_operand(map_definition(map, id), 1));
        if (variable->function_id < map->id_bound && functions[variable->function_id])
            variable->defining_function_id = functions[variable->function_id];
    }
}

struct view *view_make(struct front *f, const struct source_map *map)
{
    struct view *view = JOB_NEW(f->job, struct view, 1);
    *view = (struct view){f, map};
    view->result = view_allocate(view, 1, sizeof *view->result);
    view->links = JOB_NEW(f->job, struct view_link *, map->id_bound);
    view->targets = JOB_NEW(f->job, struct source_type *, f->module->id_bound);
    EACH_INSTRUCTION (in, map_module(map))
        view->has_debug_variables |= is_debug(in, map->debug_set, DEBUG_INFO(LocalVariable));

    add_globals(view);
    uint32_t *functions = JOB_NEW(f->job, uint32_t, map->id_bound);
    for (uint32_t i = 0; i < map->function_count; i++)
        read_function(view, &map->functions[i], functions);
    finish_debug_variables(view, functions);

    struct source_view *result = view->result;
    size_t count = view->variables.count, size = sizeof *result->variables;
    result->map = map;
    result->variables = memcpy(view_allocate(view, count, size), view->variables.items, count * size);
    result->variable_count = view->variables.count;
    return view;
}

/* For the tools, which need it also for a kernel that comes from a cache. */

struct viewing {
    const struct source_map *map;
    const struct source_view *result;
};

static void make_view(struct job *job, void *user)
{
    struct viewing *viewing = user;
    struct front f = {.job = job, .b = ir_builder_create(job)};
    front_parse(&f);
    viewing->result = view_make(&f, viewing->map)->result;
}

const struct source_view *source_view_read(struct arena *arena, const struct jit_request *request)
{
    struct viewing viewing = {source_map_read(arena, request->words, request->word_count)};
    if (viewing.map)
        job_run(request, make_view, &viewing, &(struct jit_error){0});
    return viewing.result;
}
