/* What the passes together make of GLSL. tests/ir has each of them alone. */
#include <string.h>

#include "spirv_jit/ir/switches.h"
#include "spirv_jit/ir/text.h"
#include "spirv_jit/ir/verify.h"
#include "spirv_jit/llvm/backend.h"
#include "support.h"
#include "util/cpu.h"

#define WIDTH(lanes) .options.gang_width = (lanes)
#define WITHOUT(name) .options.disabled = jit_optimisation_bit(OPTIMISE_##name)

static void assert_change(const char *stage, const char *text, unsigned before, unsigned after)
{
    unsigned index = 1;
    while (strcmp(jit_stage_name(index), stage))
        index++;
    assert_int_equal(lines_with(jit_stage_name(index - 1), text), before);
    assert_int_equal(lines_with(stage, text), after);
}

static void halves_are_computed_wide_and_rounded_once(void **state)
{
    compile((struct shader){64, .body = "float16_t x = float16_t(f[id]); f[id] = float(x * x + x);"});
    assert_change("halves", "f16 = fmul", 1, 0);
    assert_int_equal(lines_with("simplify", "f16 = fconvert"), 2);
}

static void precise_halves_are_rounded_after_each_operation(void **state)
{
    compile((struct shader){64, .body = "float16_t x = float16_t(f[id]); precise float16_t y = x * x + x; f[id] = y;"});
    assert_int_equal(lines_with("simplify", "f16 = fconvert"), 3);
}

#define SEARCH(leaving) \
    "for (uint i = 0; i < n; i++) if (a[i] == id) { f[id] = exp(sin(f[i])) + tan(f[id]); " leaving " break; }"

static void costly_work_before_a_break_moves_behind_the_loop(void **state)
{
    compile((struct shader){64, .body = SEARCH("")});
    assert_int_equal(loop_depth_of("halves", "store global"), 1);
    assert_int_equal(loop_depth_of("exits", "store global"), 0);
}

static void work_that_sees_other_lanes_stays_in_its_loop(void **state)
{
    compile((struct shader){64, .body = SEARCH("b[id] = subgroupAdd(1u);")});
    assert_int_equal(loop_depth_of("exits", "reduce"), 1);
}

static void variables_become_values_and_an_indexed_array_stays(void **state)
{
    compile(
        (struct shader){64, .body = "uint s = 0, t[100]; for (uint i = 0; i < n; i++) t[i] = s += i; a[id] = t[m];"});
    assert_int_equal(lines_with("exits", "load_local"), 6);
    assert_int_equal(lines_with("promote", "load_local"), 1);
    assert_int_equal(lines_with("promote", "store_local"), 1);
}

static void dead_code_goes_and_equal_values_are_shared(void **state)
{
    compile((struct shader){64, .body = "uint x = a[id], y = x; uint unused = x % m; b[id] = x / n + y / n;"});
    assert_int_equal(lines_with("front", "udiv"), 2);
    assert_int_equal(lines_with("simplify", "udiv"), 1);
    assert_int_equal(lines_with("simplify", "urem"), 0);
}

static void unrolling_lets_an_array_become_values(void **state)
{
    compile((struct shader){64, .body = "uint t[8]; for (int i = 0; i < 8; i++) t[i] = a[id + i];"
                                        "for (int i = 0; i < 8; i++) b[id * 8 + i] = t[7 - i];"});
    assert_change("unroll", "loop @", 2, 0);
    assert_change("arrays", "load_local", 8, 0);
}

static void a_counter_that_starts_at_the_lane_has_a_trip_count(void **state)
{
    compile((struct shader){64, .body = "for (uint i = lid; i < 256; i += 64) b[i] = i;"});
    assert_change("unroll", "store global", 1, 4);
}

static void unrolling_has_a_budget_even_when_asked_for(void **state)
{
    compile((struct shader){64, .body = "[[unroll]] for (uint i = 0; i < 1000; i++) b[i * 64 + id] = i;"});
    assert_change("unroll", "store global", 1, 1);
}

static void a_tiny_array_is_indexed_by_selects(void **state)
{
    compile((struct shader){64, .body = "uint t[2] = uint[](a[id], b[id]); b[id] = t[a[n]];"});
    assert_change("arrays", "load_local", 1, 0);
}

static void a_strided_counter_becomes_uniform(void **state)
{
    compile((struct shader){64, .body = "for (uint i = lid; i < n; i += 64) b[i] = a[i];", WITHOUT(EDGES)});
    assert_change("induction", "= local_index word", 1, 0);
    assert_int_equal(lines_with("memory", "wide"), 2);
}

static void a_product_fuses_unless_it_is_precise_or_wanted_elsewhere(void **state)
{
    compile((struct shader){64, .body = "f[id] = f[id] * f[n] + f[m];"});
    assert_change("fuse", "fmad", 0, 1);
    compile((struct shader){64, .body = "precise float x = f[id] * f[n] + f[m]; f[id] = x;"});
    assert_change("fuse", "fmad", 0, 0);
    compile((struct shader){64, .body = "float p = f[id] * f[n]; f[id] = p + f[m]; f[id + 64] = p;"});
    assert_change("fuse", "fmad", 0, 0);
}

static void subgroup_operations_tie_the_gang_to_the_subgroup(void **state)
{
    for (uint32_t size = 4; size <= 64; size *= 2) {
        compile((struct shader){128, .body = "a[id] = subgroupAdd(a[id]);", .options = {size, .gang_width = 8}});
        assert_int_equal(kernel_info()->gang_width, size);
    }
}

static void tiny_workgroups_share_a_gang_unless_they_cooperate(void **state)
{
    compile((struct shader){1, .body = "a[id]++;"});
    assert_int_equal(kernel_info()->workgroups_per_gang, 16);
    compile((struct shader){2, "shared uint s[2];", "s[lid] = a[id]; barrier(); a[id] = s[1 - lid];"});
    assert_int_equal(kernel_info()->workgroups_per_gang, 1);
}

static void barriers_become_loops_and_only_what_cannot_be_recomputed_is_saved(void **state)
{
    compile((struct shader){64, "shared uint s[64];",
                            "uint x = a[id], y = lid * 3 + n; s[lid] = x; barrier(); b[id] = s[63 - lid] + x + y;",
                            WIDTH(8)});
    assert_change("gangs", "barrier", 1, 0);
    assert_int_equal(lines_with("locals", "gangs"), 2);
    assert_int_equal(lines_with("locals", "store private"), 1);
}

static void a_workgroup_of_one_gang_needs_no_loops_and_saves_nothing(void **state)
{
    compile((struct shader){16, "shared uint s[16];", "uint x = a[id]; s[lid] = x; barrier(); b[id] = s[15 - lid] + x;",
                            WIDTH(16)});
    assert_int_equal(lines_with("locals", "gangs"), 0);
    assert_int_equal(lines_with("locals", "private"), 0);
}

static void gangs_that_a_test_of_the_index_rules_out_are_not_run(void **state)
{
    compile((struct shader){256, "shared uint s[256];",
                            "s[lid] = a[id]; barrier(); if (lid < n) s[lid] += s[lid + n]; barrier(); b[id] = s[lid];",
                            WIDTH(8)});
    assert_change("gangs", "umin", 0, 1);
}

static void gangs_without_barriers_share_their_private_memory(void **state)
{
#define TABLE(between) "uint t[1000]; for (uint i = 0; i < n; i++) t[i] = a[i]; " between " b[id] = t[m];"
    compile((struct shader){64, .body = TABLE(""), WIDTH(8)});
    assert_change("locals", "load_local", 1, 0);
    assert_int_equal(kernel_info()->scratch_bytes / (1000 * 4 * 8), 1);
    compile((struct shader){64, .body = TABLE("barrier();"), WIDTH(8)});
    assert_int_equal(kernel_info()->scratch_bytes, 1000 * 4 * 64 + TUFF_READABLE_SLACK);
}

static void what_does_not_change_leaves_its_loops(void **state)
{
    compile((struct shader){64, .body = "for (uint i = 0; i < a[0]; i++) b[i + id] = n / m;", WIDTH(8)});
    assert_int_equal(loop_depth_of("gangs", "udiv"), 3);
    assert_int_equal(loop_depth_of("locals", "udiv"), 0);
}

static void only_a_divergent_loop_of_gathers_goes_lane_by_lane(void **state)
{
    compile((struct shader){
        64, .body = "uint s = 0; for (uint i = a[id], e = b[id]; i < e; i++) s += a[b[i]]; b[id] = s;"});
    assert_change("serialise", "lanes @", 0, 1);
    compile((struct shader){64, .body = "uint s = 0; for (uint i = 0; i < n; i++) s += a[b[i + id]]; b[id] = s;"});
    assert_change("serialise", "lanes @", 0, 0);
}

static void addresses_with_a_shape_become_wide_accesses(void **state)
{
    static const char *const indices[] = {"id",
                                          "id * 2 + 1",
                                          "n - id",
                                          "lid / 4 * m",
                                          "(n * m + lid) / 8",
                                          "(id + n) % m",
                                          "min(id, n)",
                                          "lid ^ 1",
                                          "clamp(int(id) - 1, 0, int(n))",
                                          "int(id + n) % int(m)"};
    for (unsigned i = 0; i < COUNT_OF(indices); i++) {
        char body[100];
        snprintf(body, sizeof body, "b[id] = a[%s];", indices[i]);
        compile((struct shader){64, .body = body, WIDTH(16), WITHOUT(EDGES)});
        if (lines_with("memory", "wide") != 2)
            fail_msg("a[%s] is not a wide load", indices[i]);
    }
}

static void lanes_that_walk_along_rows_load_four_elements_at_once(void **state)
{
    compile((struct shader){64, .body = "uint s = 0; for (uint k = 0; k < n; k++) s += a[id * n + k]; b[id] = s;"});
    assert_change("strips", "loop @", 1, 2);
    assert_int_equal(lines_with("memory", "gather global type=i32 count=4"), 1);
}

static void a_row_and_a_column_that_come_from_one_index_are_that_index(void **state)
{
    compile((struct shader){64, "shared uint s[18][18];", "s[lid / 18][lid % 18] = 1; barrier(); a[0] = s[n][m];"});
    assert_int_equal(lines_with("memory", "wide"), 1);
}

static void a_guard_on_the_length_of_rows_falls_back_on_gathers(void **state)
{
    compile((struct shader){64, .body = "b[id] = a[id / n * m + id % n];", WIDTH(16)});
    assert_int_equal(lines_with("memory", "wide"), 2);
    assert_int_equal(lines_with("memory", "lanes @"), 1); /* for the store */
}

static void a_counter_keeps_its_shape_after_a_divergent_loop(void **state)
{
    compile((struct shader){32, .body = "uint i = lid; for (uint k = b[id]; k > 0; k--) i += 32; b[id] = a[i];"});
    assert_int_equal(lines_with("memory", "wide"), 3);
}

static void neighbours_are_one_access_and_the_loads_of_straight_code_have_one_guard(void **state)
{
    compile((struct shader){64, .body = "v[id] = v[id + n] + v[id + m];"});
    assert_change("versions", "wide_load global type=i32 count=4", 0, 2);
    assert_int_equal(lines_with("memory", "wide_store global type=i32 count=4"), 1);
    assert_int_equal(lines_with("memory", "likely"), 2);
}

static void what_is_known_to_be_in_bounds_has_no_guard(void **state)
{
    compile((struct shader){64, "shared uint s[128][64];",
                            "for (uint i = 0; i < 128; i++) s[i][lid] = i; barrier(); a[0] = s[n % 128][m % 64];"});
    assert_int_equal(lines_with("memory", "likely"), 0);
}

static void atomics_on_one_address_are_combined_and_scattered_ones_share_a_loop(void **state)
{
    compile((struct shader){64, .body = "atomicAdd(a[n], b[id]);"});
    assert_change("memory", "reduce op=add", 0, 1);
    compile((struct shader){64, "shared uint s[256];",
                            "uint x = a[n] * lid; atomicAdd(s[x & 255], 1); atomicAdd(s[x >> 24], 1);"});
    assert_change("memory", "lanes @", 0, 1);
}

static void only_a_vector_division_is_expanded(void **state)
{
    compile((struct shader){64, .body = "b[id] = n / (id + m) + m / n;"});
    assert_change("expand", "udiv", 2, 1);
}

static void the_notes_name_what_is_slow_and_nothing_else(void **state)
{
    compile((struct shader){64, .body = "if (id < n) f[id] += f[id + m];"});
    assert_int_equal(lines_with("notes", "\t"), 0);
    compile((struct shader){64,
                            .body = "if (a[id] == 1) return; uint x = a[b[id]], t[100]; barrier(); b[x] = 1;"
                                    "for (uint i = 0; i < x; i++) t[n + i] = i; a[id] = t[m];",
                            WIDTH(8)});
    static const char *const kinds[] = {"gather",       "scatter",       "divergent-loop",
                                        "saved-across", "private-array", "parked-barrier"};
    for (unsigned i = 0; i < COUNT_OF(kinds); i++)
        if (lines_with("notes", kinds[i]) != 1)
            fail_msg("there are %u notes of the kind %s", lines_with("notes", kinds[i]), kinds[i]);
}

static void notes_name_strides_and_underflow(void **state)
{
    compile((struct shader){64, .body = "b[id * 40] = a[id * 40];"});
    assert_int_equal(lines_with("notes", "gather"), 1);
    assert_int_equal(lines_with("notes", "scatter"), 1);
    compile((struct shader){64, .body = "f[id] = exp(f[id]);"});
    assert_int_equal(lines_with("notes", "underflow"), cpu_stalls_on_denormals());
    compile((struct shader){64, .body = "f[id] = exp(f[id]);", .options.flushes = true});
    assert_int_equal(lines_with("notes", "underflow"), 0);
}

static void read_back(struct job *job, void *user)
{
    const char *text = stage_text(user);
    job->target = backend_target(0);
    struct ir_shader *shader = ir_parse(job, text);
    ir_verify(shader, user);
    assert_string_equal(ir_print(shader), text);
}

static void the_dump_of_every_stage_reads_back_as_itself(void **state)
{
    compile((struct shader){72,
                            "shared float s[72]; const uint table[4] = uint[](3, 1, 4, 1);",
                            "if (id >= n) return; uint t[9], x = table[a[id] & 3]; s[lid] = exp(f[id / m]); barrier();"
                            "for (uint i = 0; i < x; i++) t[i] = atomicAdd(b[x], subgroupAdd(i));"
                            "v[t[m]] = v[id + 1] * s[71 - lid];",
                            {.subgroup_size = 8, .stoppable = true, .verify = JIT_VERIFY_CLAIMS}});
    for (unsigned i = 0; strcmp(jit_stage_name(i), "notes") != 0; i++) {
        struct jit_error error;
        if (job_run(&(struct jit_request){0}, read_back, (void *)jit_stage_name(i), &error) != JIT_OK)
            fail_msg("%s: %s", jit_stage_name(i), error.message);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(halves_are_computed_wide_and_rounded_once),
        cmocka_unit_test(precise_halves_are_rounded_after_each_operation),
        cmocka_unit_test(costly_work_before_a_break_moves_behind_the_loop),
        cmocka_unit_test(work_that_sees_other_lanes_stays_in_its_loop),
        cmocka_unit_test(variables_become_values_and_an_indexed_array_stays),
        cmocka_unit_test(dead_code_goes_and_equal_values_are_shared),
        cmocka_unit_test(unrolling_lets_an_array_become_values),
        cmocka_unit_test(a_counter_that_starts_at_the_lane_has_a_trip_count),
        cmocka_unit_test(unrolling_has_a_budget_even_when_asked_for),
        cmocka_unit_test(notes_name_strides_and_underflow),
        cmocka_unit_test(a_tiny_array_is_indexed_by_selects),
        cmocka_unit_test(a_strided_counter_becomes_uniform),
        cmocka_unit_test(a_product_fuses_unless_it_is_precise_or_wanted_elsewhere),
        cmocka_unit_test(subgroup_operations_tie_the_gang_to_the_subgroup),
        cmocka_unit_test(tiny_workgroups_share_a_gang_unless_they_cooperate),
        cmocka_unit_test(barriers_become_loops_and_only_what_cannot_be_recomputed_is_saved),
        cmocka_unit_test(a_workgroup_of_one_gang_needs_no_loops_and_saves_nothing),
        cmocka_unit_test(gangs_that_a_test_of_the_index_rules_out_are_not_run),
        cmocka_unit_test(gangs_without_barriers_share_their_private_memory),
        cmocka_unit_test(what_does_not_change_leaves_its_loops),
        cmocka_unit_test(only_a_divergent_loop_of_gathers_goes_lane_by_lane),
        cmocka_unit_test(addresses_with_a_shape_become_wide_accesses),
        cmocka_unit_test(lanes_that_walk_along_rows_load_four_elements_at_once),
        cmocka_unit_test(a_row_and_a_column_that_come_from_one_index_are_that_index),
        cmocka_unit_test(a_guard_on_the_length_of_rows_falls_back_on_gathers),
        cmocka_unit_test(a_counter_keeps_its_shape_after_a_divergent_loop),
        cmocka_unit_test(neighbours_are_one_access_and_the_loads_of_straight_code_have_one_guard),
        cmocka_unit_test(what_is_known_to_be_in_bounds_has_no_guard),
        cmocka_unit_test(atomics_on_one_address_are_combined_and_scattered_ones_share_a_loop),
        cmocka_unit_test(only_a_vector_division_is_expanded),
        cmocka_unit_test(the_notes_name_what_is_slow_and_nothing_else),
        cmocka_unit_test(the_dump_of_every_stage_reads_back_as_itself),
    };
    return cmocka_run_group_tests(tests, NULL, release_compiled);
}
