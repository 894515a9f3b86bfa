/* Picks the copy of vector.c that was compiled for a CPU level. */
#include "runtime/image/routine.h"

tuff_routine image_routine_sse2(enum format_id format);
tuff_routine image_routine_sse4(enum format_id format);
tuff_routine image_routine_avx2(enum format_id format);
tuff_routine image_routine_avx512(enum format_id format);

tuff_routine image_routine_vector(enum format_id format, unsigned cpu_level)
{
    static tuff_routine (*const levels[])(enum format_id) = {image_routine_sse2, image_routine_sse4, image_routine_avx2,
                                                             image_routine_avx512};
    return levels[MIN(cpu_level, COUNT_OF(levels) - 1)](format);
}
