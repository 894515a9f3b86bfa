/* The tool for TUFF_DEBUG. It picks the dispatches in which a debugger follows the chosen invocation. */
#pragma once

#include "runtime/tool.h"
#include "tools/outputs.h"
#include "tuff/jit.h"
#include "util/settings.h"

/* For a kernel with PROBES_STEP. The namer knows `owner`; `name` is the build's. False if there is no memory. */
bool debuggee_attach(const struct settings *settings, struct program *program, const struct jit_request *request,
                     const char *name, struct namer namer, const void *owner);
