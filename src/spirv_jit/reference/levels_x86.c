#include "spirv_jit/reference/levels.h"
#include "util/cpu_x86.h"

step_chooser level_chooser(unsigned cpu_level)
{
    return cpu_level >= X86_AVX2 ? blocks_choose_avx2 : blocks_choose_baseline;
}
