#include "spirv_jit/reference/levels.h"

step_chooser level_chooser(unsigned cpu_level)
{
    return blocks_choose_baseline;
}
