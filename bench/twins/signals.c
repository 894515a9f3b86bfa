/* Transforms and filters of sequences, hashing and alignment. */
#include "twins.h"

enum { POINTS = 1024, BANDS = 4, BASES = 64 };

struct lines {
    float re[POINTS][BATCH], im[POINTS][BATCH];
};

static void fft_lines(struct lines *z, const float *cosines, const float *sines)
{
    for (int span = POINTS / 2; span; span /= 2) {
        for (int pair = 0; pair < POINTS / 2; pair++) {
            int k = pair & (span - 1), a = 2 * pair - k, b = a + span, turn = k * (POINTS / 2 / span);
#pragma omp simd
            FOR (i, BATCH) {
                float re = z->re[a][i] - z->re[b][i], im = z->im[a][i] - z->im[b][i];
                z->re[a][i] += z->re[b][i];
                z->im[a][i] += z->im[b][i];
                z->re[b][i] = re * cosines[turn] + im * sines[turn];
                z->im[b][i] = im * cosines[turn] - re * sines[turn];
            }
        }
    }
}

TWIN(fft, const float (*signal)[POINTS][2], float (*spectrum)[POINTS][2], int rows)
{
    float cosines[POINTS], sines[POINTS];
    int reversed[POINTS] = {0};
    FOR (k, POINTS) {
        cosines[k] = cosf(6.2831853F * (float)k / POINTS);
        sines[k] = sinf(6.2831853F * (float)k / POINTS);
        reversed[k] = reversed[k / 2] / 2 + (k % 2 ? POINTS / 2 : 0);
    }
#pragma omp parallel for
    for (int first = 0; first < rows; first += BATCH) {
        struct lines z;
        FOR (i, BATCH) {
            FOR (k, POINTS) {
                z.re[k][i] = signal[first + i][k][0];
                z.im[k][i] = signal[first + i][k][1];
            }
        }
        fft_lines(&z, cosines, sines);
        FOR (i, BATCH) {
            FOR (k, POINTS) {
                spectrum[first + i][k][0] = z.re[reversed[k]][i];
                spectrum[first + i][k][1] = z.im[reversed[k]][i];
            }
        }
    }
}

static inline void ntt_stage(uint32_t *restrict values, const uint32_t *restrict roots, int length, int span)
{
    const uint32_t prime = 0x78000001, inverse = 0x88000001;
    for (uint32_t *low = values; low < values + length; low += 2L * span) {
#pragma omp simd
        FOR (i, span) {
            uint32_t sum = low[i] + low[i + span];
            uint64_t wide = (uint64_t)(low[i] - low[i + span] + prime) * roots[span + i];
            uint32_t product = (wide >> 32) - ((uint64_t)((uint32_t)wide * inverse) * prime >> 32);
            low[i] = MIN(sum, sum - prime);
            low[i + span] = MIN(product, product + prime);
        }
    }
}

TWIN(ntt, uint32_t *values, const uint32_t *roots, int rows, int length)
{
#pragma omp parallel for
    FOR (row, rows) {
        for (int span = length / 2; span > 4; span /= 2)
            ntt_stage(values + row * length, roots, length, span);
        ntt_stage(values + row * length, roots, length, 4);
        ntt_stage(values + row * length, roots, length, 2);
        ntt_stage(values + row * length, roots, length, 1);
    }
}

TWIN(equaliser, const float (*filters)[BANDS][5], const float *dry, float *wet, int tracks, int samples, float release)
{
#pragma omp parallel for
    for (ptrdiff_t first = 0; first < tracks; first += BATCH) {
        float f[BANDS][5][BATCH], delays[BANDS][2][BATCH] = {0}, level[BATCH] = {0}, block[BATCH][BATCH];
        FOR (k, 5L * BANDS * BATCH)
            f[k / BATCH / 5][k / BATCH % 5][k % BATCH] = filters[first + k % BATCH][k / BATCH / 5][k / BATCH % 5];
        for (ptrdiff_t start = 0; start < samples; start += BATCH) {
            FOR (i, BATCH)
                FOR (n, BATCH)
                    block[n][i] = dry[(first + i) * samples + start + n];
            FOR (n, BATCH) {
#pragma omp simd
                FOR (i, BATCH) {
                    float x = block[n][i];
                    FOR (band, BANDS) {
                        float y = f[band][0][i] * x + delays[band][0][i];
                        delays[band][0][i] = f[band][1][i] * x - f[band][3][i] * y + delays[band][1][i];
                        delays[band][1][i] = f[band][2][i] * x - f[band][4][i] * y;
                        x = y;
                    }
                    level[i] = fmaxf(fabsf(x), level[i] * release);
                    block[n][i] = x / fmaxf(level[i], 1);
                }
            }
            FOR (i, BATCH)
                FOR (n, BATCH)
                    wet[(first + i) * samples + start + n] = block[n][i];
        }
    }
}

static inline uint32_t rotate(uint32_t x, int bits)
{
    return x >> bits | x << (32 - bits);
}

/* `w` has the message's schedule. The state of round r is the rows r to r + 3 of `a` and of `e`. */
static void sha256_rounds(const uint32_t *rounds, uint32_t (*w)[BATCH], uint32_t (*a)[BATCH], uint32_t (*e)[BATCH])
{
    for (int r = 16; r < 64; r++) {
#pragma omp simd
        FOR (i, BATCH) {
            uint32_t x = w[r - 15][i], y = w[r - 2][i];
            w[r][i] = w[r - 16][i] + w[r - 7][i] + (rotate(x, 7) ^ rotate(x, 18) ^ x >> 3) +
                      (rotate(y, 17) ^ rotate(y, 19) ^ y >> 10);
        }
    }
    FOR (r, 64) {
#pragma omp simd
        FOR (i, BATCH) {
            uint32_t x = a[r + 3][i], y = e[r + 3][i];
            uint32_t t = e[r][i] + (rotate(y, 6) ^ rotate(y, 11) ^ rotate(y, 25)) +
                         ((y & e[r + 2][i]) ^ (~y & e[r + 1][i])) + rounds[r] + w[r][i];
            e[r + 4][i] = a[r][i] + t;
            a[r + 4][i] = t + (rotate(x, 2) ^ rotate(x, 13) ^ rotate(x, 22)) +
                          ((x & (a[r + 2][i] ^ a[r + 1][i])) ^ (a[r + 2][i] & a[r + 1][i]));
        }
    }
}

TWIN(sha256, const uint32_t *constants, const uint32_t (*blocks)[16], uint32_t (*digests)[8], int count)
{
#pragma omp parallel for
    for (int first = 0; first < count; first += BATCH) {
        uint32_t w[64][BATCH], a[68][BATCH], e[68][BATCH];
        FOR (i, BATCH) {
            FOR (k, 16)
                w[k][i] = blocks[first + i][k];
            FOR (k, 4) {
                a[3 - k][i] = constants[k];
                e[3 - k][i] = constants[4 + k];
            }
        }
        sha256_rounds(constants + 8, w, a, e);
        FOR (i, BATCH) {
            FOR (k, 4) {
                digests[first + i][k] = constants[k] + a[67 - k][i];
                digests[first + i][4 + k] = constants[4 + k] + e[67 - k][i];
            }
        }
    }
}

static inline int larger(int a, int b)
{
    return MAX(a, b);
}

static inline int base_at(const uint32_t *bases, ptrdiff_t place)
{
    return (int)(bases[place / 16] >> place % 16 * 2 & 3);
}

/* A read is its start in the genome, and then its bases. */
TWIN(align, const uint32_t *genome, const uint32_t (*reads)[5], int *scores, int count, int stretch)
{
#pragma omp parallel for
    for (int first = 0; first < count; first += BATCH) {
        int bases[BASES][BATCH], column[BASES][BATCH] = {0}, best[BATCH] = {0};
        FOR (j, BASES)
            FOR (i, BATCH)
                bases[j][i] = base_at(reads[first + i] + 1, j);
        FOR (step, stretch) {
            int base[BATCH], diagonal[BATCH] = {0}, above[BATCH] = {0};
            FOR (i, BATCH)
                base[i] = base_at(genome, reads[first + i][0] + step);
            FOR (j, BASES) {
#pragma omp simd
                FOR (i, BATCH) {
                    int differs = ((bases[j][i] ^ base[i]) + 3) >> 2, matched = diagonal[i] + 2 - 3 * differs,
                        left = column[j][i];
                    int score = larger(larger(matched, 0), larger(above[i], left) - 2);
                    diagonal[i] = left;
                    column[j][i] = above[i] = score;
                    best[i] = larger(best[i], score);
                }
            }
        }
        memcpy(scores + first, best, sizeof best);
    }
}
