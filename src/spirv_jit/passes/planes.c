/* Lays a shared array out in planes where neighbouring lanes are a few words apart, as in an array of vectors.
 *
 *   x0 y0 x1 y1 x2 y2 ...   =>   x0 x1 x2 ... y0 y1 y2 ...
 *
 * Each access is then a plain vector, where it was a transposition. With n planes, word w moves to word w / n of plane
 * w % n. That is one to one, so it is right if all accesses to the array change, and each stays in or out of bounds as
 * it was. Needs SSA. */
#include "spirv_jit/analysis/addresses.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

enum { WORD = 4, MAX_PLANES = 16, LOOP_WEIGHT = 8, MAX_WEIGHT = 1 << 20 };

struct array {
    const struct ir_node *base, *limit;
    bool is_fixed;
    bool is_ruled_out[MAX_PLANES + 1]; /* by the count of planes, as are the gains */
    int64_t gains[MAX_PLANES + 1];
    uint32_t planes;
};

struct layouts {
    struct ir_rewrite r;
    const struct movement *movements;
    JOB_ARRAY(struct array) arrays; /* by object */
    bool is_lent;                   /* some address in shared memory goes elsewhere than to an access */
};

/* `dynamic * factor + constant`, where nothing wraps. */
struct term {
    struct ir_node *dynamic; /* or NULL */
    uint64_t factor, constant;
};

static struct term term_of(struct ir_node *value)
{
    struct term term = {.factor = 1};
    term.dynamic = ir_split_constant(value, &term.constant);
    if (term.dynamic && term.dynamic->max + term.constant > UINT32_MAX)
        return (struct term){value, 1, 0};
    const struct ir_node *product = term.dynamic;
    if (product && product->op == IR_MUL && ir_is_const(product->args[1]) &&
        product->args[0]->max * product->args[1]->bits <= UINT32_MAX) {
        term.factor = product->args[1]->bits;
        term.dynamic = product->args[0];
    }
    return term;
}

static bool is_multiple(struct term term, uint64_t scale, uint64_t step)
{
    return !term.dynamic || (term.factor * scale % step << ir_low_zeros(term.dynamic)) % step == 0;
}

static bool is_in_bounds(const struct ir_node *access)
{
    uint64_t start = access->args[IR_INDEX]->max * access->access.stride + access->args[IR_OFFSET]->max;
    return start + WORD <= access->args[IR_LIMIT]->bits;
}

/* Whether its plane is a constant, and its place there an index and an offset that are out of bounds when it is. */
static bool keeps_its_form(const struct ir_node *access, uint32_t planes)
{
    struct ir_node *offset = access->args[IR_OFFSET];
    bool steps_by_rows = access->access.stride % (planes * WORD) == 0 || ir_equals(access->args[IR_INDEX], 0);
    return steps_by_rows && offset->max <= INT32_MAX && is_multiple(term_of(offset), 1, (uint64_t)planes * WORD);
}

static int64_t weight_of(const struct ir_node *access)
{
    int64_t weight = 1;
    for (const struct ir_node *loop = ir_loop_around(access); loop && weight < MAX_WEIGHT; loop = ir_loop_around(loop))
        weight *= LOOP_WEIGHT;
    return weight;
}

static void weigh_access(struct layouts *l, const struct ir_node *access, struct array *array)
{
    int64_t step = address_movement(l->movements, access).step, weight = weight_of(access);
    for (uint32_t planes = 2; planes <= MAX_PLANES; planes++) {
        bool keeps_form = keeps_its_form(access, planes);
        array->is_ruled_out[planes] |= array->limit->bits % ((uint64_t)planes * WORD) != 0 ||
                                       (!keeps_form && !(is_power_of_two(planes) && is_in_bounds(access)));
        if (step != 0)
            array->gains[planes] += step == (int64_t)planes * WORD ? weight : -weight;
    }
}

static bool is_in_scratch(const struct ir_node *value)
{
    bool is_sum = value->op == IR_ADD && ir_is_const(value->args[1]);
    return ir_is_system(is_sum ? value->args[0] : value, IR_SYSTEM_SCRATCH);
}

static void look_at(struct ir_node *node, void *user)
{
    struct layouts *l = user;
    if (!l->r.live[node->id])
        return;
    bool is_shared = ir_has(node, IR_ACCESSES) && node->access.space == IR_SPACE_SHARED;
    for (uint32_t i = is_shared; i < node->arg_count && !is_in_scratch(node); i++)
        l->is_lent |= is_in_scratch(node->args[i]);
    if (!is_shared)
        return;
    l->is_lent |= node->access.object == 0;
    while (l->arrays.count <= node->access.object)
        JOB_PUSH(l->r.job, l->arrays) = (struct array){0};
    struct array *array = &l->arrays.items[node->access.object];
    if (!array->base)
        *array = (struct array){.base = node->args[IR_BASE], .limit = node->args[IR_LIMIT]};
    bool is_aligned = (node->access.stride % WORD == 0 || ir_equals(node->args[IR_INDEX], 0)) &&
                      ir_low_zeros(node->args[IR_OFFSET]) >= 2;
    array->is_fixed |= array->base != node->args[IR_BASE] || array->limit != node->args[IR_LIMIT] ||
                       !ir_is_const(array->limit) || ir_type_bytes(node->access.type) != WORD || !is_aligned;
    if (!array->is_fixed)
        weigh_access(l, node, array);
}

static bool choose_planes(struct array *array)
{
    for (uint32_t planes = 2; planes <= MAX_PLANES && !array->is_fixed; planes++)
        if (!array->is_ruled_out[planes] && array->gains[planes] > array->gains[array->planes])
            array->planes = planes;
    return array->planes != 0;
}

/* The quotient of a term's dynamic part, which is a multiple of the divisor. */
static struct ir_node *divide_exactly(struct layouts *l, struct term term, uint32_t divisor)
{
    struct ir_builder *b = l->r.b;
    if (!term.dynamic)
        return ir_u32(b, 0);
    struct ir_node *dynamic = ir_mapped(&l->r, term.dynamic);
    if (term.factor % divisor == 0)
        return ir_op_imm(b, IR_MUL, dynamic, term.factor / divisor);
    return ir_op_imm(b, IR_UDIV, ir_op_imm(b, IR_MUL, dynamic, term.factor), divisor);
}

static void move_to_known_plane(struct layouts *l, const struct ir_node *access, uint32_t planes,
                                struct ir_address *address)
{
    struct ir_builder *b = l->r.b;
    struct term offset = term_of(access->args[IR_OFFSET]);
    uint64_t plane_bytes = address->limit->bits / planes, word = offset.constant / WORD;
    address->base = ir_op_imm(b, IR_ADD, address->base, word % planes * plane_bytes);
    address->limit = ir_u32(b, plane_bytes);
    address->offset = ir_op_imm(b, IR_ADD, divide_exactly(l, offset, planes), word / planes * WORD);
    address->stride /= planes;
}

/* It must be in bounds. Whole rows of the planes stay in the index. */
static void move_to_any_plane(struct ir_builder *b, uint32_t planes, struct ir_address *address)
{
    struct ir_node *word = ir_op_imm(b, IR_UDIV, address->offset, WORD);
    if (address->stride % (planes * WORD) == 0) {
        address->stride /= planes;
    } else {
        word = ir_add(b, word, ir_op_imm(b, IR_MUL, address->index, address->stride / WORD));
        address->stride = 0;
    }
    struct ir_node *plane_start =
        ir_op_imm(b, IR_MUL, ir_op_imm(b, IR_UREM, word, planes), address->limit->bits / planes);
    address->offset = ir_add(b, ir_op_imm(b, IR_MUL, ir_op_imm(b, IR_UDIV, word, planes), WORD), plane_start);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct layouts *l = (struct layouts *)r;
    bool is_shared = ir_has(node, IR_ACCESSES) && node->access.space == IR_SPACE_SHARED;
    uint32_t planes = is_shared ? l->arrays.items[node->access.object].planes : 0;
    if (!planes)
        return false;
    struct ir_node **args = ir_mapped_args(r, node);
    struct ir_address address = ir_address_of(node, args);
    if (keeps_its_form(node, planes))
        move_to_known_plane(l, node, planes, &address);
    else
        move_to_any_plane(r->b, planes, &address);
    if (node->op == IR_LOAD)
        r->map[node->id] = ir_load(r->b, node->type, &address);
    else if (node->op == IR_STORE)
        ir_store(r->b, &address, args[IR_VALUE]);
    else
        r->map[node->id] = ir_atomic(r->b, node->access.atomic, &address, args[IR_VALUE], args[IR_COMPARAND]);
    return true;
}

struct ir_shader *pass_lay_out_planes(struct ir_shader *shader)
{
    struct job *job = shader->job;
    if (!job_optimises(job, OPTIMISE_PLANES) || !shader->info.shared_bytes || job->word_facts)
        return shader;
    struct layouts l = {.r = {.job = job, .visit = visit}};
    ir_find_live(shader, &l.r.live, &l.r.used);
    l.movements = addresses_find(shader, divergence_find(shader, GROUP_GANG));
    ir_walk(shader->root->list, look_at, &l);
    bool has_work = false;
    for (uint32_t i = 0; i < l.arrays.count && !l.is_lent; i++)
        has_work |= choose_planes(&l.arrays.items[i]);
    if (!has_work)
        return shader;
    ir_rewrite_begin(&l.r, shader);
    return ir_rewrite_all(&l.r);
}
