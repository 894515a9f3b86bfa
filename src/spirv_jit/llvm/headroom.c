/* LLVM ends the process when an allocation fails. So before it is entered, the system is asked whether it would grant
 * all that the compilations under way may still want. */
#include "spirv_jit/llvm/headroom.h"

#include <stdatomic.h>
#include <sys/mman.h>

static _Atomic uint64_t claimed;

void headroom_claim(struct job *job, uint64_t *claim, uint64_t bytes)
{
    uint64_t total = claimed += bytes - *claim;
    *claim = bytes;
    /* Writable and private, as the heap is, so that the same limits apply. No page is touched. */
    void *probe = mmap(NULL, total, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (probe == MAP_FAILED)
        job_fail(job, JIT_NO_MEMORY, "generating code may take %u MiB, and the process may not have that much more",
                 (unsigned)(total >> 20));
    munmap(probe, total);
}

void headroom_release(uint64_t claim)
{
    claimed -= claim;
}
