/* The cooperative-matrix routines that a launch offers. */
#pragma once

#include "tuff/abi_matrix.h"

extern const struct tuff_matrix_level matrix_levels[]; /* by CPU level */
