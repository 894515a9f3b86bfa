/* The watertight test of a ray against a leaf's triangles, after Woop, Benthin and Wald (2013).
 *
 * The corners are sheared so that the ray runs along z through (0, 0). The ray is then inside a triangle if the three
 * *edge functions* have one sign. Two triangles get the same value, but for its sign, on the edge that they share, as
 * long as no multiply and add fuse. */
#pragma once

#include "runtime/ray/tree.h"
#include "runtime/ray/vectors.h"

struct shear {
    unsigned axes[3]; /* which become x, y and z; the last is the direction's longest */
    quad origin[3], slope[2], scale;
};

/* The three corners of each triangle, sheared. */
struct corners {
    quad x[3], y[3], z[3];
};

/* Where the ray meets each triangle. A weight is its corner's barycentric coordinate times `area`. */
struct meetings {
    quad t, weights[3], area;
    unsigned front; /* a bit for each */
};

static inline struct shear shear_for(quad origin, quad direction)
{
    quad length = quad_abs(direction);
    unsigned z = length[0] > length[1] ? 0 : 1;
    z = length[z] > length[2] ? z : 2;
    unsigned x = z == 2 ? 0 : z + 1, y = 3 - x - z;
    float scale = 1 / direction[z];
    return (struct shear){
        .axes = {x, y, z},
        .origin = {quad_of(origin[x]), quad_of(origin[y]), quad_of(origin[z])},
        .slope = {quad_of(direction[x] * scale), quad_of(direction[y] * scale)},
        .scale = quad_of(scale),
    };
}

/* The sign of an edge function without rounding. If that is zero too, it is the sign that a ray would get which lay a
 * hair to the right, and a far finer one up. Such a ray is inside just one of the triangles around an edge or a corner.
 */
static inline int edge_sign(double from_x, double from_y, double to_x, double to_y)
{
    double value = from_x * to_y - from_y * to_x;
    if (value == 0)
        value = from_y != to_y ? from_y - to_y : to_x - from_x;
    return (value > 0) - (value < 0);
}

/* For a triangle of which an edge function has come out as zero. Returns whether the ray is inside. */
__attribute__((noinline, cold)) static bool triangle_settle(const struct corners *c, unsigned slot, quad weights[3])
{
    double exact[3], area = 0;
    int signs = 0;
    for (unsigned i = 0; i < 3; i++) {
        unsigned from = (i + 1) % 3, to = (i + 2) % 3;
        signs += edge_sign(c->x[from][slot], c->y[from][slot], c->x[to][slot], c->y[to][slot]);
        exact[i] = (double)c->x[from][slot] * c->y[to][slot] - (double)c->y[from][slot] * c->x[to][slot];
        area += exact[i];
    }
    for (unsigned i = 0; i < 3; i++) /* a tiny triangle's would not fit a float */
        weights[i][slot] = (float)(exact[i] / fabs(area));
    return signs == 3 || signs == -3;
}

/* Returns a bit for each of the `wanted` triangles whose inside the ray's line passes through. */
static inline __attribute__((always_inline)) unsigned
triangles_meet(const struct shear *shear, const float *coordinates, size_t count, unsigned wanted, struct meetings *out)
{
    struct corners c;
    quad weights[3];
#pragma GCC unroll 3
    for (size_t i = 0; i < 3; i++) {
        const float *corner = coordinates + 3 * i * count;
        c.z[i] = quad_load(corner + shear->axes[2] * count) - shear->origin[2];
        c.x[i] = quad_load(corner + shear->axes[0] * count) - shear->origin[0] - shear->slope[0] * c.z[i];
        c.y[i] = quad_load(corner + shear->axes[1] * count) - shear->origin[1] - shear->slope[1] * c.z[i];
    }
#pragma GCC unroll 3
    for (unsigned i = 0; i < 3; i++)
        weights[i] = c.x[(i + 1) % 3] * c.y[(i + 2) % 3] - c.y[(i + 1) % 3] * c.x[(i + 2) % 3];
    quad least = quad_min(quad_min(weights[0], weights[1]), weights[2]);
    quad most = quad_max(quad_max(weights[0], weights[1]), weights[2]);
    unsigned inside = wanted & quad_bits((least >= 0) | (most <= 0));
    if (!inside)
        return 0;

    memcpy(out->weights, weights, sizeof weights);
    for (unsigned unsure = inside & quad_bits((least == 0) | (most == 0)); unsure; unsure &= unsure - 1) {
        const struct corners copy = c; /* so that the usual case keeps them in registers */
        if (!triangle_settle(&copy, (unsigned)__builtin_ctz(unsure), out->weights))
            inside &= ~(unsure & -unsure);
    }
    const quad *w = out->weights;
    out->area = w[0] + w[1] + w[2];
    out->t = (w[0] * c.z[0] + w[1] * c.z[1] + w[2] * c.z[2]) / out->area * shear->scale;
    out->front = quad_bits(((quad_int)out->area ^ (quad_int)shear->scale) < 0);
    return inside;
}
