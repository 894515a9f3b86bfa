/* Cuts very long functions into pieces, because LLVM's time and memory grow faster than a function's size.
 *
 *   a = ...; b = f(a); if c { exit outer }; use(b)
 *     =>   function piece(a, c) { b = f(a); if c { exit 1, 0 }; exit 0, b }
 *          way, b = piece(a, c); if way == 1 { exit outer }; use(b)
 *
 * A piece is a run of a list's nodes. It takes the values that it uses from outside as parameters, and gives those that
 * are used behind it as results. Needs masks, so that all lanes leave it by one way. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

/* Sizes are roughly in LLVM's instructions. */
struct sizes {
    uint64_t function; /* a longer one is cut */
    uint64_t piece;
};

static const struct sizes usual_sizes = {.function = 24000, .piece = 3000},
                          testing_sizes = {.function = 0, .piece = 96};

enum { BRANCH_SIZE = 8, CALL_SIZE = 16, SMALLEST_ARM_SHARE = 64 };

/* Positions count the nodes of the shader in the order of the program. */
struct standing {
    uint32_t position, last_use;
    uint64_t size;                /* with its lists as they will end up */
    struct ir_node *piece_end;    /* of the first node of a piece: the node behind that, which stays */
    const struct piece *known_in; /* a value from outside that has become a parameter of this piece */
};

struct input {
    struct ir_node *value; /* the old one */
    struct ir_node *mapped_outside;
    const struct piece *known_outside;
};

/* A construct outside the piece that it may exit to. */
struct way_out {
    const struct ir_node *target;
    struct ir_node *mapped_outside;
    uint32_t first_result, result_count;
};

struct piece {
    struct ir_node *function;
    uint32_t first_position;
    JOB_ARRAY(struct input) inputs;
    JOB_ARRAY(struct ir_node *) outputs; /* old values */
    JOB_ARRAY(struct way_out) ways_out;
    JOB_ARRAY(struct ir_node *) zeros; /* one for each result: the way, the outputs, and what each way out passes */
};

struct splitting {
    struct ir_rewrite r;
    struct sizes sizes;
    struct standing *standings; /* by old id */
    uint32_t position;
    struct piece *piece;           /* the innermost that is being built */
    const struct ir_node *opening; /* its first node */
    uint32_t built_up_to;          /* a position: the nodes before it have gone into pieces */
};

static struct standing *standing_of(const struct splitting *s, const struct ir_node *node)
{
    return &s->standings[node->id];
}

/* Sizes */

static uint64_t own_size(const struct ir_shader *shader, const struct ir_node *node)
{
    uint64_t chunks = divide_up(shader->info.gang_width, shader->job->target->lanes);
    if (node->op == IR_GATHER || node->op == IR_SCATTER)
        return (uint64_t)shader->info.gang_width * 2;
    if (node->op == IR_WIDE_LOAD || node->op == IR_WIDE_STORE)
        return chunks * node->access.count * 4;
    if (ir_has(node, IR_CONSTRUCT))
        return BRANCH_SIZE + chunks * (node->region->parameter_count + node->region->result_count);
    if (node->op == IR_CALL_FUNCTION || node->op == IR_MASKED_CALL)
        return CALL_SIZE + chunks * node->arg_count;
    return ir_has(node, IR_CROSS_LANE) ? chunks * 4 : ir_varies(node) ? chunks : 1;
}

struct total {
    const struct ir_shader *shader;
    uint64_t size;
};

static void add_size(struct ir_node *node, void *user)
{
    struct total *total = user;
    total->size += own_size(total->shader, node);
}

static bool is_too_long(const struct ir_shader *shader, const struct ir_node *function, struct sizes sizes)
{
    struct total total = {shader};
    ir_walk(&function->region->lists[0], add_size, &total);
    return total.size > MAX(sizes.function, sizes.piece);
}

/* The plan */

static void find_positions(struct ir_node *node, void *user)
{
    struct splitting *s = user;
    uint32_t position = standing_of(s, node)->position = ++s->position;
    for (uint32_t i = 0; s->r.live[node->id] && i < node->arg_count; i++)
        standing_of(s, node->args[i])->last_use = position;
    if (!ir_has(node, IR_CONSTRUCT))
        return;
    for (uint32_t i = 0; i < node->region->parameter_count; i++)
        standing_of(s, node->region->parameters[i])->position = position;
    for (uint32_t i = 0; i < node->region->result_count; i++)
        standing_of(s, node->region->results[i])->position = position;
}

/* Makes pieces of all but the list's last node. Returns the size that is left. */
static uint64_t cut_list(struct splitting *s, const struct ir_list *list)
{
    struct ir_node *first = list->first;
    uint64_t size = 0, left = standing_of(s, list->last)->size;
    uint32_t last_part = 0; /* a node of several values stays with all its parts */
    ir_for_each (node, list) {
        const struct standing *own = standing_of(s, node);
        bool is_full = size + own->size > s->sizes.piece && own->position > last_part;
        if (size && (is_full || node == list->last)) {
            standing_of(s, first)->piece_end = node;
            left += CALL_SIZE;
            first = node;
            size = 0;
        }
        if (!size && !s->r.live[first->id])
            first = node;
        size += own->size;
        last_part = node->type == IR_VOID ? MAX(last_part, own->last_use) : last_part;
    }
    return left;
}

static uint64_t list_size(const struct splitting *s, const struct ir_list *list)
{
    uint64_t size = 0;
    ir_for_each (node, list)
        size += standing_of(s, node)->size;
    return size;
}

static bool is_within_lanes(const struct ir_node *node)
{
    while (node && node->op != IR_LANES)
        node = node->list->owner;
    return node;
}

static void plan_node(struct splitting *s, const struct ir_node *node)
{
    uint64_t inner = 0;
    for (unsigned i = 0; i < ir_list_count(node); i++) {
        ir_for_each (each, &node->region->lists[i])
            if (s->r.live[each->id])
                plan_node(s, each);
        inner += list_size(s, &node->region->lists[i]);
    }
    bool cuts = inner > s->sizes.piece && !is_within_lanes(node);
    uint64_t size = own_size(s->r.from, node);
    for (unsigned i = 0; i < ir_list_count(node); i++) {
        const struct ir_list *list = &node->region->lists[i];
        uint64_t arm = list_size(s, list);
        size += cuts && arm > s->sizes.piece / SMALLEST_ARM_SHARE + CALL_SIZE ? cut_list(s, list) : arm;
    }
    standing_of(s, node)->size = size;
}

/* The rewrite */

static struct ir_node *resolve(struct ir_rewrite *r, struct ir_node *old)
{
    struct splitting *s = (struct splitting *)r;
    struct standing *own = standing_of(s, old);
    struct piece *piece = s->piece;
    if (!piece || ir_is_leaf(old) || own->position >= piece->first_position || own->known_in == piece)
        return ir_rewrite_lookup(r, old);
    JOB_PUSH(r->job, piece->inputs) = (struct input){old, r->map[old->id], own->known_in};
    own->known_in = piece;
    struct ir_node *parameter = r->map[old->id] = ir_add_parameter(r->b, piece->function, old->type);
    ir_rewrite_inherit(r, parameter, old);
    return parameter;
}

static void add_result(struct splitting *s, enum ir_type type)
{
    JOB_PUSH(s->r.job, s->piece->zeros) = ir_const(s->r.b, type, 0);
}

static void add_output(struct splitting *s, struct ir_node *value, const struct ir_node *end)
{
    if (!s->r.live[value->id] || standing_of(s, value)->last_use < standing_of(s, end)->position)
        return;
    JOB_PUSH(s->r.job, s->piece->outputs) = value;
    add_result(s, value->type);
}

/* Opens a block that stands in for the target of each exit that leaves the piece. */
static void open_way_out(struct ir_node *node, void *user)
{
    struct splitting *s = user;
    struct piece *piece = s->piece;
    if (node->op != IR_EXIT || !s->r.live[node->id])
        return;
    const struct ir_node *target = node->target;
    if (standing_of(s, target)->position >= piece->first_position)
        return;
    for (uint32_t i = 0; i < piece->ways_out.count; i++)
        if (piece->ways_out.items[i].target == target)
            return;
    struct way_out way = {.target = target, .mapped_outside = s->r.map[target->id], .first_result = piece->zeros.count};
    for (uint32_t i = 0; i < target->region->result_count; i++)
        if (s->r.live[target->region->results[i]->id])
            add_result(s, target->region->results[i]->type);
    way.result_count = piece->zeros.count - way.first_result;
    JOB_PUSH(s->r.job, piece->ways_out) = way;
    s->r.map[target->id] = ir_block_begin(s->r.b);
}

/* Leaves the piece by the way with that number. The results from `first` on get the values, and the others zero. */
static void leave(struct splitting *s, uint32_t way, uint32_t first, struct ir_node *const *values, uint32_t count)
{
    const struct piece *piece = s->piece;
    if (!ir_reachable(s->r.b))
        return;
    struct ir_node **results = JOB_NEW(s->r.job, struct ir_node *, piece->zeros.count);
    for (uint32_t i = 0; i < piece->zeros.count; i++)
        results[i] = i >= first && i < first + count ? values[i - first] : piece->zeros.items[i];
    results[0] = ir_u32(s->r.b, way);
    ir_exit_with(s->r.b, piece->function, results, piece->zeros.count);
}

static void build_function(struct splitting *s, struct ir_node *first, const struct ir_node *end)
{
    struct ir_rewrite *r = &s->r;
    struct piece *piece = s->piece;
    piece->function = ir_function_begin(r->b);
    add_result(s, IR_I32);
    for (struct ir_node *node = first; node != end; node = node->next) {
        add_output(s, node, end);
        for (uint32_t i = 0; ir_has(node, IR_CONSTRUCT) && i < node->region->result_count; i++)
            add_output(s, node->region->results[i], end);
    }
    for (const struct ir_node *node = first; node != end; node = node->next)
        for (unsigned i = 0; i < ir_list_count(node); i++)
            ir_walk(&node->region->lists[i], open_way_out, s);

    s->opening = first;
    for (struct ir_node *node = first; node != end; node = node->next)
        ir_rewrite_node(r, node);
    struct ir_node **outputs = JOB_NEW(r->job, struct ir_node *, piece->outputs.count);
    for (uint32_t i = 0; i < piece->outputs.count; i++)
        outputs[i] = ir_mapped(r, piece->outputs.items[i]);
    leave(s, 0, 1, outputs, piece->outputs.count);
    for (uint32_t i = piece->ways_out.count; i-- > 0;) {
        const struct way_out *way = &piece->ways_out.items[i];
        leave(s, 1 + i, way->first_result, ir_end_with(r->b), way->result_count);
        r->map[way->target->id] = way->mapped_outside;
    }
    ir_function_end(r->b, NULL, 0);
}

static void build_call(struct splitting *s, const struct piece *piece)
{
    struct ir_rewrite *r = &s->r;
    struct ir_builder *b = r->b;
    struct ir_node **args = JOB_NEW(r->job, struct ir_node *, piece->inputs.count);
    for (uint32_t i = 0; i < piece->inputs.count; i++) {
        const struct input *input = &piece->inputs.items[i];
        r->map[input->value->id] = input->mapped_outside;
        standing_of(s, input->value)->known_in = input->known_outside;
        args[i] = ir_mapped(r, input->value);
    }
    struct ir_node *call = ir_call_function(b, piece->function, args);
    struct ir_node **results = JOB_NEW(r->job, struct ir_node *, piece->zeros.count);
    for (uint32_t i = 0; i < piece->zeros.count; i++)
        results[i] = ir_call_result(b, call, i, piece->zeros.items[i]->type);
    for (uint32_t i = 0; i < piece->outputs.count; i++)
        r->map[piece->outputs.items[i]->id] = results[1 + i];
    for (uint32_t i = 0; i < piece->ways_out.count; i++) {
        const struct way_out *way = &piece->ways_out.items[i];
        ir_if_begin(b, ir_op_imm(b, IR_EQ, results[0], 1 + i));
        ir_exit_with(b, way->mapped_outside, results + way->first_result, way->result_count);
        ir_end(b);
    }
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct splitting *s = (struct splitting *)r;
    const struct standing *own = standing_of(s, node);
    if (own->position < s->built_up_to)
        return true;
    if (!own->piece_end || node == s->opening)
        return false;
    struct piece *outer = s->piece, *piece = s->piece = JOB_NEW(r->job, struct piece, 1);
    piece->first_position = own->position;
    build_function(s, node, own->piece_end);
    s->piece = outer;
    build_call(s, piece);
    s->built_up_to = standing_of(s, own->piece_end)->position;
    return true;
}

struct ir_shader *pass_split_functions(struct ir_shader *shader)
{
    struct sizes sizes = job_verifies(shader->job, JIT_VERIFY_LARGE) ? testing_sizes : usual_sizes;
    bool has_long_function = false;
    ir_for_each (function, shader->root->list)
        has_long_function |= is_too_long(shader, function, sizes);
    if (!has_long_function || !job_optimises(shader->job, OPTIMISE_CODEGEN))
        return shader;

    struct splitting s = {.r = {.visit = visit, .resolve = resolve}, .sizes = sizes};
    ir_rewrite_begin(&s.r, shader);
    s.standings = JOB_NEW(s.r.job, struct standing, shader->node_count);
    ir_walk(shader->root->list, find_positions, &s);
    ir_for_each (function, shader->root->list)
        if (s.r.live[function->id] && is_too_long(shader, function, sizes))
            plan_node(&s, function);
    return ir_rewrite_all(&s.r);
}
