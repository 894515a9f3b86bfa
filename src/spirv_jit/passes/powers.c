/* Makes a version of some code for each small power of two that a uniform value may be, as in sorts and FFTs.
 *
 *   a[2 * i - (i & (gap - 1))]   =>   switch gap { 1: a[2 * i]; 2: a[2 * i - (i & 1)]; ...; else the same as before }
 *
 * A power below the gang's width mixes neighbouring lanes, and only as a constant does it leave their addresses a
 * shape. The higher ones need no version: a guard tests for them. Each version is right because it runs only when the
 * value is its constant. Needs gang loops. */
#include "spirv_jit/analysis/powers.h"
#include "spirv_jit/analysis/addresses.h"
#include "spirv_jit/ir/evaluate.h"
#include "spirv_jit/passes/excerpts.h"
#include "spirv_jit/passes/passes.h"

enum { MAX_VERSIONS = 6, MAX_STEPS = 4, MAX_CONSTANT = 256 };
enum { MAX_EXCERPT_NODES = 200, MAX_ADDED_NODES = 2000 };

/* A uniform value that addresses depend on, and the constants that it gets versions for. */
struct choice {
    struct ir_node *root;
    uint32_t constants[MAX_VERSIONS];
    uint32_t count;
};

struct versioning {
    struct ir_rewrite r;
    struct excerpts excerpts;
    const struct divergence *divergence;
    const struct movement *movements;
    struct choice **choices; /* by the id of a root */
    struct choice **affects; /* by id: the choice that a value depends on, or an access within the node does */
    uint32_t added;          /* nodes */
    bool has_work;
    const struct ir_node *root; /* that is a constant in the version in hand */
};

/* The survey */

/* The operand that is no constant, of an operation whose other one is. */
static struct ir_node *only_variable(const struct ir_node *node)
{
    if (!ir_has(node, IR_PURE) || node->arg_count != 2 || node->type != IR_I32)
        return NULL;
    return ir_is_const(node->args[1]) ? node->args[0] : ir_is_const(node->args[0]) ? node->args[1] : NULL;
}

static struct ir_node *root_of(struct ir_node *value)
{
    for (unsigned step = 0; step < MAX_STEPS && only_variable(value); step++)
        value = only_variable(value);
    return value;
}

static uint64_t value_with(const struct ir_node *value, const struct ir_node *root, uint32_t constant)
{
    if (value == root || ir_is_const(value))
        return value == root ? constant : value->bits;
    uint64_t operands[3] = {value_with(value->args[0], root, constant), value_with(value->args[1], root, constant)};
    return ir_evaluate(value->op, IR_I32, IR_I32, operands);
}

/* What a uniform operand would be if it stood for the power 2^`bits`. */
static uint32_t operand_for(const struct ir_node *node, const struct ir_node *operand, unsigned bits)
{
    if (ir_has(node, IR_SHIFTS))
        return bits;
    if (looks_like_low_mask(operand))
        return low_bits(bits);
    bool is_single_bit = node->op != IR_AND || looks_like_power(operand);
    return is_single_bit ? 1U << bits : ~(uint32_t)low_bits(bits);
}

static void add_constant(struct choice *choice, uint32_t constant)
{
    for (uint32_t i = 0; i < choice->count; i++)
        if (choice->constants[i] == constant)
            return;
    if (choice->count < MAX_VERSIONS)
        choice->constants[choice->count++] = constant;
}

/* Where several constants give the wanted operand, the lowest is the power or the exponent. */
static void solve_for(struct choice *choice, const struct ir_node *operand, uint32_t wanted)
{
    for (uint32_t constant = 0; constant <= MIN(choice->root->max, MAX_CONSTANT); constant++) {
        if (value_with(operand, choice->root, constant) == wanted) {
            add_constant(choice, constant);
            return;
        }
    }
}

static bool takes_a_power(const struct ir_node *node, const struct ir_node *operand)
{
    switch (node->op) {
    case IR_XOR: return true;
    case IR_AND: return looks_like_low_mask(operand) || looks_like_high_bits(operand);
    case IR_MUL: return looks_like_power(operand) && operand->op != IR_USHR && operand->op != IR_SDIV;
    default:
        return ir_has(node, IR_SHIFTS) ? operand == node->args[1] : ir_divides(node->op) && looks_like_power(operand);
    }
}

/* NULL unless the operation combines the lanes' numbers with what may be a small power. */
static struct choice *choice_for(struct versioning *v, const struct ir_node *node)
{
    if (node->arg_count != 2 || !ir_varies(node) || v->movements[node->id].origin == ORIGIN_LOADED)
        return NULL;
    struct ir_node *operand = ir_varies(node->args[1]) ? node->args[0] : node->args[1];
    if (ir_varies(operand) || ir_is_const(operand) || !takes_a_power(node, operand))
        return NULL;
    struct ir_node *root = root_of(operand);
    if (ir_is_leaf(root))
        return NULL;
    if (!v->choices[root->id]) {
        v->choices[root->id] = JOB_NEW(v->r.job, struct choice, 1);
        v->choices[root->id]->root = root;
    }
    struct choice *choice = v->choices[root->id];
    for (unsigned bits = 0; 1U << bits < v->r.from->info.gang_width; bits++)
        solve_for(choice, operand, operand_for(node, operand, bits));
    return choice->count ? choice : NULL;
}

static void look_at(struct ir_node *node, void *user)
{
    struct versioning *v = user;
    bool is_access = node->op == IR_LOAD || node->op == IR_STORE;
    if (!v->r.live[node->id] || !(is_access || (ir_has(node, IR_PURE) && node->type == IR_I32)))
        return;
    struct choice *choice = is_access ? NULL : choice_for(v, node);
    for (uint32_t i = 0; !choice && i < MIN(node->arg_count, IR_VALUE); i++)
        choice = ir_has(node->args[i], IR_PURE) ? v->affects[node->args[i]->id] : NULL;
    if (!choice || (is_access && address_movement(v->movements, node).origin == ORIGIN_LOADED))
        return;
    v->affects[node->id] = choice;
    v->has_work |= is_access;
    for (const struct ir_node *outer = node->list->owner; is_access && outer && !v->affects[outer->id];
         outer = outer->list->owner)
        v->affects[outer->id] = choice;
}

/* The versions */

static const struct choice *choice_within(const struct versioning *v, const struct ir_node *node)
{
    return ir_has(node, IR_PURE) ? NULL : v->affects[node->id];
}

static bool is_made_before(const struct versioning *v, const struct ir_node *value, const struct ir_node *node)
{
    bool is_given = value->op == IR_RESULT || value->op == IR_PARAMETER;
    return extent_of(&v->excerpts, is_given ? value->target : value)->position <
           extent_of(&v->excerpts, node)->position;
}

static uint32_t length_of(const struct versioning *v, const struct ir_node *first, const struct ir_node *last)
{
    return extent_of(&v->excerpts, last)->last_position - extent_of(&v->excerpts, first)->position + 1;
}

/* The last node of the list that the choice affects and that is near enough, or NULL. */
static struct ir_node *find_last(const struct versioning *v, struct ir_node *first, const struct choice *choice)
{
    struct ir_node *last = NULL;
    uint32_t most = MIN(MAX_EXCERPT_NODES, (MAX_ADDED_NODES - v->added) / choice->count);
    for (struct ir_node *node = first; !ir_has(node, IR_JUMP); node = node->next) {
        if (!v->r.live[node->id])
            continue;
        if (!node->next || extent_of(&v->excerpts, node)->is_unique || length_of(v, first, node) > most)
            break;
        last = choice_within(v, node) == choice ? node : last;
    }
    return last;
}

static void build_versions(struct versioning *v, struct excerpt *excerpt, const struct choice *choice)
{
    struct ir_builder *b = v->r.b;
    excerpt_begin(&v->excerpts, excerpt);
    struct ir_node *root = ir_mapped(&v->r, choice->root), *arm = ir_u32(b, choice->count);
    for (uint32_t i = 0; i < choice->count; i++)
        arm = ir_select(b, ir_op_imm(b, IR_EQ, root, choice->constants[i]), ir_u32(b, i), arm);
    struct ir_node *versions = ir_switch_begin(b, arm, choice->count + 1);
    v->root = choice->root;
    for (uint32_t i = 0; i <= choice->count; i++) {
        if (i)
            ir_else(b);
        v->r.map[choice->root->id] = i < choice->count ? ir_u32(b, choice->constants[i]) : root;
        excerpt_copy_inputs(&v->excerpts, excerpt);
        excerpt_copy_body(&v->excerpts, excerpt, versions);
    }
    excerpt_end(&v->excerpts, excerpt);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct versioning *v = (struct versioning *)r;
    if (v->excerpts.is_in_version)
        return node == v->root;
    if (excerpts_have_taken(&v->excerpts, node))
        return true;
    const struct choice *choice = choice_within(v, node);
    struct ir_node *last = choice && is_made_before(v, choice->root, node) ? find_last(v, node, choice) : NULL;
    if (!last)
        return false;
    struct excerpt excerpt = excerpt_survey(&v->excerpts, node, last);
    v->added += length_of(v, node, last) * choice->count;
    build_versions(v, &excerpt, choice);
    return true;
}

struct ir_shader *pass_version_powers(struct ir_shader *shader)
{
    struct job *job = shader->job;
    if (!job_optimises(job, OPTIMISE_POWERS) || !job_optimises(job, OPTIMISE_SHAPES) || shader->is_long ||
        ir_has_functions(shader) || job->word_facts)
        return shader;
    struct versioning v = {.r = {.job = job, .from = shader, .visit = visit}};
    ir_find_live(shader, &v.r.live, &v.r.used);
    v.divergence = divergence_find(shader, GROUP_GANG);
    v.movements = addresses_find(shader, v.divergence);
    v.choices = JOB_NEW(job, struct choice *, shader->node_count);
    v.affects = JOB_NEW(job, struct choice *, shader->node_count);
    ir_walk(shader->root->list, look_at, &v);
    if (!v.has_work)
        return shader;
    ir_rewrite_begin(&v.r, shader);
    v.r.b->hoist = job_optimises(job, OPTIMISE_HOIST);
    excerpts_begin(&v.excerpts, &v.r);
    return ir_rewrite_all(&v.r);
}
