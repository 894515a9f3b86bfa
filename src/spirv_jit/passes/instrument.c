/* Check mode's instrumentation: tests that are made in line, and calls of the runtime's checker, one per gang.
 *
 *   x = load a[i]   =>   if any(i >= length) { call fault }; x = load a[i]        for bounds alone
 *                        undefined = call access(a, i); x = load a[i]             with races or undefined values
 *   barrier         =>   call arrive; barrier; call depart
 *
 * It comes late, so that only the accesses that the shader's effects depend on are checked, with all that the passes
 * have proved of their indices. Needs the gang's width, and the barriers still in place. */
#include "spirv_jit/analysis/divergence.h"
#include "spirv_jit/ir/notes.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

enum { MAX_RESULTS = 1 + 2 * ACCESS_MAX_COUNT, MAX_WORDS = 8 + 4 * ACCESS_MAX_COUNT };

/* What the checker said of an access. */
struct outcome {
    struct ir_node **words; /* its results; NULL if it was not asked */
    uint32_t position;      /* among the values that it was asked about */
    bool is_checked, is_copied;
    const struct ir_list *reported_in; /* of a condition: the new list in which a fault was last reported for it */
};

struct checking {
    struct ir_rewrite r;
    const struct divergence *workgroup, *gang;
    struct outcome *outcomes; /* by old id */
    bool has_fences, has_spins;
};

/* The neighbouring scalars that one instruction accesses. */
struct neighbours {
    struct ir_node *members[ACCESS_MAX_COUNT];
    const struct ir_node *undefined[ACCESS_MAX_COUNT]; /* of stores: the NOTE_STORES_UNDEFINED, if any */
    uint32_t count;
};

struct words {
    struct ir_node *nodes[MAX_WORDS], **end;
};

static void words_begin(struct checking *c, struct words *words)
{
    words->nodes[0] = ir_system(c->r.b, IR_SYSTEM_LOCAL_INDEX);
    words->end = words->nodes + 1;
}

static void put(struct checking *c, struct words *words, struct ir_node *number)
{
    words->end = ir_put_words(c->r.b, words->end, number);
}

/* Returns the results. */
static struct ir_node **call(struct checking *c, enum tuff_service service, uint32_t detail, struct ir_node *context,
                             const struct words *words, uint32_t result_count)
{
    struct ir_builder *b = c->r.b;
    struct ir_node **results = JOB_NEW(b->job, struct ir_node *, MAX_RESULTS);
    const struct ir_call how = {
        .routine = ir_service(b, service),
        .context = {ir_system(b, IR_SYSTEM_LAUNCH), context},
        .operation = check_operation(b->job->source, detail),
        .flags = IR_WRITES | IR_LIKELY,
        .in = words->nodes,
        .in_count = (uint32_t)(words->end - words->nodes),
        .out_count = result_count,
    };
    ir_call(b, &how, results);
    return results;
}

static void order(struct checking *c, enum check_order detail)
{
    struct words words;
    words_begin(c, &words);
    call(c, TUFF_SERVICE_ORDER, detail, NULL, &words, 0);
}

/* The call is kept out of the hot code's way by a test that is marked as likely. */
static void report(struct checking *c, enum check_fault fault, struct ir_node *applies, bool varies,
                   struct ir_node *const *values, uint32_t count)
{
    struct ir_builder *b = c->r.b;
    if (ir_equals(applies, 0))
        return;
    ir_if_begin(b, varies ? ir_in_no_lane(b, applies) : ir_not(b, applies))->flags = IR_LIKELY;
    ir_else(b);
    struct words words;
    words_begin(c, &words);
    put(c, &words, ir_zext(b, IR_I32, applies));
    for (uint32_t i = 0; i < count; i++)
        put(c, &words, values[i]);
    call(c, TUFF_SERVICE_FAULT, fault + CHECK_FAULT_VALUES * (uint32_t)(words.end - words.nodes - 2), NULL, &words, 0);
    ir_end(b);
}

/* Accesses */

static bool is_users(const struct checking *c, const struct ir_node *node)
{
    enum ir_space space = node->access.space;
    return !ir_comes_from(c->r.job, node, WORD_IMAGE) &&
           (space == IR_SPACE_GLOBAL || space == IR_SPACE_SHARED ||
            (space == IR_SPACE_CONSTANT && node->access.object == OBJECT_UNIFORM_BUFFER));
}

static bool address_varies(const struct checking *c, const struct ir_node *node)
{
    bool varies = false;
    for (unsigned i = 0; i < IR_VALUE; i++)
        varies |= c->gang[node->args[i]->id].varying;
    return varies;
}

static bool follows(const struct ir_node *first, const struct ir_node *node, uint32_t position)
{
    uint64_t start, constant;
    return node->op == first->op && node->access.type == first->access.type &&
           node->access.stride == first->access.stride && node->args[IR_BASE] == first->args[IR_BASE] &&
           node->args[IR_LIMIT] == first->args[IR_LIMIT] && node->args[IR_INDEX] == first->args[IR_INDEX] &&
           ir_split_constant(node->args[IR_OFFSET], &constant) == ir_split_constant(first->args[IR_OFFSET], &start) &&
           constant == start + (uint64_t)position * ir_type_bytes(first->access.type);
}

static const struct ir_node *stores_undefined(const struct ir_node *store)
{
    const struct ir_node *note = store->prev;
    while (note && ir_has(note, IR_PURE))
        note = note->prev;
    return note && ir_is_note(note, NOTE_STORES_UNDEFINED) ? note : NULL;
}

static struct neighbours find_neighbours(const struct checking *c, struct ir_node *first)
{
    struct neighbours vector = {{first}, {stores_undefined(first)}, 1};
    for (struct ir_node *node = first->next; node && first->op != IR_ATOMIC && vector.count < ACCESS_MAX_COUNT;
         node = node->next) {
        if (!c->r.live[node->id] || ir_has(node, IR_PURE) || node->op == IR_NOTE ||
            ((node->op == IR_ORIGIN || node->op == IR_UNDEFINED_BITS) && first->op == IR_LOAD)) {
            if (node->op == IR_NOTE && node->source != first->source)
                break;
            continue;
        }
        if (node->source != first->source || !ir_has(node, IR_ACCESSES) || !follows(first, node, vector.count))
            break;
        vector.undefined[vector.count] = stores_undefined(node);
        vector.members[vector.count++] = node;
    }
    return vector;
}

/* The values of later stores may be computed between them, and the checker needs them first. */
static void copy_values_early(struct checking *c, const struct neighbours *vector)
{
    for (struct ir_node *node = vector->members[0]; node != vector->members[vector->count - 1]; node = node->next) {
        if (ir_has(node, IR_PURE) && c->r.live[node->id]) {
            ir_rewrite_copy(&c->r, node);
            c->outcomes[node->id].is_copied = true;
        }
    }
}

static struct ir_node *index_is_past_limit(struct ir_builder *b, const struct ir_address *address)
{
    return ir_ult(b, ir_op_imm(b, IR_UDIV, address->limit, address->stride), address->index);
}

static struct ir_node *byte_offset(struct ir_builder *b, const struct ir_address *address)
{
    return ir_add(b, ir_op_imm(b, IR_MUL, address->index, address->stride), address->offset);
}

/* A limit of 0 is the null descriptor's, or that of one which has been reported. */
static struct ir_node *out_of_bounds(struct ir_builder *b, const struct ir_address *address, uint32_t bytes)
{
    bool is_simple = ir_is_const(address->offset) && address->offset->bits < INT32_MAX;
    struct ir_node *reach = ir_u32(b, bytes + (is_simple ? (uint32_t)address->offset->bits : 0));
    struct ir_node *is_short = ir_ult(b, address->limit, reach), *room = ir_sub(b, address->limit, reach);
    struct ir_node *is_null = ir_op_imm(b, IR_EQ, address->limit, 0);
    if (!is_simple) {
        struct ir_node *beyond = ir_or(b, ir_ult(b, room, byte_offset(b, address)), index_is_past_limit(b, address));
        return ir_and(b, ir_not(b, is_null), ir_or(b, is_short, beyond));
    }
    /* All that depends on the range alone is kept together, to be computed once and outside the loops. */
    struct ir_node *length = ir_op_imm(b, IR_ADD, ir_op_imm(b, IR_UDIV, room, address->stride), 1);
    length = ir_select(b, is_short, ir_u32(b, 0), length);
    return ir_and(b, ir_not(b, is_null), ir_not(b, ir_ult(b, address->index, length)));
}

static void check_bounds(struct checking *c, const struct neighbours *vector, const struct ir_address *address)
{
    struct ir_builder *b = c->r.b;
    const struct ir_node *first = vector->members[0];
    uint32_t bytes = vector->count * ir_type_bytes(first->access.type);
    struct ir_node *values[] = {address->base,   address->limit,  address->index, ir_u32(b, address->stride),
                                address->offset, ir_u32(b, bytes)};
    report(c, first->op == IR_LOAD ? FAULT_BUFFER_READ : FAULT_BUFFER_WRITE, out_of_bounds(b, address, bytes),
           address_varies(c, first), values, COUNT_OF(values));
}

static uint32_t access_detail(const struct checking *c, const struct neighbours *vector)
{
    const struct ir_node *first = vector->members[0];
    bool is_atomic = ir_comes_from(c->r.job, first, WORD_ATOMIC);
    return (first->op != IR_LOAD ? ACCESS_WRITES : 0) | (is_atomic ? ACCESS_ATOMIC : 0) |
           (uint32_t)__builtin_ctz(ir_type_bytes(first->access.type)) << ACCESS_SIZE_SHIFT |
           (vector->count - 1) << ACCESS_COUNT_SHIFT | (first->access.space == IR_SPACE_SHARED ? ACCESS_SHARED : 0) |
           (first->flags & IR_UNBOUNDED ? ACCESS_UNBOUNDED : 0) | (address_varies(c, first) ? 0 : ACCESS_UNIFORM) |
           (c->gang[first->args[IR_LIMIT]->id].varying ? 0 : ACCESS_ONE_LIMIT) |
           (first->flags & IR_READ_ONLY ? ACCESS_READ_ONLY : 0);
}

static uint32_t atomic_traits(const struct checking *c, const struct ir_node *atomic)
{
    uint32_t traits = ir_site_traits(c->r.job, atomic);
    return traits | (c->has_fences ? SITE_HANDS_OFF : 0) | (c->has_spins ? SITE_MEETS_SPINS : 0) |
           (c->r.used[atomic->id] ? SITE_RESULT_IS_USED : 0);
}

static uint32_t site_traits(const struct checking *c, const struct neighbours *vector)
{
    const struct ir_node *first = vector->members[0];
    uint32_t traits = ir_site_traits(c->r.job, first);
    if (ir_comes_from(c->r.job, first, WORD_ATOMIC))
        traits = atomic_traits(c, first);
    else if (first->flags & IR_VOLATILE)
        traits &= ~(uint32_t)SITE_SCOPE;
    for (uint32_t i = 0; i < vector->count; i++)
        traits |= vector->undefined[i] ? SITE_MAY_BE_UNDEFINED : 0;
    return traits;
}

static void put_undefined(struct checking *c, const struct neighbours *vector, struct words *words)
{
    struct ir_builder *b = c->r.b;
    struct ir_node *origin = ir_u32(b, 0);
    for (uint32_t i = 0; i < vector->count; i++)
        if (vector->undefined[i])
            origin = ir_umax(b, origin, ir_mapped(&c->r, vector->undefined[i]->args[1]));
    put(c, words, origin);
    struct ir_node *none = ir_const(b, ir_int_type(ir_type_bits(vector->members[0]->access.type)), 0);
    for (uint32_t i = 0; i < vector->count; i++)
        put(c, words, vector->undefined[i] ? ir_mapped(&c->r, vector->undefined[i]->args[2]) : none);
}

static struct ir_node **ask_checker(struct checking *c, const struct neighbours *vector,
                                    const struct ir_address *address, bool checks_bounds)
{
    struct ir_builder *b = c->r.b;
    const struct ir_node *first = vector->members[0];
    uint32_t detail = access_detail(c, vector), traits = site_traits(c, vector);
    struct words words;
    words_begin(c, &words);
    put(c, &words, ir_u32(b, traits));
    if (detail & ACCESS_UNBOUNDED) {
        put(c, &words, ir_add(b, address->base, ir_zext(b, IR_I64, byte_offset(b, address))));
    } else {
        struct ir_node *byte = byte_offset(b, address);
        struct ir_node *has_wrapped =
            ir_or(b, ir_ult(b, ir_u32(b, UINT32_MAX / address->stride), address->index),
                  ir_and(b, index_is_past_limit(b, address), ir_ult(b, byte, address->limit)));
        put(c, &words, ir_select(b, has_wrapped, ir_u32(b, UINT32_MAX), byte));
        put(c, &words, address->limit);
    }
    put(c, &words, address->index);
    put(c, &words, ir_u32(b, checks_bounds ? address->stride : 0));
    if (detail & ACCESS_WRITES) {
        copy_values_early(c, vector);
        for (uint32_t i = 0; i < vector->count; i++)
            put(c, &words, ir_mapped(&c->r, vector->members[i]->args[IR_VALUE]));
    }
    if (traits & SITE_MAY_BE_UNDEFINED)
        put_undefined(c, vector, &words);
    uint32_t read_words = first->op == IR_STORE ? 0 : vector->count * divide_up(ir_type_bytes(first->access.type), 4);
    return call(c, TUFF_SERVICE_ACCESS, detail, detail & ACCESS_UNBOUNDED ? NULL : address->base, &words,
                1 + read_words);
}

static struct ir_node *has_bit(struct ir_builder *b, struct ir_node *word, uint32_t bit)
{
    return ir_op_imm(b, IR_NE, ir_op_imm(b, IR_AND, word, bit), 0);
}

static void check_access(struct checking *c, struct ir_node *first)
{
    struct ir_builder *b = c->r.b;
    struct neighbours vector = find_neighbours(c, first);
    struct ir_address address = ir_address_of(first, ir_mapped_args(&c->r, first));
    bool is_unbounded = first->flags & IR_UNBOUNDED;
    bool checks_bounds =
        !is_unbounded && job_checks(b->job, CHECK_ANY_BOUNDS) && !ir_comes_from(b->job, first, WORD_BOUNDED);
    struct ir_node **words = NULL;
    if (job_checks(b->job, CHECK_SHADOWED | (is_unbounded ? 1 << CHECK_ADDRESS : 0)))
        words = ask_checker(c, &vector, &address, checks_bounds);
    else if (checks_bounds)
        check_bounds(c, &vector, &address);
    for (uint32_t i = 0; i < vector.count; i++)
        c->outcomes[vector.members[i]->id] = (struct outcome){words, i, .is_checked = true};
}

/* An access by an address that belongs to no buffer reads zero and writes nothing. */
static void copy_unless_refused(struct checking *c, struct ir_node *node)
{
    struct ir_builder *b = c->r.b;
    uint32_t count = node->type != IR_VOID;
    struct ir_node *test = ir_if_begin(b, has_bit(b, c->outcomes[node->id].words[0], ACCESS_REFUSED));
    ir_exit_with(b, test, (struct ir_node *[]){ir_const(b, count ? node->type : IR_I32, 0)}, count);
    ir_else(b);
    ir_rewrite_copy(&c->r, node);
    ir_exit_with(b, test, &c->r.map[node->id], count);
    struct ir_node **results = ir_end_with(b);
    if (count)
        c->r.map[node->id] = results[0];
}

static bool visit_access(struct checking *c, struct ir_node *node)
{
    if (!is_users(c, node))
        return false;
    if (!c->outcomes[node->id].is_checked)
        check_access(c, node);
    if (!(node->flags & IR_UNBOUNDED) || !c->outcomes[node->id].words)
        return false;
    copy_unless_refused(c, node);
    return true;
}

/* The rest */

static void visit_note(struct checking *c, struct ir_node *note)
{
    uint32_t detail = (uint32_t)note->bits;
    if (ir_is_note(note, NOTE_FAULT)) {
        /* A bad descriptor or an undefined value is one finding, at its first use. */
        const struct ir_list **reported_in = &c->outcomes[note->args[0]->id].reported_in;
        if (detail == FAULT_DESCRIPTOR || detail == FAULT_UNDEFINED) {
            if (*reported_in && (*reported_in)->open && !ir_is_const(note->args[0]))
                return;
            *reported_in = c->r.b->list;
        }
        struct ir_node **args = ir_mapped_args(&c->r, note);
        report(c, detail, args[0], c->gang[note->args[0]->id].varying, args + 1, note->arg_count - 1);
    } else if (ir_is_note(note, NOTE_ORDER)) {
        order(c, detail);
    } else if (ir_is_note(note, NOTE_TEXEL) && job_checks(c->r.job, CHECK_SHADOWED)) {
        struct words words;
        words_begin(c, &words);
        put(c, &words, ir_u32(c->r.b, ir_site_traits(c->r.job, note)));
        for (uint32_t i = NOTE_TEXEL_PLACE;
             i < (detail == TEXEL_WRITE || detail == TEXEL_SAMPLE ? note->arg_count : NOTE_TEXEL_VALUES); i++)
            put(c, &words, ir_mapped(&c->r, note->args[i]));
        struct ir_node *image = ir_mapped(&c->r, note->args[NOTE_TEXEL_IMAGE]);
        c->outcomes[note->id] = (struct outcome){call(c, TUFF_SERVICE_TEXEL, detail, image, &words, 1)};
    }
}

/* An ORIGIN or an UNDEFINED_BITS. */
static void visit_shadow(struct checking *c, const struct ir_node *node)
{
    struct ir_builder *b = c->r.b;
    const struct outcome *outcome = &c->outcomes[node->args[0]->id];
    struct ir_node *none = c->r.map[node->id] = ir_const(b, node->type, 0), *shadow;
    if (!outcome->words)
        return;
    if (node->op == IR_ORIGIN) {
        shadow = ir_op_imm(b, IR_AND, outcome->words[0], ORIGIN_MASK);
    } else if (node->type == IR_I32) {
        shadow = outcome->words[1 + outcome->position];
    } else {
        struct ir_node **halves = &outcome->words[1 + 2 * outcome->position];
        shadow = ir_or(b, ir_zext(b, IR_I64, halves[0]), ir_op_imm(b, IR_SHL, ir_zext(b, IR_I64, halves[1]), 32));
    }
    c->r.map[node->id] =
        ir_select(b, has_bit(b, outcome->words[0], ACCESS_UNDEFINED << outcome->position), shadow, none);
}

static void visit_barrier(struct checking *c, struct ir_node *node)
{
    bool may_be_missed = c->workgroup[node->id].waiting;
    bool is_watched = job_checks(c->r.job, CHECK_ANY_RACE | (may_be_missed ? 1 << CHECK_BARRIER : 0));
    /* With a fence anywhere, that may be what orders the rest of the workgroup. */
    if (is_watched && !may_be_missed && !c->has_fences && ir_comes_from(c->r.job, node, WORD_NARROW)) {
        order(c, ORDER_SUBGROUP);
        is_watched = false;
    }
    if (is_watched && may_be_missed)
        order(c, ORDER_ARRIVE);
    ir_rewrite_copy(&c->r, node);
    if (is_watched)
        order(c, may_be_missed ? ORDER_DEPART : ORDER_PASS);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct checking *c = (struct checking *)r;
    switch (node->op) {
    case IR_NOTE: visit_note(c, node); return true;
    case IR_ORIGIN:
    case IR_UNDEFINED_BITS: visit_shadow(c, node); return true;
    case IR_BARRIER: visit_barrier(c, node); return true;
    case IR_SUBGROUP_BARRIER:
        if (job_checks(r->job, CHECK_ANY_RACE))
            order(c, ORDER_SUBGROUP);
        return false;
    default: return ir_has(node, IR_ACCESSES) ? visit_access(c, node) : c->outcomes[node->id].is_copied;
    }
}

static void survey(struct ir_node *node, void *user)
{
    struct checking *c = user;
    c->has_fences |= ir_is_note(node, NOTE_ORDER) && node->bits & ORDER_FENCE;
    c->has_spins |= ir_site_traits(c->r.job, node) & SITE_SPINS;
}

struct ir_shader *pass_instrument(struct ir_shader *shader)
{
    if (!shader->job->word_facts)
        return shader;
    struct checking c = {.r.visit = visit};
    ir_rewrite_begin(&c.r, shader);
    c.workgroup = divergence_find(shader, GROUP_WORKGROUP);
    c.gang = divergence_find(shader, GROUP_GANG);
    c.outcomes = JOB_NEW(c.r.job, struct outcome, shader->node_count);
    ir_walk(shader->root->list, survey, &c);
    return ir_rewrite_all(&c.r);
}
