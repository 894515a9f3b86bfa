/* cpu.h for x86-64. */
#include <cpuid.h>
#include <pthread.h>
#include <string.h>
#include <xmmintrin.h>

#include "util/cpu.h"
#include "util/hash.h"
#include "util/macros.h"

enum { EAX, EBX, ECX, EDX };
enum { DEFAULT_MXCSR = 0x1f80, STATE_AVX = 0x6, STATE_AVX512 = 0xe6 };

static const char *const level_names[] = {"sse4.2", "avx2", "avx512"};

/* Asked once: in a virtual machine each CPUID leaves the guest. */
static struct {
    unsigned level;
    uint64_t fingerprint;
    char brand[49];
    const char *name;
} host;
static pthread_once_t host_once = PTHREAD_ONCE_INIT;

static void cpuid(unsigned leaf, unsigned subleaf, uint32_t out[4])
{
    __cpuid_count(leaf, subleaf, out[EAX], out[EBX], out[ECX], out[EDX]);
}

static bool has_all(uint32_t bits, uint32_t wanted)
{
    return (bits & wanted) == wanted;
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

    uint32_t vector = id.structured[0][EBX];
    bool avx2 = has_all(id.saved_state, STATE_AVX) && has_all(id.basic[ECX], bit_AVX | bit_FMA | bit_F16C) &&
                has_all(vector, bit_AVX2 | bit_BMI | bit_BMI2);
    bool avx512 = avx2 && has_all(id.saved_state, STATE_AVX512) &&
                  has_all(vector, bit_AVX512F | bit_AVX512CD | bit_AVX512BW | bit_AVX512DQ | bit_AVX512VL);
    host.level = (unsigned)avx2 + (unsigned)avx512;
    host.fingerprint = hash_bytes(&id, sizeof id).words[0];
    read_name();
}

unsigned cpu_host_level(void)
{
    pthread_once(&host_once, probe);
    return host.level;
}

const char *cpu_level_name(unsigned level)
{
    return level < COUNT_OF(level_names) ? level_names[level] : NULL;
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

void cpu_float_state_restore(uint64_t state)
{
    _mm_setcsr((uint32_t)state);
}
