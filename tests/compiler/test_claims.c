/* TUFF_VERIFY=claims finds each kind of false claim, and leaves its true twin alone. The claims are written as IR, and
 * go through the passes that are still to come. */
#include <stdlib.h>
#include <string.h>

#include "spirv_jit/analysis/divergence.h"
#include "spirv_jit/binary.h"
#include "spirv_jit/ir/text.h"
#include "spirv_jit/passes/passes.h"
#include "support.h"

enum { NONE_BROKEN = -1, WORDS = 16 };

/* The shaders' memory: WORDS words of push constants. */
static struct tuff_arguments arguments;
static int broken_claim;

struct compilation {
    const char *text;
    struct jit_binary binary;
};

static void compile_rest(struct job *job, void *user)
{
    struct compilation *compilation = user;
    job->target = backend_target(0);
    struct ir_shader *shader = ir_parse(job, compilation->text);
    if (shader->stage >= IR_STAGE_GANGS)
        divergence_record(shader);
    for (unsigned i = 0; i < pass_count; i++)
        if (passes[i].needs == shader->stage)
            shader = pass_run(&passes[i], shader);
    struct object_file object = backend_compile(shader);
    compilation->binary = binary_link(job, &shader->info, &object);
}

static void note_broken_claim(const struct tuff_call *call)
{
    broken_claim = (int)call->operation;
}

/* `format` has one number, by which the twins differ. */
static int claim_broken_by(const char *format, unsigned number, uint32_t verify)
{
    char text[2000];
    snprintf(text, sizeof text, format, number); /* NOLINT(clang-diagnostic-format-nonliteral) */
    struct compilation compilation = {text};
    struct jit_error error;
    struct tuff_kernel *kernel = NULL;
    const struct jit_request request = {.options.verify = JIT_VERIFY_CLAIMS | verify};
    if (job_run(&request, compile_rest, &compilation, &error) != JIT_OK ||
        jit_load(compilation.binary.data, compilation.binary.size, &kernel, &error) != JIT_OK) {
        fail_msg("%s", error.message);
        return NONE_BROKEN;
    }
    static const tuff_routine services[TUFF_SERVICE_COUNT] = {[TUFF_SERVICE_BROKEN_CLAIM] = note_broken_claim};
    void *scratch = aligned_alloc(TUFF_SCRATCH_ALIGNMENT, kernel->info.scratch_bytes);
    for (uint32_t i = 0; i < WORDS; i++)
        memcpy(arguments.push + i * sizeof i, &i, sizeof i);
    broken_claim = NONE_BROKEN;
    kernel->entry(&(struct tuff_launch){&arguments, services}, scratch, 0, 1, 0, 0);
    free(scratch);
    jit_unload(kernel);
    free(compilation.binary.data);
    return broken_claim;
}

static uint32_t word(unsigned i)
{
    uint32_t value;
    memcpy(&value, arguments.push + i * sizeof value, sizeof value);
    return value;
}

static void a_counter_that_leaves_its_range_breaks_a_claim(void **state)
{
    static const char shader[] = "shader placed size=4 gang=4 workgroups=1\n"
                                 "block @0 {\n"
                                 "  loop @1 %%2:i32 max=%u = lane {\n"
                                 "    store global type=i32 stride=4 arguments, 64, %%2, 0, 1\n"
                                 "    %%3:i32 = add %%2, 4\n"
                                 "    %%4:bool = ult %%3, 10\n"
                                 "    if @5 %%4 {\n exit @5\n } else {\n exit @1\n }\n"
                                 "    repeat @1 %%3\n"
                                 "  }\n"
                                 "  exit @0\n"
                                 "}\n";
    assert_int_equal(claim_broken_by(shader, 9, 0), NONE_BROKEN); /* though lanes that have left go on to 11 */
    assert_int_equal(claim_broken_by(shader, 8, 0), TUFF_CLAIM_RANGE);
}

#define GUARDED_COPY(limit, lanes)                                                             \
    "shader guarded size=4 gang=4 workgroups=1\n"                                              \
    "block @0 {\n"                                                                             \
    "  %%1:bool = ne count_x, 0\n"                                                             \
    "  %%2 = guarded_load global stride=4 members=i32:0:0 extents=" lanes " arguments, " limit \
    ", lane, 0, true, %%1, arguments\n"                                                        \
    "  %%3:i32 = part #0 %%2\n"                                                                \
    "  store_group global stride=4 members=i32:8:0 arguments, 64, lane, 0, %%3\n"              \
    "  exit @0\n"                                                                              \
    "}\n"

static void lanes_that_are_not_where_the_pattern_says_break_a_claim(void **state)
{
    assert_int_equal(claim_broken_by(GUARDED_COPY("64", "32 lanes=0:0+%u*4"), 4, 0), NONE_BROKEN);
    assert_int_equal(word(11), 3);
    assert_int_equal(claim_broken_by(GUARDED_COPY("64", "32 lanes=0:0+%u*4"), 8, 0), TUFF_CLAIM_SHAPE);
}

static void with_fallbacks_the_general_version_runs(void **state)
{
    assert_int_equal(claim_broken_by(GUARDED_COPY("64", "32 lanes=0:0+%u*4"), 8, JIT_VERIFY_FALLBACKS), NONE_BROKEN);
    assert_int_equal(word(11), 3);
}

static void a_guard_that_lets_a_lane_or_a_window_pass_the_limit_breaks_a_claim(void **state)
{
    assert_int_equal(claim_broken_by(GUARDED_COPY("%u", "16 lanes=0:0+4*4"), 16, 0), NONE_BROKEN);
    assert_int_equal(claim_broken_by(GUARDED_COPY("%u", "16 lanes=0:0+4*4"), 15, 0), TUFF_CLAIM_IN_BOUNDS);
    assert_int_equal(claim_broken_by(GUARDED_COPY("16", "%u lanes=0:0+4*4"), 20, 0), TUFF_CLAIM_IN_BOUNDS);
}

static void lanes_that_disagree_on_a_value_of_the_gang_break_a_claim(void **state)
{
    static const char shader[] = "shader gangs size=4 gang=4 workgroups=1\n"
                                 "local #0 cells=1 per_gang\n"
                                 "block @0 {\n"
                                 "  %%1:i32 = load global stride=4 arguments, 64, lane, 0\n"
                                 "  %%2:i32 = ushr %%1, %u\n"
                                 "  store_local #0 0, %%2\n"
                                 "  %%3:i32 = load_local #0 0\n"
                                 "  store global type=i32 stride=4 arguments, 64, 8, 0, %%3\n"
                                 "  exit @0\n"
                                 "}\n";
    assert_int_equal(claim_broken_by(shader, 2, 0), NONE_BROKEN);
    assert_int_equal(claim_broken_by(shader, 1, 0), TUFF_CLAIM_UNIFORM);
}

static void scratch_memory_and_dead_lanes_hold_junk(void **state)
{
    static const char shader[] = "shader placed size=4 gang=4 workgroups=1 scratch=64\n"
                                 "block @0 {\n"
                                 "  %%1:i32 = load shared scratch, 64, 0, 0\n"
                                 "  store global type=i32 stride=4 arguments, 64, 8, 0, %%1\n"
                                 "  %%2:bool = ult lane, %u\n"
                                 "  if @3 %%2 {\n"
                                 "    %%4:i32 = load global stride=4 arguments, 64, lane, 0\n"
                                 "    %%5:i32 = shuffle %%4, 3\n"
                                 "    store global type=i32 stride=4 arguments, 64, 9, 0, %%5\n"
                                 "    exit @3\n"
                                 "  } else {\n exit @3\n }\n"
                                 "  exit @0\n"
                                 "}\n";
    assert_int_equal(claim_broken_by(shader, 2, 0), NONE_BROKEN);
    assert_int_equal(word(8), 0x5b5b5b5b);
    assert_int_equal(word(9), 0x5b5b5b5b);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_counter_that_leaves_its_range_breaks_a_claim),
        cmocka_unit_test(lanes_that_are_not_where_the_pattern_says_break_a_claim),
        cmocka_unit_test(with_fallbacks_the_general_version_runs),
        cmocka_unit_test(a_guard_that_lets_a_lane_or_a_window_pass_the_limit_breaks_a_claim),
        cmocka_unit_test(lanes_that_disagree_on_a_value_of_the_gang_break_a_claim),
        cmocka_unit_test(scratch_memory_and_dead_lanes_hold_junk),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
