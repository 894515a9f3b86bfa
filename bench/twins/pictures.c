/* Filters, transforms and rendering. */
#include "twins.h"

static inline float sobel_at(const float *above, const float *here, const float *below, int left, int x, int right)
{
    float across = above[right] + 2 * here[right] + below[right] - above[left] - 2 * here[left] - below[left];
    float down = below[left] + 2 * below[x] + below[right] - above[left] - 2 * above[x] - above[right];
    return sqrtf(across * across + down * down);
}

TWIN(sobel, const float *picture, float *edges, int width, int height)
{
#pragma omp parallel for
    FOR (y, height) {
        const float *here = picture + y * width, *above = y ? here - width : here;
        const float *below = y + 1 < height ? here + width : here;
        edges[y * width] = sobel_at(above, here, below, 0, 0, 1);
#pragma omp simd
        for (int x = 1; x < width - 1; x++)
            edges[y * width + x] = sobel_at(above, here, below, x - 1, x, x + 1);
        edges[y * width + width - 1] = sobel_at(above, here, below, width - 2, width - 1, width - 1);
    }
}

/* result[y] is the sum over k of factors[y][k] * rows[k]. */
static inline void mix_rows(const float *factors, ptrdiff_t step, const float *rows, float *result, ptrdiff_t pitch)
{
    FOR (y, 8) {
#pragma omp simd
        FOR (x, 8) {
            float sum = 0;
            FOR (k, 8)
                sum += factors[y * step + k] * rows[k * 8 + x];
            result[y * pitch + x] = sum;
        }
    }
}

TWIN(dct, const float *picture, const float *basis, float *spectrum, int width, int height)
{
    float transposed[64];
    FOR (i, 64)
        transposed[i] = basis[i % 8 * 8 + i / 8];
#pragma omp parallel for
    for (ptrdiff_t y = 0; y < height; y += 8) {
        for (ptrdiff_t x = 0; x < width; x += 8) {
            float rows[64];
            mix_rows(picture + y * width + x, width, transposed, rows, 8);
            mix_rows(basis, 8, rows, spectrum + y * width + x, width);
        }
    }
}

static inline void spline_weights(float f, float *weights)
{
    float g = 1 - f;
    weights[0] = g * g * g / 6;
    weights[1] = 2.F / 3 - f * f * (1 - f / 2);
    weights[2] = 2.F / 3 - g * g * (1 - g / 2);
    weights[3] = f * f * f / 6;
}

static inline uint32_t spline_at(const uint32_t *source, int side, float u, float v)
{
    float across[4], down[4], sums[4] = {0.5F, 0.5F, 0.5F, 0.5F};
    spline_weights(u - floorf(u), across);
    spline_weights(v - floorf(v), down);
#pragma GCC unroll 16
    for (int tap = 0; tap < 16; tap++) {
        int x = (int)floorf(u) + tap % 4 - 1, y = (int)floorf(v) + tap / 4 - 1;
        uint32_t texel = source[MIN(MAX(y, 0), side - 1) * side + MIN(MAX(x, 0), side - 1)];
        FOR (c, 4)
            sums[c] += across[tap % 4] * down[tap / 4] * (float)(int)(texel >> 8 * c & 255);
    }
    return (int)sums[0] | (int)sums[1] << 8 | (int)sums[2] << 16 | (uint32_t)(int)sums[3] << 24;
}

TWIN(resample, const uint32_t *restrict source, uint32_t *restrict target, float cosine, float sine, float u, float v,
     int side, int width, int height)
{
#pragma omp parallel for
    for (int y = 0; y < height; y++)
#pragma omp simd
        for (int x = 0; x < width; x++)
            target[y * width + x] = spline_at(source, side, cosine * (float)x - sine * (float)y + u,
                                              sine * (float)x + cosine * (float)y + v);
}

static inline float scene(float x, float y, float z)
{
    float dx = x - 2 * floorf(x / 2) - 1, dy = y - 0.4F, dz = z - 2 * floorf(z / 2) - 1;
    float ball = sqrtf(dx * dx + dy * dy + dz * dz) - 0.5F, blend = fmaxf(0.3F - fabsf(ball - y), 0);
    return fminf(ball, y) - blend * blend / 1.2F;
}

static inline float light_at(float x, float y, float z)
{
    const float e = 0.01F;
    float nx = scene(x + e, y, z) - scene(x - e, y, z), ny = scene(x, y + e, z) - scene(x, y - e, z);
    float nz = scene(x, y, z + e) - scene(x, y, z - e);
    return 0.2F + 0.8F * fmaxf((0.48F * nx + 0.8F * ny - 0.36F * nz) / sqrtf(nx * nx + ny * ny + nz * nz), 0);
}

static void march(float *light, float left, float up, float pitch, int count)
{
    float x[BATCH], y[BATCH], z[BATCH], travelled[BATCH] = {0}, lit[BATCH];
    int hit[BATCH] = {0}, going = 1;
    for (int i = 0; i < BATCH; i++) {
        x[i] = left + (float)i * pitch;
        z[i] = 1 / sqrtf(x[i] * x[i] + up * up + 1);
        x[i] *= z[i];
        y[i] = up * z[i];
    }
    for (int step = 0; step < 96 && going; step++) {
        going = 0;
#pragma omp simd reduction(| : going)
        FOR (i, BATCH) {
            float t = travelled[i], gap = scene(0.3F + t * x[i], 1.5F + t * y[i], t * z[i]);
            hit[i] |= (t < 20) & (gap < 0.001F);
            int goes = (t < 20) & !hit[i];
            travelled[i] = t + gap * (float)goes;
            going |= goes;
        }
    }
#pragma omp simd
    FOR (i, BATCH) {
        float t = travelled[i];
        lit[i] = light_at(0.3F + t * x[i], 1.5F + t * y[i], t * z[i]) * expf(-0.1F * t);
    }
    FOR (i, count)
        light[i] = hit[i] ? lit[i] : 0;
}

TWIN(ray_march, float *picture, int width, int height)
{
    const float pitch = 1 / (float)height;
#pragma omp parallel for schedule(dynamic)
    FOR (y, height)
        for (int x = 0; x < width; x += BATCH)
            march(picture + y * width + x, ((float)x - (float)width / 2) * pitch, 0.2F - (float)y * pitch, pitch,
                  MIN(BATCH, width - x));
}

static inline bool enters(const float *box, const float *origin, const float *inverse, float nearest)
{
    float near = 0;
    FOR (i, 3) {
        float a = (box[i] - origin[i]) * inverse[i], b = (box[4 + i] - origin[i]) * inverse[i];
        near = fmaxf(near, fminf(a, b));
        nearest = fminf(nearest, fmaxf(a, b));
    }
    return near <= nearest;
}

static inline float ball_depth(const float *ball, const float *origin, const float *direction, float nearest)
{
    float along = 0, inside = ball[3] * ball[3];
    FOR (i, 3)
        along += (ball[i] - origin[i]) * direction[i];
    FOR (i, 3)
        inside -= (ball[i] - origin[i] - along * direction[i]) * (ball[i] - origin[i] - along * direction[i]);
    return inside > 0 ? fminf(nearest, along - sqrtf(inside)) : nearest;
}

TWIN(bvh, const float (*boxes)[8], const float (*balls)[4], float *depths, float dx, float dy, float dz, int leaves,
     int side)
{
    const float direction[] = {dx, dy, dz}, inverse[] = {1 / dx, 1 / dy, 1 / dz};
#pragma omp parallel for schedule(dynamic, 256)
    for (int pixel = 0; pixel < side * side; pixel++) {
        int x = pixel % side, y = pixel / side, stack[24] = {1}, top = 1;
        float origin[] = {(float)x / (float)side * 2 - 1, (float)y / (float)side * 2 - 1, -1.5F}, nearest = 10;
        while (top) {
            int node = stack[--top];
            if (!enters(boxes[node], origin, inverse, nearest))
                continue;
            if (node >= leaves) {
                nearest = ball_depth(balls[node - leaves], origin, direction, nearest);
            } else {
                stack[top++] = 2 * node + 1;
                stack[top++] = 2 * node;
            }
        }
        depths[pixel] = nearest;
    }
}

TWIN(backproject, const float *sinogram, const float (*normals)[2], float *slice, int side, int angles, int detectors)
{
#pragma omp parallel for
    FOR (y, side) {
        float *row = memset(slice + y * side, 0, side * sizeof *row), middle = (float)side / 2;
        FOR (angle, angles) {
            const float *seen = sinogram + angle * detectors, step = normals[angle][0];
            float start = ((float)y - middle) * normals[angle][1] - middle * step + (float)detectors / 2;
#pragma omp simd
            for (int x = 0; x < side; x++) {
                float hit = start + (float)x * step;
                int whole = (int)floorf(hit), left = MIN(MAX(whole, 0), detectors - 2);
                float value = seen[left] + (seen[left + 1] - seen[left]) * (hit - (float)whole);
                row[x] += value * (float)(left == whole) / (float)angles;
            }
        }
    }
}

static inline uint32_t block_difference(const uint8_t *current, const uint8_t *reference, ptrdiff_t width)
{
    int sum = 0;
    FOR (y, 16)
#pragma GCC unroll 1
        FOR (x, 16)
            sum += __builtin_abs(current[y * width + x] - reference[y * (width + 16) + x]);
    return sum;
}

TWIN(motion, const uint8_t *current, const uint8_t *reference, uint32_t *vectors, int width, int height)
{
#pragma omp parallel for
    FOR (block, width * height / 256) {
        ptrdiff_t x = block % (width / 16) * 16, y = block / (width / 16) * 16;
        uint32_t best = UINT32_MAX;
        FOR (shift, 256) {
            const uint8_t *candidate = reference + (y + shift / 16) * (width + 16) + x + shift % 16;
            uint32_t score = block_difference(current + y * width + x, candidate, width) << 8 | shift;
            best = MIN(best, score);
        }
        vectors[block] = best;
    }
}

TWIN(skinning, const float (*rest)[6], const uint8_t (*influences)[8], const float (*bones)[16], float (*posed)[6],
     int count)
{
#pragma omp parallel for
    FOR (vertex, count) {
        float pose[16] = {0}, place[4], normal[4];
        const float *own = rest[vertex];
        FOR (i, 4)
#pragma omp simd
            FOR (k, 16)
                pose[k] += bones[influences[vertex][i]][k] * ((float)influences[vertex][4 + i] / 255);
#pragma omp simd
        FOR (k, 4) {
            place[k] = pose[k] * own[0] + pose[4 + k] * own[1] + pose[8 + k] * own[2] + pose[12 + k];
            normal[k] = pose[k] * own[3] + pose[4 + k] * own[4] + pose[8 + k] * own[5];
        }
        float scale = 1 / sqrtf(normal[0] * normal[0] + normal[1] * normal[1] + normal[2] * normal[2]);
        FOR (k, 3) {
            posed[vertex][k] = place[k];
            posed[vertex][3 + k] = normal[k] * scale;
        }
    }
}
