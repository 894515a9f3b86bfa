/* Turns elementary functions into code. Until here each is one node, so that equal ones have become one.
 *
 *   elementary sin x   =>   some sixty operations, or a call of a function that has them
 *
 * A call costs about as much time as the sine itself, so only a shader with very many of them gets calls. Needs SSA.
 */
#include "spirv_jit/math/elementary.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

enum { MOST_INLINED = 128 };

/* One function for one type. */
struct kind {
    uint32_t uses;
    struct ir_node *function;
};

struct expansion {
    struct ir_rewrite r;
    struct kind kinds[MATH_FUNCTION_COUNT][2];
    uint32_t most_inlined_uses; /* a kind with more is called */
};

static struct kind *kind_of(struct expansion *e, const struct ir_node *node)
{
    return &e->kinds[node->bits][node->type == IR_F64];
}

static void count_use(struct ir_node *node, void *user)
{
    if (node->op == IR_ELEMENTARY)
        kind_of(user, node)->uses++;
}

static uint32_t inlined_uses(const struct expansion *e, uint32_t most)
{
    uint32_t total = 0;
    for (unsigned function = 0; function < MATH_FUNCTION_COUNT; function++)
        for (unsigned type = 0; type < 2; type++)
            total += e->kinds[function][type].uses <= most ? e->kinds[function][type].uses : 0;
    return total;
}

/* The commonest kinds become calls first, since that saves most. */
static uint32_t choose_most_inlined_uses(const struct expansion *e, const struct job *job)
{
    if (!job_optimises(job, OPTIMISE_INLINE))
        return 0;
    uint32_t most = job_verifies(job, JIT_VERIFY_LARGE) ? 1 : MOST_INLINED;
    while (inlined_uses(e, most) > MOST_INLINED)
        most /= 2;
    return most;
}

static struct ir_node *build_function(struct ir_builder *b, const struct ir_node *model)
{
    struct ir_node *function = ir_function_begin(b);
    struct ir_node *x = ir_add_parameter(b, function, model->type);
    struct ir_node *y = math_takes_two(model->bits) ? ir_add_parameter(b, function, model->type) : NULL;
    struct ir_node *result = math_elementary_code(b, model->bits, x, y);
    return ir_function_end(b, &result, 1);
}

static struct ir_node *build_elementary(struct expansion *e, const struct ir_node *node)
{
    struct ir_builder *b = e->r.b;
    struct ir_node **args = ir_mapped_args(&e->r, node), *y = math_takes_two(node->bits) ? args[1] : NULL;
    struct ir_node *result = math_shortcut(b, node->bits, args[0], y);
    if (result)
        return result;
    struct kind *kind = kind_of(e, node);
    if (kind->uses <= e->most_inlined_uses)
        return math_elementary_code(b, node->bits, args[0], y);
    if (!kind->function)
        kind->function = build_function(b, node);
    return ir_call_result(b, ir_call_function(b, kind->function, args), 0, node->type);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    if (node->op == IR_ELEMENTARY)
        r->map[node->id] = build_elementary((struct expansion *)r, node);
    return node->op == IR_ELEMENTARY;
}

struct ir_shader *pass_expand_elementary(struct ir_shader *shader)
{
    struct expansion e = {.r.visit = visit};
    ir_walk(shader->root->list, count_use, &e);
    if (!inlined_uses(&e, UINT32_MAX))
        return shader;
    e.most_inlined_uses = choose_most_inlined_uses(&e, shader->job);
    ir_rewrite_begin(&e.r, shader);
    return pass_promote(ir_rewrite_all(&e.r));
}
