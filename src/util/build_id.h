/* What tells one build of the library from another. */
#pragma once

#include "util/hash.h"

/* A hash of the linker's build id of the binary that holds this function. */
struct hash build_id(void);
