/* OpSwitch. Cases that fall through to each other make a *cluster*, whose arms stand side by side:
 *
 *   if (is_a) { a }
 *   if (is_a || is_b) { b; exit }
 *   default
 *
 * A few clusters are all treated as one. Many become the arms of a SWITCH, and a table tells which a value selects. */
#include <stdlib.h>

#include "spirv_jit/front/control.h"
#include "spirv_jit/front/summary.h"

enum {
    FEWEST_CLUSTERS = 16, /* for a SWITCH: below that, tests cost less than a jump for each arm that lanes want */
    SPARSEST_TABLE = 8,   /* entries for each case, in a table that the value indexes */
};

struct front_arm {
    enum { ARM_JUMP, ARM_CASE, ARM_MERGE } kind; /* they are translated in this order */
    struct front_switch *owner;
    struct front_block *target;
    struct ir_node *selected;
    uint32_t number; /* its place in that order */
    uint32_t cluster;
    struct front_arm *next_in_cluster;
};

struct label {
    uint64_t value;
    struct front_arm *arm;
};

struct front_switch {
    struct front_block *block;
    struct ir_node *selector;
    struct label *labels; /* the last is the default */
    uint32_t label_count;
    struct front_arm **arms;
    uint32_t arm_count;
    struct front_arm **clusters; /* the first arm of each */
    uint32_t cluster_count;

    struct front_arm *arm;     /* the one in hand */
    struct ir_node *construct; /* around it */
    struct front_arm *falls_to;
};

/* Arms */

static int compare_arms(const void *a, const void *b)
{
    const struct front_arm *x = *(struct front_arm *const *)a, *y = *(struct front_arm *const *)b;
    return x->kind != y->kind ? (int)x->kind - (int)y->kind : (int)x->target->order - (int)y->target->order;
}

static struct front_arm *arm_for(struct front *f, struct front_switch *s, struct front_block *target)
{
    if (target->found_arm)
        return target->found_arm;
    bool is_case = target->role == FRONT_CASE && target->dominator == s->block;
    struct front_arm *arm = s->arms[s->arm_count++] = target->found_arm = front_alloc(f, 1, sizeof *arm);
    *arm = (struct front_arm){
        .kind = is_case                     ? ARM_CASE
                : target == s->block->merge ? ARM_MERGE
                                            : ARM_JUMP,
        .owner = s,
        .target = target,
        .selected = ir_bool(f->b, false),
    };
    return arm;
}

/* One arm for each target. The cases come in the order in which they can fall through. */
static struct front_switch *find_arms(struct front *f, struct front_block *block, const struct front_inst *in)
{
    struct front_switch *s = front_alloc(f, 1, sizeof *s);
    s->block = block;
    s->selector = front_scalar(f, in, 0, FRONT_INT);
    s->label_count = block->successor_count;
    s->labels = front_alloc(f, s->label_count, sizeof *s->labels);
    s->arms = front_alloc(f, s->label_count, sizeof(struct front_arm *));
    uint32_t words = front_case_words(f, in);
    const uint32_t *literal = in->operands + 2;
    for (uint32_t i = 0; i + 1 < s->label_count; i++, literal += words + 1) {
        uint64_t value = literal[0] | (words == 2 ? (uint64_t)literal[1] << 32 : 0);
        s->labels[i] = (struct label){value & ir_type_mask(s->selector->type), arm_for(f, s, block->successors[i + 1])};
    }
    s->labels[s->label_count - 1].arm = arm_for(f, s, block->successors[0]);

    qsort((void *)s->arms, s->arm_count, sizeof(struct front_arm *), compare_arms);
    for (uint32_t i = 0; i < s->arm_count; i++) {
        s->arms[i]->number = i;
        s->arms[i]->target->found_arm = NULL;
        if (s->arms[i]->kind == ARM_CASE)
            s->arms[i]->target->waiting_arm = s->arms[i];
    }
    return s;
}

struct ir_node *front_fall_through(struct front_arm *arm)
{
    struct front_switch *s = arm->owner;
    if ((s->falls_to && s->falls_to != arm) || s->arm->cluster != arm->cluster)
        return NULL;
    s->falls_to = arm;
    return s->construct;
}

static void translate_cluster(struct front *f, struct front_switch *s, struct front_arm *first)
{
    struct ir_builder *b = f->b;
    for (struct front_arm *arm = first; arm; arm = arm->next_in_cluster) {
        if (arm->kind == ARM_CASE)
            arm->target->waiting_arm = NULL;
        s->arm = arm;
        s->falls_to = NULL;
        s->construct = arm->next_in_cluster ? ir_if_begin(b, arm->selected) : ir_block_begin(b);
        front_translate_from(f, arm->kind == ARM_CASE ? arm->target : front_branch(f, s->block, arm->target));
        ir_end(b);
        if (s->falls_to)
            s->falls_to->selected = ir_or(b, s->falls_to->selected, arm->selected);
    }
}

static void translate_as_tests(struct front *f, struct front_switch *s)
{
    struct ir_builder *b = f->b;
    struct ir_node *matched = ir_bool(b, false);
    for (uint32_t i = 0; i < s->label_count; i++) {
        bool is_default = i + 1 == s->label_count;
        struct ir_node *selected =
            is_default ? ir_not(b, matched) : ir_op_imm(b, IR_EQ, s->selector, s->labels[i].value);
        matched = is_default ? matched : ir_or(b, matched, selected);
        s->labels[i].arm->selected = ir_or(b, s->labels[i].arm->selected, selected);
    }
    for (uint32_t i = 0; i < s->arm_count; i++) {
        s->arms[i]->cluster = 0;
        s->arms[i]->next_in_cluster = i + 1 < s->arm_count ? s->arms[i + 1] : NULL;
    }
    translate_cluster(f, s, s->arms[0]);
}

/* Clusters */

/* False if a case is entered in a way that no cluster can hold. */
static bool find_clusters(struct front *f, struct front_switch *s)
{
    s->clusters = front_alloc(f, s->arm_count, sizeof(struct front_arm *));
    for (uint32_t i = 0; i < s->arm_count; i++) {
        struct front_arm *arm = s->arms[i];
        if (arm->kind != ARM_CASE || !arm->target->has_many_predecessors) {
            arm->cluster = s->cluster_count;
            s->clusters[s->cluster_count++] = arm;
            continue;
        }
        struct front_arm *before = front_dominator_at(arm->target->predecessor, s->block->depth + 1)->waiting_arm;
        if (!before || before->owner != s || before->next_in_cluster || before->number >= i)
            return false;
        before->next_in_cluster = arm;
        arm->cluster = before->cluster;
    }
    return true;
}

/* The passes can split a workgroup around a barrier only two ways at a time. */
static bool holds_barrier(struct front *f, const struct front_block *header)
{
    const struct front_summary *summary = header->function->summary;
    front_spend(f, summary->barrier_blocks.count);
    for (uint32_t i = 0; i < summary->barrier_blocks.count; i++) {
        const struct front_block *block = summary->barrier_blocks.items[i];
        if (block != header && front_dominates(header, block) &&
            !(header->merge && front_dominates(header->merge, block)))
            return true;
    }
    return false;
}

/* The arms that values select, and the place among them of the selector's own. */
struct directory {
    struct front_arm **arms;
    uint32_t count;
    struct ir_node *place;
};

static int compare_labels(const void *a, const void *b)
{
    const struct label *x = a, *y = b;
    return x->value != y->value ? (x->value > y->value) - (x->value < y->value)
                                : (int)x->arm->number - (int)y->arm->number;
}

/* The values are taken from behind the widest gap between two, so that negative ones lie next to positive ones. */
static uint64_t lowest_value(const struct front_switch *s, uint64_t *span)
{
    uint32_t count = s->label_count - 1;
    uint64_t lowest = s->labels[0].value;
    *span = s->labels[count - 1].value - lowest;
    for (uint32_t i = 1; i < count; i++) {
        uint64_t wrapped = (s->labels[i - 1].value - s->labels[i].value) & ir_type_mask(s->selector->type);
        if (wrapped && wrapped < *span) {
            *span = wrapped;
            lowest = s->labels[i].value;
        }
    }
    return lowest;
}

static struct directory index_directly(struct front *f, const struct front_switch *s, uint64_t lowest, uint32_t span)
{
    struct ir_builder *b = f->b;
    struct directory d = {front_alloc(f, span + 2, sizeof(struct front_arm *)), span + 2};
    for (uint32_t i = 0; i < d.count; i++)
        d.arms[i] = s->labels[s->label_count - 1].arm;
    for (uint32_t i = 0; i + 1 < s->label_count; i++)
        d.arms[(s->labels[i].value - lowest) & ir_type_mask(s->selector->type)] = s->labels[i].arm;
    struct ir_node *distance = ir_zext(b, MAX(s->selector->type, IR_I32), ir_op_imm(b, IR_SUB, s->selector, lowest));
    d.place = ir_zext(b, IR_I32, ir_op_imm(b, IR_UMIN, distance, span + 1));
    return d;
}

static struct ir_node *value_at(struct front *f, const struct front_switch *s, uint32_t *const *halves,
                                struct ir_node *place)
{
    struct ir_builder *b = f->b;
    struct ir_node *value = ir_zext(b, s->selector->type, front_look_up(f, halves[0], s->label_count - 1, place));
    if (value->type != IR_I64)
        return value;
    struct ir_node *high = ir_zext(b, IR_I64, front_look_up(f, halves[1], s->label_count - 1, place));
    return ir_or(b, value, ir_op_imm(b, IR_SHL, high, 32));
}

static struct directory search(struct front *f, const struct front_switch *s)
{
    struct ir_builder *b = f->b;
    uint32_t count = s->label_count - 1;
    struct directory d = {front_alloc(f, s->label_count, sizeof(struct front_arm *)), s->label_count, ir_u32(b, 0)};
    uint32_t *halves[] = {front_alloc(f, s->label_count, sizeof(uint32_t)),
                          front_alloc(f, s->label_count, sizeof(uint32_t))};
    for (uint32_t i = 0; i < s->label_count; i++) {
        d.arms[i] = s->labels[i].arm;
        halves[0][i] = (uint32_t)s->labels[i].value;
        halves[1][i] = (uint32_t)(s->labels[i].value >> 32);
    }
    for (uint32_t left = count; left > 1; left -= left / 2) {
        struct ir_node *middle = ir_op_imm(b, IR_ADD, d.place, left / 2);
        d.place = ir_select(b, ir_ult(b, s->selector, value_at(f, s, halves, middle)), d.place, middle);
    }
    d.place = ir_select(b, ir_eq(b, s->selector, value_at(f, s, halves, d.place)), d.place, ir_u32(b, count));
    return d;
}

static struct directory find_directory(struct front *f, struct front_switch *s)
{
    qsort(s->labels, s->label_count - 1, sizeof *s->labels, compare_labels);
    uint64_t span, lowest = lowest_value(s, &span);
    return span < (uint64_t)s->label_count * SPARSEST_TABLE ? index_directly(f, s, lowest, span) : search(f, s);
}

/* The clusters from `first` on. A SWITCH has a limited number of arms, so there may be several levels. */
static void translate_clusters(struct front *f, struct front_switch *s, struct ir_node *cluster, uint32_t first,
                               uint32_t count)
{
    struct ir_builder *b = f->b;
    if (count == 1) {
        translate_cluster(f, s, s->clusters[first]);
        return;
    }
    uint32_t most_arms = job_verifies(f->job, JIT_VERIFY_LARGE) ? 4 : IR_MAX_ARMS, share = 1;
    while (share * most_arms < count)
        share *= most_arms;
    struct front_block *merge = s->block->is_loop ? NULL : s->block->merge;
    struct ir_node *behind = merge ? merge->construct : NULL;
    struct ir_node *arm = ir_op_imm(b, IR_UDIV, ir_op_imm(b, IR_SUB, cluster, first), share);
    struct ir_node *construct = ir_switch_begin(b, arm, divide_up(count, share));
    /* A `break` leaves the SWITCH itself, so that the lanes of each turn arrive together. */
    if (behind)
        merge->construct = construct;
    for (uint32_t done = 0; done < count; done += share) {
        if (done)
            ir_else(b);
        translate_clusters(f, s, cluster, first + done, MIN(share, count - done));
    }
    ir_end(b);
    if (behind)
        ir_exit(b, merge->construct = behind);
}

static void translate_as_table(struct front *f, struct front_switch *s)
{
    struct directory d = find_directory(f, s);
    uint32_t *numbers = front_alloc(f, d.count, sizeof *numbers), *clusters = front_alloc(f, d.count, sizeof *clusters);
    for (uint32_t i = 0; i < d.count; i++) {
        numbers[i] = d.arms[i]->number;
        clusters[i] = d.arms[i]->cluster;
    }
    struct ir_node *number = front_look_up(f, numbers, d.count, d.place);
    for (uint32_t i = 0; i < s->arm_count; i++)
        if (s->arms[i]->next_in_cluster)
            s->arms[i]->selected = ir_op_imm(f->b, IR_EQ, number, i);
    translate_clusters(f, s, front_look_up(f, clusters, d.count, d.place), 0, s->cluster_count);
}

void front_switch(struct front *f, struct front_block *block, const struct front_inst *in)
{
    struct front_switch *s = find_arms(f, block, in);
    uint32_t fewest = job_verifies(f->job, JIT_VERIFY_LARGE) ? 2 : FEWEST_CLUSTERS;
    bool has_table = job_optimises(f->job, OPTIMISE_SWITCH) && s->arm_count >= fewest && find_clusters(f, s) &&
                     s->cluster_count >= fewest && !holds_barrier(f, block);
    if (has_table)
        translate_as_table(f, s);
    else
        translate_as_tests(f, s);
}
