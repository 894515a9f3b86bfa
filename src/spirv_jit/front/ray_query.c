/* The instructions that change a ray query. Only proceeding is a call:
 *
 *   rayQueryProceedEXT(q)   =>   candidate, hit = trace(q); q.candidate = candidate; if (hit) q.committed = hit */
#include "spirv_jit/front/ray_query.h"

#include "spirv_jit/front/emit_notes.h"

static void query_set(const struct query *query, uint32_t word, struct ir_node *node)
{
    const struct front_pointer member = front_part(query->f, &query->place, word);
    struct front_value *value = front_value_create(query->f, member.type);
    value->nodes[0] = ir_bits_of(query->f->b, node);
    front_store(query->f, &member, value);
}

static void query_set_if(const struct query *query, struct ir_node *condition, uint32_t word, struct ir_node *node)
{
    struct ir_builder *b = query->f->b;
    query_set(query, word, ir_select(b, condition, ir_bits_of(b, node), query_get(query, word)));
}

static struct ir_node *const *operand_of(struct front *f, const struct front_inst *in, uint32_t n, enum ir_type scalar,
                                         uint32_t count)
{
    const struct front_value *value = front_operand(f, in, n);
    front_require(f, value->type->scalar == scalar && value->type->count == count, "%%%u has the wrong type",
                  in->operands[n]);
    return value->nodes;
}

struct ir_node *front_structure_of(struct front *f, struct ir_node *descriptor)
{
    struct ir_node *address = front_descriptor_field(f, descriptor, IR_I64, offsetof(struct tuff_range, address));
    return f->checks ? front_check_structure(f, descriptor, address) : address;
}

static void initialise(const struct query *query, const struct front_inst *in)
{
    struct front *f = query->f;
    struct ir_builder *b = f->b;
    const struct front_value *structure = front_operand(f, in, 1);
    front_require(f, structure->type->kind == FRONT_STRUCTURE, "%%%u is not an acceleration structure",
                  in->operands[1]);
    for (uint32_t word = TUFF_QUERY_CANDIDATE; word < TUFF_QUERY_WORDS; word++)
        query_set(query, word, ir_u32(b, 0));
    query_set(query, TUFF_QUERY_PHASE, ir_u32(b, TUFF_QUERY_OPEN));
    query_set(query, TUFF_QUERY_FLAGS, *operand_of(f, in, 2, IR_I32, 1));
    query_set(query, TUFF_QUERY_MASK, *operand_of(f, in, 3, IR_I32, 1));
    for (uint32_t axis = 0; axis < 3; axis++) {
        query_set(query, TUFF_QUERY_ORIGIN + axis, operand_of(f, in, 4, IR_F32, 3)[axis]);
        query_set(query, TUFF_QUERY_DIRECTION + axis, operand_of(f, in, 6, IR_F32, 3)[axis]);
    }
    query_set(query, TUFF_QUERY_T_MIN, *operand_of(f, in, 5, IR_F32, 1));
    query_set(query, TUFF_QUERY_COMMITTED + TUFF_HIT_T, *operand_of(f, in, 7, IR_F32, 1));

    struct ir_node *halves[2] = {0};
    ir_put_words(b, halves, f->checks ? query_check_start(query, structure->nodes[0]) : structure->nodes[0]);
    query_set(query, TUFF_QUERY_STRUCTURE, halves[0]);
    query_set(query, TUFF_QUERY_STRUCTURE + 1, halves[1]);
}

static void end_if(const struct query *query, struct ir_node *condition)
{
    query_set_if(query, condition, TUFF_QUERY_PHASE, ir_u32(query->f->b, TUFF_QUERY_ENDED));
}

static void proceed(const struct query *query, const struct front_inst *in)
{
    struct front *f = query->f;
    struct ir_builder *b = f->b;
    struct ir_node *words[TUFF_QUERY_INPUTS + 1], *results[2 * TUFF_HIT_WORDS];
    for (uint32_t word = 0; word < TUFF_QUERY_INPUTS; word++)
        words[word] = query_get(query, word);
    words[TUFF_QUERY_INPUTS] = query_get(query, TUFF_QUERY_COMMITTED + TUFF_HIT_T);
    const struct ir_call call = {
        .routine = ir_service(b, TUFF_SERVICE_TRACE),
        .operation = f->job->request->options.cpu_level,
        .flags = IR_LIKELY,
        .in = words,
        .in_count = COUNT_OF(words),
        .out_count = COUNT_OF(results),
    };
    ir_call(b, &call, results);

    struct ir_node *const *candidate = results, *const *committed = results + TUFF_HIT_WORDS;
    struct ir_node *has_candidate = ir_op_imm(b, IR_NE, candidate[TUFF_HIT_FACTS], 0);
    struct ir_node *has_committed = ir_op_imm(b, IR_NE, committed[TUFF_HIT_FACTS], 0);
    for (uint32_t word = 0; word < TUFF_HIT_WORDS; word++) {
        query_set(query, TUFF_QUERY_CANDIDATE + word, ir_select(b, has_candidate, candidate[word], ir_u32(b, 0)));
        query_set_if(query, has_committed, TUFF_QUERY_COMMITTED + word, committed[word]);
    }
    end_if(query, ir_not(b, has_candidate));
    front_define_scalar(f, in, has_candidate);
}

/* Makes the candidate the committed intersection, if it is of that type and no farther. */
static void commit(const struct query *query, enum tuff_hit_fact type, struct ir_node *t)
{
    struct ir_builder *b = query->f->b;
    struct ir_node *is_closer = ir_fle(b, t, query_get_float(query, TUFF_QUERY_COMMITTED + TUFF_HIT_T));
    struct ir_node *commits = ir_and(b, query_hit_is(query, TUFF_QUERY_CANDIDATE, type), is_closer);
    for (uint32_t word = 0; word < TUFF_HIT_WORDS; word++)
        query_set_if(query, commits, TUFF_QUERY_COMMITTED + word,
                     word == TUFF_HIT_T ? t : query_get(query, TUFF_QUERY_CANDIDATE + word));
    struct ir_node *first_hit = ir_op_imm(b, IR_AND, query_get(query, TUFF_QUERY_FLAGS), TUFF_RAY_FIRST_HIT);
    end_if(query, ir_and(b, commits, ir_op_imm(b, IR_NE, first_hit, 0)));
}

static void change(const struct query *query, const struct front_inst *in)
{
    struct front *f = query->f;
    if (in->op == SpvOpRayQueryInitializeKHR) {
        initialise(query, in);
        return;
    }
    if (f->checks)
        query_check_step(query, in);
    if (in->op == SpvOpRayQueryProceedKHR)
        proceed(query, in);
    else if (in->op == SpvOpRayQueryConfirmIntersectionKHR)
        commit(query, TUFF_HIT_TRIANGLE, query_get_float(query, TUFF_QUERY_CANDIDATE + TUFF_HIT_T));
    else if (in->op == SpvOpRayQueryGenerateIntersectionKHR)
        commit(query, TUFF_HIT_BOX, *operand_of(f, in, 1, IR_F32, 1));
    else
        end_if(query, ir_bool(f->b, true));
}

bool front_ray_queries(struct front *f, const struct front_inst *in)
{
    if (in->op == SpvOpConvertUToAccelerationStructureKHR) {
        front_require(f, in->type->kind == FRONT_STRUCTURE, "the result is not an acceleration structure");
        front_result(f, in)->nodes[0] = front_join_address(f, front_operand(f, in, 0));
        return true;
    }
    if (!front_changes_query(in->op) && !front_reads_query(in->op))
        return false;
    const struct query query = {f, front_pointer(f, in, 0, NULL)};
    front_require(f, query.place.type && query.place.type->is_ray_query && front_is_private(&query.place),
                  "%%%u does not point to a ray query", in->operands[0]);
    if (f->checks)
        front_check_indices(f, in->operands[0]);
    if (front_changes_query(in->op))
        change(&query, in);
    else
        query_read(&query, in);
    return true;
}
