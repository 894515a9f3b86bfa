#include "spirv_jit/remarks.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "spirv_jit/analysis/divergence.h"
#include "spirv_jit/dump.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/math/elementary.h"
#include "tuff/source.h"
#include "util/cpu.h"

#define KINDS(X)                        \
    X(GATHER, "gather")                 \
    X(SCATTER, "scatter")               \
    X(IMAGE_CALL, "image-call")         \
    X(DIVERGENT_LOOP, "divergent-loop") \
    X(SERIAL_LOOP, "serial-loop")       \
    X(SAVED, "saved-across-barrier")    \
    X(PRIVATE_ARRAY, "private-array")   \
    X(PARKED_BARRIER, "parked-barrier") \
    X(UNDERFLOW, "underflow")

enum kind {
#define X(NAME, name) NAME,
    KINDS(X)
#undef X
        NOTHING
};

static const char *const kind_names[] = {
#define X(NAME, name) name,
    KINDS(X)
#undef X
};

struct remark {
    struct remark *next;
    enum kind kind;
    uint32_t word;
};

struct reading {
    struct remarks *remarks;
    const struct ir_shader *shader;
    const struct divergence *divergence;
    bool *live;
    enum kind (*judge)(const struct reading *r, const struct ir_node *node);
};

/* These functions give denormals for quite ordinary arguments. */
static enum kind judge_functions(const struct reading *r, const struct ir_node *node)
{
    if (node->op != IR_ELEMENTARY || node->type != IR_F32 || r->shader->info.flushes || !cpu_stalls_on_denormals())
        return NOTHING;
    return node->bits == MATH_EXP || node->bits == MATH_EXP2 || node->bits == MATH_POW ? UNDERFLOW : NOTHING;
}

/* Whether it is only made for a view whose format the inline code does not serve. */
static bool is_fallback(const struct ir_node *call)
{
    for (const struct ir_list *list = call->list; list->owner; list = list->owner->list) {
        const struct ir_node *owner = list->owner;
        bool tests_format = ir_is_format_test(owner) || (owner->op == IR_IF && owner->source == call->source);
        if (tests_format && list == &owner->region->lists[1])
            return true;
    }
    return false;
}

/* A service is found through the launch, and an image's routine through its descriptor. */
static bool is_image_call(const struct ir_node *node)
{
    if (node->op != IR_CALL || node->args[0]->op != IR_LOAD)
        return false;
    const struct ir_node *table = node->args[0]->args[IR_BASE];
    return table->op != IR_LOAD || !ir_is_system(table->args[IR_BASE], IR_SYSTEM_LAUNCH);
}

static enum kind judge_invocations(const struct reading *r, const struct ir_node *node)
{
    if (is_image_call(node) && !is_fallback(node))
        return IMAGE_CALL;
    bool has_loops = ir_invocation_count(r->shader) > r->shader->info.gang_width;
    return node->op == IR_BARRIER && has_loops && r->divergence[node->id].waiting ? PARKED_BARRIER : NOTHING;
}

static enum kind judge_locals(const struct reading *r, const struct ir_node *node)
{
    if (node->op != IR_STORE_LOCAL)
        return NOTHING;
    const struct ir_local *local = &r->shader->locals.items[node->bits];
    if (local->addressed || local->sharing != IR_PER_INVOCATION)
        return NOTHING;
    return local->cell_count > 1 ? PRIVATE_ARRAY : ir_is_const(node->args[1]) ? NOTHING : SAVED;
}

/* Whether most lanes of a wide access are too far from the one before to share a vector with it. */
static bool is_wide_in_name_only(const struct ir_shader *shader, const struct ir_node *access)
{
    const struct ir_pattern *pattern = access->access.pattern;
    const struct target *target = shader->job->target;
    int64_t near = (int64_t)MIN(target->costs.near_step, target->lanes - 1) * ir_type_bytes(access->access.type);
    uint32_t alone = 0;
    for (uint32_t lane = 1; lane < shader->info.gang_width; lane++) {
        int64_t step = (int64_t)pattern->positions[lane] - pattern->positions[lane - 1];
        alone += pattern->windows[lane] != pattern->windows[lane - 1] || llabs(step) > near;
    }
    return access->access.count < IR_MAX_PARTS && 2 * alone > shader->info.gang_width;
}

static enum kind judge_code(const struct reading *r, const struct ir_node *node)
{
    bool in_lanes = false;
    for (const struct ir_list *list = node->list; list->owner; list = list->owner->list) {
        if ((list->owner->flags & IR_LIKELY) && list == &list->owner->region->lists[1])
            return NOTHING; /* the way out of a guard */
        in_lanes |= list->owner->op == IR_LANES;
    }
    bool varying = r->divergence[node->id].varying;
    if (node->op == IR_LOOP)
        return in_lanes ? SERIAL_LOOP : varying ? DIVERGENT_LOOP : NOTHING;
    bool is_wide = node->op == IR_WIDE_LOAD || node->op == IR_WIDE_STORE;
    bool is_delayed_sum = node->op == IR_CALL && (node->flags & IR_LIKELY) && r->shader->info.delays_sums;
    bool is_lane_by_lane =
        (in_lanes && ir_has(node, IR_LOWERED)) || (is_wide && is_wide_in_name_only(r->shader, node)) || is_delayed_sum;
    if (node->op == IR_GATHER || (is_lane_by_lane && ir_has(node, IR_LOADS)))
        return GATHER;
    return node->op == IR_SCATTER || is_lane_by_lane ? SCATTER : NOTHING;
}

static void look_at(struct ir_node *node, void *user)
{
    const struct reading *r = user;
    struct remarks *remarks = r->remarks;
    enum kind kind = r->live[node->id] && node->source ? r->judge(r, node) : NOTHING;
    if (kind == NOTHING || remarks->kinds[node->source] >> kind & 1)
        return;
    remarks->kinds[node->source] |= 1 << kind;
    struct remark *remark = job_alloc_lasting(r->shader->job, 1, sizeof *remark);
    *remark = (struct remark){NULL, kind, node->source};
    *(remarks->last ? &remarks->last->next : &remarks->first) = remark;
    remarks->last = remark;
}

void remarks_take(struct remarks *remarks, const char *stage, const struct ir_shader *shader)
{
    struct job *job = shader->job;
    struct reading r = {remarks, shader};
    if (!strcmp(stage, "promote"))
        r.judge = judge_functions;
    else if (!strcmp(stage, "width"))
        r.judge = judge_invocations;
    else if (!strcmp(stage, "gangs"))
        r.judge = judge_locals;
    else if (!strcmp(stage, "memory"))
        r.judge = judge_code;
    if (!r.judge || !dump_wanted(job, "notes"))
        return;
    if (!remarks->kinds)
        remarks->kinds = job_alloc_lasting(job, job->request->word_count + 1, sizeof *remarks->kinds);
    bool *used;
    ir_find_live(shader, &r.live, &used);
    r.divergence = divergence_find(shader, shader->stage < IR_STAGE_GANGS ? GROUP_WORKGROUP : GROUP_GANG);
    ir_walk(shader->root->list, look_at, &r);
}

/* Tabs and newlines separate a dump's fields, so those of a file's name are spelt out. `out` has twice the room. */
static void escape_separators(char *out, const char *name)
{
    for (const char *c = name; *c; c++) {
        if (*c == '\t' || *c == '\n')
            out = stpcpy(out, *c == '\t' ? "\\t" : "\\n");
        else
            *out++ = *c;
    }
    *out = '\0';
}

void remarks_dump(const struct remarks *remarks, struct job *job)
{
    if (!dump_wanted(job, "notes"))
        return;
    JOB_ARRAY(char) text = {0};
    for (const struct remark *remark = remarks->first; remark; remark = remark->next) {
        struct jit_place place;
        char file[2 * sizeof place.file], line[sizeof file + sizeof place];
        jit_locate(job->request->words, job->request->word_count, remark->word, &place);
        escape_separators(file, place.file);
        snprintf(line, sizeof line, "%s\t%s\t%u\t%u\t%s\n", kind_names[remark->kind], file, place.line, remark->word,
                 place.text[0] ? place.text : place.instruction);
        for (const char *c = line; *c; c++)
            JOB_PUSH(job, text) = *c;
    }
    JOB_PUSH(job, text) = '\0';
    dump_text(job, "notes", text.items);
}
