/* The vectors of the ray code. A quad is a point, or one number for each triangle of a leaf. A `wide` is as many sides
 * of a node's boxes as the CPU level takes at once. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

typedef float quad __attribute__((vector_size(16)));
typedef int32_t quad_int __attribute__((vector_size(16)));

#if defined(__x86_64__)
#include "runtime/ray/vectors_x86.h"
#else
#include "runtime/ray/vectors_aarch64.h"
#endif

static inline quad quad_of(float value)
{
    return (quad){value, value, value, value};
}

static inline quad quad_load(const void *from)
{
    quad loaded;
    memcpy(&loaded, from, sizeof loaded);
    return loaded;
}

static inline quad quad_abs(quad a)
{
    return (quad)((quad_int)a & INT32_MAX);
}

/* With a fourth lane of zero. */
static inline quad quad_point(quad a)
{
    return (quad)((quad_int)a & (quad_int){-1, -1, -1, 0});
}

static inline bool point_is_finite(quad point)
{
    return (quad_bits(quad_abs(point) < INFINITY) & 7) == 7;
}

/* The fourth lanes mean nothing. */
struct box {
    quad low, high;
};

static inline struct box box_empty(void)
{
    return (struct box){quad_of(INFINITY), quad_of(-INFINITY)};
}

static inline void box_add(struct box *box, struct box other)
{
    *box = (struct box){quad_min(other.low, box->low), quad_max(other.high, box->high)};
}

static inline void box_add_point(struct box *box, quad point)
{
    box_add(box, (struct box){point, point});
}

/* Also if it has a NaN. */
static inline bool box_is_empty(struct box box)
{
    return (quad_bits(box.low <= box.high) & 7) != 7;
}

/* A matrix of four columns of three, times a direction or a point. It reads a word past the matrix. */
static inline quad transform_direction(const float *matrix, quad v)
{
    return quad_load(matrix) * v[0] + quad_load(matrix + 3) * v[1] + quad_load(matrix + 6) * v[2];
}

static inline quad transform_point(const float *matrix, quad v)
{
    return transform_direction(matrix, v) + quad_point(quad_load(matrix + 9));
}
