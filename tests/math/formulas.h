/* Runs GLSL expressions on the device for many operands. Values travel as their bits, zero-extended. */
#pragma once

#include "harness.h"
#include "spirv_jit/ir/evaluate.h"

enum { MAX_FORMULAS = 64 };

/* The text sees x, y and z, of the operands' type; for integers sx, sy and sz are the same, signed.
 * fused(x, y, z) is OpFmaKHR. */
struct formula {
    char text[128];
    enum ir_type type;
};

struct formulas {
    enum ir_type type; /* of the operands */
    struct formula list[MAX_FORMULAS];
    uint32_t count;

    uint32_t row_count;
    uint64_t (*rows)[3];
    struct test_kernel kernel;
    struct test_buffer buffers[2];
};

/* The name of a type in GLSL. */
const char *glsl_type(enum ir_type type, bool is_signed);

void formulas_add(struct formulas *formulas, enum ir_type type, const char *format, ...) PRINTF_LIKE(3);

/* Compiles them after `preamble`, and fills the rows with edge values and random ones, the same each time. */
void formulas_prepare(struct formulas *formulas, const char *preamble, uint32_t row_count);
void formulas_run(struct formulas *formulas);
uint64_t formulas_result(const struct formulas *formulas, uint32_t formula, uint32_t row);

/* Fails the test unless the result has these bits. Any NaN counts as any other. */
void formulas_expect(const struct formulas *formulas, uint32_t formula, uint32_t row, uint64_t expected);

uint64_t random_bits(void);

/* The preamble for an execution mode of SPV_KHR_float_controls. It lasts until the next call. */
enum float_mode { KEEP_DENORMALS = 4459, FLUSH_TO_ZERO = 4460, ROUND_TOWARD_ZERO = 4463 };
const char *with_mode(enum float_mode mode, enum ir_type type);

uint64_t bits_toward_zero(enum ir_type type, long double exact);
uint64_t bits_flushed(enum ir_type type, uint64_t bits);
