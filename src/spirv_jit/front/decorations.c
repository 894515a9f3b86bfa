/* Decorations: kept in a list for each id, with groups copied to their targets. A missing MatrixStride is supplied. */
#include "spirv_jit/front/module.h"

unsigned front_access_flags(SpvDecoration decoration)
{
    if (decoration == SpvDecorationVolatile || decoration == SpvDecorationCoherent)
        return IR_VOLATILE;
    return decoration == SpvDecorationNonWritable ? IR_READ_ONLY : 0;
}

const struct front_decoration *front_decoration(struct front *f, uint32_t id, SpvDecoration kind)
{
    const struct front_decoration *decoration = front_id(f, id)->decorations;
    while (decoration && decoration->kind != kind)
        decoration = decoration->next;
    return decoration;
}

static void attach(struct front *f, struct front_decoration **list, struct front_decoration decoration)
{
    decoration.next = *list;
    *list = front_alloc(f, 1, sizeof(decoration));
    **list = decoration;
    f->module->has_coherent |= front_access_flags(decoration.kind) == IR_VOLATILE;
}

/* A repeat is dropped, so that the list stays short. */
static void decorate_id(struct front *f, uint32_t id, struct front_decoration decoration)
{
    struct front_id *entry = front_id(f, id);
    uint32_t count = 0;
    for (const struct front_decoration *other = entry->decorations; other; other = other->next, count++)
        if (other->kind == decoration.kind)
            return;
    if (count == FRONT_MAX_DECORATIONS)
        front_unsupported(f, "%%%u has more than %d decorations", id, FRONT_MAX_DECORATIONS);
    attach(f, &entry->decorations, decoration);
}

static struct front_decoration read_decoration(struct front *f, const struct front_inst *in, uint32_t n)
{
    return (struct front_decoration){
        .kind = (SpvDecoration)front_literal(f, in, n),
        .operand = n + 1 < in->operand_count ? in->operands[n + 1] : 0,
    };
}

static void apply_group(struct front *f, const struct front_inst *in, bool to_members)
{
    uint32_t group = front_literal(f, in, 0);
    const struct front_id *entry = front_id(f, group);
    front_require(f, entry->word && front_op_at(f, entry->word) == SpvOpDecorationGroup,
                  "%%%u is not a decoration group", group);
    for (uint32_t n = 1; n < in->operand_count; n += to_members ? 2 : 1) {
        for (const struct front_decoration *next = entry->decorations; next; next = next->next) {
            struct front_decoration decoration = *next;
            front_spend(f, 1);
            if (to_members) {
                decoration.member = front_literal(f, in, n + 1);
                attach(f, &front_id(f, in->operands[n])->member_decorations, decoration);
            } else {
                decorate_id(f, in->operands[n], decoration);
            }
        }
    }
}

bool front_decorate(struct front *f, const struct front_inst *in)
{
    switch (in->op) {
    case SpvOpDecorate:
    case SpvOpDecorateId: decorate_id(f, front_literal(f, in, 0), read_decoration(f, in, 1)); return true;
    case SpvOpMemberDecorate:
    case SpvOpMemberDecorateIdEXT: {
        struct front_decoration decoration = read_decoration(f, in, 2);
        decoration.member = in->operands[1];
        attach(f, &front_id(f, in->operands[0])->member_decorations, decoration);
        return true;
    }
    case SpvOpGroupDecorate:
    case SpvOpGroupMemberDecorate: apply_group(f, in, in->op == SpvOpGroupMemberDecorate); return true;
    case SpvOpDecorationGroup:
    case SpvOpDecorateString:
    case SpvOpMemberDecorateString: return true;
    default: return false;
    }
}

/* A matrix is stored as lines, which are its columns or its rows. */
static uint32_t line_count(const struct front_type *matrix, bool row_major)
{
    return row_major ? matrix->element->length : matrix->length;
}

/* As in std430, a line of three takes the room of four. */
uint32_t front_natural_stride(struct front *f, const struct front_type *matrix, bool row_major)
{
    front_overlook(f, JIT_RULE_VALID_SPIRV, "matrix type %%%u has no MatrixStride; the natural one is used",
                   matrix->id);
    return (uint32_t)align_up(line_count(matrix, !row_major), 2) * matrix->packed_alignment;
}

/* The bytes that the layout leaves for each matrix of a member; UINT32_MAX if nothing follows. */
static uint32_t room_for_matrix(const struct front_type *type, uint32_t member_index)
{
    const struct front_member *member = &type->members[member_index];
    const struct front_type *array = member->type;
    if (array->kind == FRONT_ARRAY) {
        while (array->element->kind == FRONT_ARRAY)
            array = array->element;
        return array->array_stride;
    }
    bool is_followed = member_index + 1 < type->length && member[1].offset > member->offset;
    return is_followed ? member[1].offset - member->offset : UINT32_MAX;
}

/* The room around the matrix may show that the layout is the scalar one, or std140. */
void front_supply_matrix_stride(struct front *f, struct front_type *type, uint32_t member_index)
{
    enum { STD140_ALIGNMENT = 16 };
    struct front_member *member = &type->members[member_index];
    const struct front_type *matrix = front_innermost(member->type);
    if (matrix->kind != FRONT_MATRIX || !member->has_offset || member->matrix_stride)
        return;
    uint32_t lines = line_count(matrix, member->row_major), room = room_for_matrix(type, member_index);
    uint32_t natural = front_natural_stride(f, matrix, member->row_major);
    uint32_t tight = matrix->packed_size / lines, padded = (uint32_t)align_up(natural, STD140_ALIGNMENT);
    if (room == lines * tight)
        member->matrix_stride = tight;
    else if (room == lines * padded && member->type->kind == FRONT_ARRAY)
        member->matrix_stride = padded;
    else
        member->matrix_stride = natural;
}
