/* Turns the IR's tree into a list of steps.
 *
 *   r = if c { exit(a) } else { exit(b) }   =>   begin; if c; merge r, a; exit; else; merge r, b; exit; end
 *
 *   the same, where all lanes agree on c   =>   branch c; copy r, a; jump; copy r, b
 *
 * A pure operation or a load is uniform, and is done once for a batch, if its arguments are. What is the same for a
 * whole dispatch comes before the body. agreement.h says which parameters, results and constructs are uniform. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/reference/agreement.h"
#include "spirv_jit/reference/draft.h"

struct lowering {
    struct draft draft;
    bool *live, *used;
    struct construct {
        uint32_t depth;
        uint32_t first_step;                          /* of a loop's body, or of a function */
        JOB_ARRAY(uint32_t) jumps;                    /* to its end */
    } *constructs;                                    /* by id */
    const struct ir_node **first_parts, **next_parts; /* by id: the PARTs of a call */
    struct agreement agreement;
    bool *is_invariant; /* by id: it has its value from before the body */
    bool tests_claims;
};

static struct operand row_of(const struct lowering *l, const struct ir_node *value)
{
    return rows_of(&l->draft.rows, value);
}

static struct operand define(struct lowering *l, const struct ir_node *value, enum area area)
{
    return rows_define(&l->draft.rows, value, area);
}

/* For a parameter or a result. */
static struct operand define_receiver(struct lowering *l, const struct ir_node *value)
{
    return define(l, value, agreement_on(&l->agreement, value) ? AREA_UNIFORM : AREA_VARYING);
}

static void add_move(struct lowering *l, enum action action, struct operand to, struct operand from)
{
    draft_step(&l->draft, (struct step){.action = action});
    draft_output(&l->draft, to);
    draft_input(&l->draft, from);
}

static struct operand wide_constant(struct lowering *l, uint64_t bits)
{
    return draft_constant(&l->draft, rows_take(&l->draft.rows, AREA_CONSTANT, IR_I64), bits);
}

/* For TUFF_VERIFY=claims, once a value has been made. */
static void add_claims(struct lowering *l, const struct ir_node *value)
{
    if (!l->tests_claims)
        return;
    struct operand row = row_of(l, value);
    if (ir_type_is_int(value->type) && (value->max & value->ones) != ir_type_mask(value->type)) {
        draft_step(&l->draft, (struct step){.action = ACTION_CLAIM, .source = value->source});
        draft_input(&l->draft, row);
        draft_input(&l->draft, wide_constant(l, value->max));
        draft_input(&l->draft, wide_constant(l, value->ones));
    }
    if (row.area == AREA_VARYING) {
        draft_step(&l->draft, (struct step){.action = ACTION_SPOIL, .type = value->type});
        draft_output(&l->draft, row);
    }
}

/* Leaves are in no list, so they get their values before all else. */
static void lower_leaf(struct lowering *l, const struct ir_node *leaf)
{
    struct draft *draft = &l->draft;
    if (leaf->op == IR_CONST) {
        draft_constant(draft, define(l, leaf, AREA_CONSTANT), leaf->bits);
        return;
    }
    bool varies = ir_is_system(leaf, IR_SYSTEM_LOCAL_INDEX) ||
                  (ir_is_system(leaf, IR_SYSTEM_WORKGROUP_X) && draft->head.workgroups > 1);
    if (leaf->op == IR_TABLE)
        draft_step(draft, (struct step){.action = ACTION_TABLE, .table_offset = draft_table(draft, leaf->bits)});
    else if (leaf->bits <= IR_SYSTEM_LOCAL_INDEX)
        draft_step(draft, (struct step){.action = ACTION_SYSTEM, .op = leaf->bits});
    else
        job_fail(draft->job, JIT_UNSUPPORTED, "internal error: the reference executor lacks a system value");
    draft_output(draft, define(l, leaf, varies ? AREA_VARYING : AREA_UNIFORM));
    add_claims(l, leaf);
}

static void prepare_node(struct ir_node *node, void *user)
{
    struct lowering *l = user;
    if (!l->live[node->id])
        return;
    for (uint32_t i = 0; i < node->arg_count; i++) {
        const struct ir_node *arg = node->args[i];
        if (ir_is_leaf(arg) && l->live[arg->id] && !rows_is_defined(&l->draft.rows, arg))
            lower_leaf(l, arg);
    }
    if (node->op == IR_PART) {
        l->next_parts[node->id] = l->first_parts[node->args[0]->id];
        l->first_parts[node->args[0]->id] = node;
    }
}

/* Operations */

static enum area area_of_result(const struct lowering *l, const struct ir_node *node)
{
    bool is_uniform = ir_has(node, IR_PURE) || node->op == IR_LOAD;
    for (uint32_t i = 0; i < node->arg_count; i++)
        is_uniform &= row_of(l, node->args[i]).area != AREA_VARYING;
    return is_uniform ? AREA_UNIFORM : AREA_VARYING;
}

/* A step whose operands are the node's value and arguments. */
static void add_operation(struct lowering *l, const struct ir_node *node, struct step step)
{
    draft_step(&l->draft, step);
    if (node->type != IR_VOID)
        draft_output(&l->draft, define(l, node, area_of_result(l, node)));
    for (uint32_t i = 0; i < node->arg_count; i++)
        draft_input(&l->draft, row_of(l, node->args[i]));
}

static void add_compute(struct lowering *l, const struct ir_node *node, enum ir_op op, struct operand result,
                        const struct operand *args)
{
    enum ir_type from = node->args[MAX(node->arg_count, 1) - 1]->type;
    struct step step = {.action = ACTION_COMPUTE, .op = op, .type = node->type, .from = from};
    step.compute.width = ir_type_bits(from);
    step.compute.unused_bits = 64 - ir_type_bits(node->type);
    draft_step(&l->draft, step);
    draft_output(&l->draft, result);
    for (int i = 0; i < 3; i++)
        draft_input(&l->draft, args[i < ir_ops[op].arg_count ? i : 0]);
}

static void lower_pure(struct lowering *l, const struct ir_node *node)
{
    struct operand args[3] = {0};
    for (uint32_t i = 0; i < node->arg_count; i++)
        args[i] = row_of(l, node->args[i]);
    struct operand result = define(l, node, area_of_result(l, node));
    if (node->op != IR_FMAD) {
        add_compute(l, node, node->op, result, args);
    } else if (l->draft.job->target->has_fma) {
        add_compute(l, node, IR_FMA, result, args);
    } else {
        struct operand product = rows_take(&l->draft.rows, result.area, node->type);
        add_compute(l, node, IR_FMUL, product, args);
        add_compute(l, node, IR_FADD, result, (struct operand[3]){product, args[2]});
        rows_give_back(&l->draft.rows, product);
    }
}

static void lower_combine(struct lowering *l, const struct ir_node *node, enum action action)
{
    uint32_t gang = l->draft.head.gang_lanes;
    uint32_t cluster = node->combine.cluster ? MIN(node->combine.cluster, gang) : gang;
    add_operation(l, node,
                  (struct step){.action = action, .op = node->combine.op, .type = node->type, .cluster = cluster});
}

static void lower_access(struct lowering *l, const struct ir_node *node, enum action action)
{
    struct step step = {
        .action = action,
        .op = node->access.atomic,
        .type = node->access.type,
        .access = {.stride = node->access.stride, .flags = node->flags, .space = node->access.space},
    };
    add_operation(l, node, step);
}

static void lower_local(struct lowering *l, const struct ir_node *node, enum action action, enum ir_type cell_type)
{
    struct step step = {.action = action, .op = draft_is_joint(&l->draft, node->bits), .type = cell_type};
    step.local.start = draft_local(&l->draft, node->bits, cell_type);
    step.local.cell_count = l->draft.shader->locals.items[node->bits].cell_count;
    add_operation(l, node, step);
}

/* The call writes to rows of its own, from which its PARTs are filled at once. */
static void lower_call(struct lowering *l, const struct ir_node *node)
{
    struct draft *draft = &l->draft;
    uint32_t count = node->call.result_count;
    struct operand *results = JOB_NEW(draft->job, struct operand, count);
    draft_step(draft,
               (struct step){.action = ACTION_CALL, .op = ir_has_effect(node), .operation = node->call.operation});
    for (uint32_t i = 0; i < count; i++) {
        results[i] = rows_take(&draft->rows, AREA_VARYING, IR_I32);
        draft_output(draft, results[i]);
    }
    for (uint32_t i = 0; i < node->arg_count; i++)
        draft_input(draft, row_of(l, node->args[i]));
    draft->head.call_operands = MAX(draft->head.call_operands, count + node->arg_count);

    for (const struct ir_node *part = l->first_parts[node->id]; part; part = l->next_parts[part->id])
        add_move(l, ACTION_COPY, define(l, part, AREA_VARYING), results[part->bits]);
    for (uint32_t i = 0; i < count; i++)
        rows_give_back(&draft->rows, results[i]);
}

/* Control flow */

static uint32_t add_control(struct lowering *l, enum action action, const struct ir_node *construct)
{
    return draft_step(&l->draft, (struct step){.action = action, .control.depth = l->constructs[construct->id].depth});
}

static void set_target(struct lowering *l, uint32_t step, uint32_t target)
{
    l->draft.steps.items[step].control.target = target;
}

/* With masks, lanes that left earlier have their values in the same rows. */
static void lower_exit(struct lowering *l, const struct ir_node *exit)
{
    const struct ir_node *target = exit->target;
    struct ir_node *const *results = ir_receivers_of(exit);
    bool has_masks = !agreement_within(&l->agreement, target);
    for (uint32_t i = 0; i < exit->arg_count; i++) {
        if (!l->live[results[i]->id])
            continue;
        struct operand result = row_of(l, results[i]);
        add_move(l, has_masks && result.area == AREA_VARYING ? ACTION_MERGE : ACTION_COPY, result,
                 row_of(l, exit->args[i]));
    }
    if (has_masks)
        add_control(l, ACTION_EXIT, target);
    else if (exit->list != &target->region->lists[ir_list_count(target) - 1])
        JOB_PUSH(l->draft.job, l->constructs[target->id].jumps) = add_control(l, ACTION_JUMP, target);
}

/* The parameters change all at once, so one that is passed on to another is set aside first. */
static void lower_repeat(struct lowering *l, const struct ir_node *repeat)
{
    struct ir_node *const *parameters = ir_receivers_of(repeat);
    struct change {
        struct operand value;
        bool is_needed, is_set_aside;
    } *changes = JOB_NEW(l->draft.job, struct change, repeat->arg_count);

    for (uint32_t i = 0; i < repeat->arg_count; i++) {
        const struct ir_node *arg = repeat->args[i];
        if (!l->live[parameters[i]->id] || arg == parameters[i])
            continue;
        bool changes_too = arg->op == IR_PARAMETER && arg->target == repeat->target;
        struct operand value = changes_too ? rows_take(&l->draft.rows, row_of(l, arg).area, arg->type) : row_of(l, arg);
        if (changes_too)
            add_move(l, ACTION_COPY, value, row_of(l, arg));
        changes[i] = (struct change){.value = value, .is_needed = true, .is_set_aside = changes_too};
    }
    for (uint32_t i = 0; i < repeat->arg_count; i++) {
        if (changes[i].is_needed)
            add_move(l, ACTION_COPY, row_of(l, parameters[i]), changes[i].value);
        if (changes[i].is_set_aside)
            rows_give_back(&l->draft.rows, changes[i].value);
    }
    set_target(l, add_control(l, ACTION_REPEAT, repeat->target), l->constructs[repeat->target->id].first_step);
}

static void enter_loop(struct lowering *l, const struct ir_node *loop)
{
    struct ir_node *const *parameters = loop->region->parameters;
    for (uint32_t i = 0; i < loop->arg_count; i++)
        if (l->live[parameters[i]->id])
            add_move(l, ACTION_COPY, define_receiver(l, parameters[i]), row_of(l, loop->args[i]));
    l->constructs[loop->id].first_step = l->draft.steps.count;
    for (uint32_t i = 0; i < loop->arg_count; i++)
        if (l->live[parameters[i]->id])
            add_claims(l, parameters[i]);
}

static void lower_function_call(struct lowering *l, const struct ir_node *call)
{
    const struct ir_node *function = call->target;
    for (uint32_t i = 0; i < call->arg_count; i++)
        if (l->live[function->region->parameters[i]->id])
            add_move(l, ACTION_COPY, row_of(l, function->region->parameters[i]), row_of(l, call->args[i]));
    set_target(l, add_control(l, ACTION_ENTER, function), l->constructs[function->id].first_step);
    for (const struct ir_node *part = l->first_parts[call->id]; part; part = l->next_parts[part->id])
        add_move(l, ACTION_COPY, define_receiver(l, part), row_of(l, ir_returned(part)));
}

static void lower_list(struct lowering *l, const struct ir_list *list);

static void lower_uniform_if(struct lowering *l, const struct ir_node *node)
{
    uint32_t branch = add_control(l, ACTION_BRANCH, node);
    draft_input(&l->draft, row_of(l, node->args[0]));
    lower_list(l, &node->region->lists[0]);
    set_target(l, branch, l->draft.steps.count);
    lower_list(l, &node->region->lists[1]);
}

static void lower_if(struct lowering *l, const struct ir_node *node)
{
    for (unsigned i = 0; i < 2; i++) {
        uint32_t arm = add_control(l, i == 0 ? ACTION_IF : ACTION_ELSE, node);
        if (i == 0)
            draft_input(&l->draft, row_of(l, node->args[0]));
        lower_list(l, &node->region->lists[i]);
        set_target(l, arm, l->draft.steps.count);
    }
}

/*   switch; choose; a jump to each arm; each arm, and a jump back to `choose` */
static void lower_switch(struct lowering *l, const struct ir_node *node)
{
    add_control(l, ACTION_SWITCH, node);
    uint32_t choose = add_control(l, ACTION_CHOOSE, node);
    l->draft.steps.items[choose].op = ir_list_count(node) - 1;
    draft_input(&l->draft, row_of(l, node->args[0]));
    for (unsigned i = 0; i < ir_list_count(node); i++)
        add_control(l, ACTION_JUMP, node);
    for (unsigned i = 0; i < ir_list_count(node); i++) {
        set_target(l, choose + 1 + i, l->draft.steps.count);
        lower_list(l, &node->region->lists[i]);
        set_target(l, add_control(l, ACTION_JUMP, node), choose);
    }
    set_target(l, choose, l->draft.steps.count);
}

enum { NO_END = UINT32_MAX };

/* Returns its END step, whose target is the caller's to set; or NO_END if it has no masks. */
static uint32_t lower_construct(struct lowering *l, const struct ir_node *node, uint32_t depth)
{
    const struct ir_region *region = node->region;
    struct construct *construct = &l->constructs[node->id];
    construct->depth = depth;
    l->draft.head.depth_count = MAX(l->draft.head.depth_count, depth + 1);
    for (uint32_t i = 0; i < region->result_count; i++)
        if (l->live[region->results[i]->id])
            define_receiver(l, region->results[i]);

    bool has_masks = !agreement_within(&l->agreement, node);
    if (has_masks)
        add_control(l, ACTION_BEGIN, node);
    if (node->op == IR_LOOP)
        enter_loop(l, node);
    if (node->op == IR_IF && has_masks)
        lower_if(l, node);
    else if (node->op == IR_IF)
        lower_uniform_if(l, node);
    else if (node->op == IR_SWITCH)
        lower_switch(l, node);
    else
        lower_list(l, &region->lists[0]);
    for (uint32_t i = 0; i < construct->jumps.count; i++)
        set_target(l, construct->jumps.items[i], l->draft.steps.count);
    uint32_t end = has_masks ? add_control(l, ACTION_END, node) : NO_END;

    for (uint32_t i = 0; i < region->result_count; i++)
        if (l->live[region->results[i]->id])
            add_claims(l, region->results[i]);
    return end;
}

/* Any node but a construct. */
static void lower_node(struct lowering *l, const struct ir_node *node)
{
    struct draft *draft = &l->draft;
    switch (node->op) {
    case IR_BALLOT: add_operation(l, node, (struct step){.action = ACTION_BALLOT}); break;
    case IR_SHUFFLE: add_operation(l, node, (struct step){.action = ACTION_SHUFFLE, .type = node->type}); break;
    case IR_REDUCE: lower_combine(l, node, ACTION_REDUCE); break;
    case IR_SCAN: lower_combine(l, node, ACTION_SCAN); break;
    case IR_PRESCAN: lower_combine(l, node, ACTION_PRESCAN); break;
    case IR_LOAD: lower_access(l, node, ACTION_LOAD); break;
    case IR_STORE: lower_access(l, node, ACTION_STORE); break;
    case IR_ATOMIC: lower_access(l, node, ACTION_ATOMIC); break;
    case IR_LOAD_LOCAL: lower_local(l, node, ACTION_LOAD_LOCAL, node->type); break;
    case IR_STORE_LOCAL: lower_local(l, node, ACTION_STORE_LOCAL, node->args[1]->type); break;
    case IR_LOCAL_ADDRESS:
        lower_local(l, node, ACTION_LOCAL_ADDRESS, draft->shader->locals.items[node->bits].addressed);
        break;
    case IR_FENCE:
        if (node->bits == IR_SCOPE_DEVICE)
            draft_step(draft, (struct step){.action = ACTION_FENCE});
        break;
    case IR_BARRIER:
        if (draft->head.takes_turns)
            draft_step(draft, (struct step){.action = ACTION_BARRIER});
        break;
    case IR_YIELD: add_operation(l, node, (struct step){.action = ACTION_YIELD}); break;
    case IR_PREFETCH:
    case IR_SUBGROUP_BARRIER: break; /* a subgroup is always in lockstep */
    case IR_CALL: lower_call(l, node); break;
    case IR_CALL_FUNCTION: lower_function_call(l, node); break;
    case IR_PART: break; /* its call has filled it */
    case IR_INVOKE: add_operation(l, node, (struct step){.action = ACTION_INVOKE}); break;
    case IR_EXIT: lower_exit(l, node); break;
    case IR_REPEAT: lower_repeat(l, node); break;
    default:
        if (!ir_has(node, IR_PURE))
            job_fail(draft->job, JIT_UNSUPPORTED, "internal error: the reference executor lacks the operation %s",
                     ir_ops[node->op].name);
        lower_pure(l, node);
    }
    if (node->type != IR_VOID)
        add_claims(l, node);
}

/* If no lane comes out of a construct, the rest of its list is skipped. */
static void lower_list(struct lowering *l, const struct ir_list *list)
{
    JOB_ARRAY(uint32_t) ends = {0};
    ir_for_each (node, list) {
        if (!l->live[node->id])
            continue;
        if (ir_has(node, IR_CONSTRUCT))
            JOB_PUSH(l->draft.job, ends) = lower_construct(l, node, l->constructs[list->owner->id].depth + 1);
        else if (!l->is_invariant[node->id])
            lower_node(l, node);
        rows_pass(&l->draft.rows, node);
    }
    for (uint32_t i = 0; i < ends.count; i++)
        if (ends.items[i] != NO_END)
            set_target(l, ends.items[i], l->draft.steps.count);
}

/* Each function has rows and masks of its own. There is no recursion, so that is all the stack that it needs. */
static void lower_function(struct lowering *l, const struct ir_node *function)
{
    const struct ir_region *region = function->region;
    l->constructs[function->id].first_step = l->draft.steps.count;
    for (uint32_t i = 0; i < region->parameter_count; i++) {
        if (l->live[region->parameters[i]->id]) {
            define_receiver(l, region->parameters[i]);
            add_claims(l, region->parameters[i]);
        }
    }
    uint32_t end = lower_construct(l, function, l->draft.head.depth_count);
    uint32_t last = add_control(l, function->op == IR_FUNCTION ? ACTION_RETURN : ACTION_FINISH, function);
    if (end != NO_END)
        set_target(l, end, last);
    rows_forget_spare(&l->draft.rows);
}

static bool is_invariant(const struct lowering *l, const struct ir_node *value)
{
    return ir_is_leaf(value) ? value->op != IR_SYSTEM || value->bits <= IR_SYSTEM_SCRATCH : l->is_invariant[value->id];
}

/* Such as the loads of descriptors and push constants. */
static void lower_if_invariant(struct ir_node *node, void *user)
{
    struct lowering *l = user;
    if (!l->live[node->id] || !ir_is_movable(node))
        return;
    for (uint32_t i = 0; i < node->arg_count; i++)
        if (!is_invariant(l, node->args[i]))
            return;
    prepare_node(node, l);
    l->is_invariant[node->id] = true;
    rows_keep(&l->draft.rows, node);
    lower_node(l, node);
}

struct reference_code reference_lower(const struct ir_shader *shader)
{
    struct job *job = shader->job;
    job_next_generation(job);
    struct lowering l = {
        .constructs = JOB_NEW(job, struct construct, shader->node_count),
        .first_parts = JOB_NEW(job, const struct ir_node *, shader->node_count),
        .next_parts = JOB_NEW(job, const struct ir_node *, shader->node_count),
        .is_invariant = JOB_NEW(job, bool, shader->node_count),
        .tests_claims = job->request->options.verify & JIT_VERIFY_CLAIMS,
    };
    ir_find_live(shader, &l.live, &l.used);
    draft_begin(&l.draft, shader, l.live);
    if (l.draft.is_quick) {
        l.agreement = agreement_find(shader, l.draft.head.workgroups > 1 ? GROUP_PACKED_BATCH : GROUP_BATCH);
        ir_walk(shader->root->list, lower_if_invariant, &l);
    }

    l.draft.head.body_start = l.draft.steps.count;
    ir_walk(shader->root->list, prepare_node, &l);
    uint32_t start = draft_step(&l.draft, (struct step){.action = ACTION_JUMP});
    ir_for_each (function, shader->root->list)
        if (l.live[function->id])
            lower_function(&l, function);
    set_target(&l, start, l.constructs[shader->root->id].first_step);
    return draft_finish(&l.draft);
}
