/* Decorations: kept in a list for each id, with groups copied to their targets. */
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
