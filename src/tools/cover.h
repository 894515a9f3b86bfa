/* Counts how often a program's blocks run, for `tuff cover`. */
#pragma once

#include "runtime/tool.h"
#include "tuff/jit.h"

/* For a kernel with PROBES_COUNT. A folder that cannot be used gets a message. False if there is no memory. */
bool cover_attach(const char *folder, struct program *program, const struct jit_request *request);
