/* Kernels that take the compiler's fast paths and their general versions, against C. Each runs at every gang width on
 * every CPU level of the host, and once more with its claims tested, with its guards failing, and unoptimised. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "support.h"
#include "util/cpu.h"

enum { WORDS = 512 };

/* a[] holds input_word(0) and so on, and b[] starts at zero. */
struct example {
    struct shader shader;
    uint32_t workgroups, input_count;
    uint32_t (*expected)(uint32_t id, const struct run *run);
};

static uint32_t input_word(uint32_t index)
{
    return (index * 2654435761U) >> 24;
}

static uint32_t a_at(const struct run *run, uint32_t index)
{
    return index < run->a.count ? input_word(index) : 0;
}

static void check_run(const struct example *example, struct run settings, uint32_t *fence)
{
    uint32_t output[WORDS + 1] = {0}, invocations = example->workgroups * example->shader.size;
    settings.workgroups = example->workgroups;
    settings.a = (struct words){fence - example->input_count - (settings.has_slack ? TUFF_READABLE_SLACK / 4 : 0),
                                example->input_count};
    settings.b = (struct words){output, WORDS};
    for (uint32_t *word = settings.a.data; word < fence; word++)
        *word = input_word(word - settings.a.data);
    run(settings);
    for (uint32_t id = 0; id <= WORDS; id++)
        if (output[id] != (id < invocations ? example->expected(id, &settings) : 0))
            fail_msg("b[%u] is %u at width %u with n = %u, m = %u", id, output[id], kernel_info()->gang_width,
                     settings.n, settings.m);
}

static void check_with(struct example example, struct jit_options options, uint32_t *fence)
{
    static const uint32_t parameters[][2] = {{0, 1},       {2, 1}, {64, 32}, {37, 5}, {200, 96}, {UINT32_MAX - 6, 0},
                                             {1U << 30, 3}};
    example.shader.options = options;
    example.shader.stages = "";
    compile(example.shader);
    for (unsigned i = 0; i < COUNT_OF(parameters); i++)
        for (unsigned has_slack = 0; has_slack < 2; has_slack++)
            check_run(&example, (struct run){.n = parameters[i][0], .m = parameters[i][1], .has_slack = has_slack},
                      fence);
}

/* The input ends where readable memory does. */
static void check(struct example example)
{
    size_t page = sysconf(_SC_PAGESIZE), size = align_up(WORDS * 4 + TUFF_READABLE_SLACK, page);
    char *pages = mmap(NULL, size + page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_int_equal(mprotect(pages + size, page, PROT_NONE), 0);
    uint32_t *fence = (void *)(pages + size), best = cpu_host_level();
    for (uint32_t level = 0; level <= best; level++)
        for (uint32_t width = 4; width <= TUFF_MAX_LANES; width *= 2)
            check_with(example, (struct jit_options){.cpu_level = level, .gang_width = width}, fence);
    check_with(example, (struct jit_options){.cpu_level = best, .verify = JIT_VERIFY_CLAIMS}, fence);
    check_with(example, (struct jit_options){.cpu_level = best, .verify = JIT_VERIFY_FALLBACKS}, fence);
    check_with(example, (struct jit_options){.cpu_level = best, .disabled = UINT64_MAX}, fence);
    munmap(pages, size + page);
}

static uint32_t shifted(uint32_t id, const struct run *run)
{
    return a_at(run, id + run->n) + a_at(run, id - 1) + (id < 70 ? a_at(run, id * 2 + 1) : 7);
}

static void reads_that_wrap_or_pass_the_end_give_zero(void **state)
{
    check((struct example){
        {64, .body = "b[id] = a[id + n] + a[id - 1] + (id < 70 ? a[id * 2 + 1] : 7);"}, 3, 141, shifted});
}

static uint32_t divided(uint32_t id, const struct run *run)
{
    uint32_t sum = run->n + id * 8;
    return a_at(run, sum / 32) + a_at(run, sum / 3) + a_at(run, (run->n + id) % (run->m + 1)) +
           a_at(run, MIN(id, run->m));
}

static void a_failed_guard_on_a_shape_still_gives_the_right_answer(void **state)
{
    check((struct example){
        {64, .body = "uint s = n + id * 8; b[id] = a[s / 32] + a[s / 3] + a[(n + id) % (m + 1)] + a[min(id, m)];"},
        2,
        300,
        divided});
}

static uint32_t continued(uint32_t id, const struct run *run)
{
    return a_at(run, id * 2 + 16 * (id < run->m ? 2 : id % 3));
}

static void a_counter_is_right_whether_or_not_the_lanes_made_equal_trips(void **state)
{
    check((struct example){
        {32, .body = "uint i = id * 2; for (uint k = id < m ? 2 : id % 3; k > 0; k--) i += 16; b[id] = a[i];"},
        4,
        256,
        continued});
}

static uint32_t strided(uint32_t id, const struct run *run)
{
    return id % 5 ? a_at(run, id * run->m - run->n) : 0;
}

static void an_index_with_a_run_time_stride_is_right_whether_or_not_it_is_contiguous(void **state)
{
    check((struct example){{64, .body = "if (id % 5 != 0) b[id * (b[511] + 1)] = a[id * m - n];"}, 3, 150, strided});
}

static uint32_t walked(uint32_t id, const struct run *run)
{
    uint32_t sum = 0;
    for (int32_t k = (int32_t)run->n; k < (int32_t)(run->n + run->m % 23); k++)
        sum = sum * 3 + a_at(run, id * run->m + k);
    return sum;
}

static void a_loop_in_strips_makes_each_trip_once_and_in_order(void **state)
{
    check((struct example){
        {64,
         .body = "uint s = 0; for (int k = int(n); k < int(n + m % 23); k++) s = s * 3 + a[id * m + k]; b[id] = s;"},
        2,
        400,
        walked});
}

static uint32_t wrapped(uint32_t id, const struct run *run)
{
    int64_t width = run->m + 1, x = (int32_t)(id + run->n - 9);
    return a_at(run, (x % width + width) % width);
}

static void a_signed_modulo_is_right_on_both_sides_of_zero(void **state)
{
    check((struct example){{64, .body = "b[id] = a[int(id + n - 9) % int(m + 1)];"}, 2, 90, wrapped});
}

static uint32_t scattered(uint32_t id, const struct run *run)
{
    uint32_t from = id * 37 % 128; /* 45 * 37 is 1, modulo 128 */
    return from % (run->m + 2) ? from + 1 : 0;
}

static void a_scatter_writes_for_the_live_lanes_alone(void **state)
{
    check((struct example){
        {64, .body = "if (id % (m + 2) != 0) b[(id * 45 + b[511]) % 128] = id + 1;"}, 2, 1, scattered});
}

static uint32_t chased(uint32_t id, const struct run *run)
{
    uint32_t sum = 0;
    for (uint32_t i = a_at(run, id); i < a_at(run, id) + id % 7; i++)
        sum += a_at(run, a_at(run, i) + run->n);
    return sum;
}

static void a_loop_that_goes_lane_by_lane_is_bounds_checked(void **state)
{
    check((struct example){
        {48, .body = "uint s = 0, e = a[id] + id % 7; for (uint i = a[id]; i < e; i++) s += a[a[i] + n]; b[id] = s;"},
        2,
        200,
        chased});
}

static uint32_t tripled(uint32_t id, const struct run *run)
{
    return a_at(run, id) * 3 + id / 3;
}

static void packed_workgroups_stop_at_the_last_one(void **state)
{
    check((struct example){{3, .body = "b[id] = a[id] * 3 + gl_WorkGroupID.x;"}, 13, 100, tripled});
}

static uint32_t quotients(uint32_t id, const struct run *run)
{
    uint32_t x = a_at(run, id) * 0x1010101U ^ id << 26, n = MAX(run->n, 1);
    return x / n + x % MAX(run->m, 1) + (uint32_t)((int64_t)(int32_t)x / (int32_t)n) * 3;
}

static void a_uniform_divisor_gives_exact_quotients(void **state)
{
    check((struct example){
        {64, .body = "uint x = a[id] * 0x1010101u ^ id << 26; b[id] = x / n + x % m + uint(int(x) / int(n)) * 3;"},
        8,
        512,
        quotients});
}

static void workgroups_that_are_columns_run_as_rows(void **state)
{
    uint32_t output[6 * 40] = {0};
    compile(
        (struct shader){1, "layout(local_size_y = 5) in;", "b[gl_LocalInvocationID.y * n + id] += id * 10 + lid + 1;"});
    assert_int_equal(kernel_info()->workgroups_per_gang, kernel_info()->gang_width);
    run((struct run){37, .n = 40, .b = {output, COUNT_OF(output)}});
    for (uint32_t i = 0; i < COUNT_OF(output); i++)
        assert_int_equal(output[i], i / 40 < 5 && i % 40 < 37 ? i % 40 * 10 + i / 40 + 1 : 0);
}

static uint32_t rotated(uint32_t id, const struct run *run)
{
    uint32_t present = MIN(run->m, 100);
    return id % 100 < present ? a_at(run, id / 100 * 100 + (id % 100 + 3) % present) : 0;
}

static void invocations_that_return_early_do_not_hold_up_a_barrier(void **state)
{
    check((struct example){
        {100, "shared uint s[100];",
         "if (lid >= m) return; uint x = a[id];"
         "for (uint k = 0; k < 3 + b[511]; k++) { s[lid] = x; barrier(); x = s[(lid + 1) % m]; barrier(); }"
         "b[id] = x;"},
        2,
        200,
        rotated});
}

static uint32_t swapped(uint32_t id, const struct run *run)
{
    uint32_t x = a_at(run, id), y = id;
    for (uint32_t k = 0; k < run->m % 7; k++) {
        uint32_t sum = x + y;
        y = x;
        x = sum;
    }
    return x * 1000 + y;
}

static void values_that_trade_places_across_a_barrier_do_not_overwrite_each_other(void **state)
{
    check((struct example){{128, .body = "uint x = a[id], y = id;"
                                         "for (uint k = 0; k < m % 7; k++) { uint t = x + y; barrier(); y = x; x = t; }"
                                         "b[id] = x * 1000 + y;"},
                           2,
                           256,
                           swapped});
}

static uint32_t found(uint32_t id, const struct run *run)
{
    for (uint32_t i = 0; i < run->m; i++)
        if (a_at(run, i) % 16 == id % 32)
            return i + 2;
    return 1;
}

static void work_moved_out_of_a_loop_sees_the_values_of_its_own_trip(void **state)
{
    check((struct example){{64, .body = "uint r = 1; for (uint i = 0; i < m; i++) if (a[i] % 16 == id % 32) {"
                                        "float x = float(i), one = sin(x) * sin(x) + cos(x) * cos(x) + tanh(x) * 0.01;"
                                        "r += i + uint(one + 0.5); break; } b[id] = r;"},
                           1,
                           100,
                           found});
}

static uint32_t followed(uint32_t id, const struct run *run)
{
    return id ? a_at(run, id + 64) + a_at(run, a_at(run, id - 1) + 29) : 0;
}

static void a_loaded_index_plus_a_constant_is_right_after_a_store(void **state)
{
    check((struct example){
        {64, .body = "if (id == 0) return; uint next = a[id - 1] + 29; b[id] = a[id + 64]; b[id] += a[next];"},
        2,
        300,
        followed});
}

static uint32_t looked_up(uint32_t id, const struct run *run)
{
    return id > run->m ? a_at(run, id - 1) % 8 * 11 + 1 + a_at(run, id + 3) : 0;
}

static void a_lookup_without_a_bounds_check_leaves_dead_lanes_out(void **state)
{
    check((struct example){{64, "const uint table[8] = uint[](1, 12, 23, 34, 45, 56, 67, 78);",
                            "if (id <= m) return; uint k = a[id - 1] & 7; b[id] = a[id + 3]; b[id] += table[k];"},
                           2,
                           120,
                           looked_up});
}

static uint32_t resumed(uint32_t id, const struct run *run)
{
    uint32_t sum = 0;
    for (uint32_t k = a_at(run, id) & 3; k < 256; k += 32 + id % 2)
        sum += k;
    return sum;
}

static void a_counter_that_starts_before_a_barrier_is_no_index_in_dead_lanes(void **state)
{
    check(
        (struct example){{70, "shared uint s[256];",
                          "for (uint k = lid; k < 256; k += 70) s[k] = k; uint start = a[id] & 3, sum = 0; barrier();"
                          "[[dont_unroll]] for (uint k = start; k < 256; k += 32 + id % 2) sum += s[k]; b[id] = sum;"},
                         2,
                         140,
                         resumed});
}

static uint32_t kept_private(uint32_t id, const struct run *run)
{
    uint32_t index = run->n + id % 4;
    return (index < 40 ? index + 1 : 0) + (index == 1 ? 77 : 2);
}

/* With n = 2^30, four times the index wraps to within the array. */
static void a_far_index_does_not_wrap_into_a_private_array(void **state)
{
    check((struct example){{16, .body = "uvec4 t[40]; for (uint k = 0; k < 40; k++) t[k] = uvec4(k + 1);"
                                        "uint far = n + id % 4, x = t[far].x; t[far].y = 77; b[id] = x + t[1].y;"},
                           1,
                           1,
                           kept_private});
}

static uint32_t field(uint32_t id, const struct run *run)
{
    uint64_t record = (uint32_t)(run->n / 4 - 1 + id), word = 8 + record * 4 + id * run->m % 4;
    return word < run->a.count ? input_word(word) : 0;
}

/* With n = 2^30 the first record's bytes end just below 2^32, and the header's size would carry them round. */
static void an_index_past_a_buffer_does_not_wrap_in_by_way_of_an_offset(void **state)
{
    check((struct example){{16, "layout(binding = 0) buffer R { uint header[8], records[][4]; };",
                            "b[id] = records[n / 4 - 1 + id][id * m % 4];"},
                           2,
                           128,
                           field});
}

static uint32_t trips_made(uint32_t id, const struct run *run)
{
    return 1 + (run->n > 30 ? run->m % 4 : 0);
}

/* Both conditions are the same in every invocation, but the compiler cannot know that. */
static void a_loop_that_all_have_left_ends_though_a_split_around_a_barrier_follows(void **state)
{
    check((struct example){{96, .body = "uint zero = b[id], count = 1; for (uint i = zero; i < m % 4; i++)"
                                        "if (n + zero > 30) { barrier(); count++; } b[id] = count;"},
                           2,
                           1,
                           trips_made});
}

static void a_kernel_with_symbols_runs_from_a_file_that_tools_can_read(void **state)
{
    char folder[] = "/tmp/tuff-symbols-XXXXXX", path[100], command[400];
    assert_non_null(mkdtemp(folder));
    uint32_t output[64] = {0};
    compile((struct shader){64, .body = "\n#line 77\n b[id] = id * n;\n", .options.symbols = true});
    run((struct run){1, .n = 3, .b = {output, 64}, .symbols = &(struct jit_symbols){folder, "blur"}});
    assert_int_equal(output[63], 189);

    snprintf(path, sizeof path, "%s/kernel-%d-0.so", folder, getpid());
    snprintf(command, sizeof command,
             "'" READELF "' -s %s | grep -q 'FUNC.* blur' && '" READELF "' -wL %s | grep -q ' 77 '", path, path);
    assert_int_equal(system(command), 0); /* NOLINT(bugprone-command-processor): the command is the test's own */
    assert_int_equal(unlink(path), 0);
    assert_int_equal(rmdir(folder), 0);
}

static uint32_t fetched_ahead(uint32_t id, const struct run *run)
{
    uint32_t sum = 0;
    for (uint32_t k = 0; k < run->m % 7; k++)
        sum = sum * 3 + a_at(run, id + k);
    return sum;
}

static void a_value_fetched_for_the_next_trip_leaves_this_one_its_own(void **state)
{
    check((struct example){{128, .body = "uint x = a[id], sum = 0; for (uint k = 0; k < m % 7; k++) {"
                                         "uint next = a[id + k + 1]; sum = sum * 3 + x; barrier(); x = next; }"
                                         "b[id] = sum;"},
                           2,
                           300,
                           fetched_ahead});
}

static uint32_t modulo(int32_t x, int32_t divisor)
{
    return (uint32_t)((x % divisor + divisor) % divisor);
}

static uint32_t wrapped_from_below(uint32_t id, const struct run *run)
{
    int32_t x = (int32_t)(id + run->n - 350);
    return a_at(run, modulo(x, 300)) + 256 * a_at(run, modulo(x, (int32_t)run->m + 200));
}

static void the_modulus_of_a_negative_index_is_not_that_of_its_bits(void **state)
{
    check((struct example){{64, .body = "int x = int(id + n) - 350; b[id] = a[x % 300] + 256 * a[x % (int(m) + 200)];"},
                           3,
                           300,
                           wrapped_from_below});
}

static uint32_t by_halves(uint32_t id, const struct run *run)
{
    uint32_t sum = 0;
    for (uint32_t shift = 1; shift <= 6; shift++)
        sum = sum * 3 + a_at(run, id % 128 >> shift);
    return sum;
}

/* At each width, one of the shifts just fails to give all of a gang's lanes the same number. */
static void an_index_shifted_right_is_uniform_only_if_a_whole_gang_shares_it(void **state)
{
    check(
        (struct example){{128, .body = "uint sum = 0; [[unroll]] for (uint shift = 1; shift <= 6; shift++)"
                                       "{ uint x = a[gl_LocalInvocationIndex >> shift]; barrier(); sum = sum * 3 + x; }"
                                       "b[id] = sum;"},
                         2,
                         64,
                         by_halves});
}

static uint32_t summed_in_subgroup(uint32_t id, const struct run *run)
{
    return (run->m + 1) * (id % 100 < 96 ? 32 : 4);
}

static void a_sum_of_equal_terms_differs_in_the_last_subgroup_also_behind_a_barrier(void **state)
{
    check((struct example){
        {100, .body = "uint sum = subgroupAdd(m + 1); barrier(); b[id] = sum;"}, 2, 1, summed_in_subgroup});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_that_wrap_or_pass_the_end_give_zero),
        cmocka_unit_test(a_failed_guard_on_a_shape_still_gives_the_right_answer),
        cmocka_unit_test(a_counter_is_right_whether_or_not_the_lanes_made_equal_trips),
        cmocka_unit_test(an_index_with_a_run_time_stride_is_right_whether_or_not_it_is_contiguous),
        cmocka_unit_test(a_loop_in_strips_makes_each_trip_once_and_in_order),
        cmocka_unit_test(a_signed_modulo_is_right_on_both_sides_of_zero),
        cmocka_unit_test(a_scatter_writes_for_the_live_lanes_alone),
        cmocka_unit_test(a_loop_that_goes_lane_by_lane_is_bounds_checked),
        cmocka_unit_test(packed_workgroups_stop_at_the_last_one),
        cmocka_unit_test(a_uniform_divisor_gives_exact_quotients),
        cmocka_unit_test(workgroups_that_are_columns_run_as_rows),
        cmocka_unit_test(invocations_that_return_early_do_not_hold_up_a_barrier),
        cmocka_unit_test(values_that_trade_places_across_a_barrier_do_not_overwrite_each_other),
        cmocka_unit_test(work_moved_out_of_a_loop_sees_the_values_of_its_own_trip),
        cmocka_unit_test(a_loaded_index_plus_a_constant_is_right_after_a_store),
        cmocka_unit_test(a_lookup_without_a_bounds_check_leaves_dead_lanes_out),
        cmocka_unit_test(a_counter_that_starts_before_a_barrier_is_no_index_in_dead_lanes),
        cmocka_unit_test(a_far_index_does_not_wrap_into_a_private_array),
        cmocka_unit_test(an_index_past_a_buffer_does_not_wrap_in_by_way_of_an_offset),
        cmocka_unit_test(a_loop_that_all_have_left_ends_though_a_split_around_a_barrier_follows),
        cmocka_unit_test(a_kernel_with_symbols_runs_from_a_file_that_tools_can_read),
        cmocka_unit_test(a_value_fetched_for_the_next_trip_leaves_this_one_its_own),
        cmocka_unit_test(the_modulus_of_a_negative_index_is_not_that_of_its_bits),
        cmocka_unit_test(an_index_shifted_right_is_uniform_only_if_a_whole_gang_shares_it),
        cmocka_unit_test(a_sum_of_equal_terms_differs_in_the_last_subgroup_also_behind_a_barrier),
    };
    return cmocka_run_group_tests(tests, NULL, release_compiled);
}
