/* Compiles one module from stdin, whose buffers are in set 0, and prints the CPU seconds, the peak MiB and the outcome.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "tuff/jit.h"
#include "util/clock.h"
#include "util/cpu.h"
#include "util/macros.h"

int main(void)
{
    enum { MOST_WORDS = 1 << 24 };
    static uint32_t words[MOST_WORDS];
    struct jit_binding bindings[32];
    for (uint32_t i = 0; i < COUNT_OF(bindings); i++)
        bindings[i] = (struct jit_binding){0, i, i * sizeof(struct tuff_range), sizeof(struct tuff_range), 1};
    const struct jit_request request = {
        words,
        fread(words, sizeof *words, MOST_WORDS, stdin),
        "main",
        .bindings = bindings,
        .binding_count = COUNT_OF(bindings),
        .options = {.subgroup_size = 32, .cpu_level = cpu_host_level(), .verify = JIT_VERIFY_STRICT},
    };
    struct jit_binary binary;
    struct jit_error error;
    bool compiled = jit_compile(&request, &binary, &error) == JIT_OK;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    printf("%.2f %ld %s\n", (double)clock_read(CLOCK_PROCESS_CPUTIME_ID) / SECOND, usage.ru_maxrss >> 10,
           compiled ? "compiled" : error.message);
    free(binary.data);
    return 0;
}
