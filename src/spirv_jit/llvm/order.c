/* The order of straight code. Writing each operation for all chunks in turn gives the CPU independent work, but needs
 * registers for all chunks at once. Where they would run out, the code is written for a few chunks at a time. */
#include "spirv_jit/llvm/emit.h"

enum { SPARE_REGISTERS = 3 }; /* for constants and temporaries */

struct use {
    const struct ir_node *last;    /* the last node to take the value */
    const struct ir_node *stretch; /* the first node of the straight code that makes it */
};

static void note_uses(struct ir_node *node, void *user)
{
    struct emitter *e = user;
    for (uint32_t i = 0; e->live[node->id] && i < node->arg_count; i++)
        e->uses[node->args[i]->id].last = node;
}

void emit_find_uses(struct emitter *e)
{
    e->uses = JOB_NEW(e->job, struct use, e->shader->node_count);
    ir_walk(e->shader->root->list, note_uses, e);
}

/* Whether one chunk of the node needs only the same chunk of others. */
static bool is_lanewise(const struct emitter *e, const struct ir_node *node)
{
    bool scalar_args = !emit_varies(e, node) || (node->flags & IR_WIDE);
    for (uint32_t i = 0; i < node->arg_count; i++)
        if (scalar_args && emit_varies(e, node->args[i]))
            return false;
    return ir_has(node, IR_PURE) || node->op == IR_PART || (node->op == IR_LOAD && !(node->flags & IR_VOLATILE));
}

/* Finds the end of the straight code that starts at `first`, and the most values of it that are needed at once. */
static const struct ir_node *measure(struct emitter *e, const struct ir_node *first, uint32_t *most)
{
    uint32_t now = *most = 0;
    const struct ir_node *node = first;
    for (; !e->live[node->id] || is_lanewise(e, node); node = node->next) {
        if (!e->live[node->id] || !emit_varies(e, node) || node->type == IR_VOID)
            continue;
        for (uint32_t i = 0; i < node->arg_count; i++) {
            struct use *use = &e->uses[node->args[i]->id];
            if (use->last == node && use->stretch == first) {
                use->stretch = NULL;
                now--;
            }
        }
        e->uses[node->id].stretch = first;
        now++;
        *most = MAX(*most, now);
    }
    return node;
}

void emit_list(struct emitter *e, const struct ir_list *list)
{
    for (const struct ir_node *first = list->first; first;) {
        uint32_t pressure, group = e->chunk_count;
        const struct ir_node *end = measure(e, first, &pressure);
        while (group > 1 && group * pressure > e->target->registers - SPARE_REGISTERS)
            group /= 2;
        for (uint32_t c = 0; c < e->chunk_count; c += group) {
            e->first_chunk = c;
            e->end_chunk = c + group;
            for (const struct ir_node *node = first; node != end; node = node->next)
                if (!c || emit_varies(e, node))
                    emit_node(e, node);
        }
        e->first_chunk = 0;
        emit_node(e, end);
        first = end->next;
    }
}
