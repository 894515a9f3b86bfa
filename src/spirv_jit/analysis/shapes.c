/* Every rule has one form. It cuts each lane's offset in two: a *key*, which goes through the operation together with
 * the base, and a rest, whose effect on the result is a known *extra*.
 *
 *   (base + 37) >> 4, base a multiple of 16   =>   ((base + 32) >> 4) + 0
 *
 * Lanes with the same bases and keys make a class of the result. */
#include "spirv_jit/analysis/shapes.h"

#include <string.h>

#include "spirv_jit/analysis/powers.h"
#include "spirv_jit/ir/evaluate.h"

enum { MAX_GUARDED_COST = 32, MAX_SPLIT_DIVISOR = 4, CLASSES_PER_RISK = 4 };

/* What a rule takes for granted of `base + key` of the first argument, and the rests above it. */
enum assumption {
    NO_WRAP = 1 << 0,
    NO_SIGNED_WRAP = 1 << 1,
    NOT_NEGATIVE = 1 << 2,
    DIVISIBLE = 1 << 3,     /* by the second argument */
    SAME_QUOTIENT = 1 << 4, /* in all lanes */
    FIRST_WINS = 1 << 5,    /* a minimum or a maximum gives its first argument */
    LOW_BITS = 1 << 6,      /* the second argument's bits below `step` are `low_bits` */
    LONG_SHIFT = 1 << 7,    /* it shifts out all bits below `step` */
};

struct rule {
    const struct ir_node *node;
    const struct shape *args[3];
    uint64_t keys[3][TUFF_MAX_LANES];
    uint64_t extras[TUFF_MAX_LANES];
    unsigned assumptions;
    uint64_t divisor; /* where the second argument is a shift count or a mask */
    uint64_t step, low_bits;
    bool is_swapped; /* `args` are in the other order than the node's */
};

struct shape *shape_create(struct shapes *s, enum ir_type type, struct ir_node *base)
{
    struct shape *shape = job_alloc(s->r->job, 1, sizeof *shape + s->width * sizeof shape->offsets[0]);
    shape->type = type;
    shape->guard = ir_bool(s->r->b, true);
    shape->bases[0] = base;
    shape->class_count = base != NULL;
    return shape;
}

/* Takes the constant term out of a base. */
static struct ir_node *without_constant(struct shapes *s, struct ir_node *base, uint64_t *constant)
{
    struct ir_node *rest = ir_split_constant(base, constant);
    return rest ? rest : ir_const(s->r->b, base->type, 0);
}

const struct shape *shapes_get(struct shapes *s, struct ir_node *value)
{
    if (strides_worth_testing(s, value))
        return strides_test_expected(s, value);
    bool is_lane = ir_is_system(value, IR_SYSTEM_LANE);
    if (s->known[value->id] || (!is_lane && !shapes_uniform(s, value)))
        return s->known[value->id];
    uint64_t constant;
    struct ir_node *base = without_constant(s, is_lane ? ir_u32(s->r->b, 0) : ir_mapped(s->r, value), &constant);
    struct shape *shape = shape_create(s, base->type, base);
    for (uint32_t lane = 0; lane < s->width; lane++)
        shape->offsets[lane] = is_lane ? lane : constant;
    return s->known[value->id] = shape;
}

/* Whether all lanes have one value. */
static bool is_flat(const struct shapes *s, const struct shape *shape)
{
    for (uint32_t lane = 1; lane < s->width; lane++)
        if (shape->offsets[lane] != shape->offsets[0])
            return false;
    return shape->class_count == 1;
}

static bool is_constant(const struct shape *shape)
{
    return shape->class_count == 1 && ir_is_const(shape->bases[0]);
}

/* The lane's base plus its key, for one argument. */
static struct ir_node *keyed(struct shapes *s, const struct rule *rule, unsigned arg, uint32_t lane)
{
    struct ir_node *base = shape_base(rule->args[arg], lane);
    if (ir_is_const(base))
        return ir_const(s->r->b, base->type, rule->keys[arg][lane]);
    return base->type == IR_BOOL ? base : ir_op_imm(s->r->b, IR_ADD, base, rule->keys[arg][lane]);
}

/* Whether the assumptions hold for the values from `x` to `x + span`. */
static struct ir_node *assume(struct ir_builder *b, const struct rule *rule, struct ir_node *x, uint64_t span,
                              struct ir_node *y)
{
    uint64_t mask = ir_type_mask(x->type), sign = mask / 2 + 1;
    struct ir_node *holds = ir_bool(b, span < sign / 2);
    if (rule->divisor)
        y = ir_const(b, x->type, rule->divisor);
    if (span && (rule->assumptions & NO_WRAP))
        holds = ir_and(b, holds, ir_op_imm(b, IR_ULT, x, -span));
    bool may_carry = span && (x->ones & (UINT64_MAX >> __builtin_clzll(span)));
    if (may_carry && (rule->assumptions & NO_SIGNED_WRAP))
        holds = ir_and(b, holds, ir_op_imm(b, IR_SLT, x, sign - span));
    if (rule->assumptions & NOT_NEGATIVE)
        holds = ir_and(b, holds, ir_and(b, ir_op_imm(b, IR_ULT, x, sign - span), ir_op_imm(b, IR_ULT, y, sign)));
    if (rule->assumptions & DIVISIBLE)
        holds = ir_and(b, holds, ir_op_imm(b, IR_EQ, ir_urem(b, x, y), 0));
    if (span && (rule->assumptions & SAME_QUOTIENT))
        holds = ir_and(b, holds, ir_ult(b, ir_const(b, x->type, span), ir_sub(b, y, ir_urem(b, x, y))));
    if (rule->assumptions & FIRST_WINS) {
        enum ir_op op = rule->node->op, less = op == IR_UMIN || op == IR_UMAX ? IR_ULT : IR_SLT;
        struct ir_node *loses =
            op == IR_UMIN || op == IR_SMIN ? ir_op2(b, less, y, ir_op_imm(b, IR_ADD, x, span)) : ir_op2(b, less, x, y);
        holds = ir_and(b, holds, ir_not(b, loses));
    }
    if (rule->assumptions & LOW_BITS)
        holds = ir_and(b, holds, ir_op_imm(b, IR_EQ, ir_op_imm(b, IR_AND, y, rule->step - 1), rule->low_bits));
    if (rule->assumptions & LONG_SHIFT) {
        struct ir_node *count = ir_op_imm(b, IR_AND, y, ir_type_bits(y->type) - 1);
        holds = ir_and(b, holds, ir_not(b, ir_op_imm(b, IR_ULT, count, __builtin_ctzll(rule->step))));
    }
    return holds;
}

static bool same_class(const struct rule *rule, uint32_t x, uint32_t y)
{
    for (uint32_t i = 0; i < rule->node->arg_count; i++)
        if (rule->args[i]->classes[x] != rule->args[i]->classes[y] || rule->keys[i][x] != rule->keys[i][y])
            return false;
    return true;
}

/* The operation on a class's bases, where the assumptions hold. */
static struct ir_node *operate(struct ir_builder *b, const struct rule *rule, struct ir_node *const *args)
{
    enum ir_op op = rule->node->op;
    if (rule->assumptions & FIRST_WINS)
        return args[0];
    if ((rule->assumptions & NOT_NEGATIVE) && ir_divides(op))
        return ir_op2(b, op == IR_SDIV ? IR_UDIV : IR_UREM, args[0], args[1]);
    return ir_rebuild(b, rule->node, args);
}

/* Gives the lanes of the class that `leader` is the first of their base and offsets. */
static void build_class(struct shapes *s, const struct rule *rule, uint32_t leader, struct shape *shape)
{
    struct ir_builder *b = s->r->b;
    struct ir_node *args[3] = {0};
    for (uint32_t i = 0; i < rule->node->arg_count; i++)
        args[i] = keyed(s, rule, i, leader);
    uint64_t constant, span = 0;
    struct ir_node *base = without_constant(s, operate(b, rule, args), &constant);
    uint32_t index = 0;
    while (index < shape->class_count && shape->bases[index] != base)
        index++;
    shape->bases[index] = base;
    shape->class_count = MAX(shape->class_count, index + 1);
    for (uint32_t lane = leader; lane < s->width; lane++) {
        if (!same_class(rule, leader, lane))
            continue;
        shape->classes[lane] = index;
        shape->offsets[lane] = (constant + rule->extras[lane]) & ir_type_mask(shape->type);
        span = MAX(span, (rule->args[0]->offsets[lane] - rule->keys[0][lane]) & ir_type_mask(rule->args[0]->type));
    }
    if (rule->assumptions)
        shape->guard = ir_and(b, shape->guard, assume(b, rule, args[0], span, args[1]));
}

static struct shape *inherit(struct shapes *s, const struct rule *rule, struct shape *shape)
{
    shape->cost = 1;
    shape->doubtful = (rule->assumptions & (FIRST_WINS | LOW_BITS | LONG_SHIFT)) ||
                      ((rule->assumptions & SAME_QUOTIENT) && ir_divides(rule->node->op));
    for (uint32_t i = 0; i < COUNT_OF(rule->args) && rule->args[i]; i++) {
        shape->guard = ir_and(s->r->b, shape->guard, rule->args[i]->guard);
        shape->live_only |= rule->args[i]->live_only;
        shape->doubtful |= rule->args[i]->doubtful;
        shape->cost = MIN(shape->cost + rule->args[i]->cost, UINT16_MAX);
    }
    bool may_guard = shape->cost <= MAX_GUARDED_COST && job_optimises(s->r->job, OPTIMISE_GUARDS);
    return ir_equals(shape->guard, 1) || (may_guard && !ir_is_const(shape->guard)) ? shape : NULL;
}

/* NULL if it takes more classes than are worth having. */
static const struct shape *apply(struct shapes *s, const struct rule *rule)
{
    uint32_t leaders[IR_MAX_WINDOWS], count = 0;
    for (uint32_t lane = 0; lane < s->width; lane++) {
        uint32_t i = 0;
        while (i < count && !same_class(rule, leaders[i], lane))
            i++;
        if (i == MIN(IR_MAX_WINDOWS, s->width / 2))
            return NULL;
        if (i == count)
            leaders[count++] = lane;
    }
    struct shape *shape = shape_create(s, rule->node->type, NULL);
    for (uint32_t i = 0; i < count; i++)
        build_class(s, rule, leaders[i], shape);
    return inherit(s, rule, shape);
}

/* The whole offsets are the keys. That suits any operation, but takes a class for each distinct value. */
static void reset(const struct shapes *s, struct rule *rule)
{
    for (uint32_t i = 0; i < rule->node->arg_count; i++)
        memcpy(rule->keys[i], rule->args[i]->offsets, s->width * sizeof(uint64_t));
    memset(rule->extras, 0, s->width * sizeof(uint64_t));
    rule->assumptions = 0;
}

static uint64_t evaluate(const struct ir_node *node, uint64_t x, uint64_t y, uint64_t z)
{
    uint64_t mask = ir_type_mask(node->args[0]->type);
    if (node->op == IR_SELECT)
        return x ? y : z;
    return ir_evaluate(node->op, node->type, node->args[0]->type, (uint64_t[]){x & mask, y, z});
}

static const struct shape *of_constants(struct shapes *s, const struct rule *rule)
{
    struct shape *shape = shape_create(s, rule->node->type, ir_const(s->r->b, rule->node->type, 0));
    for (uint32_t lane = 0; lane < s->width; lane++)
        shape->offsets[lane] = evaluate(rule->node, rule->keys[0][lane], rule->keys[1][lane], rule->keys[2][lane]);
    return inherit(s, rule, shape);
}

/* For sums, truncation and multiplication by a constant, which don't mind wrapping. */
static const struct shape *of_linear(struct shapes *s, struct rule *rule)
{
    for (uint32_t lane = 0; lane < s->width; lane++) {
        rule->extras[lane] = evaluate(rule->node, rule->keys[0][lane], rule->keys[1][lane], 0);
        rule->keys[0][lane] = 0;
        if (rule->node->op != IR_MUL)
            rule->keys[1][lane] = 0;
    }
    return apply(s, rule);
}

static const struct shape *of_select(struct shapes *s, struct rule *rule)
{
    for (uint32_t lane = 0; rule->node->type != IR_BOOL && lane < s->width; lane++) {
        bool known = ir_is_const(shape_base(rule->args[0], lane));
        rule->extras[lane] = rule->keys[known && rule->keys[0][lane] ? 1 : 2][lane];
        rule->keys[1][lane] = known ? 0 : (rule->keys[1][lane] - rule->keys[2][lane]) & ir_type_mask(rule->node->type);
        rule->keys[2][lane] = 0;
    }
    return apply(s, rule);
}

/* Makes each lane's key the lowest offset in its class, rounded down to a multiple of the power of two `step`. Returns
 * the greatest rest. */
static uint64_t key_by_lowest(const struct shapes *s, struct rule *rule, uint64_t step)
{
    const struct shape *x = rule->args[0];
    int64_t lowest[IR_MAX_WINDOWS];
    uint64_t span = 0;
    for (uint32_t i = 0; i < IR_MAX_WINDOWS; i++)
        lowest[i] = INT64_MAX;
    for (uint32_t lane = 0; lane < s->width; lane++)
        lowest[x->classes[lane]] = MIN(lowest[x->classes[lane]], shape_offset(x, lane));
    for (uint32_t lane = 0; lane < s->width; lane++) {
        rule->keys[0][lane] = (uint64_t)lowest[x->classes[lane]] & -step;
        rule->extras[lane] = (uint64_t)shape_offset(x, lane) - rule->keys[0][lane];
        span = MAX(span, rule->extras[lane]);
    }
    return span;
}

/* A power of two that divides every base. */
static uint64_t alignment(const struct shape *shape)
{
    unsigned zeros = ir_type_bits(shape->type) - 1;
    for (uint32_t i = 0; i < shape->class_count; i++)
        zeros = MIN(zeros, ir_low_zeros(shape->bases[i]));
    return UINT64_C(1) << zeros;
}

/* For an operation on which the bits below `step` act apart from the rest, or not at all. */
static const struct shape *of_low_bits(struct shapes *s, struct rule *rule, uint64_t step, bool matter)
{
    uint64_t y = rule->keys[1][0];
    for (uint32_t lane = 0; lane < s->width; lane++) {
        uint64_t low = rule->keys[0][lane] & (step - 1);
        rule->keys[0][lane] = rule->node->op == IR_AND && y < step ? 0 : rule->keys[0][lane] - low;
        rule->extras[lane] = matter ? evaluate(rule->node, low, y, 0) - evaluate(rule->node, 0, y, 0) : 0;
    }
    return apply(s, rule);
}

/* For a mask or a shift count that only the dispatch knows. It is taken to leave the lanes of a class together. */
static const struct shape *of_unknown_bits(struct shapes *s, struct rule *rule)
{
    const struct ir_node *node = rule->node, *y = node->args[!rule->is_swapped];
    uint64_t aligned = alignment(rule->args[0]), span = key_by_lowest(s, rule, aligned);
    rule->step = MIN(aligned, UINT64_C(2) << (63 - __builtin_clzll(span | 1)));
    bool expects_ones = node->op == IR_AND ? !looks_like_high_bits(y) : looks_like_low_mask(y);
    rule->low_bits = expects_ones ? rule->step - 1 : 0;
    reset(s, rule);
    rule->assumptions = ir_has(node, IR_SHIFTS) ? LONG_SHIFT : LOW_BITS;
    for (uint32_t lane = 0; lane < s->width; lane++) {
        uint64_t low = rule->keys[0][lane] & (rule->step - 1);
        rule->keys[0][lane] -= low;
        if (rule->assumptions == LOW_BITS)
            rule->extras[lane] = evaluate(node, low, rule->low_bits, 0) - evaluate(node, 0, rule->low_bits, 0);
    }
    return apply(s, rule);
}

static const struct shape *of_division(struct shapes *s, struct rule *rule, uint64_t divisor, bool quotient,
                                       unsigned sign)
{
    uint64_t aligned = alignment(rule->args[0]);
    bool power = is_power_of_two(divisor), exact = power && aligned >= divisor;
    if (power && !exact && divisor <= MAX_SPLIT_DIVISOR) {
        key_by_lowest(s, rule, 1);
        for (uint32_t lane = 0; lane < s->width; lane++) {
            rule->keys[0][lane] += rule->extras[lane] % divisor;
            rule->extras[lane] = quotient ? rule->extras[lane] / divisor : 0;
        }
        rule->assumptions = sign | (quotient ? NO_WRAP : 0);
        return apply(s, rule);
    }

    uint64_t step = divisor ? MIN(aligned, divisor & -divisor) : 1;
    if (key_by_lowest(s, rule, step) < step) {
        rule->assumptions = sign;
    } else if (exact || (power && key_by_lowest(s, rule, divisor) >= divisor)) {
        rule->assumptions = sign | (quotient ? NO_WRAP : 0) | (exact ? 0 : DIVISIBLE);
    } else {
        /* Only worth a guard if few gangs straddle a multiple of the divisor. */
        if (key_by_lowest(s, rule, 1) * 4 > divisor && divisor && !power)
            return NULL;
        rule->assumptions = sign | NO_WRAP | SAME_QUOTIENT;
    }
    for (uint32_t lane = 0; lane < s->width; lane++) {
        uint64_t whole = divisor ? rule->extras[lane] / divisor : 0;
        rule->extras[lane] = quotient ? whole : rule->extras[lane] - whole * divisor;
    }
    return apply(s, rule);
}

/* The rules that cost nothing at run time. */
static const struct shape *without_guards(struct shapes *s, struct rule *rule)
{
    const struct ir_node *node = rule->node;
    const struct shape *x = rule->args[0], *y = rule->args[1];
    bool by_constant = y && is_constant(y) && is_flat(s, y) && x->type != IR_BOOL;
    switch (node->op) {
    case IR_ADD:
    case IR_SUB:
    case IR_TRUNC: return of_linear(s, rule);
    case IR_MUL: return by_constant ? of_linear(s, rule) : apply(s, rule);
    case IR_SELECT: return of_select(s, rule);
    case IR_AND:
    case IR_OR:
    case IR_XOR: return by_constant ? of_low_bits(s, rule, alignment(x), true) : apply(s, rule);
    case IR_ULT:
    case IR_SLT:
        if (!y || !is_flat(s, y))
            return apply(s, rule);
        return of_low_bits(s, rule, UINT64_C(1) << __builtin_ctzll(alignment(x) | alignment(y) | y->offsets[0]), false);
    default: return apply(s, rule);
    }
}

/* The rules that keep the number of classes down, under a guard if need be. */
static const struct shape *with_guards(struct shapes *s, struct rule *rule)
{
    enum ir_op op = rule->node->op;
    const struct shape *y = rule->args[1];
    if (rule->args[0]->type == IR_BOOL || (y && !is_flat(s, y)))
        return NULL;
    uint64_t constant = y && is_constant(y) ? y->offsets[0] : 0;
    unsigned sign = op == IR_SDIV || op == IR_SREM || op == IR_SMOD || op == IR_SSHR ? NOT_NEGATIVE : 0;
    bool takes_bits = op == IR_AND || op == IR_OR || op == IR_XOR || op == IR_USHR || op == IR_SSHR;
    if (takes_bits && y && !is_constant(y))
        return job_optimises(s->r->job, OPTIMISE_POWERS) ? of_unknown_bits(s, rule) : NULL;
    switch (op) {
    case IR_ZEXT:
    case IR_SEXT:
        key_by_lowest(s, rule, 1);
        rule->assumptions = op == IR_ZEXT ? NO_WRAP : NO_SIGNED_WRAP;
        return apply(s, rule);
    case IR_UMIN:
    case IR_UMAX:
    case IR_SMIN:
    case IR_SMAX:
        key_by_lowest(s, rule, 1);
        rule->assumptions = FIRST_WINS | (op == IR_UMIN || op == IR_UMAX ? NO_WRAP : NO_SIGNED_WRAP);
        return is_constant(rule->args[0]) && (op == IR_UMAX || op == IR_SMAX) ? NULL : apply(s, rule);
    case IR_UDIV:
    case IR_SDIV:
    case IR_UREM:
    case IR_SREM:
    case IR_SMOD: return of_division(s, rule, constant, op == IR_UDIV || op == IR_SDIV, sign);
    case IR_USHR:
    case IR_SSHR:
        rule->divisor = constant && constant < ir_type_bits(y->type) - 1 ? UINT64_C(1) << constant : 0;
        return rule->divisor ? of_division(s, rule, rule->divisor, true, sign) : NULL;
    case IR_AND:
        rule->divisor = (constant + 1) & ir_type_mask(rule->node->type);
        return constant && is_power_of_two(rule->divisor) ? of_division(s, rule, rule->divisor, false, 0) : NULL;
    default: return NULL;
    }
}

static const struct shape *find(struct shapes *s, struct ir_node *node)
{
    struct rule rule = {node};
    for (uint32_t i = 0; i < node->arg_count; i++) {
        struct ir_node *arg = node->args[i];
        if (ir_type_is_float(arg->type) || (!shapes_uniform(s, arg) && !shapes_get(s, arg)))
            return NULL;
    }
    bool all_constant = true;
    for (uint32_t i = 0; i < node->arg_count; i++) {
        rule.args[i] = shapes_get(s, node->args[i]);
        all_constant &= is_constant(rule.args[i]);
    }
    if (ir_has(node, IR_COMMUTES) && is_flat(s, rule.args[0])) { /* the rules want the varying one first */
        const struct shape *flat = rule.args[0];
        rule.args[0] = rule.args[1];
        rule.args[1] = flat;
        rule.is_swapped = true;
    }
    reset(s, &rule);
    if (all_constant)
        return of_constants(s, &rule);
    const struct shape *proved = without_guards(s, &rule);
    if (proved && proved->class_count == 1)
        return proved;
    reset(s, &rule);
    const struct shape *guarded = with_guards(s, &rule);
    if (!proved || !guarded)
        return proved ? proved : guarded;
    /* A guard that might fail time after time must save a good many classes. */
    bool may_often_fail = rule.assumptions & (DIVISIBLE | SAME_QUOTIENT | FIRST_WINS | LOW_BITS | LONG_SHIFT);
    return proved->class_count <= guarded->class_count * (may_often_fail ? CLASSES_PER_RISK : 1) ? proved : guarded;
}

/* The scalar that stands for a value whose shape is flat. */
static struct ir_node *as_scalar(struct shapes *s, struct ir_node *node, const struct shape *shape)
{
    struct rule whole = {.args = {shape}, .keys = {{shape->offsets[0]}}};
    struct ir_node *scalar = keyed(s, &whole, 0, 0);
    if (job_verifies(s->r->job, JIT_VERIFY_CLAIMS)) {
        struct ir_node *vector = ir_rebuild(s->r->b, node, ir_mapped_args(s->r, node));
        ir_claim(s->r->b, TUFF_CLAIM_UNIFORM, ir_eq(s->r->b, ir_opaque(s->r->b, vector), scalar));
    }
    return scalar;
}

void shapes_copy(struct shapes *s, struct ir_node *node)
{
    bool uniform = true;
    for (uint32_t i = 0; i < node->arg_count; i++)
        uniform &= shapes_uniform(s, node->args[i]);
    bool may_have_shape =
        !uniform && !strides_follow(s, node) && !ir_type_is_float(node->type) && node->op != IR_OPAQUE;
    const struct shape *shape = may_have_shape ? find(s, node) : NULL;
    if (shape && is_flat(s, shape) && ir_equals(shape->guard, 1)) {
        s->r->map[node->id] = as_scalar(s, node, shape);
        uniform = true;
    } else {
        s->known[node->id] = shape;
        ir_rewrite_copy(s->r, node);
    }
    shapes_set_uniform(s, node, uniform);
}

void shapes_begin(struct shapes *s, struct ir_rewrite *r)
{
    *s = (struct shapes){
        .r = r,
        .width = r->from->info.gang_width,
        .divergence = divergence_find(r->from, GROUP_GANG),
        .known = JOB_NEW(r->job, const struct shape *, r->from->node_count),
        .strides = JOB_NEW(r->job, struct stride *, r->from->node_count),
        .mask_epoch = 1,
    };
}
