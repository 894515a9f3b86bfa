/* Which copy of trace.c serves each CPU level. A node is one vector of AVX2, so a wider one would gain nothing. */
#include "runtime/ray/trace.h"

void trace_serve(const struct tuff_call *call)
{
    static const tuff_routine levels[] = {trace_sse2, trace_sse2, trace_avx2, trace_avx2};
    levels[call->operation](call);
}
