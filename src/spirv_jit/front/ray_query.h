/* Ray queries. To the rest of the front end one is a struct of the words of abi_ray.h, which start as zeros. */
#pragma once

#include "spirv_jit/front/module.h"
#include "tuff/abi_ray.h"

/* The query that an instruction works on. */
struct query {
    struct front *f;
    struct front_pointer place;
};

static inline struct ir_node *query_get(const struct query *query, uint32_t word)
{
    const struct front_pointer member = front_part(query->f, &query->place, word);
    return front_load(query->f, &member)->nodes[0];
}

static inline struct ir_node *query_get_float(const struct query *query, uint32_t word)
{
    return ir_bitcast(query->f->b, IR_F32, query_get(query, word));
}

/* Whether the intersection whose words start at `hit` has one of these facts. */
static inline struct ir_node *query_hit_is(const struct query *query, uint32_t hit, uint32_t facts)
{
    struct ir_builder *b = query->f->b;
    return ir_op_imm(b, IR_NE, ir_op_imm(b, IR_AND, query_get(query, hit + TUFF_HIT_FACTS), facts), 0);
}

static inline bool front_changes_query(SpvOp op)
{
    return op >= SpvOpRayQueryInitializeKHR && op <= SpvOpRayQueryProceedKHR;
}

static inline bool front_reads_query(SpvOp op)
{
    return op == SpvOpRayQueryGetIntersectionTypeKHR || op == SpvOpRayQueryGetIntersectionTriangleVertexPositionsKHR ||
           (op >= SpvOpRayQueryGetRayTMinKHR && op <= SpvOpRayQueryGetIntersectionWorldToObjectKHR);
}

/* ray_query.c */

bool front_ray_queries(struct front *f, const struct front_inst *in); /* a family of instructions */

/* The value of the acceleration structure that has this descriptor: its address. */
struct ir_node *front_structure_of(struct front *f, struct ir_node *descriptor);

/* ray_results.c */

void query_read(const struct query *query, const struct front_inst *in);

/* emit_ray_notes.c, in check mode only */

/* For a query that has just been initialised. Returns its structure, or 0 if that must not be used. */
struct ir_node *query_check_start(const struct query *query, struct ir_node *structure);
void query_check_step(const struct query *query, const struct front_inst *in); /* before any other change */
