/* Notes for check mode on rays, and on the state of their queries. */
#include <math.h>

#include "spirv_jit/front/emit_notes.h"
#include "spirv_jit/front/ray_query.h"

static void note(const struct query *query, enum ray_fault fault, struct ir_node *applies, uint32_t first_word,
                 uint32_t second_word)
{
    struct ir_builder *b = query->f->b;
    IR_NOTE_OF(b, NOTE_FAULT, FAULT_RAY, applies, ir_u32(b, fault), query_get(query, first_word),
               query_get(query, second_word));
}

static void check_vector(const struct query *query, enum ray_fault fault, uint32_t first)
{
    struct ir_builder *b = query->f->b;
    struct ir_node *is_finite = ir_bool(b, true);
    for (uint32_t axis = 0; axis < 3; axis++) {
        struct ir_node *size = ir_fabs(b, query_get_float(query, first + axis));
        is_finite = ir_and(b, is_finite, ir_flt(b, size, ir_float(b, IR_F32, INFINITY)));
    }
    IR_NOTE_OF(b, NOTE_FAULT, FAULT_RAY, ir_not(b, is_finite), ir_u32(b, fault), query_get(query, first),
               query_get(query, first + 1), query_get(query, first + 2));
}

static void check_interval(const struct query *query)
{
    const uint32_t first = TUFF_QUERY_T_MIN, last = TUFF_QUERY_COMMITTED + TUFF_HIT_T;
    struct ir_builder *b = query->f->b;
    struct ir_node *t_min = query_get_float(query, first), *t_max = query_get_float(query, last);
    struct ir_node *is_valid = ir_and(b, ir_fle(b, ir_float(b, IR_F32, 0), t_min), ir_fle(b, t_min, t_max));
    note(query, RAY_INTERVAL, ir_not(b, is_valid), first, last);
}

/* At most one of them may be set. */
static void check_flags(const struct query *query, enum ray_fault fault, uint32_t rivals)
{
    struct ir_builder *b = query->f->b;
    struct ir_node *count = ir_popcount(b, ir_op_imm(b, IR_AND, query_get(query, TUFF_QUERY_FLAGS), rivals));
    note(query, fault, ir_ult(b, ir_u32(b, 1), count), TUFF_QUERY_FLAGS, TUFF_QUERY_FLAGS);
}

struct ir_node *query_check_start(const struct query *query, struct ir_node *structure)
{
    struct ir_builder *b = query->f->b;
    if (!job_checks(b->job, 1 << CHECK_RAY))
        return structure;
    check_vector(query, RAY_ORIGIN, TUFF_QUERY_ORIGIN);
    check_vector(query, RAY_DIRECTION, TUFF_QUERY_DIRECTION);
    check_interval(query);
    check_flags(query, RAY_SKIPS_BOTH, TUFF_RAY_SKIP_TRIANGLES | TUFF_RAY_SKIP_BOXES);
    check_flags(query, RAY_FACE_FLAGS, TUFF_RAY_SKIP_TRIANGLES | TUFF_RAY_CULL_BACK | TUFF_RAY_CULL_FRONT);
    check_flags(query, RAY_OPACITY_FLAGS,
                TUFF_RAY_OPAQUE | TUFF_RAY_NOT_OPAQUE | TUFF_RAY_CULL_OPAQUE | TUFF_RAY_CULL_NOT_OPAQUE);

    struct ir_node *words[3] = {ir_system(b, IR_SYSTEM_LOCAL_INDEX)}, *is_refused;
    ir_put_words(b, words + 1, structure);
    const struct ir_call call = {
        .routine = ir_service(b, TUFF_SERVICE_SCENE),
        .context = {ir_system(b, IR_SYSTEM_LAUNCH)},
        .operation = check_operation(b->job->source, 0),
        .flags = IR_WRITES | IR_LIKELY,
        .in = words,
        .in_count = COUNT_OF(words),
        .out_count = 1,
    };
    ir_call(b, &call, &is_refused);
    return ir_select(b, ir_op_imm(b, IR_NE, is_refused, 0), ir_u64(b, 0), structure);
}

static void check_candidate(const struct query *query, struct ir_node *is_set, enum ray_fault fault, uint32_t type)
{
    struct ir_builder *b = query->f->b;
    const uint32_t facts = TUFF_QUERY_CANDIDATE + TUFF_HIT_FACTS;
    note(query, fault, ir_and(b, is_set, ir_not(b, query_hit_is(query, TUFF_QUERY_CANDIDATE, type))), facts, facts);
}

/* Vulkan also forbids a t beyond the committed one. Shaders commonly leave that test to the query, as a pipeline's
 * intersection shaders may, and it is dropped. */
static void check_generated(const struct query *query, struct ir_node *t)
{
    struct ir_builder *b = query->f->b;
    struct ir_node *is_early = ir_not(b, ir_fle(b, query_get_float(query, TUFF_QUERY_T_MIN), t));
    IR_NOTE_OF(b, NOTE_FAULT, FAULT_RAY, ir_and(b, is_early, query_hit_is(query, TUFF_QUERY_CANDIDATE, TUFF_HIT_BOX)),
               ir_u32(b, RAY_EARLY_HIT), ir_bits_of(b, t), query_get(query, TUFF_QUERY_T_MIN));
}

void query_check_step(const struct query *query, const struct front_inst *in)
{
    struct ir_builder *b = query->f->b;
    if (!job_checks(b->job, 1 << CHECK_RAY))
        return;
    struct ir_node *is_set = ir_op_imm(b, IR_NE, query_get(query, TUFF_QUERY_PHASE), TUFF_QUERY_UNSET);
    note(query, RAY_UNSET, ir_not(b, is_set), TUFF_QUERY_PHASE, TUFF_QUERY_PHASE);
    if (in->op == SpvOpRayQueryConfirmIntersectionKHR) {
        check_candidate(query, is_set, RAY_CONFIRMS_NOTHING, TUFF_HIT_TRIANGLE);
    } else if (in->op == SpvOpRayQueryGenerateIntersectionKHR) {
        check_candidate(query, is_set, RAY_GENERATES_NOTHING, TUFF_HIT_BOX);
        check_generated(query, front_scalar(query->f, in, 1, FRONT_FLOAT));
    }
}
