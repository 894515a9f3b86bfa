/* Describes types for a debugger: those of SPIR-V in either layout, and those of the debug information, for the
 * variables that a shader's compiler has taken apart. */
#include <stdarg.h>
#include <stdio.h>

#include "spirv_jit/front/raw_module.h"
#include "spirv_jit/front/view.h"
#include "util/arena.h"

enum { MOST_NAMED_COMPONENTS = 4, BOOL_BYTES = 4, MAX_DEPTH = 32 };

void *view_allocate(struct view *view, size_t count, size_t size)
{
    front_spend(view->f, divide_up((uint64_t)count * size, 4));
    void *memory = arena_alloc(view->map->arena, MAX(count, 1) * size);
    if (!memory)
        job_fail(view->f->job, JIT_NO_MEMORY, "the compiler ran out of memory");
    return memory;
}

const char *view_text(struct view *view, const char *format, ...)
{
    char text[64];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    return memcpy(view_allocate(view, strlen(text) + 1, 1), text, strlen(text) + 1);
}

/* Building blocks */

static uint32_t saturated(uint64_t value)
{
    return (uint32_t)MIN(value, UINT32_MAX);
}

static struct source_type *add_type(struct view *view, struct source_type model)
{
    struct source_type *type = view_allocate(view, 1, sizeof *type);
    *type = model;
    type->number = view->result->type_count++;
    type->next = view->result->types;
    view->result->types = type;
    return type;
}

static const struct source_type *scalar_type(struct view *view, enum source_kind kind, uint32_t size)
{
    const char *name = "bool";
    if (kind == SOURCE_FLOAT)
        name = size == 2 ? "_Float16" : size == 4 ? "float" : "double"; /* debuggers know the format by the name */
    else if (kind != SOURCE_BOOL)
        name = view_text(view, size == 4 ? "%sint" : "%sint%u_t", kind == SOURCE_SIGNED ? "" : "u", 8 * size);
    return add_type(view, (struct source_type){kind, name, size, .scalar_count = 1});
}

static const struct source_type *array_type(struct view *view, const struct source_type *element, uint32_t length,
                                            uint32_t stride)
{
    if (!element)
        return NULL;
    if (element->kind == SOURCE_STRUCT && element->size < stride) { /* not all of a debugger heeds a stride */
        struct source_type padded = *element;
        padded.size = stride;
        element = add_type(view, padded);
    }
    return add_type(view, (struct source_type){SOURCE_ARRAY, "", saturated((uint64_t)length * stride),
                                               saturated((uint64_t)length * element->scalar_count), element,
                                               .length = length, .stride = MAX(stride, 1)});
}

static struct source_type *struct_type(struct view *view, const char *name, uint32_t room)
{
    struct source_member *members = view_allocate(view, room, sizeof *members);
    return add_type(view, (struct source_type){SOURCE_STRUCT, name, .members = members});
}

static void add_member(struct source_type *type, struct source_member member)
{
    type->members[type->length++] = member;
    type->size = MAX(type->size, saturated((uint64_t)member.offset + member.type->size));
    type->scalar_count = saturated((uint64_t)type->scalar_count + member.type->scalar_count);
}

static const struct source_type *vector_type(struct view *view, const struct source_type *scalar, uint32_t length)
{
    static const char *const names[MOST_NAMED_COMPONENTS] = {"x", "y", "z", "w"};
    if (!scalar || length > MOST_NAMED_COMPONENTS)
        return array_type(view, scalar, length, scalar ? scalar->size : 0);
    struct source_type *type = struct_type(view, view_text(view, "%s%u", scalar->name, length), length);
    for (uint32_t i = 0; i < length; i++)
        add_member(type, (struct source_member){names[i], scalar, i * scalar->size});
    return type;
}

const struct source_type *view_builtin_type(struct view *view, uint32_t components)
{
    const struct source_type *scalar = scalar_type(view, SOURCE_UNSIGNED, sizeof(uint32_t));
    return components == 1 ? scalar : vector_type(view, scalar, components);
}

/* SPIR-V's types */

struct layout {
    bool is_explicit;
    const struct front_member *member; /* that the type is, or is within */
    unsigned depth;
};

static const struct source_type *describe(struct view *view, const struct front_type *type, struct layout layout);

/* Floats that a debugger does not know are shown as their bits. */
static const struct source_type *describe_scalar(struct view *view, const struct front_type *type)
{
    if (type->scalar_kind == FRONT_BOOL)
        return scalar_type(view, SOURCE_BOOL, BOOL_BYTES);
    bool is_float = type->scalar_kind == FRONT_FLOAT && type->encoding == FRONT_IEEE;
    enum source_kind kind = is_float ? SOURCE_FLOAT : type->is_signed ? SOURCE_SIGNED : SOURCE_UNSIGNED;
    return scalar_type(view, kind, ir_type_bytes(type->scalar));
}

/* One that is row-major in a buffer is shown as it lies there, by rows. */
static const struct source_type *describe_matrix(struct view *view, const struct front_type *type, struct layout layout)
{
    const struct source_type *scalar = describe_scalar(view, type->element->element);
    bool is_strided = layout.is_explicit && layout.member && layout.member->matrix_stride;
    bool by_rows = is_strided && layout.member->row_major;
    uint32_t columns = type->length, rows = type->element->length;
    return array_type(view, vector_type(view, scalar, by_rows ? columns : rows), by_rows ? rows : columns,
                      is_strided ? layout.member->matrix_stride : rows * scalar->size);
}

static void name_members(struct view *view, uint32_t id, struct source_type *type)
{
    EACH_INSTRUCTION (in, map_module(view->map)) {
        if (op_of(in) == SpvOpFunction)
            break;
        front_spend(view->f, op_of(in) == SpvOpMemberName);
        if (op_of(in) == SpvOpMemberName && word_of(in, 1) == id && word_of(in, 2) < type->length && text_of(in, 3)[0])
            type->members[word_of(in, 2)].name = text_of(in, 3);
    }
}

static const struct source_type *describe_struct(struct view *view, const struct front_type *type, struct layout layout)
{
    struct source_type *result = struct_type(view, map_name(view->map, type->id), type->length);
    for (uint32_t i = 0; i < type->length; i++) {
        layout.member = &type->members[i];
        const struct source_type *part = describe(view, layout.member->type, layout);
        if (!part)
            return NULL;
        uint32_t offset = layout.is_explicit ? layout.member->offset : layout.member->packed_offset;
        add_member(result, (struct source_member){view_text(view, "_%u", i), part, offset});
    }
    if (!layout.is_explicit)
        result->size = type->packed_size;
    name_members(view, type->id, result);
    return result;
}

/* Its target may hold another such pointer. */
static const struct source_type *describe_pointer(struct view *view, const struct front_type *type, unsigned depth)
{
    if (!view->targets[type->id]) {
        struct source_type *pointer = add_type(view, (struct source_type){SOURCE_POINTER, "", sizeof(uint64_t), 1});
        view->targets[type->id] = pointer;
        pointer->element = type->element ? describe(view, type->element, (struct layout){true, NULL, depth}) : NULL;
    }
    return view->targets[type->id];
}

static const struct source_type *describe(struct view *view, const struct front_type *type, struct layout layout)
{
    if (++layout.depth > MAX_DEPTH || type->has_cooperative_matrix || type->has_ray_query)
        return NULL;
    switch (type->kind) {
    case FRONT_BOOL:
    case FRONT_INT:
    case FRONT_FLOAT: return describe_scalar(view, type);
    case FRONT_VECTOR: return vector_type(view, describe_scalar(view, type->element), type->length);
    case FRONT_MATRIX: return describe_matrix(view, type, layout);
    case FRONT_ARRAY:
        return array_type(view, describe(view, type->element, layout), type->length,
                          layout.is_explicit ? type->array_stride : type->element->packed_size);
    case FRONT_STRUCT: return describe_struct(view, type, layout);
    default: return front_is_physical(type) ? describe_pointer(view, type, layout.depth) : NULL;
    }
}

const struct source_type *view_packed_type(struct view *view, const struct front_type *type)
{
    return type && front_is_plain(type) ? describe(view, type, (struct layout){0}) : NULL;
}

const struct source_type *view_explicit_type(struct view *view, const struct front_type *type)
{
    return type ? describe(view, type, (struct layout){.is_explicit = true}) : NULL;
}

/* The debug information's types */

static const struct source_type *describe_debug(struct view *view, uint32_t id, unsigned depth);

static const struct source_type *describe_debug_scalar(struct view *view, struct at in)
{
    uint32_t bytes = map_number(view->map, debug_operand(in, 1)) / 8;
    uint32_t encoding = map_number(view->map, debug_operand(in, 2));
    if (encoding == NonSemanticShaderDebugInfo100Boolean)
        return scalar_type(view, SOURCE_BOOL, BOOL_BYTES);
    if (!is_power_of_two(bytes) || bytes > sizeof(uint64_t))
        return NULL;
    if (encoding == NonSemanticShaderDebugInfo100Float && bytes > 1)
        return scalar_type(view, SOURCE_FLOAT, bytes);
    bool is_signed =
        encoding == NonSemanticShaderDebugInfo100Signed || encoding == NonSemanticShaderDebugInfo100SignedChar;
    return scalar_type(view, is_signed ? SOURCE_SIGNED : SOURCE_UNSIGNED, bytes);
}

/* Its members are its last operands, among which there may also be functions. */
static const struct source_type *describe_debug_struct(struct view *view, struct at in, unsigned depth)
{
    enum { FIRST_MEMBER = 9 };
    const struct source_map *map = view->map;
    struct source_type *type = struct_type(view, map_string(map, debug_operand(in, 0)), in.size);
    for (uint32_t n = FIRST_MEMBER; debug_operand(in, n); n++) {
        struct at member = map_definition(map, debug_operand(in, n));
        if (!is_debug(member, map->debug_set, DEBUG_INFO(TypeMember)))
            continue;
        const struct source_type *part = describe_debug(view, debug_operand(member, 1), depth);
        if (!part)
            return NULL;
        add_member(type, (struct source_member){map_string(map, debug_operand(member, 0)), part, type->size});
    }
    return type;
}

static const struct source_type *describe_debug(struct view *view, uint32_t id, unsigned depth)
{
    const struct source_map *map = view->map;
    struct at in = map_definition(map, id);
    if (++depth > MAX_DEPTH || !is_extended(in, map->debug_set))
        return NULL;
    const struct source_type *type = NULL;
    switch (word_of(in, 4)) {
    case DEBUG_INFO(TypeBasic): return describe_debug_scalar(view, in);
    case DEBUG_INFO(TypePointer): return scalar_type(view, SOURCE_UNSIGNED, sizeof(uint64_t));
    case DEBUG_INFO(TypeQualifier): return describe_debug(view, debug_operand(in, 0), depth);
    case DEBUG_INFO(Typedef): return describe_debug(view, debug_operand(in, 1), depth);
    case DEBUG_INFO(TypeComposite): return describe_debug_struct(view, in, depth);
    case DEBUG_INFO(TypeVector):
        type = describe_debug(view, debug_operand(in, 0), depth);
        return vector_type(view, type, map_number(map, debug_operand(in, 1)));
    case DEBUG_INFO(TypeMatrix):
        type = describe_debug(view, debug_operand(in, 0), depth);
        return type ? array_type(view, type, map_number(map, debug_operand(in, 1)), type->size) : NULL;
    case DEBUG_INFO(TypeArray):
        type = describe_debug(view, debug_operand(in, 0), depth);
        for (uint32_t n = in.size - 1; type && n > 5; n--) /* its lengths, from the innermost on */
            type = array_type(view, type, map_number(map, word_of(in, n)), type->size);
        return type;
    default: return NULL;
    }
}

const struct source_type *view_debug_type(struct view *view, uint32_t id)
{
    const struct source_type *type = describe_debug(view, id, 0);
    return type && type->size && type->size <= FRONT_MAX_PRIVATE_BYTES ? type : NULL;
}
