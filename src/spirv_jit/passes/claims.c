/* For TUFF_VERIFY=claims: tests each range as the kernel runs.
 *
 *   x = and y, 255 [max 255]; store x   =>   x = and y, 255; claim x <= 255; store x
 *
 * The values of straight arithmetic share one claim, which keeps LLVM's work in bounds. It comes late, so that the
 * other passes decide as they would without it. They build the claims for shapes, bounds and uniformity themselves. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

struct claiming {
    struct ir_rewrite r;
    struct ir_node *holds; /* of the values since the last claim */
};

static void test_range(struct claiming *c, const struct ir_node *old)
{
    struct ir_builder *b = c->r.b;
    struct ir_node *copy = c->r.map[old->id];
    bool says_nothing = old->max == ir_type_mask(old->type) && old->ones == ir_type_mask(old->type);
    if (!c->r.live[old->id] || !copy || !ir_type_is_int(old->type) || says_nothing)
        return;
    struct ir_node *value = ir_opaque(b, copy);
    struct ir_node *within = ir_op_imm(b, IR_AND, ir_op_imm(b, IR_UMIN, value, old->max), old->ones);
    c->holds = ir_and(b, c->holds, ir_eq(b, within, value));
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct claiming *c = (struct claiming *)r;
    if (!ir_has(node, IR_PURE) && node->op != IR_PART) {
        ir_claim(r->b, TUFF_CLAIM_RANGE, c->holds);
        c->holds = ir_bool(r->b, true);
    }
    if (node->op == IR_LOOP) {
        ir_rewrite_loop_begin(r, node);
        for (uint32_t i = 0; i < node->arg_count; i++)
            test_range(c, node->region->parameters[i]);
        ir_rewrite_list(r, &node->region->lists[0]);
        ir_rewrite_end(r, node);
    } else {
        ir_rewrite_copy(r, node);
    }
    if (!ir_reachable(r->b))
        return true;
    test_range(c, node);
    for (uint32_t i = 0; ir_has(node, IR_CONSTRUCT) && i < node->region->result_count; i++)
        test_range(c, node->region->results[i]);
    return true;
}

static void visit_function(struct ir_rewrite *r, struct ir_node *old)
{
    struct claiming *c = (struct claiming *)r;
    ir_rewrite_function_begin(r, old);
    for (uint32_t i = 0; i < old->region->parameter_count; i++)
        test_range(c, old->region->parameters[i]);
    ir_rewrite_copy(r, old);
    ir_rewrite_function_end(r, old, NULL, 0);
    c->holds = ir_bool(r->b, true);
}

struct ir_shader *pass_test_claims(struct ir_shader *shader)
{
    if (!job_verifies(shader->job, JIT_VERIFY_CLAIMS))
        return shader;
    struct claiming c = {.r = {.visit = visit, .visit_function = visit_function}};
    ir_rewrite_begin(&c.r, shader);
    c.holds = ir_bool(c.r.b, true);
    return ir_rewrite_all(&c.r);
}
