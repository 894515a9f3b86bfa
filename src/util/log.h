#pragma once

#include "util/macros.h"

/* Writes "tuff: MESSAGE\n" to stderr in one piece, so that lines of several threads don't mix. */
void log_line(const char *format, ...) PRINTF_LIKE(1);
