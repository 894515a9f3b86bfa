/* Linear algebra and machine learning. */
#include "twins.h"

enum { MOST_PIXELS = 64, MOST_CHANNELS = 64 };

/* Adds what one channel of the source gives to a row of each of the four channels of a pack. */
static inline void convolve_row(const float *row, const float *taps, float (*sums)[MOST_PIXELS])
{
#pragma omp simd
    FOR (x, MOST_PIXELS)
        FOR (channel, 4)
            sums[channel][x] +=
                row[x] * taps[channel] + row[x + 1] * taps[16 + channel] + row[x + 2] * taps[32 + channel];
}

TWIN(convolution, const float *source, const float *weights, float *target, int side, int packs)
{
#pragma omp parallel for
    FOR (y, side) {
        float rows[3][MOST_CHANNELS][MOST_PIXELS + 2] = {0};
        for (ptrdiff_t ky = y ? 0 : 1; ky < 3 && y + ky <= side; ky++)
            FOR (channel, 4L * packs)
                FOR (x, side)
                    rows[ky][channel][x + 1] = source[((channel / 4 * side + y + ky - 1) * side + x) * 4 + channel % 4];
        FOR (pack, packs) {
            float sums[4][MOST_PIXELS] = {0};
            FOR (channel, 4L * packs)
                FOR (ky, 3)
                    convolve_row(rows[ky][channel],
                                 weights + ((pack * packs + channel / 4) * 9 + ky * 3) * 16 + channel % 4 * 4, sums);
            FOR (i, 4L * side)
                target[(pack * side + y) * side * 4 + i] = fmaxf(sums[i % 4][i / 4], 0);
        }
    }
}

TWIN(transpose, const float *source, float *target, int width, int height)
{
    enum { TILE = 40 };
#pragma omp parallel for
    for (ptrdiff_t left = 0; left < width; left += TILE)
        for (ptrdiff_t top = 0; top < height; top += TILE)
            FOR (x, TILE)
                FOR (y, TILE)
                    target[(left + x) * height + top + y] = source[(top + y) * width + left + x];
}

TWIN(softmax, const float *restrict logits, float *restrict weights, int rows, int columns)
{
#pragma omp parallel for
    FOR (row, rows) {
        const float *in = logits + row * columns;
        float *out = weights + row * columns, peak = in[0], total = 0;
        FOR (i, columns)
            peak = fmaxf(peak, in[i]);
#pragma omp simd reduction(+ : total)
        FOR (i, columns) {
            out[i] = expf(in[i] - peak);
            total += out[i];
        }
        FOR (i, columns)
            out[i] /= total;
    }
}

TWIN(matvec, const float *matrix, const float *vector, float *product, int rows, int columns)
{
#pragma omp parallel for
    FOR (row, rows) {
        float sum = 0;
        FOR (i, columns)
            sum += matrix[row * columns + i] * vector[i];
        product[row] = sum;
    }
}

TWIN(nearest, const float *points, const float *centres, uint32_t *labels, int count, int clusters, int dimensions)
{
#pragma omp parallel for
    for (ptrdiff_t first = 0; first < count; first += BATCH) {
        float coordinates[MOST_CHANNELS][BATCH], least[BATCH];
        FOR (i, BATCH) {
            least[i] = 1e30F;
            FOR (d, dimensions)
                coordinates[d][i] = points[(first + i) * dimensions + d];
        }
        FOR (c, clusters) {
            float sums[BATCH] = {0};
            FOR (d, dimensions) {
#pragma omp simd
                FOR (i, BATCH) {
                    float gap = coordinates[d][i] - centres[c * dimensions + d];
                    sums[i] += gap * gap;
                }
            }
#pragma omp simd
            FOR (i, BATCH) {
                labels[first + i] = sums[i] < least[i] ? c : labels[first + i];
                least[i] = fminf(least[i], sums[i]);
            }
        }
    }
}
