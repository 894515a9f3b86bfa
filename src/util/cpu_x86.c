/* cpu.h for x86-64. */
#include "util/cpu_x86.h"

#include <cpuid.h>
#include <pthread.h>
#include <string.h>
#include <xmmintrin.h>

#include "util/cpu.h"
#include "util/hash.h"
#include "util/macros.h"

enum { EAX, EBX, ECX, EDX };
enum { DEFAULT_MXCSR = 0x1f80, DENORMALS_ARE_ZERO = 1 << 6, FLUSH_TO_ZERO = 1 << 15 };
enum { STATE_AVX = 0x6, STATE_AVX512 = 0xe6 };

/* LLVM is asked for the levels of the x86-64 psABI, and may use every instruction that they have. */
static const struct {
    const char *name;
    struct x86_features adds; /* to the level before */
} levels[X86_LEVEL_COUNT] = {
    [X86_SSE2] = {"sse2"},
    [X86_SSE42] = {"sse4.2",
                   {.basic = bit_SSE3 | bit_SSSE3 | bit_SSE4_1 | bit_SSE4_2 | bit_POPCNT | bit_CMPXCHG16B,
                    .extended = bit_LAHF_LM}},
    [X86_AVX2] = {"avx2",
                  {.basic = bit_AVX | bit_FMA | bit_F16C | bit_MOVBE | bit_XSAVE,
                   .extended = bit_LZCNT,
                   .structured = bit_AVX2 | bit_BMI | bit_BMI2,
                   .saved_state = STATE_AVX}},
    [X86_AVX512] = {"avx512",
                    {.structured = bit_AVX512F | bit_AVX512CD | bit_AVX512BW | bit_AVX512DQ | bit_AVX512VL,
                     .saved_state = STATE_AVX512}},
};

/* Asked once: in a virtual machine each CPUID leaves the guest. */
static struct {
    unsigned level;
    uint64_t fingerprint;
    bool is_intel;
    char brand[49];
    const char *name;
} host;
static pthread_once_t host_once = PTHREAD_ONCE_INIT;

static void cpuid(unsigned leaf, unsigned subleaf, uint32_t out[4])
{
    __cpuid_count(leaf, subleaf, out[EAX], out[EBX], out[ECX], out[EDX]);
}

static bool has_all(struct x86_features has, struct x86_features wanted)
{
    return !(wanted.basic & ~has.basic) && !(wanted.extended & ~has.extended) &&
           !(wanted.structured & ~has.structured) && !(wanted.saved_state & ~has.saved_state);
}

enum x86_level x86_level_of(struct x86_features features)
{
    enum x86_level level = X86_SSE2;
    while (level + 1 < X86_LEVEL_COUNT && has_all(features, levels[level + 1].adds))
        level++;
    return level;
}

static void read_name(void)
{
    for (size_t i = 0; i < 3; i++) {
        uint32_t part[4];
        cpuid(0x80000002 + i, 0, part);
        memcpy(host.brand + i * sizeof part, part, sizeof part);
    }
    for (size_t end = strlen(host.brand); end > 0 && host.brand[end - 1] == ' '; end--)
        host.brand[end - 1] = '\0';
    host.name = host.brand + strspn(host.brand, " ");
}

static void probe(void)
{
    struct {
        uint32_t vendor[4], basic[4], extended[4], structured[2][4], saved_state;
    } id = {0};
    cpuid(0, 0, id.vendor);
    cpuid(1, 0, id.basic);
    cpuid(0x80000001, 0, id.extended);
    if (id.vendor[EAX] >= 7) {
        cpuid(7, 0, id.structured[0]);
        cpuid(7, 1, id.structured[1]);
    }
    if (id.basic[ECX] & bit_OSXSAVE)
        __asm__("xgetbv" : "=a"(id.saved_state) : "c"(0) : "edx");
    id.basic[EBX] = 0; /* names the core that happens to run this */

    host.level =
        x86_level_of((struct x86_features){id.basic[ECX], id.extended[ECX], id.structured[0][EBX], id.saved_state});
    host.fingerprint = hash_bytes(&id, sizeof id).words[0];
    host.is_intel = id.vendor[EBX] == signature_INTEL_ebx;
    read_name();
}

unsigned cpu_host_level(void)
{
    pthread_once(&host_once, probe);
    return host.level;
}

bool cpu_stalls_on_denormals(void)
{
    pthread_once(&host_once, probe);
    return host.is_intel;
}

const char *cpu_level_name(unsigned level)
{
    return level < COUNT_OF(levels) ? levels[level].name : NULL;
}

uint64_t cpu_fingerprint(void)
{
    pthread_once(&host_once, probe);
    return host.fingerprint;
}

const char *cpu_name(void)
{
    pthread_once(&host_once, probe);
    return *host.name ? host.name : "x86-64";
}

void cpu_relax(void)
{
    _mm_pause();
}

uint64_t cpu_float_state_reset(void)
{
    uint32_t old = _mm_getcsr();
    _mm_setcsr(DEFAULT_MXCSR);
    return old;
}

uint64_t cpu_float_state_flush(void)
{
    uint32_t old = _mm_getcsr();
    _mm_setcsr(DEFAULT_MXCSR | DENORMALS_ARE_ZERO | FLUSH_TO_ZERO);
    return old;
}

void cpu_float_state_restore(uint64_t state)
{
    _mm_setcsr((uint32_t)state);
}
