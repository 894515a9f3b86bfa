/* Invalid SPIR-V that is no fault of the user's, since their shader compiler is known to emit it. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* The name of the compiler that made the module, if it is a known one; else NULL. */
const char *excuses_compiler(const uint32_t *words, size_t word_count);

/* The same, but only if that compiler is known to break the validator's rule. */
const char *excuses_compiler_for_rule(const uint32_t *words, size_t word_count, const char *rule);
