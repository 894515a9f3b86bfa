/* Reads the text that print.c writes. A value's range is the one that is written, or else the one that follows from
 * its arguments. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "spirv_jit/ir/builder_private.h"
#include "spirv_jit/ir/evaluate.h"
#include "spirv_jit/ir/parse_details.h"
#include "spirv_jit/ir/text.h"

enum { MAX_NUMBER = IR_MAX_NODES, MAX_TABLE_BYTES = 1 << 28, MAX_TEXT_DEPTH = 2 * IR_MAX_DEPTH };

struct parser {
    struct scanner s;
    struct ir_builder *b;              /* only for making nodes; it folds nothing here */
    JOB_ARRAY(struct ir_node *) named; /* by number */
};

/* What stands before the `=` of a value. */
struct definition {
    bool is_named, is_varying, has_range;
    uint32_t number;
    enum ir_type type;
    struct ir_range range;
};

static void name_node(struct parser *p, uint32_t number, struct ir_node *node)
{
    while (p->named.count <= number)
        JOB_PUSH(p->b->job, p->named) = NULL;
    if (p->named.items[number])
        job_fail(p->b->job, JIT_INVALID, "line %u: the number %u is taken", p->s.line, number);
    p->named.items[number] = node;
}

static struct ir_node *parse_reference(struct parser *p)
{
    uint64_t number = scan_number(&p->s);
    if (number >= p->named.count || !p->named.items[number])
        job_fail(p->b->job, JIT_INVALID, "line %u: nothing before it has the number %u", p->s.line, (uint32_t)number);
    return p->named.items[number];
}

static struct definition parse_definition(struct parser *p)
{
    struct scanner *s = &p->s;
    struct definition d = {.is_named = true, .range = {UINT64_MAX, UINT64_MAX}};
    scan_expect(s, "%");
    d.number = scan_at_most(s, MAX_NUMBER);
    d.type = scan_character(s, ':') ? scan_name(s, ir_type_names, "a type") : IR_VOID;
    d.is_varying = scan_word(s, "varying");
    if (scan_key(s, "max"))
        d.range.max = scan_number(s);
    if (scan_key(s, "ones"))
        d.range.ones = scan_number(s);
    d.has_range = d.range.max != UINT64_MAX || d.range.ones != UINT64_MAX;
    return d;
}

static void define(struct parser *p, struct ir_node *node, const struct definition *d)
{
    const struct ir_shader *shader = p->b->shader;
    if (d->is_named)
        name_node(p, d->number, node);
    if (shader->stage >= IR_STAGE_GANGS)
        node->uniformity = d->is_varying ? IR_VARYING : IR_UNIFORM;
    /* The verifier has yet to see whether there are arguments enough to derive a range from. */
    int wanted = ir_ops[node->op].arg_count;
    if (d->has_range)
        ir_range_assume(shader, node, d->range);
    else if (node->op != IR_RESULT && (wanted < 0 || node->arg_count == (uint32_t)wanted))
        ir_range_derive(shader, node);
}

static struct ir_node *parse_constant(struct parser *p)
{
    struct scanner *s = &p->s;
    const char *digits = s->at;
    char *end;
    double number = strtod(digits, &end);
    s->at = end;
    enum ir_type type = scan_character(s, ':') ? scan_name(s, ir_type_names, "a type") : IR_I32;
    if (!ir_type_is_number(type) || end == digits)
        scan_fail(s, "a constant");
    if (ir_type_is_float(type) && strncmp(digits, "0x", 2) != 0)
        return ir_float(p->b, type, number);
    struct scanner bits = {s->job, digits, s->line};
    struct ir_node *constant = ir_const(p->b, type, scan_number(&bits));
    if (bits.at != end)
        scan_fail(&bits, "the end of an integer");
    return constant;
}

/* NULL if none is next. */
static struct ir_node *parse_operand(struct parser *p)
{
    struct scanner *s = &p->s;
    struct ir_node *leaf = NULL;
    char next = scan_peek(s);
    int index;
    if (scan_character(s, '%'))
        return parse_reference(p);
    if (next == '-' || isdigit((unsigned char)next)) {
        leaf = parse_constant(p);
    } else if ((index = scan_one_of(s, (const char *[]){"false", "true", NULL})) >= 0) {
        leaf = ir_bool(p->b, index);
    } else if ((index = scan_one_of(s, ir_system_names)) >= 0) {
        leaf = ir_system(p->b, index);
    } else if (strncmp(s->at, "table", strlen("table")) == 0) {
        s->at += strlen("table");
        leaf = ir_leaf(p->b, IR_TABLE, IR_I64, scan_number(s));
    }
    if (leaf && p->b->shader->stage >= IR_STAGE_GANGS)
        leaf->uniformity = ir_is_system(leaf, IR_SYSTEM_LANE) ? IR_VARYING : IR_UNIFORM;
    return leaf;
}

static enum ir_op parse_operation(struct parser *p)
{
    for (enum ir_op op = 0; op < IR_OP_COUNT; op++) {
        bool is_in_no_list = ir_is_leaf(&(struct ir_node){op}) || op == IR_PARAMETER || op == IR_RESULT;
        if (!is_in_no_list && scan_word(&p->s, ir_ops[op].name))
            return op;
    }
    scan_fail(&p->s, "an operation");
}

static struct ir_node *make_receiver(struct parser *p, enum ir_op op, struct ir_node *construct, uint32_t position,
                                     const struct definition *d)
{
    struct ir_node *node = ir_node_create(p->b, op, d->type, 0);
    node->target = construct;
    node->position = position;
    node->list = op == IR_PARAMETER ? &construct->region->lists[0] : construct->list;
    define(p, node, d);
    return node;
}

static void parse_node(struct parser *p, struct ir_list *list);

static void parse_region(struct parser *p, struct ir_node *node)
{
    struct ir_region *region = node->region;
    if (node->list->depth >= MAX_TEXT_DEPTH)
        scan_fail(&p->s, "less nesting");
    for (unsigned i = 0; i < ir_list_count(node); i++) {
        region->lists[i] = (struct ir_list){.owner = node, .depth = node->list->depth + 1};
        if (i > 0)
            scan_expect(&p->s, "else");
        scan_expect(&p->s, "{");
        scan_line_end(&p->s);
        while (!scan_word(&p->s, "}"))
            parse_node(p, &region->lists[i]);
    }
    JOB_ARRAY(struct ir_node *) results = {0};
    for (bool more = scan_word(&p->s, "->"); more; more = scan_peek(&p->s) == '%') {
        struct definition d = parse_definition(p);
        struct ir_node *result = make_receiver(p, IR_RESULT, node, results.count, &d);
        JOB_PUSH(p->b->job, results) = result;
    }
    region->results = results.items;
    region->result_count = results.count;
}

static void link_exit(struct ir_node *exit)
{
    struct ir_region *region = exit->target->region;
    exit->next_exit = region->exits;
    region->exits = exit;
    region->exit_count++;
}

static void link_call(struct ir_node *call)
{
    call->next_call = call->target->region->calls;
    call->target->region->calls = call;
}

/* What follows the operation's name, up to its details. Returns how many lists it has. */
static uint32_t parse_head(struct parser *p, struct ir_node *model, struct definition *d)
{
    struct scanner *s = &p->s;
    if (ir_has(model, IR_JUMP) || model->op == IR_CALL_FUNCTION) {
        scan_expect(s, "@");
        model->target = parse_reference(p);
        if (!ir_has(model->target, IR_CONSTRUCT))
            job_fail(s->job, JIT_INVALID, "line %u: the target is no construct", s->line);
    }
    if (!ir_has(model, IR_CONSTRUCT))
        return 0;
    scan_expect(s, "@");
    *d = (struct definition){.is_named = true, .number = scan_at_most(s, MAX_NUMBER)};
    uint32_t arms = model->op == IR_SWITCH && scan_key(s, "arms") ? scan_at_most(s, IR_MAX_ARMS) : 2;
    return ir_is_branch(model) ? MAX(arms, 2) : 1;
}

static void parse_node(struct parser *p, struct ir_list *list)
{
    struct scanner *s = &p->s;
    struct job *job = p->b->job;
    struct definition d = {0};
    if (scan_peek(s) == '%') {
        d = parse_definition(p);
        scan_expect(s, "=");
    }
    struct ir_node model = {.op = parse_operation(p), .type = d.type};
    uint32_t list_count = parse_head(p, &model, &d);
    parse_details(s, p->b->shader, &model);

    JOB_ARRAY(struct ir_node *) args = {0};
    JOB_ARRAY(struct definition) parameters = {0};
    while (model.op == IR_FUNCTION && scan_peek(s) == '%') {
        struct definition parameter = parse_definition(p);
        JOB_PUSH(job, parameters) = parameter;
    }
    while (model.op != IR_LOOP || scan_peek(s) == '%') {
        if (model.op == IR_LOOP) {
            struct definition parameter = parse_definition(p);
            JOB_PUSH(job, parameters) = parameter;
            scan_expect(s, "=");
        }
        struct ir_node *arg = parse_operand(p);
        if (!arg)
            break;
        JOB_PUSH(job, args) = arg;
    }
    if (model.op == IR_LOOP && parameters.count > args.count)
        scan_fail(s, "a value");

    struct ir_node *node = ir_node_create(p->b, model.op, model.type, args.count);
    node->flags = model.flags;
    node->access = model.access; /* the whole payload */
    node->source = scan_key(s, "word") ? scan_at_most(s, UINT32_MAX) : 0;
    for (uint32_t i = 0; i < args.count; i++)
        node->args[i] = args.items[i];
    ir_list_append(list, node);
    define(p, node, &d);
    if (node->op == IR_EXIT)
        link_exit(node);
    if (node->op == IR_CALL_FUNCTION)
        link_call(node);
    if (list_count) {
        node->region = ir_region_create(job, list_count);
        node->region->parameter_count = parameters.count;
        node->region->parameters = JOB_NEW(job, struct ir_node *, parameters.count);
        for (uint32_t i = 0; i < parameters.count; i++)
            node->region->parameters[i] = make_receiver(p, IR_PARAMETER, node, i, &parameters.items[i]);
        parse_region(p, node);
    }
    scan_line_end(s);
}

static uint64_t optional(struct scanner *s, const char *key, uint64_t most)
{
    return scan_key(s, key) ? scan_at_most(s, most) : 0;
}

static void parse_header(struct scanner *s, struct ir_shader *shader)
{
    struct tuff_kernel_info *info = &shader->info;
    scan_expect(s, "shader");
    shader->stage = scan_name(s, ir_stage_names, "a stage");
    if (!scan_key(s, "size"))
        scan_fail(s, "size");
    for (unsigned i = 0; i < 3; i++)
        info->workgroup_size[i] = i == 0 || scan_character(s, '/') ? scan_at_most(s, TUFF_MAX_INVOCATIONS) : 1;
    info->subgroup_size = optional(s, "subgroup", TUFF_MAX_LANES);
    info->gang_width = optional(s, "gang", TUFF_MAX_LANES);
    info->workgroups_per_gang = optional(s, "workgroups", TUFF_MAX_LANES);
    info->shared_bytes = optional(s, "shared", UINT32_MAX);
    info->scratch_bytes = optional(s, "scratch", UINT64_MAX);
    info->polls = optional(s, "polls", 1);
    shader->is_long = optional(s, "long", 1);
    scan_line_end(s);
}

static void parse_local(struct scanner *s, struct ir_shader *shader)
{
    scan_expect(s, "#");
    uint32_t index = scan_at_most(s, MAX_NUMBER);
    while (shader->locals.count <= index)
        JOB_PUSH(s->job, shader->locals) = (struct ir_local){0};
    struct ir_local *local = &shader->locals.items[index];
    local->cell_count = optional(s, "cells", UINT32_MAX);
    local->sharing = scan_name(s, ir_sharing_names, "who shares it");
    local->addressed = scan_key(s, "addressed") ? scan_name(s, ir_type_names, "a type") : IR_VOID;
    for (int trait; (trait = scan_one_of(s, ir_trait_names)) >= 0;)
        local->traits |= 1U << trait;
    scan_line_end(s);
}

static void parse_table(struct scanner *s, struct ir_shader *shader)
{
    scan_expect(s, "#");
    uint32_t index = scan_at_most(s, MAX_NUMBER), size = optional(s, "size", MAX_TABLE_BYTES);
    uint8_t *bytes = job_alloc_lasting(s->job, size, 1);
    while (shader->tables.count <= index)
        JOB_PUSH(s->job, shader->tables) = (struct ir_table){bytes, 0};
    shader->tables.items[index] = (struct ir_table){bytes, size};
    bool has_bytes = scan_key(s, "bytes");
    for (uint32_t i = 0; has_bytes && i < size && strspn(s->at, "0123456789abcdef") >= 2; i++, s->at += 2)
        bytes[i] = strtoul((char[]){s->at[0], s->at[1], '\0'}, NULL, 16);
    scan_line_end(s);
}

struct ir_shader *ir_parse(struct job *job, const char *text)
{
    struct parser p = {{job, text, 1}, ir_builder_create(job)};
    struct ir_shader *shader = p.b->shader;
    scan_empty_lines(&p.s);
    parse_header(&p.s, shader);
    while (scan_word(&p.s, "local"))
        parse_local(&p.s, shader);
    while (scan_word(&p.s, "table"))
        parse_table(&p.s, shader);
    do
        parse_node(&p, &p.b->outside);
    while (p.b->outside.last->op == IR_FUNCTION);
    shader->root = p.b->outside.last;
    if (shader->root->op != IR_BLOCK || scan_peek(&p.s))
        scan_fail(&p.s, "one block around all the code");
    return shader;
}
