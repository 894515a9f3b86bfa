/* The steps that gain from wide vectors, in arithmetic.c and blocks.c, are compiled once for each of a few CPU levels.
 * There LEVEL is the level's name. */
#pragma once

#include "spirv_jit/reference/batch.h"

/* Gives a quicker function for the step than its action's own, or NULL. `operands` are the step's. */
typedef step_function (*step_chooser)(const struct program *program, const struct step *step,
                                      const struct operand *operands);

step_chooser level_chooser(unsigned cpu_level);

#define DECLARE_LEVEL(level)                                                                         \
    step_function arithmetic_choose_##level(const struct program *program, const struct step *step); \
    step_function blocks_choose_##level(const struct program *program, const struct step *step,      \
                                        const struct operand *operands);

DECLARE_LEVEL(baseline)
DECLARE_LEVEL(avx2)

#define JOIN_LEVEL(name, level) name##_##level
#define EXPAND_LEVEL(name, level) JOIN_LEVEL(name, level)
#define AT_LEVEL(name) EXPAND_LEVEL(name, LEVEL)
