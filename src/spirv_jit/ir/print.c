/* A shader as text, for TUFF_DUMP and the tests. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "spirv_jit/ir/evaluate.h"
#include "spirv_jit/ir/ir.h"

struct printer {
    struct job *job;
    JOB_ARRAY(char) text;
};

PRINTF_LIKE(2) static void put(struct printer *p, const char *format, ...)
{
    char piece[128];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(piece, sizeof piece, format, arguments);
    va_end(arguments);
    for (const char *c = piece; *c; c++)
        JOB_PUSH(p->job, p->text) = *c;
}

static void put_value(struct printer *p, const struct ir_node *node)
{
    static const char *const systems[IR_SYSTEM_COUNT] = {"launch",      "arguments",   "scratch",     "workgroup_x",
                                                         "workgroup_y", "workgroup_z", "local_index", "first_x",
                                                         "count_x",     "lane"};
    if (node->op == IR_SYSTEM)
        put(p, "%s", systems[node->bits]);
    else if (node->op == IR_TABLE)
        put(p, "table%" PRIu64, node->bits);
    else if (!ir_is_const(node))
        put(p, "%%%u", node->id);
    else if (node->type == IR_BOOL)
        put(p, "%s", node->bits ? "true" : "false");
    else if (ir_type_is_float(node->type))
        put(p, "%.9gf", ir_bits_to_double(node->type, node->bits));
    else
        put(p, "%" PRId64, sign_extend(node->bits, ir_type_bits(node->type)));
}

static void put_values(struct printer *p, struct ir_node *const *values, uint32_t count, const char *before)
{
    for (uint32_t i = 0; i < count; i++) {
        put(p, "%s", i ? ", " : before);
        put_value(p, values[i]);
    }
}

static void put_details(struct printer *p, const struct ir_node *node)
{
    static const char *const spaces[IR_SPACE_COUNT] = {"constant", "global", "shared", "private"};
    static const char *const atomics[IR_ATOMIC_COUNT] = {"add",  "and",  "or",   "xor",  "umin",     "umax",   "smin",
                                                         "smax", "fadd", "fmin", "fmax", "exchange", "compare"};
    static const char *const flags[] = {"exact",     "in_range",   "volatile", "unbounded",   "speculatable",
                                        "read_only", "writes",     "unroll",   "keep_rolled", "likely",
                                        "gangs",     "workgroups", "wide",     "once",        "scattered"};
    if (node->op == IR_ATOMIC)
        put(p, " %s", atomics[node->access.atomic]);
    if (ir_has(node, IR_ACCESSES))
        put(p, " %s %ux%s stride %u", spaces[node->access.space], node->access.count, ir_type_name(node->access.type),
            node->access.stride);
    else if (ir_has(node, IR_JUMP))
        put(p, " @%u", node->target->id);
    else if (ir_has(node, IR_CONSTRUCT))
        put(p, " @%u", node->id);
    else if (node->op >= IR_REDUCE && node->op <= IR_PRESCAN)
        put(p, " %s cluster %u", ir_ops[node->combine.op].name, node->combine.cluster);
    else if ((node->op >= IR_LOAD_LOCAL && node->op <= IR_LOCAL_ADDRESS) || node->op == IR_PART || node->op == IR_FENCE)
        put(p, " #%" PRIu64, node->bits);
    for (unsigned i = 0; i < COUNT_OF(flags); i++)
        if (node->flags >> i & 1)
            put(p, " %s", flags[i]);
}

static void put_node(struct printer *p, const struct ir_node *node, int indent)
{
    indent = MIN(indent, 100);
    put(p, "%*s", indent, "");
    if (node->type != IR_VOID || node->op == IR_LOAD || node->op == IR_CALL)
        put(p, "%%%u:%s = ", node->id, ir_type_name(node->type));
    put(p, "%s", ir_ops[node->op].name);
    put_details(p, node);
    if (node->op == IR_LOOP)
        put_values(p, node->region->parameters, node->arg_count, " with ");
    put_values(p, node->args, node->arg_count, node->op == IR_LOOP ? " = " : " ");
    for (unsigned i = 0; i < ir_list_count(node); i++) {
        put(p, "%s {\n", i ? " else" : "");
        ir_for_each (inner, &node->region->lists[i])
            put_node(p, inner, indent + 2);
        put(p, "%*s}", indent, "");
    }
    if (ir_has(node, IR_CONSTRUCT))
        put_values(p, node->region->results, node->region->result_count, " -> ");
    put(p, "\n");
}

const char *ir_print(const struct ir_shader *shader)
{
    struct printer p = {shader->job};
    const struct tuff_kernel_info *info = &shader->info;
    put(&p, "workgroup %ux%ux%u, gang %u\n", info->workgroup_size[0], info->workgroup_size[1], info->workgroup_size[2],
        info->gang_width);
    put_node(&p, shader->root, 0);
    JOB_PUSH(p.job, p.text) = '\0';
    return p.text.items;
}
