#include "spirv_jit/ir/parse_details.h"

#include "spirv_jit/ir/text.h"

static uint32_t optional(struct scanner *s, const char *key, uint32_t fallback, uint32_t most)
{
    return scan_key(s, key) ? scan_at_most(s, most) : fallback;
}

static void expect_key(struct scanner *s, const char *key)
{
    if (!scan_key(s, key))
        scan_fail(s, key);
}

static void expect_character(struct scanner *s, char c)
{
    if (!scan_character(s, c))
        scan_fail(s, (char[]){c, '\0'});
}

/* NULL if there is none. */
static const struct ir_pattern *parse_pattern(struct scanner *s, uint32_t width)
{
    if (!scan_key(s, "extents"))
        return NULL;
    struct ir_pattern *pattern = job_alloc_lasting(s->job, 1, sizeof *pattern);
    do
        pattern->extents[pattern->window_count++] = scan_at_most(s, UINT32_MAX);
    while (pattern->window_count < IR_MAX_WINDOWS && scan_character(s, '/'));

    expect_key(s, "lanes");
    uint32_t lane = 0;
    do {
        uint32_t window = scan_at_most(s, IR_MAX_WINDOWS - 1);
        expect_character(s, ':');
        uint64_t position = scan_at_most(s, UINT32_MAX), step = scan_number(s);
        expect_character(s, '*');
        for (uint64_t count = scan_at_most(s, width - lane); count > 0; count--, lane++, position += step) {
            pattern->windows[lane] = window;
            pattern->positions[lane] = position;
        }
    } while (scan_character(s, '/'));
    if (lane < width)
        scan_fail(s, "a place for each lane");
    return pattern;
}

static const struct ir_group *parse_group(struct scanner *s, uint32_t width)
{
    struct ir_group *group = job_alloc_lasting(s->job, 1, sizeof *group);
    struct ir_member *members = job_alloc_lasting(s->job, IR_MAX_MEMBERS, sizeof *members);
    group->stride = optional(s, "stride", 1, UINT32_MAX);
    group->members = members;
    expect_key(s, "members");
    do {
        struct ir_member *member = &members[group->count++];
        member->type = scan_name(s, ir_type_names, "a type");
        expect_character(s, ':');
        member->index = (int32_t)scan_number(s);
        expect_character(s, ':');
        member->offset = (int64_t)scan_number(s);
    } while (group->count < IR_MAX_MEMBERS && scan_character(s, '/'));
    group->fast.by_windows = optional(s, "by_windows", 0, 1);
    group->fast.pattern = parse_pattern(s, width);
    group->fast.odds = scan_key(s, "odds") ? scan_name(s, ir_odds_names, "odds") : IR_ODDS_USUALLY;
    group->fast.may_overrun = optional(s, "may_overrun", 0, 1);
    return group;
}

static void parse_access(struct scanner *s, uint32_t width, struct ir_node *node)
{
    struct ir_access *how = &node->access;
    how->space = scan_name(s, ir_space_names, "a space");
    how->atomic = scan_key(s, "op") ? scan_name(s, ir_atomic_names, "an atomic operation") : 0;
    how->type = scan_key(s, "type") ? scan_name(s, ir_type_names, "a type") : node->type;
    how->count = optional(s, "count", 1, UINT8_MAX);
    how->object = optional(s, "object", 0, UINT32_MAX);
    if (ir_has(node, IR_GROUPED)) {
        how->group = parse_group(s, width);
        how->type = how->group->members[0].type;
    } else if (ir_has(node, IR_ACCESSES)) {
        how->stride = optional(s, "stride", 1, UINT32_MAX);
    } else if (node->op == IR_WIDE_LOAD || node->op == IR_WIDE_STORE) {
        how->pattern = parse_pattern(s, width);
        if (!how->pattern)
            scan_fail(s, "extents");
    }
}

static void parse_combine(struct scanner *s, struct ir_node *node)
{
    expect_key(s, "op");
    while (!scan_word(s, ir_ops[node->combine.op].name))
        if (++node->combine.op == IR_OP_COUNT)
            scan_fail(s, "an operation");
    node->combine.cluster = optional(s, "cluster", 0, UINT8_MAX);
}

void parse_details(struct scanner *s, const struct ir_shader *shader, struct ir_node *node)
{
    if (ir_has(node, IR_ACCESSES | IR_LOWERED)) {
        parse_access(s, shader->info.gang_width, node);
    } else if (ir_has(node, IR_COMBINES)) {
        parse_combine(s, node);
    } else if (node->op == IR_CALL || node->op == IR_MASKED_CALL) {
        node->call.operation = optional(s, "operation", 0, UINT32_MAX);
        node->call.result_count = optional(s, "results", 0, UINT16_MAX);
    } else if (!ir_has(node, IR_CONSTRUCT | IR_JUMP) && node->op != IR_CALL_FUNCTION && scan_word(s, "#")) {
        node->bits = scan_number(s);
    }
    for (int flag; (flag = scan_one_of(s, ir_flag_names)) >= 0;)
        node->flags |= 1U << flag;
}
