/* Grids, particles and random paths. */
#include "twins.h"

static inline uint32_t next_state(const uint32_t *const *rows, int left, int x, int right)
{
    uint32_t total = 0;
    FOR (i, 3)
        total += rows[i][left] + rows[i][x] + rows[i][right];
    return (total == 3) | ((total == 4) & rows[1][x]);
}

TWIN(life, const uint32_t *before, uint32_t *after, int width, int height)
{
#pragma omp parallel for
    FOR (y, height) {
        const uint32_t *rows[3];
        FOR (i, 3)
            rows[i] = before + (y + i - 1 + height) % height * width;
        after[y * width] = next_state(rows, width - 1, 0, 1);
#pragma omp simd
        for (int x = 1; x < width - 1; x++)
            after[y * width + x] = next_state(rows, x - 1, x, x + 1);
        after[y * width + width - 1] = next_state(rows, width - 2, width - 1, 0);
    }
}

static inline void add_row(float *restrict sums, const float *restrict row, int count)
{
    FOR (x, count)
        sums[x] += row[x];
}

TWIN(volume, const float *before, float *after, int width, int height, int depth)
{
    const ptrdiff_t layer = (ptrdiff_t)width * height;
#pragma omp parallel for
    FOR (row, (ptrdiff_t)height * depth) {
        const float *in = before + row * width;
        float *out = after + row * width;
        out[0] = in[1] - 6 * in[0];
#pragma omp simd
        for (int x = 1; x < width - 1; x++)
            out[x] = in[x - 1] + in[x + 1] - 6 * in[x];
        out[width - 1] = in[width - 2] - 6 * in[width - 1];
        add_row(out, in - width, row % height > 0 ? width : 0);
        add_row(out, in + width, row % height < height - 1 ? width : 0);
        add_row(out, in - layer, row / height > 0 ? width : 0);
        add_row(out, in + layer, row / height < depth - 1 ? width : 0);
    }
}

struct particle {
    float position[3], age, velocity[3], mass;
};

TWIN(particles, struct particle *all, int count, float dt)
{
#pragma omp parallel for
    FOR (i, count) {
        struct particle p = all[i];
        float *v = p.velocity, drag = 0.1F * sqrtf(v[0] * v[0] + v[1] * v[1] + v[2] * v[2]) / p.mass;
        FOR (k, 3)
            v[k] -= dt * drag * v[k];
        v[1] -= dt * 9.8F;
        v[1] = p.position[1] < 0 ? fabsf(v[1]) : v[1];
        FOR (k, 3)
            p.position[k] += dt * v[k];
        p.age += dt;
        all[i] = p;
    }
}

enum { LINKS = 9, MOST_WIDTH = 1024 };

static const int link_x[LINKS] = {0, 1, 0, -1, 0, 1, -1, -1, 1}, link_y[LINKS] = {0, 0, 1, 0, -1, 1, 1, -1, -1};

static void collide(float (*f)[MOST_WIDTH], const float *is_wall, float *after, ptrdiff_t cells, int width, float omega)
{
    static const int opposite[LINKS] = {0, 3, 4, 1, 2, 7, 8, 5, 6};
#pragma omp simd
    FOR (x, width) {
        float density = 0, u = 0, v = 0;
        FOR (i, LINKS) {
            density += f[i][x];
            u += f[i][x] * (float)link_x[i];
            v += f[i][x] * (float)link_y[i];
        }
        u /= density;
        v /= density;
#pragma GCC unroll 9
        FOR (i, LINKS) {
            float along = 3 * ((float)link_x[i] * u + (float)link_y[i] * v);
            float weight = i == 0 ? 4.F / 9 : i < 5 ? 1.F / 9 : 1.F / 36;
            float balance = weight * density * (1 + along + along * along / 2 - 1.5F * (u * u + v * v));
            float relaxed = f[i][x] + omega * (balance - f[i][x]);
            after[i * cells + x] = relaxed + is_wall[x] * (f[opposite[i]][x] - relaxed);
        }
    }
}

TWIN(lattice, const float *before, const uint32_t *walls, float *after, int width, int height, float omega)
{
#pragma omp parallel for
    FOR (y, height) {
        float f[LINKS][MOST_WIDTH], is_wall[MOST_WIDTH];
        FOR (i, LINKS) {
            const float *row = before + (i * height + (y - link_y[i] + height) % height) * width;
            int first = (width - link_x[i]) % width;
            memcpy(f[i], row + first, (width - first) * sizeof *row);
            memcpy(f[i] + width - first, row, first * sizeof *row);
        }
        FOR (x, width)
            is_wall[x] = (float)(walls[(y * width + x) >> 5] >> ((y * width + x) & 31) & 1);
        collide(f, is_wall, after + y * width, (ptrdiff_t)width * height, width, omega);
    }
}

static inline float uniform_number(uint32_t *state)
{
    *state = *state * 747796405U + 2891336453U;
    uint32_t word = (*state >> ((*state >> 28) + 4) ^ *state) * 277803737U;
    return ((float)(int)((word >> 22 ^ word) >> 9) + 0.5F) / 8388608;
}

TWIN(asian_option, float *payoffs, int groups, int steps, float drift, float volatility, float strike)
{
    enum { PATHS = 128 };
#pragma omp parallel for
    FOR (group, groups) {
        uint32_t states[PATHS];
        float prices[PATHS], totals[PATHS] = {0}, sum = 0;
        FOR (i, PATHS) {
            states[i] = (group * PATHS + i) * 2654435761U;
            prices[i] = 1;
        }
        FOR (step, steps) {
#pragma omp simd
            FOR (i, PATHS) {
                float radius = sqrtf(-2 * logf(uniform_number(&states[i])));
                prices[i] *= expf(drift + volatility * radius * cosf(6.2831853F * (uniform_number(&states[i]) - 0.5F)));
                totals[i] += prices[i];
            }
        }
        FOR (i, PATHS)
            sum += fmaxf(totals[i] / (float)steps - strike, 0);
        payoffs[group] = sum;
    }
}
