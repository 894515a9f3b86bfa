/* The two promises of docs/progress.md. A failure here is mostly a hang, which TUFF_TIMEOUT or the test runner ends. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "harness.h"
#include "tuff/abi.h"

/* `w` starts as zeros. Each invocation that gets to the end adds its `result` to `total`. */
static const char frame[] = "#version 460\n"
                            "#extension GL_KHR_shader_subgroup_ballot : require\n"
                            "#extension GL_KHR_shader_subgroup_arithmetic : require\n"
                            "#extension GL_KHR_memory_scope_semantics : require\n"
                            "#extension GL_EXT_buffer_reference : require\n"
                            "#extension GL_EXT_shader_explicit_arithmetic_types : require\n"
                            "layout(local_size_x = %u) in;\n"
                            "layout(binding = 0) coherent buffer Coherent { uint total, w[]; };\n"
                            "layout(binding = 0) buffer Plain { uint unused, plain[]; };\n"
                            "layout(binding = 1, r32ui) coherent uniform uimageBuffer texels;\n"
                            "layout(buffer_reference) coherent buffer Far { uint v[]; };\n"
                            "layout(push_constant) uniform Push { Far far; uint three; };\n"
                            "shared uint s[4];\n"
                            "#define lid gl_LocalInvocationIndex\n"
                            "#define sub gl_SubgroupID\n"
                            "#define last_sub (gl_NumSubgroups - 1)\n"
                            "#define leads (gl_SubgroupInvocationID == 0)\n"
                            "#define groups (gl_NumWorkGroups.x * gl_NumWorkGroups.y * gl_NumWorkGroups.z)\n"
                            "#define group gl_WorkGroupID.x\n"
                            "#define peek(x) atomicAdd(x, 0)\n"
                            "#define CLEAR if (lid < 4) s[lid] = 0; barrier();\n"
                            "uint first_shared() { return s[0]; }\n"
                            "void wait_for(uint value) { while (peek(s[0]) != value) {} }\n"
                            "void main() { uint result = 1; %s; atomicAdd(total, result); }";

struct waiting {
    const char *name;
    uint32_t size, groups;
    uint32_t result; /* that the invocations have on average */
    const char *body;
};

/* clang-format off */
static const struct waiting within_workgroups[] = {
    {"an atomic in shared memory", 256, 3, 7, GLSL(
        CLEAR if (lid == 255) atomicExchange(s[0], 7); do result = peek(s[0]); while (result == 0);)},
    {"a coherent load, with no barrier at all", 100, 2, 5, GLSL(
        if (sub == last_sub) w[group] = 5; do result = w[group]; while (result == 0);)},
    {"a plain load and a memory barrier", 128, 2, 1, GLSL(
        CLEAR for (uint tries = 0; s[0] != last_sub - sub; tries++) { memoryBarrierShared(); result += tries >> 24; }
        subgroupBarrier(); if (leads) s[0]++;)},
    {"a broadcast", 128, 2, 9, GLSL(
        if (lid == 127) atomicExchange(w[group], 9);
        do { if (subgroupElect()) result = peek(w[group]); result = subgroupBroadcastFirst(result); }
        while (result != 9);)},
    {"ping-pong between branches", 64, 2, 50, GLSL(
        CLEAR result = 0;
        if (sub == 0) for (uint i = 0; i < 50; i++) { while (peek(s[0]) != i + 1) {} result++; atomicMax(s[1], i + 1); }
        else if (sub == last_sub) do { atomicMax(s[0], ++result); while (peek(s[1]) != result) {} } while (result < 50);
        else result = 50;)},
    {"a ticket lock between barriers", 256, 2, 3, GLSL(
        CLEAR
        for (uint i = 0; i < three; i++) {
            if (leads) { uint ticket = i * gl_NumSubgroups + last_sub - sub; while (peek(s[0]) != ticket) {}
                         memoryBarrierShared(); s[1]++; memoryBarrierShared(); atomicAdd(s[0], 1); }
            barrier();
        }
        result = s[1] / gl_NumSubgroups;)},
    {"a lock whose holder waits", 128, 2, 1, GLSL(
        CLEAR
        if (leads) { atomicAdd(s[2], 1); while (atomicCompSwap(s[0], 0, 1) != 0) {} memoryBarrierShared();
                     uint before = s[1]; while (peek(s[2]) < gl_NumSubgroups) {} s[1] = before + 1;
                     memoryBarrierShared(); atomicExchange(s[0], 0); }
        barrier(); result = s[1] / gl_NumSubgroups;)},
    {"a write in the loop of the next barrier", 128, 2, 7, GLSL(
        CLEAR if (sub == 0) while (peek(s[0]) == 0) {}
        for (uint i = 0; i < three; i++) { if (lid == 127) atomicAdd(s[0], 2); barrier(); result += 2; })},
    {"a write in the next trip of a loop with a barrier", 128, 2, 6, GLSL(
        CLEAR result = 0;
        for (uint i = 1; i <= three; i++) {
            if (lid == 127) atomicExchange(s[0], i);
            barrier();
            if (sub == 0 && i < three) while (peek(s[0]) <= i) {}
            result += i;
        })},
    {"a write behind a return that nobody takes", 128, 2, 1, GLSL(
        CLEAR if (sub == 0) while (peek(s[0]) == 0) {}
        if (three == 4) return;
        if (lid == 127) atomicExchange(s[0], 1); barrier();)},
    {"a barrier that the waiting trips skip", 128, 2, 1, GLSL(
        CLEAR if (sub != last_sub) while (peek(s[1]) == 0) { if (three == 4) barrier(); }
        if (lid == 127) atomicExchange(s[1], 1);)},
    {"values of every kind across a wait", 96, 2, 1, GLSL(
        uint own[40]; for (uint i = 0; i < 40; i++) own[(i + three) % 40] = lid * i;
        uint x = lid * 3 + w[999]; bool odd = (x & 1) != 0; double d = x * 0.5; float16_t h = float16_t(x & 63);
        uint64_t big = uint64_t(x) << 33; uint8_t small = uint8_t(x); uint same = w[998] + three;
        if (odd || leads) while (w[group] != last_sub - sub) {}
        subgroupBarrier(); if (leads) atomicAdd(w[group], 1);
        result = uint(own[(7 + three) % 40] == lid * 7 && odd == ((lid & 1) != 0) && d == lid * 1.5 && same == 3 &&
                      uint(h) == (lid * 3 & 63) && big >> 33 == lid * 3 && uint(small) == (lid * 3 & 255));)},
    {"values of other sizes in each branch", 128, 2, 1, GLSL(
        CLEAR uvec4 four = uvec4(1, 2, 3, 4);
        if (sub == last_sub) atomicExchange(s[0], 1);
        else if (sub == 0) { uvec4 x = four * (w[lid] + lid); while (peek(s[0]) == 0) {} result = uint(x == four * lid); }
        else { dvec4 x = four * (w[lid] + lid); while (peek(s[0]) == 0) {} result = uint(x == four * lid); })},
    {"a plain load in a function, and a memory barrier", 128, 2, 1, GLSL(
        CLEAR while (first_shared() != last_sub - sub) memoryBarrierShared();
        subgroupBarrier(); if (leads) s[0] = first_shared() + 1;)},
    {"a function that waits, in the cases of a switch", 128, 2, 4, GLSL(
        CLEAR uint turn = last_sub - sub;
        switch (lid % 4) {
        case 0: wait_for(turn); result = 2; break;
        case 1: result = 3; wait_for(turn); break;
        case 2: result = 5; break;
        default: wait_for(turn); result = 6;
        }
        subgroupBarrier(); if (leads) atomicAdd(s[0], 1);)},
    {"a relay from a buffer", 64, 2, 1, GLSL(
        CLEAR if (lid == 0) { atomicAdd(w[0], 1); while (peek(s[1]) == 0) atomicExchange(s[0], peek(w[0])); }
        if (lid == 63) { while (peek(s[0]) < groups) {} atomicExchange(s[1], 1); })},
};

static const struct waiting among_workgroups[] = {
    {"workgroups of one invocation", 1, 256, 1, GLSL(atomicAdd(w[0], 1); while (peek(w[0]) < groups) {})},
    {"barriers over the grid, with shared memory kept", 64, 256, 6, GLSL(
        CLEAR
        for (uint i = 1; i <= three; i++) {
            if (lid == 63) s[0] += i + group;
            barrier();
            if (lid == 0) { atomicAdd(w[0], 1); while (peek(w[0]) < i * groups) {} }
            barrier();
        }
        result = s[0] - 3 * group;)},
    {"a condition that comes through shared memory", 64, 40, 40, GLSL(
        if (lid == 0) atomicAdd(w[0], 1);
        do { if (lid == 40) s[0] = peek(w[0]); barrier(); result = s[0]; barrier(); } while (result < groups);)},
    {"each for the next, by device address", 8, 256, 1, GLSL(
        if (group + 1 < groups) while (far.v[group + 2] == 0) {} far.v[group + 1] = 1;)},
    {"an image's atomics and loads", 8, 20, 1, GLSL(
        if (lid == 0) { imageAtomicAdd(texels, 1, 1); while (imageAtomicOr(texels, 1, 0) < groups) {}
                        imageAtomicAdd(texels, 2, 1); while (imageLoad(texels, 2).x < groups) {} })},
    {"a flag of each, in a nested loop", 32, 64, 1, GLSL(
        if (lid == 0) w[group] = 1;
        for (bool all = false; !all;) { all = true; for (uint i = 0; i < groups; i++) all = all && w[i] != 0; })},
    {"a plain load and a memory barrier", 4, 20, 1, GLSL(
        if (lid == 0) atomicAdd(plain[0], 1);
        for (uint tries = 0; tries < 10000000 && plain[0] < groups; tries++) memoryBarrierBuffer();
        result = plain[0] / groups;)},
    {"a swap that is retried only once there is something to take", 1, 20, 1, GLSL(
        if (group == groups - 1) atomicAdd(w[0], groups);
        uint old; do old = w[0]; while (old == 0 || atomicCompSwap(w[0], old, old - 1) != old);)},
    {"a loop whose values keep changing", 1, 20, 1, GLSL(
        uint noise = group; atomicAdd(w[0], 1); while (peek(w[0]) < groups) noise = noise * 1664525 + 1; w[1] = noise;)},
    {"a few pairs among many that do not wait", 1, 700, 1, GLSL(
        if (group % 97 == 5) while (peek(w[group + 3]) == 0) {} result = atomicAdd(w[group], 1) + 1;)},
    {"a single-pass scan of more than 256", 64, 1000, 1, GLSL(
        if (lid == 0) {
            atomicExchange(w[group], 1 << 2 | 1);
            uint sum = 1;
            for (uint at = group; at > 0;) { uint v = peek(w[at - 1]); sum += v >> 2; at = (v & 2) != 0 ? 0 : at - (v & 1); }
            atomicExchange(w[group], sum << 2 | 2);
            s[0] = sum;
        }
        barrier(); result = s[0] - group;)},
};
/* clang-format on */

/* Returns the buffer. Its texels and its address cover `total` too. */
static struct test_buffer prepare(uint32_t size, const char *body)
{
    static const VkDescriptorType types[] = {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                             VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER};
    char *glsl = NULL;
    assert_true(asprintf(&glsl, frame, size, body) > 0);
    struct test_kernel kernel = test_kernel_create(glsl, types, COUNT_OF(types));
    free(glsl);
    struct test_buffer buffer = test_buffer_create(8192);
    test_kernel_bind(gpu.commands, &kernel, &buffer, 1);

    VkBufferView view;
    const VkBufferViewCreateInfo info = {TYPE(BUFFER_VIEW_CREATE_INFO), .buffer = buffer.handle,
                                         .format = VK_FORMAT_R32_UINT, .range = VK_WHOLE_SIZE};
    assert_success(vkCreateBufferView(gpu.device, &info, NULL, &view));
    gpu_defer(vkDestroyBufferView, view);
    const VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET), .dstBinding = 1, .descriptorCount = 1,
                                        .descriptorType = types[1], .pTexelBufferView = &view};
    vkCmdPushDescriptorSet(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.layout, 0, 1, &write);
    vkCmdPushConstants(gpu.commands, kernel.layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 16,
                       (uint64_t[]){buffer.address, 3});
    return buffer;
}

static void run_all(const struct waiting *cases, size_t count)
{
    for (const struct waiting *c = cases; c < cases + count; c++) {
        struct test_buffer buffer = prepare(c->size, c->body);
        vkCmdDispatch(gpu.commands, c->groups, 1, 1);
        gpu_run();
        if (buffer.words[0] != c->result * c->size * c->groups)
            fail_msg("%s: the total is %u, not %u", c->name, buffer.words[0], c->result * c->size * c->groups);
    }
}

/* Pairs of a name and a value, then NULL. */
static void reopen_with(const char *const *settings)
{
    for (const char *const *setting = settings; *setting; setting += 2)
        setenv(setting[0], setting[1], 1);
    gpu_reopen();
    for (const char *const *setting = settings; *setting; setting += 2)
        unsetenv(setting[0]);
}

#define REOPEN_WITH(...) reopen_with((const char *const[]){__VA_ARGS__, NULL})

static void run_both_kinds(void)
{
    run_all(within_workgroups, COUNT_OF(within_workgroups));
    run_all(among_workgroups, COUNT_OF(among_workgroups));
}

static void subgroups_and_workgroups_wait_for_each_other_on_one_thread(void **state)
{
    REOPEN_WITH("TUFF_THREADS", "1");
    run_both_kinds();
}

static void and_on_several_with_small_subgroups_and_a_time_limit(void **state)
{
    REOPEN_WITH("TUFF_THREADS", "3", "TUFF_SUBGROUP_SIZE", "8", "TUFF_TIMEOUT", "100");
    run_both_kinds();
}

static void and_in_the_reference_executor(void **state)
{
    REOPEN_WITH("TUFF_TIER", "reference", "TUFF_THREADS", "2");
    run_both_kinds();
}

static void and_in_a_fixed_order_with_claims_tested(void **state)
{
    setenv("TUFF_VERIFY", "strict,claims", 1);
    REOPEN_WITH("TUFF_ORDER", "1", "TUFF_TRACE", "/dev/null");
    setenv("TUFF_VERIFY", "strict", 1);
    run_both_kinds();
}

/* These hand data on as the memory model asks. */
static void and_in_check_mode_without_a_finding(void **state)
{
    REOPEN_WITH("TUFF_CHECK", "all,-progress,-spirv"); /* a driver without the validator would say so */
    stderr_capture();
    run_all(&within_workgroups[4], 6);
    run_all(among_workgroups, 3);
    assert_string_equal(stderr_release(), "");
}

static const char meet[] = GLSL(atomicAdd(w[0], 1); while (peek(w[0]) < groups){});

static void every_kind_of_grid_can_meet(void **state)
{
    struct test_buffer counts = test_buffer_create(12);
    memcpy(counts.words, (uint32_t[]){2, 16, 8}, 12);
    struct test_buffer buffer = prepare(1, meet);
    vkCmdDispatchIndirect(gpu.commands, counts.handle, 0);
    gpu_run();
    assert_int_equal(buffer.words[0], 256);

    /* They are so short that the later ones run on the spot. */
    buffer = prepare(1, meet);
    for (int i = 0; i < 100; i++) {
        vkCmdFillBuffer(gpu.commands, buffer.handle, 4, 4, 0);
        commands_barrier(gpu.commands);
        vkCmdDispatch(gpu.commands, 1, 2, 1);
        commands_barrier(gpu.commands);
    }
    gpu_run();
    assert_int_equal(buffer.words[0], 200);

    buffer = prepare(1, GLSL(atomicAdd(w[0], 1); while (peek(w[0]) < 256){} result = group + gl_WorkGroupID.y;));
    vkCmdDispatchBase(gpu.commands, 100, 1000, 0, 16, 20, 1);
    gpu_run();
    assert_int_equal(buffer.words[0], 320 * 1100 + 20 * (15 * 16 / 2) + 16 * (19 * 20 / 2));
}

static void the_order_of_turns_is_repeatable_when_that_is_asked_for(void **state)
{
    REOPEN_WITH("TUFF_DETERMINISTIC", "1");
    struct test_buffer buffers[2];
    for (int i = 0; i < 2; i++) {
        buffers[i] = prepare(
            1, GLSL(atomicAdd(w[0], 1); while (peek(w[0]) < groups) result++;
                                  w[2 + atomicAdd(w[1], 1)] = group + (result << 8);));
        vkCmdDispatch(gpu.commands, 200, 1, 1);
        gpu_run();
    }
    assert_int_equal(buffers[0].words[2], 200);
    assert_memory_equal(buffers[0].words, buffers[1].words, buffers[0].size);
}

static void submit(uint32_t groups)
{
    vkCmdDispatch(gpu.commands, groups, 1, 1);
    assert_success(vkEndCommandBuffer(gpu.commands));
    stderr_capture();
    commands_submit(gpu.queues[0], gpu.commands, VK_NULL_HANDLE);
}

static void a_dispatch_that_waits_for_more_gets_one_line_and_runs_on(void **state)
{
    REOPEN_WITH("TUFF_THREADS", "2");
    struct test_buffer buffer = prepare(1, meet);
    submit(300);
    while (lseek(STDERR_FILENO, 0, SEEK_CUR) == 0)
        usleep(10000);
    usleep(50000);
    uint32_t started = __atomic_fetch_add(&buffer.words[1], 300, __ATOMIC_SEQ_CST);
    assert_success(vkQueueWaitIdle(gpu.queues[0]));
    assert_one_line_with(stderr_release(), "only 256 can wait for each other");
    assert_true(started >= TUFF_RESIDENT_WORKGROUPS && started < 300);
    assert_int_equal(buffer.words[0], 300);
}

static void a_time_limit_ends_waiting_workgroups_in_check_mode_too(void **state)
{
    REOPEN_WITH("TUFF_TIMEOUT", "0.1", "TUFF_CHECK", "all,-progress");
    prepare(1, meet);
    submit(1000);
    assert_int_equal(vkQueueWaitIdle(gpu.queues[0]), VK_ERROR_DEVICE_LOST);
    assert_one_line_with(stderr_release(), "TUFF_TIMEOUT");
}

static void wait_without_memory(void)
{
    setenv("TUFF_THREADS", "1", 1);
    gpu_setup_unvalidated(NULL);
    prepare(64, GLSL(uint own[60000]; own[w[9]] = 1; atomicAdd(w[0], 1); while (peek(w[0]) < groups * 64){}
                  result = own[w[8]];));
    char pages[32] = "";
    int file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
    child_needs(file >= 0 && read(file, pages, sizeof pages - 1) > 0);
    rlim_t limit = strtoull(pages, NULL, 10) * getpagesize() + (200 << 20);
    assert_success(setrlimit(RLIMIT_AS, &(struct rlimit){limit, limit}));
    submit(256);
    VkResult result = vkQueueWaitIdle(gpu.queues[0]);
    const char *text = stderr_release();
    child_needs(result != VK_SUCCESS); /* an emulator may ignore the limit */
    assert_int_equal(result, VK_ERROR_DEVICE_LOST);
    assert_one_line_with(text, "there is no memory for those others");
}

static void without_memory_for_those_that_are_waited_for_the_device_is_lost(void **state)
{
    child_check(child_start(wait_without_memory));
}

static void so_they_do_in_functions_and_switches_that_stay(void **state)
{
    REOPEN_WITH("TUFF_DISABLE", "inline", "TUFF_VERIFY", "large");
    run_both_kinds();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        UNVALIDATED_TEST(subgroups_and_workgroups_wait_for_each_other_on_one_thread),
        UNVALIDATED_TEST(and_on_several_with_small_subgroups_and_a_time_limit),
        UNVALIDATED_TEST(and_in_the_reference_executor),
        UNVALIDATED_TEST(and_in_a_fixed_order_with_claims_tested),
        UNVALIDATED_TEST(and_in_check_mode_without_a_finding),
        UNVALIDATED_TEST(every_kind_of_grid_can_meet),
        UNVALIDATED_TEST(the_order_of_turns_is_repeatable_when_that_is_asked_for),
        UNVALIDATED_TEST(a_dispatch_that_waits_for_more_gets_one_line_and_runs_on),
        UNVALIDATED_TEST(a_time_limit_ends_waiting_workgroups_in_check_mode_too),
        cmocka_unit_test(without_memory_for_those_that_are_waited_for_the_device_is_lost),
        UNVALIDATED_TEST(so_they_do_in_functions_and_switches_that_stay),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
