/* Measures the two costs that limit how a dispatch spreads over cores: a claim from a counter that another core is
 * claiming from too, and the time until a sleeping thread runs. Needs two idle cores. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "util/clock.h"

enum { CLAIMS = 2 * 1000 * 1000, WAKE_UPS = 501, MEDIAN = WAKE_UPS / 2, NAP_MICROSECONDS = 500 };

static _Atomic uint64_t counter, woken_at;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t wake = PTHREAD_COND_INITIALIZER;
static unsigned calls;

/* Two threads take turns, so that every claim finds the counter in the other core's cache. */
static void *claim(void *parity)
{
    for (uint64_t turn = parity != NULL; turn < CLAIMS; turn += 2) {
        while (atomic_load(&counter) != turn)
            continue;
        atomic_fetch_add(&counter, 1);
    }
    return NULL;
}

static void *sleep_until_called(void *unused)
{
    pthread_mutex_lock(&lock);
    for (unsigned answered = 0; answered < WAKE_UPS; answered++) {
        while (calls == answered)
            pthread_cond_wait(&wake, &lock);
        woken_at = clock_now();
    }
    pthread_mutex_unlock(&lock);
    return NULL;
}

static int by_size(const void *x, const void *y)
{
    return (*(const uint64_t *)x > *(const uint64_t *)y) - (*(const uint64_t *)x < *(const uint64_t *)y);
}

int main(void)
{
    pthread_t other;
    uint64_t start = clock_now();
    if (pthread_create(&other, NULL, claim, &start))
        return 1;
    claim(NULL);
    pthread_join(other, NULL);
    printf("claim: %.0f ns\n", (double)(clock_now() - start) / CLAIMS);

    uint64_t delays[WAKE_UPS];
    if (pthread_create(&other, NULL, sleep_until_called, NULL))
        return 1;
    for (unsigned i = 0; i < WAKE_UPS; i++) {
        usleep(NAP_MICROSECONDS);
        woken_at = 0;
        start = clock_now();
        pthread_mutex_lock(&lock);
        calls++;
        pthread_mutex_unlock(&lock);
        pthread_cond_signal(&wake);
        while (!woken_at)
            continue;
        delays[i] = woken_at - start;
    }
    pthread_join(other, NULL);
    qsort(delays, WAKE_UPS, sizeof delays[0], by_size);
    printf("wake-up: %.1f us (median)\n", (double)delays[MEDIAN] / 1000);
    return 0;
}
