/* AArch64 has one CPU level, and so one copy of vector.c. */
#include "runtime/image/routine.h"

tuff_routine image_routine_neon(enum format_id format);

tuff_routine image_routine_vector(enum format_id format, unsigned cpu_level)
{
    return image_routine_neon(format);
}
