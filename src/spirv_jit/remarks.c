#include "spirv_jit/remarks.h"

#include <stdio.h>
#include <string.h>

#include "spirv_jit/analysis/divergence.h"
#include "spirv_jit/dump.h"
#include "spirv_jit/ir/rewrite.h"
#include "tuff/source.h"

enum kind { GATHER, SCATTER, DIVERGENT_LOOP, SERIAL_LOOP, SAVED, PRIVATE_ARRAY, PARKED_BARRIER, NOTHING };

static const char *const kind_names[] = {
    "gather", "scatter", "divergent-loop", "serial-loop", "saved-across-barrier", "private-array", "parked-barrier"};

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

static enum kind judge_barriers(const struct reading *r, const struct ir_node *node)
{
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
    bool is_lane_by_lane = in_lanes && ir_has(node, IR_LOWERED);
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
    if (!strcmp(stage, "width"))
        r.judge = judge_barriers;
    else if (!strcmp(stage, "gangs"))
        r.judge = judge_locals;
    else if (!strcmp(stage, "memory"))
        r.judge = judge_code;
    if (!r.judge || !dump_wanted(job, "notes"))
        return;
    if (!remarks->kinds)
        remarks->kinds = job_alloc_lasting(job, job->request->word_count + 1, 1);
    bool *used;
    ir_find_live(shader, &r.live, &used);
    r.divergence = divergence_find(shader, r.judge == judge_barriers ? GROUP_WORKGROUP : GROUP_GANG);
    ir_walk(shader->root->list, look_at, &r);
}

void remarks_dump(const struct remarks *remarks, struct job *job)
{
    if (!dump_wanted(job, "notes"))
        return;
    JOB_ARRAY(char) text = {0};
    for (const struct remark *remark = remarks->first; remark; remark = remark->next) {
        struct jit_place place;
        char line[sizeof place + 64];
        jit_locate(job->request->words, job->request->word_count, remark->word, &place);
        snprintf(line, sizeof line, "%s\t%s\t%u\t%u\t%s\n", kind_names[remark->kind], place.file, place.line,
                 remark->word, place.text[0] ? place.text : place.instruction);
        for (const char *c = line; *c; c++)
            JOB_PUSH(job, text) = *c;
    }
    JOB_PUSH(job, text) = '\0';
    dump_text(job, "notes", text.items);
}
