/* Which loops are taken to wait, and what that changes. tests/api/progress.c runs such loops. */
#include "support.h"

static const char declarations[] = "layout(binding = 0) coherent buffer C { uint c[]; };"
                                   "shared uint s[64];\n"
                                   "#define peek(x) atomicOr(x, 0)\n";

enum verdict { NO_WAIT, WAITS_WITHIN, POLLS };

static void expect(enum verdict verdict, const char *const *bodies, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        compile((struct shader){64, declarations, bodies[i], {.tier = JIT_TIER_REFERENCE}, "waits"});
        enum verdict found = kernel_info()->polls ? POLLS : lines_with("waits", "yield") ? WAITS_WITHIN : NO_WAIT;
        if (found != verdict)
            fail_msg("%s\nhas the verdict %d, not %d", bodies[i], found, verdict);
    }
}

static void a_loop_whose_end_depends_on_no_other_invocation_does_not_wait(void **state)
{
    static const char *const bodies[] = {
        "for (uint i = 0; i < n; i++) b[atomicAdd(a[0], 1)] = i;",
        "for (uint e = a[id]; e < a[id + 1]; e++) { if (atomicCompSwap(b[e], 0, 1) != 0) continue; b[e + n] = 1; }",
        "for (uint i = id; i < c[0]; i += n) b[i] += c[i];",
        "for (uint i = id; i < c[0]; i += gl_NumWorkGroups.x * 64) b[i] += c[i];",
        "while (a[id] != 0) a[id] /= 3;",
        "for (uint i; (i = atomicAdd(a[0], 1)) < n;) b[i] = 1;",
        ("for (;;) { if (lid == 0) s[0] = atomicAdd(a[0], 64); barrier(); uint i = s[0]; barrier();"
         "if (i >= n) break; b[i + lid] = 1; }"),
        "for (uint at = id; at != 0; at = a[at]) b[id]++;",
        "[[dont_unroll]] for (uint i = 0; i < 8; i++) if (peek(a[0]) != 0) break;",
        "for (uint i = 0; i < a[0]; i++) { s[lid] = c[i]; memoryBarrier(); barrier(); b[id] += s[i & 63]; barrier(); }",
        "do { s[0] = 0; barrier(); if (a[id]-- > 0) atomicOr(s[0], 1); barrier(); } while (peek(s[0]) != 0);",
    };
    expect(NO_WAIT, bodies, COUNT_OF(bodies));
}

static void nor_does_one_that_retries_a_swap_with_what_it_has_read(void **state)
{
    static const char *const bodies[] = {
        "uint old = a[0], was; do { was = old; old = atomicCompSwap(a[0], was, was * 3 + id); } while (old != was);",
        "uint old; do old = c[n]; while (atomicCompSwap(c[n], old, old * 3) != old);",
        "uint old; do old = peek(s[0]); while (old < id && atomicCompSwap(s[0], old, id) != old); b[id] = old;",
        "for (bool done = false; !done;) { uint old = c[n]; done = atomicCompSwap(c[n], old, old * 3) == old; }",
        ("uint was = 0; bool done = false;"
         "while (!done) { uint old = atomicCompSwap(a[0], was, was * 3); if (old == was) done = true; else was = old; "
         "}"),
        ("float was = 0; for (;;) { uint bits = floatBitsToUint(was);"
         "uint old = atomicCompSwap(a[0], bits, floatBitsToUint(was + 1)); if (old == bits) break;"
         "was = uintBitsToFloat(old); }"),
    };
    expect(NO_WAIT, bodies, COUNT_OF(bodies));
}

static void a_swap_waits_if_it_needs_a_certain_value(void **state)
{
    static const char *const bodies[] = {
        "while (atomicCompSwap(a[0], 0, 1) != 0) {}",
        "uint was = a[0]; while (atomicCompSwap(a[0], was, 1) != was) {}",
        "uint old; do old = c[0] & ~1; while (atomicCompSwap(c[0], old, old | 1) != old);",
        "uint old; do old = c[0]; while (old == 0 || atomicCompSwap(c[0], old, old - 1) != old);",
        "uint old; do old = c[0]; while (atomicCompSwap(c[1], old, 1) != old);",
        ("uint was = 0; for (;;) { uint old = atomicCompSwap(a[0], was, was | 1); if (old == was) break;"
         "if ((old & 1) == 0) was = old; }"),
    };
    expect(POLLS, bodies, COUNT_OF(bodies));
}

static void a_wait_is_found_however_the_value_gets_to_the_exit(void **state)
{
    static const char *const bodies[] = {
        "for (uint i = 0; i < 100000; i++) { if (c[0] == 0) continue; b[id] = i; return; }",
        "uint seen = 0, before = 0; while (before == 0) { before = seen; seen = c[0]; }",
        "uint p[9]; p[n] = 0; while (p[n] == 0) p[m] = c[0];",
        "for (uint got = 0; got < n;) got += c[got] & 1;",
        "while (subgroupAdd(c[lid]) == 0) {}",
        "do { barrier(); if (lid == 0) b[id] = c[0]; barrier(); } while (b[id - lid] == 0);",
        "do { barrier(); if (c[lid] != 0) s[0] = 1; barrier(); } while (s[0] == 0);",
        "while (a[0] == 0) { memoryBarrierBuffer(); barrier(); }",
        "while (atomicAdd(a[0], 1) != 0) b[id]++;",
        "while (atomicAdd(a[0], 1) >= n) { atomicAdd(a[0], -1); b[id]++; }",
        "while (a[0] == 0) b[id]++;",
        "uint tries = 0; while (a[0] == 0) tries++; b[id] = tries;",
    };
    expect(POLLS, bodies, COUNT_OF(bodies));
}

static void a_wait_in_shared_memory_stays_within_the_workgroup(void **state)
{
    static const char *const bodies[] = {
        "while (peek(s[0]) == 0) b[id]++;",
        "for (uint i = 0; s[0] == 0 && i < n; i++) subgroupBarrier();",
    };
    expect(WAITS_WITHIN, bodies, COUNT_OF(bodies));
}

static void a_gang_that_waits_is_within_one_subgroup(void **state)
{
    static const char body[] = "while (c[0] == 0) {}";
    compile((struct shader){64, declarations, body, {.subgroup_size = 4, .gang_width = 16}, "width"});
    assert_int_equal(kernel_info()->gang_width, 4);
    compile((struct shader){64, declarations, body, {.subgroup_size = 32, .gang_width = 8}, "width"});
    assert_int_equal(kernel_info()->gang_width, 8);
    compile((struct shader){1, declarations, body, .stages = "width"});
    assert_int_equal(kernel_info()->workgroups_per_gang, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_loop_whose_end_depends_on_no_other_invocation_does_not_wait),
        cmocka_unit_test(nor_does_one_that_retries_a_swap_with_what_it_has_read),
        cmocka_unit_test(a_swap_waits_if_it_needs_a_certain_value),
        cmocka_unit_test(a_wait_is_found_however_the_value_gets_to_the_exit),
        cmocka_unit_test(a_wait_in_shared_memory_stays_within_the_workgroup),
        cmocka_unit_test(a_gang_that_waits_is_within_one_subgroup),
    };
    return cmocka_run_group_tests(tests, NULL, release_compiled);
}
