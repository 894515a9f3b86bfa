/* Damages a module that uses most of the front end, one word at a time. Best run under the sanitizers. */
#include <stdlib.h>
#include <string.h>

#include "support.h"

static const char source[] =
    "#extension GL_EXT_buffer_reference : require\n"
    "#extension GL_KHR_cooperative_matrix : require\n"
    "#extension GL_KHR_memory_scope_semantics : require\n"
    "#extension GL_KHR_shader_subgroup_arithmetic : require\n"
    "#extension GL_KHR_shader_subgroup_ballot : require\n"
    "layout(local_size_x_id = 7, local_size_y = 2) in;\n"
    "layout(constant_id = 1) const uint n = 3;\n"
    "struct Item { vec3 place; uint tags[2]; };\n"
    "layout(buffer_reference) buffer Link;\n"
    "layout(buffer_reference) buffer Link { Link next; uint value; };\n"
    "layout(binding = 0, row_major) buffer B { uint i; mat3x2 m; Link link; Item items[]; };\n"
    "layout(binding = 2) uniform U { uint big[200]; } many[4];\n"
    "layout(binding = 4) uniform sampler2D pictures[4];\n"
    "shared Item scratch[n + 5];\n"
    "const uint table[] = {2, 3, 5};\n"
    "uint search(uint a[200], out bool found) {\n"
    "    for (uint k = 0; k < 200; k++) {\n"
    "        switch (a[k]) { case 1: found = true; case 2: return k; case 3: continue; }\n"
    "        if (k > i && a[k] == table[i]) break;\n"
    "    }\n"
    "    return items.length();\n"
    "}\n"
    "void main() {\n"
    "    bool found;\n"
    "    scratch[gl_LocalInvocationID[i]] = items[search(many[i].big, found)];\n"
    "    barrier();\n"
    "    m[i] = textureLod(pictures[i], m * scratch[1].place.zyx, 0).xy;\n"
    "    atomicAdd(link.next.value, subgroupAdd(subgroupBallot(found).x));\n"
    "    coopmat<float, gl_ScopeSubgroup, 16, 16, gl_MatrixUseA> a;\n"
    "    coopmat<float, gl_ScopeSubgroup, 16, 16, gl_MatrixUseAccumulator> c[2];\n"
    "    coopMatLoad(a, items[0].tags, 0, i, gl_CooperativeMatrixLayoutRowMajor);\n"
    "    c[i] = coopMatMulAdd(a * 2.0, coopmat<float, gl_ScopeSubgroup, 16, 16, 1>(i), c[1]);\n"
    "    coopMatStore(c[0] + c[1], items[1].tags, 0, a.length(), 1);\n"
    "}\n";

static void assert_one_line(const struct outcome *outcome)
{
    assert_true(outcome->status == JIT_INVALID || outcome->status == JIT_UNSUPPORTED);
    assert_true(strlen(outcome->error.message) > 10);
    assert_null(strchr(outcome->error.message, '\n'));
}

static void a_module_cut_short_is_refused(void **state)
{
    struct module module = module_from_glsl(source);
    for (size_t count = 0; count < module.word_count; count++) {
        struct module part = {malloc((count * sizeof(uint32_t)) + 1), count};
        memcpy(part.words, module.words, count * sizeof(uint32_t));
        struct outcome outcome = translate_and_free(part);
        assert_one_line(&outcome);
    }
    free(module.words);
}

static void a_damaged_word_gives_a_shader_or_a_message(void **state)
{
    struct module module = module_from_glsl(source);
    struct outcome intact = translate(module);
    assert_accepted(&intact);
    uint32_t bound = module.words[3];
    uint32_t seed = 1;
    size_t refused = 0;
    for (size_t word = 0; word < module.word_count; word++) {
        uint32_t original = module.words[word];
        seed = (seed * 1664525) + 1013904223;
        const uint32_t values[] = {
            0, UINT32_MAX, original + 1, original - 1, original + 0x10000, original - 0x10000, (seed >> 8) % bound,
        };
        for (size_t i = 0; i < COUNT_OF(values); i++) {
            module.words[word] = values[i];
            struct outcome outcome = translate(module);
            if (outcome.status != JIT_OK) {
                assert_one_line(&outcome);
                refused++;
            }
        }
        module.words[word] = original;
    }
    assert_true(refused > module.word_count);
    free(module.words);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_module_cut_short_is_refused),
        cmocka_unit_test(a_damaged_word_gives_a_shader_or_a_message),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
