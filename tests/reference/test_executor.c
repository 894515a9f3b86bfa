/* The reference executor against answers that are worked out here. */
#include <stdlib.h>
#include <string.h>

#include "spirv_jit/binary.h"
#include "spirv_jit/ir/builder.h"
#include "spirv_jit/reference/program.h"
#include "support.h"

static const struct launch once;

static void fill_a(void)
{
    for (uint32_t i = 0; i < WORDS; i++)
        a[i] = i;
}

static void lanes_leave_nested_loops_with_their_own_values(void **state)
{
    fill_a();
    interpret(100, "",
              "uint x = 1, y = 2, z = 3;"
              "for (uint i = 0; i < a[id] % 7; i++) {"
              "    uint t = x; x = y; y = z; z = t;"
              "    if (i == id % 3) continue;"
              "    for (uint k = 0; k < a[id] % 4; k++) { if (x + k == 9) { b[id] = i; return; } x += k; }"
              "}"
              "b[id] = x << 20 | y << 10 | z;",
              (struct launch){.workgroups = 3});
    for (uint32_t id = 0; id < 300; id++) {
        uint32_t x = 1, y = 2, z = 3, returned_in = UINT32_MAX;
        for (uint32_t i = 0; i < id % 7 && returned_in == UINT32_MAX; i++) {
            uint32_t t = x;
            x = y;
            y = z;
            z = t;
            for (uint32_t k = 0; i != id % 3 && k < id % 4 && returned_in == UINT32_MAX; k++) {
                returned_in = x + k == 9 ? i : UINT32_MAX;
                x += k;
            }
        }
        assert_int_equal(b[id], returned_in == UINT32_MAX ? x << 20 | y << 10 | z : returned_in);
    }
    assert_int_equal(b[300], 0);
}

static void a_barrier_does_not_wait_for_invocations_that_have_returned(void **state)
{
    fill_a();
    interpret(1024, "shared uint s[1024];",
              "if (lid >= 700) return; s[lid] = a[id]; barrier(); b[id] = s[699 - lid] + 1;", once);
    for (uint32_t id = 0; id < 1024; id++)
        assert_int_equal(b[id], id < 700 ? 700 - id : 0);
}

static void accesses_out_of_bounds_read_zero_and_write_nothing(void **state)
{
    fill_a();
    interpret(16, "",
              "b[id] = a[id] + a[id + 0x40000000]; a[id] = 100; a[id + 0x40000000] = 7;"
              "b[16 + id] = atomicAdd(a[id], 1);"
              "uint p[4]; for (uint i = 0; i < 4; i++) p[i] = i + 1; p[id + 4] = 9; b[32 + id] = p[id];",
              (struct launch){.a_words = 10});
    for (uint32_t id = 0; id < 16; id++) {
        assert_int_equal(a[id], id < 10 ? 101 : id);
        assert_int_equal(b[id], id < 10 ? id : 0);
        assert_int_equal(b[16 + id], id < 10 ? 100 : 0);
        assert_int_equal(b[32 + id], id < 4 ? id + 1 : 0);
    }
}

static void subgroups_can_take_a_lock_in_turn(void **state)
{
    struct tuff_kernel_info info = interpret(256, "",
                                             "if (subgroupElect()) {"
                                             "    while (atomicCompSwap(b[0], 0, 1) != 0) {}"
                                             "    b[1] += gl_SubgroupID + 1; memoryBarrier(); atomicExchange(b[0], 0);"
                                             "}",
                                             (struct launch){.workgroups = 2});
    assert_int_equal(b[1], 2 * 36);
    assert_true(info.polls);
}

static void a_subgroup_can_wait_for_any_other_between_barriers(void **state)
{
    struct tuff_kernel_info info = interpret(128, "shared uint turn, order[4];",
                                             "if (lid == 0) turn = 0; barrier();"
                                             "while (turn != 3 - gl_SubgroupID) memoryBarrierShared();"
                                             "if (subgroupElect()) { order[turn] = gl_SubgroupID + 1; turn++; }"
                                             "barrier(); b[id] = order[lid % 4];",
                                             once);
    for (uint32_t id = 0; id < 128; id++)
        assert_int_equal(b[id], 4 - id % 4);
    assert_false(info.polls);
}

static void an_invocation_can_wait_for_a_plain_store(void **state)
{
    interpret(64, "", "uint v = 0; if (lid >= 4) do v = b[lid - 4]; while (v == 0); b[lid] = v + 1;", once);
    for (uint32_t id = 0; id < 64; id++)
        assert_int_equal(b[id], id / 4 + 1);
}

/* The shader sets the flag itself, in the midst of the loop. */
static void the_stop_flag_ends_an_endless_loop(void **state)
{
    static const char *const bodies[] = {
        "b[id] = 1; for (uint i = 0; a[1] != 0; i++) if (i == 1000) b[64] = 1; b[id] = 2;",
        "b[id] = 1; for (uint i = 0; atomicOr(a[1], 0) != 0; i++) if (i == 1000) b[64] = 1; b[id] = 2;",
    };
    fill_a();
    for (unsigned i = 0; i < COUNT_OF(bodies); i++) {
        interpret(8, "", bodies[i], (struct launch){.workgroups = 2, .stop = (const _Atomic bool *)&b[64]});
        for (uint32_t id = 0; id < 16; id++)
            assert_int_equal(b[id], id < 8);
    }
}

static void long_code_reuses_its_rows(void **state)
{
    fill_a();
    struct tuff_kernel_info info =
        interpret(1024, "#define X4(s) s s s s\n",
                  "uint x = a[id]; X4(X4(X4(X4(X4(x = x * 3 ^ x >> 7;))))) barrier(); b[id] = x;", once);
    assert_true(info.scratch_bytes <= 10 * 1024 * sizeof(uint32_t));
    for (uint32_t id = 0; id < 1024; id++) {
        uint32_t x = id;
        for (int i = 0; i < 1024; i++)
            x = x * 3 ^ x >> 7;
        assert_int_equal(b[id], x);
    }
}

static void large_private_arrays_are_not_kept_for_a_whole_workgroup(void **state)
{
    fill_a();
    struct tuff_kernel_info info = interpret(
        1000, "", "uint p[100000]; p[a[id] * 99] = id; p[a[id] * 99 + 1] = 5; b[id] = p[id * 99] + p[id * 99 + 1];",
        once);
    assert_true(info.scratch_bytes <= 2 << 20);
    for (uint32_t id = 0; id < 1000; id++)
        assert_int_equal(b[id], id + 5);
}

static void dead_lanes_hold_junk_when_claims_are_tested(void **state)
{
    fill_a();
    interpret(32, "", "if (lid < 16) b[id] = subgroupShuffle(lid + 1, a[id] * 2);", once);
    for (uint32_t id = 0; id < 16; id++)
        assert_int_equal(b[id] == id * 2 + 1, id < 8);
}

/* if (index < live) b[index] = a[index], where the load is said to be at most `max` and to have only the bits `ones`.
 */
struct claim {
    uint32_t live;
    uint64_t max, ones;
    struct jit_binary binary;
};

enum { CLAIMED_WORD = 77 };

static void build_claim(struct job *job, void *user)
{
    struct claim *claim = user;
    job->target = backend_target(0);
    struct ir_builder *builder = ir_builder_create(job);
    builder->shader->info = (struct tuff_kernel_info){.workgroup_size = {8, 1, 1}, .subgroup_size = 8};
    struct ir_node *index = ir_system(builder, IR_SYSTEM_LOCAL_INDEX);
    struct ir_address address = {
        .base = ir_u64(builder, (uintptr_t)a),
        .limit = ir_u32(builder, sizeof a),
        .index = index,
        .stride = 4,
        .space = IR_SPACE_GLOBAL,
    };
    ir_if_begin(builder, ir_op_imm(builder, IR_ULT, index, claim->live));
    job->source = CLAIMED_WORD;
    struct ir_node *value = ir_load(builder, IR_I32, &address);
    job->source = 0;
    ir_range_assume(builder->shader, value, (struct ir_range){claim->max, claim->ones});
    address.base = ir_u64(builder, (uintptr_t)b);
    ir_store(builder, &address, value);
    ir_end(builder);
    claim->binary = binary_for_reference(ir_builder_finish(builder));
}

static unsigned claims_broken_by(struct claim claim, uint32_t verify)
{
    const struct jit_request request = {.options = {.tier = JIT_TIER_REFERENCE, .verify = verify}};
    struct jit_error error;
    assert_int_equal(job_run(&request, build_claim, &claim, &error), JIT_OK);
    fill_a();
    run_binary(claim.binary, once);
    free(claim.binary.data);
    return broken_claims.count;
}

static void a_false_claim_about_a_live_lane_is_reported(void **state)
{
    assert_int_equal(claims_broken_by((struct claim){.live = 6, .max = 5, .ones = 7}, JIT_VERIFY_CLAIMS), 0);
    assert_int_equal(claims_broken_by((struct claim){.live = 7, .max = 5, .ones = 7}, JIT_VERIFY_CLAIMS), 1);
    assert_int_equal(broken_claims.source, CLAIMED_WORD);
    assert_int_equal(claims_broken_by((struct claim){.live = 3, .max = 5, .ones = 5}, JIT_VERIFY_CLAIMS), 1);
    assert_int_equal(claims_broken_by((struct claim){.live = 7, .max = 5, .ones = 7}, 0), 0);
    assert_int_equal(b[6], 6);
}

static enum jit_status load_status(const void *data, size_t size)
{
    struct tuff_kernel *kernel;
    struct jit_error error;
    enum jit_status status = jit_load(data, size, &kernel, &error);
    jit_unload(kernel);
    return status;
}

static void a_damaged_program_is_refused(void **state)
{
    struct module module = module_of(64, "", "for (uint i = 0; i < a[id]; i++) b[i] += id;");
    struct jit_binary binary = binary_of(module, (struct jit_options){.tier = JIT_TIER_REFERENCE}, 0);
    char *bytes = binary.data;
    const size_t start = sizeof(struct binary_header);
    struct program head;
    memcpy(&head, bytes + start, sizeof head);
    size_t last_step = start + program_operands_start(&head) - sizeof(struct step);
    const size_t places[] = {
        offsetof(struct binary_header, info.scratch_bytes),
        start + offsetof(struct program, row_counts),
        start + offsetof(struct program, step_count),
        start + offsetof(struct program, gang_lanes),
        start + program_steps_start(&head) + offsetof(struct step, action),
        start + program_steps_start(&head) + offsetof(struct step, input_count),
        start + program_steps_start(&head) + offsetof(struct step, first_operand) + 2,
        start + program_operands_start(&head) + 2,
        last_step - sizeof(struct step) + offsetof(struct step, control.depth),
        last_step - sizeof(struct step) + offsetof(struct step, control.target) + 2,
        last_step + offsetof(struct step, action),
    };
    for (unsigned i = 0; i < COUNT_OF(places); i++) {
        bytes[places[i]] ^= 0x41;
        assert_int_equal(load_status(bytes, binary.size), JIT_FOREIGN);
        bytes[places[i]] ^= 0x41;
    }
    assert_int_equal(load_status(bytes, binary.size - 1), JIT_FOREIGN);
    assert_int_equal(load_status(bytes, binary.size), JIT_OK);

    /* It holds no pointer and no stray padding, so it is the same each time. */
    struct jit_binary again = binary_of(module, (struct jit_options){.tier = JIT_TIER_REFERENCE}, 0);
    assert_int_equal(again.size, binary.size);
    assert_memory_equal(bytes + start, (char *)again.data + start, binary.size - start);
    free(again.data);
    free(binary.data);
    free(module.words);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lanes_leave_nested_loops_with_their_own_values),
        cmocka_unit_test(a_barrier_does_not_wait_for_invocations_that_have_returned),
        cmocka_unit_test(accesses_out_of_bounds_read_zero_and_write_nothing),
        cmocka_unit_test(subgroups_can_take_a_lock_in_turn),
        cmocka_unit_test(a_subgroup_can_wait_for_any_other_between_barriers),
        cmocka_unit_test(an_invocation_can_wait_for_a_plain_store),
        cmocka_unit_test(the_stop_flag_ends_an_endless_loop),
        cmocka_unit_test(long_code_reuses_its_rows),
        cmocka_unit_test(large_private_arrays_are_not_kept_for_a_whole_workgroup),
        cmocka_unit_test(dead_lanes_hold_junk_when_claims_are_tested),
        cmocka_unit_test(a_false_claim_about_a_live_lane_is_reported),
        cmocka_unit_test(a_damaged_program_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
