/* Which copy of trace.c serves the one CPU level. */
#include "runtime/ray/trace.h"

void trace_serve(const struct tuff_call *call)
{
    trace_neon(call);
}
