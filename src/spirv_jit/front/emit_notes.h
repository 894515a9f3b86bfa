/* The front end's part of check mode: notes (ir/notes.h) around the ordinary translation of each instruction. */
#pragma once

#include "spirv_jit/front/module.h"
#include "spirv_jit/ir/notes.h"

/* What is known of the indices that led to a pointer, an image or a sampler. */
struct front_indices {
    struct ir_node *outside;        /* whether one is out of range; NULL if none was checked */
    struct ir_node *index, *length; /* of the last such one */
    enum check_fault fault;
    const struct front_indices *outer; /* those with another fault, which came first; or NULL */
    bool is_followed; /* in a buffer: something lies behind the target, so an array there ends where it says */
    bool complete;    /* the pointer is in bounds unless `outside` */
};

/* An operation on floats whose result has yet to be tested. */
struct float_operation {
    SpvOp op;
    uint32_t source;
    const struct front_value *result, *operands[3];
    uint32_t operand_count;
};

enum { FLOAT_RUN_MAX = 16 }; /* all their operands stay alive until the test */

struct front_checks {
    struct float_operation float_run[FLOAT_RUN_MAX];
    uint32_t float_run_length;
    struct front_indices **indices; /* by id, in the latest inlining */
    struct front_id *replaced;      /* an image operand that has a stand-in during the instruction in hand */
    const struct front_value *original;
    struct ir_node *texel_is_usable; /* of the OpImageTexelPointer in hand */
    uint32_t *declared_before;       /* by word: the latest DebugDeclare that starts a life at that instruction, or 0 */
    uint8_t *variable_numbers;       /* by id, for SITE_VARIABLE_SHIFT; NULL unless some resource is restrict */
    bool makes_available, makes_visible; /* some barrier or atomic does */
};

/* emit_notes.c. All but the first are called only if that has set f->checks. */

void front_check_begin(struct front *f); /* before the first variable is used */
void front_check_before(struct front *f, const struct front_inst *in);
void front_check_after(struct front *f, const struct front_inst *in);
/* Reports an index on the way to `id` that is out of range, and returns whether there is none. */
struct ir_node *front_check_indices(struct front *f, uint32_t id);

/* Makes all components of the instruction's result undefined where the condition holds. */
void front_result_undefined_if(struct front *f, const struct front_inst *in, struct ir_node *condition,
                               enum undefined_cause cause);
/* In any mode: `value`, which check mode takes for undefined where the condition holds. */
struct ir_node *front_undefined_if(struct front *f, struct ir_node *value, struct ir_node *condition,
                                   enum undefined_cause cause);

/* emit_float_notes.c */

void front_check_floats_before(struct front *f, const struct front_inst *in);
void front_check_floats_after(struct front *f, const struct front_inst *in);
void front_check_floats(struct front *f); /* ends the run; at the end of each block too */

/* emit_lifetime_notes.c */

void front_check_variables(struct front *f);
const struct front_value *front_check_value(struct front *f, const struct front_id *entry);
void front_check_lives_before(struct front *f, const struct front_inst *in);
void front_check_declared(struct front *f,
                          const struct front_variable *variable); /* of a function, at its OpVariable */

/* emit_access_notes.c */

void front_check_sites_begin(struct front *f);
void front_check_site(struct front *f, const struct front_inst *in); /* any instruction, before its translation */

/* emit_arithmetic_notes.c. One component of the result, of which `x` are the operands. */

struct ir_node *front_check_arithmetic(struct front *f, const struct front_inst *in, uint32_t opcode,
                                       struct ir_node *const *x, struct ir_node *result);
void front_check_whole_result(struct front *f,
                              const struct front_inst *in); /* any instruction, after its translation */

/* emit_subgroup_notes.c. `in` is without its scope, and has been translated. */
void front_check_subgroup(struct front *f, const struct front_inst *in);
void front_check_matrix_access(struct front *f, const struct front_inst *in); /* before its translation */

/* emit_descriptor_notes.c */

/* For a buffer that has just been opened. `tag` is NULL if there is no descriptor, as for an inline block. */
void front_check_buffer(struct front *f, struct front_pointer *pointer, struct ir_node *tag);
void front_check_buffer_use(struct front *f, const struct front_inst *in, uint32_t n,
                            const struct front_pointer *pointer, struct ir_node *indexed_well);
/* Reports on the tensor that is operand 0, and returns whether its descriptor can be used. */
struct ir_node *front_check_tensor(struct front *f, const struct front_inst *in, struct ir_node *descriptor);
/* Reports on the descriptor of an acceleration structure, and returns its address, or 0 if it must not be used. */
struct ir_node *front_check_structure(struct front *f, struct ir_node *descriptor, struct ir_node *address);
void front_check_image(struct front *f, const struct front_inst *given); /* any instruction, before its translation */

/* printf.c, in any mode. Does nothing unless the instruction is DebugPrintf. */
void front_printf(struct front *f, const struct front_inst *in);
