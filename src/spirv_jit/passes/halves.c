/* Computes F16 arithmetic in F32, which is all that most CPUs have.
 *
 *   store(a * b + c)   =>   store(narrow(widen(a) * widen(b) + widen(c)))
 *
 * A result goes on unrounded to more arithmetic and to variables, as Vulkan allows without NoContraction. Every other
 * user sees it rounded. Runs before `promote`, so that values carried round loops are wide too. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

struct widening {
    struct ir_rewrite r;
    struct ir_node **wide; /* by old id: the F32 value that the F16 one is the rounding of */
};

static struct ir_node *widened(struct widening *w, struct ir_node *old, enum ir_type type, bool rounded)
{
    if (old->type != IR_F16)
        return ir_mapped(&w->r, old);
    return ir_fconvert(w->r.b, type, w->wide[old->id] && !rounded ? w->wide[old->id] : ir_mapped(&w->r, old));
}

static bool computes_with_halves(const struct widening *w, const struct ir_node *node)
{
    enum ir_typing typing = ir_ops[node->op].typing;
    /* These are exact, so they are widened only to keep a wide operand unrounded. */
    if (node->op == IR_FNEG || node->op == IR_FABS)
        return w->wide[node->args[0]->id];
    if (node->op == IR_SELECT)
        return w->wide[node->args[1]->id] || w->wide[node->args[2]->id];
    if (typing == IR_TYPING_FLOAT || typing == IR_TYPING_FLOAT_TEST || node->op == IR_STORE_LOCAL)
        return node->args[node->arg_count - 1]->type == IR_F16;
    return node->type == IR_F16 && (node->op == IR_LOAD_LOCAL || ir_has(node, IR_COMBINES));
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct widening *w = (struct widening *)r;
    if (!computes_with_halves(w, node))
        return false;

    /* Rounding to F32 and then to F16 is as good as rounding once, except after a fused multiply-add. */
    enum ir_type type = node->op == IR_FMA ? IR_F64 : IR_F32;
    bool rounded = (node->flags & IR_EXACT) || node->op == IR_FMA || node->type == IR_BOOL || ir_has(node, IR_ROUNDS);
    struct ir_node *args[3] = {0};
    for (uint32_t i = 0; i < node->arg_count; i++)
        args[i] = widened(w, node->args[i], type, rounded);
    struct ir_node model = *node;
    model.type = node->type == IR_F16 ? type : node->type;
    struct ir_node *result = ir_rebuild(r->b, &model, args);

    r->map[node->id] = node->type == IR_F16 ? ir_fconvert(r->b, IR_F16, result) : result;
    if (node->type == IR_F16 && !rounded)
        w->wide[node->id] = result;
    return true;
}

struct ir_shader *pass_widen_halves(struct ir_shader *shader)
{
    struct widening w = {.r.visit = visit};
    ir_rewrite_begin(&w.r, shader);
    w.wide = JOB_NEW(w.r.job, struct ir_node *, shader->node_count);
    return ir_rewrite_all(&w.r);
}
