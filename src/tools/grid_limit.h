/* Skips the dispatches that have more workgroups than the device of TUFF_LIKE allows. */
#pragma once

#include "runtime/tool.h"

/* Both arguments must outlast the program. False if there is no memory. */
bool grid_limit_attach(const uint32_t most[3], const char *device_name, struct program *program);
