/* What the alu*.c and glsl*.c files share: one arithmetic instruction, and the float controls that apply to it. */
#pragma once

#include "spirv_jit/front/float_controls.h"

struct alu;

enum { ALU_MAX_OPERANDS = 4, ALU_MAX_MATRIX_SIDE = 4 };
enum {
    ALU_SWAP = 1 << 0,
    ALU_NEGATE = 1 << 1,
    ALU_SIGNED = 1 << 2,
    ALU_SATURATE = 1 << 3,
    ALU_KEEPS_BITS = 1 << 4,
    ALU_ONLY_COMPUTES = 1 << 5, /* no operand is passed on or taken apart */
};

/* How to translate an opcode. In the `signature`, the result and then each operand has a letter: b, i or f for
 * booleans, integers or floats with as many components as the result; I or F for one scalar. */
struct alu_rule {
    uint32_t opcode;
    const char *signature;
    /* One component of the result, from one of each operand. NULL stands for the IR operation `detail`. */
    struct ir_node *(*component)(struct alu *a, struct ir_node *const *x);
    unsigned detail;
    unsigned options;
    /* Without a signature: checks the operands itself, and fills in the result. */
    void (*whole)(struct alu *a, struct ir_node **result);
};

struct alu {
    struct front *f;
    struct ir_builder *b;
    const struct front_inst *in;
    const struct alu_rule *rule;
    bool toward_zero;  /* how the result is rounded */
    bool signed_zeros; /* the shader has asked that -0 be told from +0 everywhere */
};

/* Returns false if no rule has the opcode. */
bool alu_translate(struct front *f, const struct front_inst *in, uint32_t opcode, const struct alu_rule *rules,
                   size_t rule_count);

/* Operand `n`, which must be made of that kind of scalar, and of `count` of them unless that is 0. Floats that the IR
 * lacks come as F32, and go back to their format if the result has one. */
struct front_value alu_operand(struct alu *a, uint32_t n, enum front_kind kind, uint32_t count);
void alu_require_result(struct alu *a, enum front_kind kind, uint32_t count);

bool alu_rounds_toward_zero(const struct alu *a, enum ir_type type);
/* The float as a value of the instruction's result type, which is one that the IR lacks. */
struct ir_node *alu_encode(struct alu *a, struct ir_node *x);

/* Float arithmetic that rounds and fuses as the instruction's controls say. */
struct ir_node *alu_add(struct alu *a, struct ir_node *x, struct ir_node *y);
struct ir_node *alu_sub(struct alu *a, struct ir_node *x, struct ir_node *y);
struct ir_node *alu_mul(struct alu *a, struct ir_node *x, struct ir_node *y);
struct ir_node *alu_div(struct alu *a, struct ir_node *x, struct ir_node *y);
struct ir_node *alu_mad(struct alu *a, struct ir_node *x, struct ir_node *y, struct ir_node *z);
struct ir_node *alu_sqrt(struct alu *a, struct ir_node *x);
struct ir_node *alu_dot(struct alu *a, struct ir_node *const *x, struct ir_node *const *y, uint32_t count);

/* For rules in more than one table. */
struct ir_node *alu_rounded(struct alu *a, struct ir_node *const *x); /* the operation `detail` */
void alu_bitcast(struct alu *a, struct ir_node **result);

/* The other families that front_alu and front_glsl try. */
bool alu_convert(struct front *f, const struct front_inst *in);
bool alu_linear(struct front *f, const struct front_inst *in);
bool glsl_geometric(struct front *f, const struct front_inst *in, uint32_t instruction);
