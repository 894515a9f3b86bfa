/* The words for findings on rays, their queries and their acceleration structures. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "tools/check/wording.h"
#include "tuff/abi_ray.h"

static void cite_start(struct wording *w, const char *rule)
{
    cite(w, "RuntimeSpirv-OpRayQueryInitializeKHR", rule);
}

static void say_interval(struct wording *w, float t_min, float t_max)
{
    bool has_nan = isnan(t_min) || isnan(t_max), is_negative = t_min < 0 || t_max < 0;
    say(w, "a ray runs from t = %.9g to %.9g; %s", t_min, t_max,
        has_nan       ? "neither may be a NaN"
        : is_negative ? "neither may be negative"
                      : "the first must not be above the second");
    cite_start(w, has_nan ? "06351" : is_negative ? "06349" : "06350");
}

static void say_flags(struct wording *w, const char *rivals, const char *rule)
{
    say(w, "a ray has the flags 0x%x, and may have only one of %s", w->values[1], rivals);
    cite_start(w, rule);
}

static void say_candidate(struct wording *w, const char *action, const char *other_type)
{
    say(w, "an intersection is %s, but ", action);
    if (w->values[1] & TUFF_HIT_TYPES)
        say(w, "the query's candidate is %s", other_type);
    else
        say(w, "the query has no candidate: it has not proceeded, or has ended");
}

void say_ray(struct wording *w)
{
    float numbers[3];
    memcpy(numbers, w->values + 1, sizeof numbers);
    switch ((enum ray_fault)w->values[0]) {
    case RAY_ORIGIN:
    case RAY_DIRECTION:
        say(w, "a ray's %s (%.9g, %.9g, %.9g) is not finite", w->values[0] == RAY_ORIGIN ? "origin" : "direction",
            numbers[0], numbers[1], numbers[2]);
        cite_start(w, "06348");
        break;
    case RAY_INTERVAL: say_interval(w, numbers[0], numbers[1]); break;
    case RAY_SKIPS_BOTH: say_flags(w, "SkipTriangles and SkipAABBs", "06889"); break;
    case RAY_FACE_FLAGS:
        say_flags(w, "SkipTriangles, CullBackFacingTriangles and CullFrontFacingTriangles", "06890");
        break;
    case RAY_OPACITY_FLAGS: say_flags(w, "Opaque, NoOpaque, CullOpaque and CullNoOpaque", "06891"); break;
    case RAY_UNSET: say(w, "a ray query is used before it is initialised"); break;
    case RAY_CONFIRMS_NOTHING: say_candidate(w, "confirmed", "a box, for which one is generated"); break;
    case RAY_GENERATES_NOTHING: say_candidate(w, "generated", "a triangle, which is confirmed"); break;
    case RAY_EARLY_HIT:
        say(w, "an intersection is generated at t = %.9g, and the ray starts at %.9g", numbers[0], numbers[1]);
        cite(w, "RuntimeSpirv", "OpRayQueryGenerateIntersectionKHR-06353");
    }
}

void say_scene(struct wording *w)
{
    uint32_t serial = check_structure_at(address_value(w)), instance = w->values[3];
    if (instance == SCENE_ITSELF)
        say(w, "a ray query starts on ");
    else
        say(w, "instance %u of a ray query's structure refers to ", instance);
    cite_start(w, "06352");
    if (!serial) {
        say(w, "address 0x%" PRIx64 ", where there is no acceleration structure", address_value(w));
        return;
    }
    say_resource(w, serial);
    if (w->values[2] == SCENE_GONE)
        say_death(w, serial);
    else if (w->values[2] == SCENE_UNBUILT)
        say(w, ", which has not been built");
    else
        say(w, ", which was built as a %s-level one", instance == SCENE_ITSELF ? "bottom" : "top");
}
