/* A value is visible only to the end of its list. So its life ends with the last node of that list that uses it, itself
 * or anywhere within, and loops need no more care than that. A parameter lives as long as its loop. */
#include "spirv_jit/reference/rows.h"

struct lifetime {
    /* Of a value. */
    struct operand operand;
    bool is_defined;
    uint32_t depth;                  /* of its list */
    const struct ir_node *last_user; /* in that list */
    struct lifetime *next_to_end;    /* with the same last user */

    /* Of a node in a list. */
    struct lifetime *first_to_end;
};

struct finder {
    struct rows *rows;
    const bool *live;
    JOB_ARRAY(const struct ir_node *) path; /* by depth: the node in hand and the constructs around it */
};

static void note_birth(struct finder *f, const struct ir_node *value)
{
    struct lifetime *lifetime = &f->rows->lifetimes[value->id];
    lifetime->depth = f->path.count - 1;
    lifetime->last_user = f->path.items[lifetime->depth];
}

static void note_uses(struct finder *f, const struct ir_node *node)
{
    struct ir_node *const *receivers = ir_receivers_of(node);
    for (uint32_t i = 0; i < node->arg_count; i++) {
        struct lifetime *lifetime = &f->rows->lifetimes[node->args[i]->id];
        if (ir_is_leaf(node->args[i]) || (receivers && !f->live[receivers[i]->id]))
            continue;
        if (!lifetime->last_user || lifetime->depth >= f->path.count)
            job_fail(f->rows->job, JIT_UNSUPPORTED, "internal error: %%%u is used where it is not visible",
                     node->args[i]->id);
        lifetime->last_user = f->path.items[lifetime->depth];
    }
}

static void find_in_node(struct finder *f, const struct ir_node *node)
{
    JOB_PUSH(f->rows->job, f->path) = node;
    note_uses(f, node);
    note_birth(f, node);
    for (uint32_t i = 0; ir_has(node, IR_CONSTRUCT) && i < node->region->parameter_count; i++)
        note_birth(f, node->region->parameters[i]);
    for (unsigned i = 0; i < ir_list_count(node); i++)
        ir_for_each (inner, &node->region->lists[i])
            if (f->live[inner->id])
                find_in_node(f, inner);
    for (uint32_t i = 0; ir_has(node, IR_CONSTRUCT) && i < node->region->result_count; i++)
        note_birth(f, node->region->results[i]);
    f->path.count--;
}

void rows_begin(struct rows *rows, const struct ir_shader *shader, const bool *live)
{
    *rows = (struct rows){.job = shader->job, .lifetimes = JOB_NEW(shader->job, struct lifetime, shader->node_count)};
    ir_for_each (function, shader->root->list)
        if (live[function->id])
            find_in_node(&(struct finder){.rows = rows, .live = live}, function);
}

void rows_forget_spare(struct rows *rows)
{
    for (unsigned area = 0; area < AREA_COUNT; area++)
        rows->spare[area][0].count = rows->spare[area][1].count = 0;
}

struct operand rows_take(struct rows *rows, enum area area, enum ir_type type)
{
    bool is_wide = ir_type_bits(type) == 64;
    if (rows->spare[area][is_wide].count)
        return rows->spare[area][is_wide].items[--rows->spare[area][is_wide].count];
    struct operand operand = {.row = rows->counts[area], .area = area, .is_wide = is_wide};
    rows->counts[area] += is_wide ? 2 : 1;
    return operand;
}

void rows_give_back(struct rows *rows, struct operand operand)
{
    JOB_PUSH(rows->job, rows->spare[operand.area][operand.is_wide]) = operand;
}

struct operand rows_define(struct rows *rows, const struct ir_node *value, enum area area)
{
    struct lifetime *lifetime = &rows->lifetimes[value->id];
    lifetime->operand = rows_take(rows, area, value->type);
    lifetime->is_defined = true;
    if (lifetime->last_user) {
        struct lifetime *user = &rows->lifetimes[lifetime->last_user->id];
        lifetime->next_to_end = user->first_to_end;
        user->first_to_end = lifetime;
    }
    return lifetime->operand;
}

void rows_keep(struct rows *rows, const struct ir_node *value)
{
    rows->lifetimes[value->id].last_user = NULL;
}

bool rows_is_defined(const struct rows *rows, const struct ir_node *value)
{
    return rows->lifetimes[value->id].is_defined;
}

struct operand rows_of(const struct rows *rows, const struct ir_node *value)
{
    if (!rows_is_defined(rows, value))
        job_fail(rows->job, JIT_UNSUPPORTED, "internal error: %%%u is used before it has a value", value->id);
    return rows->lifetimes[value->id].operand;
}

void rows_pass(struct rows *rows, const struct ir_node *node)
{
    for (const struct lifetime *ended = rows->lifetimes[node->id].first_to_end; ended; ended = ended->next_to_end)
        rows_give_back(rows, ended->operand);
}
