/* Makes each switch uniform: a gang whose lanes differ takes it once for each arm that they want.
 *
 *   switch k { ... }   =>   loop { first = k in the first live lane; if k == first { switch first { ... }; exit } }
 *
 * So its cost follows the number of arms that are taken, and not the number that there are. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

static bool is_varying_switch(const struct ir_node *node)
{
    return node->op == IR_SWITCH && ir_varies(node->args[0]);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    if (!is_varying_switch(node))
        return false;
    struct ir_builder *b = r->b;
    const struct ir_region *region = node->region;
    struct ir_node *arm = ir_op_imm(b, IR_UMIN, ir_mapped(r, node->args[0]), region->list_count - 1);
    struct ir_node *loop = ir_loop_begin(b, 0), *first = ir_first_lane(b, arm);
    ir_if_begin(b, ir_eq(b, arm, first));
    r->map[node->id] = ir_switch_begin(b, first, region->list_count);
    ir_rewrite_arms(r, node);
    struct ir_node **values = ir_end_with(b);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < region->result_count; i++)
        kept += r->live[region->results[i]->id];
    ir_exit_with(b, loop, values, values ? kept : 0);
    ir_end(b);
    ir_rewrite_end(r, node);
    return true;
}

static void find_varying_switch(struct ir_node *node, void *found)
{
    *(bool *)found |= is_varying_switch(node);
}

struct ir_shader *pass_settle_switches(struct ir_shader *shader)
{
    bool found = false;
    ir_walk(shader->root->list, find_varying_switch, &found);
    if (!found)
        return shader;
    struct ir_rewrite r = {.visit = visit};
    ir_rewrite_begin(&r, shader);
    return ir_rewrite_all(&r);
}
