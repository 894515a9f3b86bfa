/* Which copy of routines.c serves the one CPU level. */
#include "runtime/matrix/levels.h"

extern const struct tuff_matrix_routines matrix_neon_8, matrix_neon_16;

const struct tuff_matrix_level matrix_levels[] = {{&matrix_neon_8, &matrix_neon_16}};
