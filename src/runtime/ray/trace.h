/* TUFF_SERVICE_TRACE, and the copies of trace.c that stand behind it. */
#pragma once

#include "tuff/abi.h"

void trace_serve(const struct tuff_call *call);

void trace_sse2(const struct tuff_call *call);
void trace_avx2(const struct tuff_call *call);
void trace_neon(const struct tuff_call *call);
