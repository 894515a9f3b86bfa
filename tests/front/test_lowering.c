/* What the IR looks like where results alone can't tell: tables, loops for copies, fences and the flags of loads. */
#include <stdlib.h>

#include "support.h"

#define BUFFER "layout(binding = 0) buffer B { uint i, result; };"
#define SCOPES "#pragma use_vulkan_memory_model\n#extension GL_KHR_memory_scope_semantics : require\n"

static struct outcome lower(const char *source)
{
    struct outcome outcome = translate_and_free(module_from_glsl(source));
    assert_accepted(&outcome);
    return outcome;
}

static void an_indexed_constant_array_becomes_a_table(void **state)
{
    struct outcome outcome =
        lower(BUFFER "const uint primes[] = {2, 3, 5, 7, 11}; void main() { result = primes[i]; }");
    assert_int_equal(outcome.cell_count, 0);
    outcome = lower(BUFFER "uint primes[] = {2, 3, 5, 7, 11}; void main() { result = primes[i]; }");
    assert_int_equal(outcome.cell_count, 0);
}

static void an_array_that_a_callee_changes_is_no_table(void **state)
{
    struct outcome outcome = lower(BUFFER "void change(inout uint a[3]) { a[i] = 0; }"
                                          "void main() { uint a[] = {2, 3, 5}; change(a); result = a[i]; }");
    assert_true(outcome.cell_count >= 3);
}

static void a_big_array_is_copied_by_one_loop(void **state)
{
    struct outcome outcome = lower(BUFFER "uint a[5000], b[5000]; void main() { a[i] = 1; b = a; result = b[i]; }");
    assert_int_equal(outcome.ops[IR_LOOP], 1);
    assert_true(outcome.node_count < 50);
    assert_true(outcome.cell_count < 10010);
}

static void a_big_aggregate_is_not_copied_just_to_take_a_part(void **state)
{
    struct sketch sketch = {
        .declarations = "%n = OpConstant %uint 5000\n%t = OpTypeArray %uint %n\n%p = OpTypePointer Workgroup %t\n"
                        "%v = OpVariable %p Workgroup",
        .body = "%all = OpLoad %t %v\n%part = OpCompositeExtract %uint %all 77\nOpStore %first %part",
    };
    struct outcome outcome = translate_and_free(module_from_sketch(sketch));
    assert_accepted(&outcome);
    assert_int_equal(outcome.ops[IR_LOOP], 0);
    assert_int_equal(outcome.cell_count, 0);
}

static void a_branch_that_specialisation_rules_out_takes_no_shared_memory(void **state)
{
    struct outcome outcome = lower(BUFFER "layout(constant_id = 7) const uint n = 1; shared uint used[n], unused[999];"
                                          "void main() { if (n == 1) unused[i] = 1; else used[i] = 1; }");
    assert_int_equal(outcome.info.shared_bytes, 48 * 4);
}

static void a_flat_workgroup_needs_no_division(void **state)
{
    struct outcome outcome = lower(BUFFER "layout(local_size_x = 96) in; void main() {"
                                          "uvec3 id = gl_GlobalInvocationID; result = id.x + id.y + id.z; }");
    assert_int_equal(outcome.ops[IR_UDIV] + outcome.ops[IR_UREM] + outcome.ops[IR_USHR], 0);
}

static void only_device_memory_at_a_wide_scope_needs_a_device_fence(void **state)
{
    struct outcome outcome = lower("void main() { memoryBarrierShared(); groupMemoryBarrier(); barrier(); }");
    assert_int_equal(outcome.ops[IR_FENCE], 2);
    assert_int_equal(outcome.device_fences, 0);
    outcome = lower("void main() { memoryBarrierBuffer(); }");
    assert_int_equal(outcome.device_fences, 1);
}

static void only_loads_that_other_workgroups_may_feed_are_volatile(void **state)
{
    struct outcome outcome = lower("layout(binding = 0) buffer B { coherent uint a; volatile uint b; uint c; };"
                                   "void main() { c += a + b; }");
    assert_int_equal(outcome.global_loads, 3);
    assert_int_equal(outcome.volatile_loads, 2);
    outcome = lower(SCOPES "layout(binding = 0) buffer B { queuefamilycoherent uint a; workgroupcoherent uint b;"
                           "nonprivate uint c; }; void main() { c += a + b; }");
    assert_int_equal(outcome.global_loads, 3);
    assert_int_equal(outcome.volatile_loads, 1);
}

static void loads_through_descriptors_that_may_be_stale_are_not_speculated(void **state)
{
    struct outcome outcome = lower("layout(binding = 0) buffer B { uint result; };"
                                   "layout(binding = 1) readonly buffer Plain { uint plain; };"
                                   "layout(binding = 2) buffer Many { uint value; } many[4];"
                                   "layout(binding = 3) buffer Stale { uint stale; };"
                                   "void main() { result = plain + many[1].value + stale; }");
    assert_int_equal(outcome.global_loads, 3);
    assert_int_equal(outcome.speculatable_loads, 1);
    assert_int_equal(outcome.read_only_loads, 1);
}

static void either_byte_order_gives_the_same_ir(void **state)
{
    struct module module = module_from_glsl(BUFFER "void main() { result = max(i, 3); }");
    struct outcome native = translate(module);
    for (size_t i = 0; i < module.word_count; i++)
        module.words[i] = __builtin_bswap32(module.words[i]);
    struct outcome swapped = translate_and_free(module);
    assert_accepted(&swapped);
    assert_int_equal(swapped.ops[IR_UMAX], 1);
    assert_memory_equal(swapped.ops, native.ops, sizeof(native.ops));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_indexed_constant_array_becomes_a_table),
        cmocka_unit_test(an_array_that_a_callee_changes_is_no_table),
        cmocka_unit_test(a_big_array_is_copied_by_one_loop),
        cmocka_unit_test(a_big_aggregate_is_not_copied_just_to_take_a_part),
        cmocka_unit_test(a_branch_that_specialisation_rules_out_takes_no_shared_memory),
        cmocka_unit_test(a_flat_workgroup_needs_no_division),
        cmocka_unit_test(only_device_memory_at_a_wide_scope_needs_a_device_fence),
        cmocka_unit_test(only_loads_that_other_workgroups_may_feed_are_volatile),
        cmocka_unit_test(loads_through_descriptors_that_may_be_stale_are_not_speculated),
        cmocka_unit_test(either_byte_order_gives_the_same_ir),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
