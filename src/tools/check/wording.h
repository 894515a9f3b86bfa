/* What the files that put findings into words share. */
#pragma once

#include "tools/check/report.h"
#include "util/macros.h"

struct wording {
    const struct check_finding *finding;
    const uint32_t *values;
    const struct checked_shader *shader;
    struct report *report;
    const struct jit_place *source; /* of the first place */
};

/* wording.c */

void say(struct wording *w, const char *format, ...) PRINTF_LIKE(2);
void say_variable(struct wording *w, const struct jit_place *source);
void say_resource(struct wording *w, uint32_t serial);
void say_death(struct wording *w, uint32_t serial);
void cite(struct wording *w, const char *owner, const char *rule); /* `owner` is NULL for the dispatch command's */
void set_place(struct wording *w, unsigned n, const char *role, struct check_side side);
uint64_t address_value(const struct wording *w); /* the first two values */

const char *access_name(uint32_t access);

/* wording_values.c */

void say_undefined(struct wording *w);
void say_not_finite(struct wording *w);
void say_lane_operand(struct wording *w);

/* wording_order.c */

void say_race(struct wording *w);
void say_scope(struct wording *w);
void say_coherent(struct wording *w);
void say_atomic_order(struct wording *w);
void say_alias(struct wording *w);
void say_progress(struct wording *w);
void say_barrier(struct wording *w);

/* wording_rays.c */

void say_ray(struct wording *w);
void say_scene(struct wording *w);
