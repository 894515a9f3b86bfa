/* What depends on the instruction set, outside the compiler. Each cpu_*.c implements all of it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* A CPU level is a set of instructions to generate code for. 0 is the lowest, and each includes those below it. */
unsigned cpu_host_level(void);
const char *cpu_level_name(unsigned level); /* as TUFF_CPU spells it; NULL past the last */

/* Differs between two CPUs if code made for one might not run on the other. */
uint64_t cpu_fingerprint(void);

const char *cpu_name(void);

/* Whether arithmetic on a denormal takes a hundred times as long as on any other number. */
bool cpu_stalls_on_denormals(void);

/* One step of a spin wait. */
void cpu_relax(void);

/* Sets the floating-point state that kernels need, and returns the old one. */
uint64_t cpu_float_state_reset(void);
/* The same, but the arithmetic of floats and doubles then takes and gives zero for a denormal. */
uint64_t cpu_float_state_flush(void);
void cpu_float_state_restore(uint64_t state);
