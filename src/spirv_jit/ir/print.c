/* Writes a shader as text that parse.c reads back. Nodes are numbered in the order in which they appear. */
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "spirv_jit/ir/evaluate.h"
#include "spirv_jit/ir/ranges.h"
#include "spirv_jit/ir/text.h"

enum { MAX_INDENT = 100 };

struct printer {
    const struct ir_shader *shader;
    uint32_t *numbers; /* by id */
    uint32_t count;
    JOB_ARRAY(char) text;
};

static bool has_value(const struct ir_node *node)
{
    bool has_parts =
        ir_has(node, IR_LOADS) || node->op == IR_CALL || node->op == IR_MASKED_CALL || node->op == IR_CALL_FUNCTION;
    return node->type != IR_VOID || has_parts;
}

/* The ORIGIN of a texel refers to a NOTE. */
static bool is_named(const struct ir_node *node)
{
    return has_value(node) || node->op == IR_NOTE;
}

static void number_list(struct printer *p, const struct ir_list *list)
{
    ir_for_each (node, list) {
        bool is_construct = ir_has(node, IR_CONSTRUCT);
        p->numbers[node->id] = p->count;
        p->count += is_construct || is_named(node);
        for (uint32_t i = 0; is_construct && i < node->region->parameter_count; i++)
            p->numbers[node->region->parameters[i]->id] = p->count++;
        for (unsigned i = 0; i < ir_list_count(node); i++)
            number_list(p, &node->region->lists[i]);
        for (uint32_t i = 0; is_construct && i < node->region->result_count; i++)
            p->numbers[node->region->results[i]->id] = p->count++;
    }
}

static struct printer printer_for(const struct ir_shader *shader)
{
    struct printer p = {shader, JOB_NEW(shader->job, uint32_t, shader->node_count)};
    memset(p.numbers, 0xff, shader->node_count * sizeof *p.numbers);
    number_list(&p, shader->root->list);
    return p;
}

PRINTF_LIKE(2) static void put(struct printer *p, const char *format, ...)
{
    char piece[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(piece, sizeof piece, format, arguments);
    va_end(arguments);
    for (const char *c = piece; *c; c++)
        JOB_PUSH(p->shader->job, p->text) = *c;
}

static void put_float(struct printer *p, const struct ir_node *constant)
{
    double value = ir_bits_to_double(constant->type, constant->bits);
    char digits[40];
    snprintf(digits, sizeof digits, "%.*g", constant->type == IR_F64 ? 17 : 9, value);
    char *comma = strchr(digits, ','); /* of the application's locale */
    if (comma)
        *comma = '.';
    if (isfinite(value))
        put(p, "%s", digits);
    else
        put(p, "0x%" PRIx64, constant->bits);
}

static void put_constant(struct printer *p, const struct ir_node *constant)
{
    if (constant->type == IR_BOOL) {
        put(p, "%s", constant->bits ? "true" : "false");
        return;
    }
    if (ir_type_is_float(constant->type))
        put_float(p, constant);
    else
        put(p, "%" PRId64, sign_extend(constant->bits, ir_type_bits(constant->type)));
    if (constant->type != IR_I32)
        put(p, ":%s", ir_type_name(constant->type));
}

static void put_operand(struct printer *p, const struct ir_node *node)
{
    if (node->op == IR_SYSTEM)
        put(p, "%s", ir_system_names[node->bits]);
    else if (node->op == IR_TABLE)
        put(p, "table%" PRIu64, node->bits);
    else if (ir_is_const(node))
        put_constant(p, node);
    else if (p->numbers[node->id] == UINT32_MAX) /* made by code that cannot be reached */
        put_constant(p, &(struct ir_node){IR_CONST, node->type ? node->type : IR_I32});
    else
        put(p, "%%%u", p->numbers[node->id]);
}

/* The name and the type of a value, and what is known of it. */
static void put_definition(struct printer *p, const struct ir_node *node)
{
    put(p, "%%%u", p->numbers[node->id]);
    if (node->type != IR_VOID)
        put(p, ":%s", ir_type_name(node->type));
    if (ir_varies(node) && has_value(node))
        put(p, " varying");
    if (node->max != ir_type_mask(node->type))
        put(p, " max=%" PRIu64, node->max);
    uint64_t implied = node->max ? UINT64_MAX >> __builtin_clzll(node->max) : 0;
    if (node->ones != implied)
        put(p, " ones=0x%" PRIx64, node->ones);
}

static void put_pattern(struct printer *p, const struct ir_pattern *pattern)
{
    uint32_t width = p->shader->info.gang_width;
    for (uint32_t i = 0; i < pattern->window_count; i++)
        put(p, "%s%u", i ? "/" : " extents=", pattern->extents[i]);
    for (uint32_t lane = 0; lane < width;) {
        struct ir_lane_run run = ir_pattern_run(pattern, width, lane);
        put(p, "%s%u:%u%+" PRId64 "*%u", lane ? "/" : " lanes=", run.window, run.position, run.step, run.count);
        lane += run.count;
    }
}

static void put_group(struct printer *p, const struct ir_node *node)
{
    const struct ir_group *group = node->access.group;
    put(p, " stride=%u", group->stride);
    for (uint32_t i = 0; i < group->count; i++)
        put(p, "%s%s:%d:%" PRId64, i ? "/" : " members=", ir_type_name(group->members[i].type), group->members[i].index,
            group->members[i].offset);
    if (ir_has(node, IR_GUARDED) && group->fast.by_windows)
        put(p, " by_windows=1");
    if (!ir_has(node, IR_GUARDED) || !group->fast.pattern)
        return;
    put_pattern(p, group->fast.pattern);
    put(p, " odds=%s%s", ir_odds_names[group->fast.odds], group->fast.may_overrun ? " may_overrun=1" : "");
}

static void put_access(struct printer *p, const struct ir_node *node)
{
    const struct ir_access *how = &node->access;
    put(p, " %s", ir_space_names[how->space]);
    if (!ir_has(node, IR_LOADS) && node->type != IR_VOID)
        put(p, " op=%s", ir_atomic_names[how->atomic]);
    if (!ir_has(node, IR_GROUPED) && node->type == IR_VOID)
        put(p, " type=%s", ir_type_name(how->type));
    if (how->count > 1)
        put(p, " count=%u", how->count);
    if (how->object)
        put(p, " object=%u", how->object);
    if (ir_has(node, IR_GROUPED))
        put_group(p, node);
    else if (ir_has(node, IR_ACCESSES))
        put(p, " stride=%u", how->stride);
    else if (node->op == IR_WIDE_LOAD || node->op == IR_WIDE_STORE)
        put_pattern(p, how->pattern);
}

static void put_details(struct printer *p, const struct ir_node *node)
{
    if (ir_has(node, IR_ACCESSES | IR_LOWERED))
        put_access(p, node);
    else if (ir_has(node, IR_JUMP) || node->op == IR_CALL_FUNCTION)
        put(p, " @%u", p->numbers[node->target->id]);
    else if (node->op == IR_SWITCH)
        put(p, " @%u arms=%u", p->numbers[node->id], ir_list_count(node));
    else if (ir_has(node, IR_CONSTRUCT))
        put(p, " @%u", p->numbers[node->id]);
    else if (ir_has(node, IR_COMBINES))
        put(p, " op=%s cluster=%u", ir_ops[node->combine.op].name, node->combine.cluster);
    else if (node->op == IR_CALL || node->op == IR_MASKED_CALL)
        put(p, " operation=%u results=%u", node->call.operation, node->call.result_count);
    else if (node->bits || ir_has(node, IR_ON_LOCAL) || node->op == IR_PART || node->op == IR_ELEMENTARY)
        put(p, " #%" PRIu64, node->bits);
    for (unsigned i = 0; ir_flag_names[i]; i++)
        if (node->flags >> i & 1)
            put(p, " %s", ir_flag_names[i]);
}

static void put_node(struct printer *p, const struct ir_node *node, int indent);

static void put_region(struct printer *p, const struct ir_node *node, int indent)
{
    for (unsigned i = 0; i < ir_list_count(node); i++) {
        put(p, "%s {\n", i ? " else" : "");
        ir_for_each (inner, &node->region->lists[i])
            put_node(p, inner, MIN(indent + 2, MAX_INDENT));
        put(p, "%*s}", indent, "");
    }
    for (uint32_t i = 0; i < node->region->result_count; i++) {
        put(p, i ? ", " : " -> ");
        put_definition(p, node->region->results[i]);
    }
}

static void put_node(struct printer *p, const struct ir_node *node, int indent)
{
    put(p, "%*s", indent, "");
    if (is_named(node)) {
        put_definition(p, node);
        put(p, " = ");
    }
    put(p, "%s", ir_ops[node->op].name);
    put_details(p, node);
    for (uint32_t i = 0; i < node->arg_count; i++) {
        put(p, i ? ", " : " ");
        if (node->op == IR_LOOP) {
            put_definition(p, node->region->parameters[i]);
            put(p, " = ");
        }
        put_operand(p, node->args[i]);
    }
    for (uint32_t i = 0; node->op == IR_FUNCTION && i < node->region->parameter_count; i++) {
        put(p, i ? ", " : " ");
        put_definition(p, node->region->parameters[i]);
    }
    if (node->source)
        put(p, " word=%u", node->source);
    if (ir_has(node, IR_CONSTRUCT))
        put_region(p, node, indent);
    put(p, "\n");
}

static void put_header(struct printer *p)
{
    const struct ir_shader *shader = p->shader;
    const struct tuff_kernel_info *info = &shader->info;
    put(p, "shader %s size=%u/%u/%u", ir_stage_name(shader->stage), info->workgroup_size[0], info->workgroup_size[1],
        info->workgroup_size[2]);
    const struct {
        const char *name;
        uint64_t value;
    } fields[] = {
        {"subgroup", info->subgroup_size}, {"gang", info->gang_width},       {"workgroups", info->workgroups_per_gang},
        {"shared", info->shared_bytes},    {"scratch", info->scratch_bytes}, {"polls", info->polls},
        {"long", shader->is_long},
    };
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if (fields[i].value)
            put(p, " %s=%" PRIu64, fields[i].name, fields[i].value);
    put(p, "\n");
}

struct usage {
    bool *locals, *tables;
};

static void find_used(struct ir_node *node, void *user)
{
    const struct usage *usage = user;
    if (ir_has(node, IR_ON_LOCAL))
        usage->locals[node->bits] = true;
    for (uint32_t i = 0; i < node->arg_count; i++)
        if (node->args[i]->op == IR_TABLE)
            usage->tables[node->args[i]->bits] = true;
}

static void put_locals_and_tables(struct printer *p)
{
    const struct ir_shader *shader = p->shader;
    struct usage usage = {JOB_NEW(shader->job, bool, shader->locals.count),
                          JOB_NEW(shader->job, bool, shader->tables.count)};
    ir_walk(shader->root->list, find_used, &usage);
    for (uint32_t i = 0; i < shader->locals.count; i++) {
        const struct ir_local *local = &shader->locals.items[i];
        if (!usage.locals[i])
            continue;
        put(p, "local #%u cells=%u %s", i, local->cell_count, ir_sharing_names[local->sharing]);
        put(p, "%s%s", local->addressed ? " addressed=" : "", local->addressed ? ir_type_name(local->addressed) : "");
        for (unsigned trait = 0; ir_trait_names[trait]; trait++)
            if (local->traits >> trait & 1)
                put(p, " %s", ir_trait_names[trait]);
        put(p, "\n");
    }
    for (uint32_t i = 0; i < shader->tables.count; i++) {
        const struct ir_table *table = &shader->tables.items[i];
        if (!usage.tables[i])
            continue;
        const uint8_t *bytes = table->data;
        uint32_t written = table->size; /* zeros at the end go without saying */
        while (written > 0 && !bytes[written - 1])
            written--;
        put(p, "table #%u size=%u%s", i, table->size, written ? " bytes=" : "");
        for (uint32_t k = 0; k < written; k++)
            put(p, "%02x", bytes[k]);
        put(p, "\n");
    }
}

const char *ir_print(const struct ir_shader *shader)
{
    struct printer p = printer_for(shader);
    put_header(&p);
    put_locals_and_tables(&p);
    ir_for_each (function, shader->root->list)
        put_node(&p, function, 0);
    JOB_PUSH(shader->job, p.text) = '\0';
    return p.text.items;
}

uint32_t ir_printed_number(const struct ir_shader *shader, const struct ir_node *node)
{
    return printer_for(shader).numbers[node->id];
}
