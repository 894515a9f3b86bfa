/* Decides which multiplies and adds fuse.
 *
 *   a * b + c   =>   fmad(a, b, c)
 *
 * A product fuses only if all its users are sums, and none of them is IR_EXACT. Runs before anything that depends on
 * the CPU, so every CPU with FMA gives the same bits. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

struct fusion {
    struct ir_rewrite r;
    bool *needed; /* by old id: something other than a sum uses it */
};

static bool may_fuse(const struct ir_node *node)
{
    return (node->op == IR_FADD || node->op == IR_FSUB) && !(node->flags & IR_EXACT);
}

static void find_needed(struct ir_node *node, void *user)
{
    struct fusion *f = user;
    for (uint32_t i = 0; f->r.live[node->id] && !may_fuse(node) && i < node->arg_count; i++)
        f->needed[node->args[i]->id] = true;
}

static bool is_fusable_product(const struct fusion *f, const struct ir_node *node)
{
    return node->op == IR_FMUL && !(node->flags & IR_EXACT) && !f->needed[node->id];
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    const struct fusion *f = (struct fusion *)r;
    if (!may_fuse(node))
        return false;
    bool product_is_second = is_fusable_product(f, node->args[1]);
    const struct ir_node *product = product_is_second ? node->args[1] : node->args[0];
    if (!is_fusable_product(f, product))
        return false;
    struct ir_node *factor = ir_mapped(r, product->args[1]);
    struct ir_node *term = ir_mapped(r, product_is_second ? node->args[0] : node->args[1]);
    if (node->op == IR_FSUB && product_is_second)
        factor = ir_fneg(r->b, factor);
    else if (node->op == IR_FSUB)
        term = ir_fneg(r->b, term);
    r->map[node->id] = ir_fmad(r->b, ir_mapped(r, product->args[0]), factor, term);
    return true;
}

struct ir_shader *pass_fuse(struct ir_shader *shader)
{
    if (!job_optimises(shader->job, OPTIMISE_FUSE))
        return shader;
    struct fusion f = {.r.visit = visit};
    ir_rewrite_begin(&f.r, shader);
    f.needed = JOB_NEW(f.r.job, bool, shader->node_count);
    ir_walk(shader->root->list, find_needed, &f);
    return ir_rewrite_all(&f.r);
}
