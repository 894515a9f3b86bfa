/* The reference executor against compiled code, bit for bit, at each CPU level, where Vulkan would allow either to
 * differ.
 */
#include <stdlib.h>
#include <string.h>

#include "support.h"
#include "util/cpu.h"

static const uint32_t edges[] = {
    0,          1,          0x7f,       0x80,       0x7c01,     0xfe55,     0x8000,     0xffff,
    0x7fffffff, 0x80000000, 0xffffffff, 0x3f800000, 0xbfc00000, 0x7f800000, 0xff800000, 0x7f923456,
    0x477fefff, 0x477ff000, 0x33000000, 0x33000001, 0x387fc000, 0x4f000000, 0x4f800000, 0xcf000001,
};

static uint32_t next_random(void)
{
    static uint64_t seed = 1;
    seed = seed * 6364136223846793005 + 1442695040888963407;
    return seed >> 32;
}

static void fill_with_edges_and_noise(void)
{
    for (uint32_t i = 0; i < WORDS; i++)
        a[i] = next_random() % 2 ? edges[next_random() % COUNT_OF(edges)] : next_random();
}

/* Of both signs and of similar size, so that the order of a sum shows. */
static void fill_with_floats(void)
{
    for (uint32_t i = 0; i < WORDS; i++)
        a[i] = 0x3e000000 + (next_random() & 0x83ffffff);
}

static void assert_tiers_agree(struct module module, struct jit_options options, uint32_t size, uint32_t workgroups)
{
    static uint32_t compiled[WORDS];
    for (options.tier = JIT_TIER_COMPILED; options.tier <= JIT_TIER_REFERENCE; options.tier++) {
        struct jit_binary binary = binary_of(module, options, size);
        memcpy(compiled, b, sizeof b);
        memset(b, 0xcc, sizeof b);
        run_binary(binary, (struct launch){.workgroups = workgroups});
        free(binary.data);
    }
    assert_int_not_equal(b[0], 0xcccccccc);
    for (uint32_t i = 0; i < WORDS; i++)
        if (b[i] != compiled[i])
            fail_msg("b[%u] is %08x, and %08x in compiled code (%s, subgroups of %u, workgroups of %u)", i, b[i],
                     compiled[i], cpu_level_name(options.cpu_level), options.subgroup_size, size);
}

/* `body` has the words x, y and z, and gives up to 32 results to `put`. */
static void assert_agree_at_each_level(const char *body)
{
    struct module module = module_of(0,
                                     "uint x = a[id], y = a[id + 256], z = a[id + 512], count = 0;"
                                     "void put(uint v) { b[id + 256 * count++] = v; }"
                                     "void put(int v) { put(uint(v)); }"
                                     "void put(uint64_t v) { put(uint(v) ^ uint(v >> 32) * 3); }"
                                     "void put(int64_t v) { put(uint64_t(v)); }"
                                     "void put(float v) { put(floatBitsToUint(v)); }"
                                     "void put(double v) { put(doubleBitsToUint64(v)); }"
                                     "void put(float16_t v) { put(uint(float16BitsToUint16(v))); }",
                                     body);
    for (unsigned level = 0; level <= cpu_host_level(); level++)
        assert_tiers_agree(module, (struct jit_options){.cpu_level = level}, 64, 4);
    free(module.words);
}

static void integers_of_every_width_agree(void **state)
{
    fill_with_edges_and_noise();
    assert_agree_at_each_level(
        "\n#define ALL(S, U, p, q) { S s = S(p), t = S(q); U u = U(p), v = U(q);"
        "    put(int64_t(s / t)); put(int64_t(s % t)); put(uint64_t(u / v) + uint64_t(u % v) * 5);"
        "    put(int64_t(s >> t)); put(uint64_t(u >> v) + uint64_t(u << v) * 5); put(uint64_t(u * v - u));"
        "    put(int64_t(min(s, t)) + int64_t(max(u, v)) + int(s < t) + int(u < v) * 2); }\n"
        "ALL(int8_t, uint8_t, x, y) ALL(int16_t, uint16_t, x, y) ALL(int, uint, x, y)"
        "ALL(int64_t, uint64_t, pack64(uvec2(x, z)), int(y))"
        "put(bitCount(x)); put(findLSB(x)); put(findMSB(x)); put(bitfieldReverse(x));");
}

static void conversions_agree_even_in_the_payload_of_a_nan(void **state)
{
    fill_with_edges_and_noise();
    assert_agree_at_each_level(
        "float s = uintBitsToFloat(x); double d = packDouble2x32(uvec2(y, x));"
        "float16_t h = uint16BitsToFloat16(uint16_t(x)); uint64_t w = pack64(uvec2(y, x));"
        "put(float(h)); put(double(h)); put(float16_t(s)); put(double(s)); put(float(d)); put(float16_t(d));"
        "put(int(s)); put(uint(s)); put(int64_t(s)); put(uint64_t(s)); put(int(int8_t(s))); put(uint(uint16_t(s)));"
        "put(int(d)); put(uint(d)); put(int64_t(d)); put(uint64_t(d)); put(int(h)); put(uint(h));"
        "put(float(x)); put(float(int(x))); put(double(x)); put(float16_t(x)); put(float16_t(int16_t(x)));"
        "put(float(w)); put(float(int64_t(w))); put(double(w)); put(double(int64_t(w))); put(float16_t(w));"
        "put(-h); put(abs(h)); put(min(s, uintBitsToFloat(y))); put(max(s, uintBitsToFloat(y)));");
}

static void multiplies_and_adds_fuse_alike(void **state)
{
    fill_with_floats();
    assert_agree_at_each_level(
        "float s = uintBitsToFloat(x), t = uintBitsToFloat(y), u = uintBitsToFloat(z);"
        "put(s * t + u); put(fma(s, u, t)); precise float p = t * u - s; put(p); put(double(s) / 3 * t + u);"
        "put(float16_t(s) * float16_t(t) + float16_t(u)); put(sin(s)); put(exp(t)); put(pow(abs(s), u));"
        "put(sqrt(abs(s))); put(s / t); put(round(s * 8)); put(floor(s)); put(ceil(s)); put(trunc(double(s)));");
}

static void assert_agree_at_each_subgroup_size(struct module module, uint32_t size)
{
    for (uint32_t subgroup = 4; subgroup <= TUFF_MAX_LANES; subgroup *= 2) {
        unsigned level = __builtin_ctz(subgroup) % (cpu_host_level() + 1);
        assert_tiers_agree(module, (struct jit_options){.subgroup_size = subgroup, .cpu_level = level}, size, 2);
    }
}

static void subgroup_sums_pair_their_lanes_alike(void **state)
{
    struct module module =
        module_of(0, "",
                  "float x = f[id]; g[id] = subgroupAdd(x);"
                  "if (a[id + 512] % 4 == 0) return;"
                  "g[id + 256] = subgroupInclusiveAdd(x); g[id + 512] = subgroupExclusiveAdd(x);"
                  "g[id + 768] = subgroupClusteredMul(x, 4); g[id + 1024] = subgroupInclusiveMin(x);"
                  "g[id + 1280] = subgroupBroadcastFirst(x); b[id + 1536] = subgroupBallot(x < 0).x;");
    fill_with_floats();
    assert_agree_at_each_subgroup_size(module, 100);

    /* The identity's +0 shows in a sum of -0, and so does the number of lanes that a small workgroup spans. */
    for (uint32_t i = 0; i < WORDS; i++)
        a[i] = i < 512 ? 0x80000000 : 1;
    assert_agree_at_each_subgroup_size(module, 16);
    free(module.words);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(integers_of_every_width_agree),
        cmocka_unit_test(conversions_agree_even_in_the_payload_of_a_nan),
        cmocka_unit_test(multiplies_and_adds_fuse_alike),
        cmocka_unit_test(subgroup_sums_pair_their_lanes_alike),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
