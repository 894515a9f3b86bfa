/* The builder's algebra and bounds against plain evaluation. */
#include <string.h>

#include "spirv_jit/ir/builder.h"
#include "spirv_jit/ir/evaluate.h"
#include "spirv_jit/ir/verify.h"
#include "support.h"

enum { INPUTS = 3, STEPS = 12, ROUNDS = 40000 };

static uint64_t random_next(uint64_t *seed)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return *seed >> 33;
}

/* Numbers at which rules tend to go wrong. */
static uint32_t random_edge(uint64_t *seed)
{
    uint32_t power = 1U << random_next(seed) % 32;
    const uint32_t edges[] = {random_next(seed) % 34, power, power - 1, -power, -(random_next(seed) % 5),
                              random_next(seed)};
    return edges[random_next(seed) % COUNT_OF(edges)];
}

static uint64_t value_of(const struct ir_node *node, const uint32_t *inputs)
{
    uint64_t args[3] = {0}, value;
    for (uint32_t i = 0; i < node->arg_count; i++)
        args[i] = value_of(node->args[i], inputs);
    if (ir_is_leaf(node))
        value = ir_is_const(node) ? node->bits : inputs[node->bits - IR_SYSTEM_WORKGROUP_X];
    else if (node->op == IR_SELECT)
        value = args[args[0] ? 1 : 2];
    else
        value = ir_evaluate(node->op, node->type, node->args[0]->type, args);
    assert_true(value <= node->max);
    assert_int_equal(value & ~node->ones, 0);
    return value;
}

static void build_random_expression(struct job *job, void *user)
{
    static const enum ir_op ops[] = {IR_ADD,  IR_ADD,  IR_ADD,  IR_SUB,  IR_MUL,  IR_MUL,  IR_UDIV, IR_UREM,
                                     IR_SDIV, IR_SREM, IR_SMOD, IR_AND,  IR_AND,  IR_OR,   IR_XOR,  IR_SHL,
                                     IR_USHR, IR_USHR, IR_SSHR, IR_UMIN, IR_UMAX, IR_SMIN, IR_SMAX, IR_EQ,
                                     IR_NE,   IR_ULT,  IR_SLT,  IR_ZEXT, IR_SEXT};
    uint64_t *seed = user;
    struct ir_builder *b = ir_builder_create(job);
    struct ir_node *nodes[INPUTS + STEPS];
    uint32_t values[INPUTS + STEPS];
    for (unsigned i = 0; i < INPUTS; i++) {
        nodes[i] = ir_system(b, IR_SYSTEM_WORKGROUP_X + i);
        values[i] = random_edge(seed);
    }
    for (unsigned i = INPUTS; i < INPUTS + STEPS; i++) {
        enum ir_op op = ops[random_next(seed) % COUNT_OF(ops)];
        unsigned x = i - 1 - random_next(seed) % INPUTS, y = random_next(seed) % (2 * i);
        uint64_t args[] = {values[x], y < i ? values[y] : random_edge(seed)};
        if (op == IR_ZEXT || op == IR_SEXT) {
            nodes[i] = ir_convert(b, op, IR_I32, ir_trunc(b, IR_I8, nodes[x]));
            values[i] = op == IR_ZEXT ? values[x] & 0xff : (uint32_t)sign_extend(values[x], 8);
        } else {
            struct ir_node *result = ir_op2(b, op, nodes[x], y < i ? nodes[y] : ir_u32(b, args[1]));
            values[i] = ir_evaluate(op, result->type, IR_I32, args);
            nodes[i] = ir_zext(b, IR_I32, result);
        }
        assert_int_equal(value_of(nodes[i], values), values[i]);
    }
}

static enum jit_status run_job(void (*work)(struct job *job, void *user), void *user, const char *complaint)
{
    struct jit_error error = {0};
    enum jit_status status = job_run(&(struct jit_request){0}, work, user, &error);
    assert_non_null(strstr(error.message, complaint));
    return status;
}

static void simplified_integers_keep_their_value_and_their_bounds(void **state)
{
    uint64_t seed = 1;
    for (unsigned round = 0; round < ROUNDS; round++)
        assert_int_equal(run_job(build_random_expression, &seed, ""), JIT_OK);
}

static void add_float_to_integer(struct job *job, void *user)
{
    struct ir_builder *b = ir_builder_create(job);
    ir_add(b, ir_u32(b, 1), ir_float(b, IR_F32, 1));
}

static void operands_of_the_wrong_type_fail_the_job(void **state)
{
    assert_int_equal(run_job(add_float_to_integer, NULL, "f32 does not fit the operation 'add'"), JIT_INVALID);
}

static void build_in_a_dead_arm(struct job *job, void *user)
{
    struct ir_builder *b = ir_builder_create(job);
    struct ir_node *value = ir_system(b, IR_SYSTEM_WORKGROUP_X);
    ir_if_begin(b, ir_bool(b, false));
    struct ir_node *inner = ir_lanes_begin(b, ir_bool(b, true));
    ir_exit_with(b, inner, &value, 1);
    struct ir_node **results = ir_end_with(b);
    assert_non_null(results);
    assert_ptr_equal(results[0], value);
    ir_end(b);
    ir_verify(ir_builder_finish(b), "the test");
}

static void a_construct_in_unreachable_code_still_gives_values(void **state)
{
    assert_int_equal(run_job(build_in_a_dead_arm, NULL, ""), JIT_OK);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(simplified_integers_keep_their_value_and_their_bounds),
        cmocka_unit_test(operands_of_the_wrong_type_fail_the_job),
        cmocka_unit_test(a_construct_in_unreachable_code_still_gives_values),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
