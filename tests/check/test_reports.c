/* Check mode's settings and reports, the rules of the dispatch commands, and debugPrintfEXT. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support.h"

static const char overrun[] = GLSL(
    layout(local_size_x = 8) in;
    layout(binding = 0) buffer B { uint words[]; };
    void main() { words[gl_GlobalInvocationID.x] = gl_GlobalInvocationID.x + 1; });

static struct test_buffer bind_overrun(uint32_t words)
{
    struct test_kernel kernel = test_kernel_create(overrun, NULL, 1);
    struct test_buffer buffer = test_buffer_create(words * sizeof(uint32_t));
    name_object(VK_OBJECT_TYPE_PIPELINE, kernel.pipeline, "fill");
    name_object(VK_OBJECT_TYPE_BUFFER, buffer.handle, "target");
    test_kernel_bind(gpu.commands, &kernel, &buffer, 1);
    return buffer;
}

static const char *run_overrun(const char *check, const char *suppress, bool is_robust)
{
    checking_begin(check, suppress, is_robust);
    bind_overrun(5);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    return checking_end();
}

static void a_report_names_all_that_is_needed_and_reaches_messengers(void **state)
{
    const char *text = run_overrun("1", "", false);
    assert_has(text,
               "tuff: check: bounds: a write of `words` (set 0, binding 0) at index 5 is out of bounds: 4 bytes at "
               "byte 20 of a range of 20 in buffer \"target\"\n"
               "    in pipeline \"fill\", 3 times; VUID-vkCmdDispatch-storageBuffers-06936\n"
               "    write by invocation (5, 0, 0) of workgroup (0, 0, 0) at\n");
    assert_has(text, ": OpStore %");
    assert_has(heard, "<VUID-vkCmdDispatch-storageBuffers-06936>bounds: a write of `words`");
}

static void a_place_is_reported_once_and_counted(void **state)
{
    checking_begin("1", "", false);
    bind_overrun(5);
    for (int i = 0; i < 4; i++) {
        vkCmdDispatch(gpu.commands, 1, 1, 1);
        commands_barrier(gpu.commands);
    }
    const char *text = checking_end();
    assert_has(text, "12 times in all: bounds in pipeline \"fill\"");
    assert_null(strstr(strstr(text, "out of bounds") + 1, "out of bounds"));
}

static void kinds_are_switched_singly(void **state)
{
    assert_string_equal(run_overrun("0", "", false), "");
    assert_string_equal(run_overrun("-bounds", "", false), "");
    assert_string_equal(run_overrun("race,uninit", "", false), "");
    assert_has(run_overrun("bounds", "", false), "out of bounds");
    assert_one_line_with(run_overrun("bonds", "", false), "ignoring TUFF_CHECK=bonds");
}

static void findings_are_suppressed_by_kind_and_name(void **state)
{
    assert_string_equal(run_overrun("1", "race:other, bounds:fi*", false), "");
    assert_string_equal(run_overrun("1", "all:main", false), "");
    assert_has(run_overrun("1", "race:fill,bounds:other", false), "out of bounds");
    assert_has(run_overrun("1", "fill", false), "ignoring TUFF_CHECK_SUPPRESS=fill");
}

static void robust_access_is_reported_only_on_request(void **state)
{
    assert_string_equal(run_overrun("1", "", true), "");
    assert_has(run_overrun("1,robust", "", true), "tuff: check: robust: a write of");
}

static const char *submit_twice(bool waits)
{
    checking_begin("1", "", false);
    struct test_kernel kernel = test_kernel_create(overrun, NULL, 1);
    struct test_buffer buffer = test_buffer_create(64);
    VkCommandBuffer commands = commands_begin(VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    test_kernel_bind(commands, &kernel, &buffer, 1);
    vkCmdDispatch(commands, 1, 1, 1);
    assert_success(vkEndCommandBuffer(commands));
    commands_submit(gpu.queues[0], commands, VK_NULL_HANDLE);
    if (waits)
        assert_success(vkQueueWaitIdle(gpu.queues[0]));
    commands_submit_and_wait(commands);
    return checking_end();
}

static void submissions_are_ordered_only_by_a_wait(void **state)
{
    assert_has(submit_twice(false), "same-value: two dispatches access `words`");
    assert_string_equal(submit_twice(true), "");
}

/* Enough workgroups for the reads to be noted in bulk. */
enum { MANY_GROUPS = 16384, MANY_WORDS = 64 * MANY_GROUPS };

static const char shift[] = GLSL(
    layout(local_size_x = 64) in;
    layout(binding = 0) readonly buffer From { uint from[]; };
    layout(binding = 1) writeonly buffer To { uint to[]; };
    layout(push_constant) uniform Push { uint distance, first; };
    void main() {
        uint i = gl_GlobalInvocationID.x;
        to[i] = from[i < first ? i : i + distance] + 1;
    });

static void record_shift(const struct test_kernel *kernel, struct test_buffer from, struct test_buffer to,
                         uint32_t distance, uint32_t groups)
{
    test_kernel_bind(gpu.commands, kernel, (struct test_buffer[]){from, to}, 2);
    vkCmdPushConstants(gpu.commands, kernel->layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 8,
                       (uint32_t[]){distance, MANY_WORDS / 2});
    vkCmdDispatch(gpu.commands, groups, 1, 1);
}

static const char *shift_in_place(uint32_t distance)
{
    checking_begin("1", "", false);
    struct test_kernel kernel = test_kernel_create(shift, NULL, 2);
    struct test_buffer buffer = test_buffer_create((MANY_WORDS + 1) * sizeof(uint32_t));
    record_shift(&kernel, buffer, buffer, distance, MANY_GROUPS);
    return checking_end();
}

static void a_large_dispatch_races_through_an_alias_of_its_read_only_input(void **state)
{
    assert_string_equal(shift_in_place(0), "");
    assert_has(shift_in_place(1), "tuff: check: race: two ");
}

static const char *overwrite_last_input(bool with_barrier)
{
    static const char glsl[] =
        GLSL(layout(binding = 0) buffer B { uint words[]; }; void main() { words[words.length() - 1] = 1; });
    checking_begin("1", "", false);
    struct test_kernel kernel = test_kernel_create(shift, NULL, 2), writer = test_kernel_create(glsl, NULL, 1);
    struct test_buffer input = test_buffer_create(MANY_WORDS * sizeof(uint32_t));
    record_shift(&kernel, input, test_buffer_create(input.size), 0, MANY_GROUPS);
    if (with_barrier)
        commands_barrier(gpu.commands);
    test_kernel_bind(gpu.commands, &writer, &input, 1);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    return checking_end();
}

static void a_large_dispatchs_reads_race_with_the_next_ones_write(void **state)
{
    assert_has(overwrite_last_input(false), "two dispatches access `words` (set 0, binding 0), at byte 4194300 of");
    assert_string_equal(overwrite_last_input(true), "");
}

static long resident_bytes(void)
{
    char text[128] = "";
    FILE *file = fopen("/proc/self/statm", "r");
    if (!file)
        abort();
    assert_non_null(fgets(text, sizeof text, file));
    (void)fclose(file);
    return strtol(text + strcspn(text, " "), NULL, 10) * sysconf(_SC_PAGESIZE);
}

static void the_shadow_is_at_most_ten_times_the_data(void **state)
{
    checking_begin("1", "", false);
    struct test_kernel kernel = test_kernel_create(overrun, NULL, 1);
    struct test_buffer buffer = test_buffer_create(MANY_WORDS * sizeof(uint32_t));
    memset(buffer.bytes, 1, buffer.size);
    test_kernel_bind(gpu.commands, &kernel, &buffer, 1);
    vkCmdDispatch(gpu.commands, MANY_WORDS / 8, 1, 1);
    long before = resident_bytes();
    gpu_run();
    long shadow = resident_bytes() - before, size = (long)buffer.size;
    assert_string_equal(checking_end(), "");
    assert_true(shadow > size && shadow <= 10 * size);
}

static void counts_over_the_limits_are_reported_under_their_rule(void **state)
{
    checking_begin("1", "", false);
    struct test_buffer counts = bind_overrun(8);
    memcpy(counts.words, (uint32_t[]){1, 1 << 16, 1}, sizeof(uint32_t[3]));
    vkCmdDispatchIndirect(gpu.commands, counts.handle, 0);
    vkCmdDispatch(gpu.commands, 1, 1, 1 << 16);
    vkCmdDispatchBase(gpu.commands, 0, UINT16_MAX, 0, 1, 1, 1);
    const char *text = checking_end();
    assert_has(text, "asks for 65536 workgroups in y");
    assert_has(text, "VUID-VkDispatchIndirectCommand-y-00418");
    assert_has(text, "VUID-vkCmdDispatch-groupCountZ-00388");
    assert_has(text, "VUID-vkCmdDispatchBase-groupCountY-00425");
}

static void dispatch_at(VkDeviceAddress address, VkDeviceSize size)
{
    DEVICE_FUNCTION(vkCmdDispatchIndirect2KHR)(gpu.commands,
                                               &(VkDispatchIndirect2InfoKHR){.addressRange = {address, size}});
}

static void bad_indirect_ranges_are_reported_under_their_rule(void **state)
{
    checking_begin("1", "", false);
    struct test_buffer counts = bind_overrun(8);
    vkCmdDispatchIndirect(gpu.commands, counts.handle, 24);
    vkCmdDispatchIndirect(gpu.commands, counts.handle, 2);
    dispatch_at(counts.address, 8);
    dispatch_at(counts.address + 24, 12);
    const char *text = checking_end();
    assert_has(text, "VUID-vkCmdDispatchIndirect-offset-00407");
    assert_has(text, "VUID-vkCmdDispatchIndirect-offset-02710");
    assert_has(text, "VUID-vkCmdDispatchIndirect2KHR-pInfo-13050");
    assert_has(text, "at byte 24 of buffer \"target\", which has only 32");
    assert_has(text, "VUID-VkDeviceAddressRangeKHR-address-11365");
}

static void counts_that_are_freed_or_never_written_are_reported(void **state)
{
    checking_begin("1", "", false);
    bind_overrun(8);
    struct loose_buffer freed = loose_buffer_create(64), fresh = loose_buffer_create(64);
    gpu_defer(vkFreeMemory, fresh.memory);
    gpu_defer(vkDestroyBuffer, fresh.handle);
    gpu_defer(vkDestroyBuffer, freed.handle);
    vkCmdFillBuffer(gpu.commands, fresh.handle, 0, 12, 0);
    commands_barrier(gpu.commands);
    vkCmdDispatchIndirect(gpu.commands, fresh.handle, 0);
    vkCmdDispatchIndirect(gpu.commands, fresh.handle, 16);
    dispatch_at(freed.address, 12);
    vkFreeMemory(gpu.device, freed.memory, NULL);
    const char *text = checking_end();
    assert_has(text, "uninit: the counts of vkCmdDispatchIndirect were never written: they are at byte 16");
    assert_has(text, "are not in live memory: they are at byte 0 of an unnamed buffer, whose memory has been freed");
}

/* The compiler takes the module without its Block decoration. */
static void invalid_spirv_is_reported_by_the_validator(void **state)
{
    enum { DECORATE_3_WORDS = 3 << 16 | 71, BLOCK = 2, RELAXED_PRECISION = 0 };
    struct spirv valid = spirv_from_glsl(overrun);
    uint32_t words[1024];
    assert_true(valid.size <= sizeof words);
    memcpy(words, valid.words, valid.size);
    for (size_t i = 5; i < valid.size / sizeof *words; i += words[i] >> 16)
        if (words[i] == DECORATE_3_WORDS && words[i + 2] == BLOCK)
            words[i + 2] = RELAXED_PRECISION;
    checking_begin("spirv", "", false);
    VkPipeline pipeline;
    pipeline_from_words((struct spirv){words, valid.size}, test_kernel_layout(NULL, 1).layout, &pipeline);
    const char *text = checking_end();
    if (strstr(text, "SPIR-V is not validated"))
        skip();
    assert_has(text, "tuff: check: spirv: ");
    assert_has(text, "in shader \"main\" of module ");
    assert_has(text, "; VUID-");
}

static void printf_works_in_any_mode(void **state)
{
    static const char glsl[] =
        "#version 460\n"
        "#extension GL_EXT_debug_printf : require\n"
        "#extension GL_EXT_shader_explicit_arithmetic_types : require\n" GLSL(
            layout(local_size_x = 4) in;
            void main() {
                int i = int(gl_LocalInvocationIndex);
                if (i % 2 == 1)
                    debugPrintfEXT("%d %03u|%.1v2f %lx %i %ul 100%% %s %d", -i, i, vec2(i, 0.5), uint64_t(i) << 40,
                                   int16_t(-2), uint64_t(255));
            });
    static const char *const modes[] = {"0", "1"};
    for (size_t i = 0; i < COUNT_OF(modes); i++) {
        checking_begin(modes[i], "", false);
        vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE,
                          test_pipeline_create(glsl, test_layout_create(NULL, 0)));
        vkCmdDispatch(gpu.commands, 1, 1, 1);
        assert_string_equal(checking_end(), "-1 001|1.0, 0.5 10000000000 -2 ff 100% %s %d\n"
                                            "-3 003|3.0, 0.5 30000000000 -2 ff 100% %s %d\n");
        assert_has(heard, "<tuff-printf>-3 003|");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CHECK_TEST(invalid_spirv_is_reported_by_the_validator), /* first: a driver without one says so only once */
        CHECK_TEST(a_report_names_all_that_is_needed_and_reaches_messengers),
        CHECK_TEST(a_place_is_reported_once_and_counted),
        CHECK_TEST(kinds_are_switched_singly),
        CHECK_TEST(findings_are_suppressed_by_kind_and_name),
        CHECK_TEST(robust_access_is_reported_only_on_request),
        CHECK_TEST(submissions_are_ordered_only_by_a_wait),
        CHECK_TEST(a_large_dispatch_races_through_an_alias_of_its_read_only_input),
        CHECK_TEST(a_large_dispatchs_reads_race_with_the_next_ones_write),
        CHECK_TEST(the_shadow_is_at_most_ten_times_the_data),
        CHECK_TEST(counts_over_the_limits_are_reported_under_their_rule),
        CHECK_TEST(bad_indirect_ranges_are_reported_under_their_rule),
        CHECK_TEST(counts_that_are_freed_or_never_written_are_reported),
        CHECK_TEST(printf_works_in_any_mode),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
