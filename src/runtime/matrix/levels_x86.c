/* Which copy of routines.c serves each CPU level. */
#include "runtime/matrix/levels.h"

extern const struct tuff_matrix_routines matrix_sse2_8, matrix_sse2_16, matrix_avx2_8, matrix_avx2_16, matrix_avx512_16;

const struct tuff_matrix_level matrix_levels[] = {
    {&matrix_sse2_8, &matrix_sse2_16},
    {&matrix_sse2_8, &matrix_sse2_16}, /* SSE4.2 has next to nothing for them */
    {&matrix_avx2_8, &matrix_avx2_16},
    {&matrix_avx2_8, &matrix_avx512_16}, /* a small column would not fill a wider vector */
};
