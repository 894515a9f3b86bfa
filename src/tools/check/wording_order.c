/* Words for the findings on the order between accesses, most of which have two sides. */
#include <inttypes.h>

#include "tools/check/wording.h"

static void set_sides(struct wording *w)
{
    const struct check_side *sides = w->finding->sides;
    w->report->places[0].role = access_name(sides[0].access);
    set_place(w, 1, access_name(sides[1].access), sides[1]);
}

static void say_byte(struct wording *w)
{
    struct check_resource resource;
    uint32_t serial = check_resource_at(address_value(w), 1);
    check_resource_read(serial, &resource);
    say(w, "byte %" PRIu64 " of ", address_value(w) - resource.address);
    say_resource(w, serial);
}

/* "two workgroups access `data`, at byte 4 of buffer "out"," */
static void say_conflict(struct wording *w)
{
    uint32_t flags = w->values[2];
    set_sides(w);
    say(w, "two %s access ",
        flags & RACE_DISPATCHES   ? "dispatches"
        : flags & RACE_WORKGROUPS ? "workgroups"
                                  : "invocations");
    say_variable(w, w->source->variable[0] ? w->source : &w->report->places[1].source);
    say(w, ", at ");
    if (flags & RACE_SHARED)
        say(w, "byte %u of shared memory", w->values[0]);
    else
        say_byte(w);
    say(w, ",");
}

void say_race(struct wording *w)
{
    uint32_t flags = w->values[2];
    say_conflict(w);
    if (flags & RACE_INDIRECT)
        w->report->places[0].role = "read as a dispatch's counts";
    if (flags & RACE_WEAK_BARRIER)
        say(w, " and the barrier between them orders only shared memory; put memoryBarrierBuffer() or "
               "memoryBarrierImage() before it");
    else
        say(w, flags & RACE_WORKGROUPS ? " with no release and acquire between" : " with no barrier between");
    if (w->finding->fault == FAULT_SAME_VALUE)
        say(w, "; both write the same value");
}

void say_scope(struct wording *w)
{
    static const char *const scopes[] = {"Device", "Workgroup", "Subgroup", "Invocation"};
    say_conflict(w);
    say(w, " with an atomic whose scope is %s, which does not take in the other",
        scopes[MAX(w->values[4], w->values[5])]);
}

void say_coherent(struct wording *w)
{
    const struct check_side *sides = w->finding->sides;
    bool write_stays = sides[1].access == ACCESS_WRITES && w->values[5] != SCOPE_DEVICE;
    say_conflict(w);
    say(w,
        " in order, but the %s is not coherent for the device, so a GPU may use a stale value; declare it `coherent`",
        write_stays ? "write" : "read");
}

void say_atomic_order(struct wording *w)
{
    static const char *const kinds[] = {"load", "store or exchange", "compare-exchange", "add", "and", "or",
                                        "xor",  "minimum",           "maximum"};
    say_conflict(w);
    say(w, " with no barrier between, by atomics whose order decides the result (%s; %s)", kinds[w->values[4]],
        kinds[w->values[5]]);
}

void say_alias(struct wording *w)
{
    struct check_side earlier = w->finding->sides[1];
    earlier.program = w->finding->sides[0].program;
    set_sides(w);
    set_place(w, 1, access_name(earlier.access), earlier);
    say_variable(w, w->source);
    say(w, " and ");
    say_variable(w, &w->report->places[1].source);
    say(w, " are both used for ");
    say_byte(w);
    say(w, ", which is written, though `restrict` promises that nothing else reaches it");
}

void say_progress(struct wording *w)
{
    const uint32_t *other = w->finding->sides[1].workgroup;
    set_place(w, 1, "signalled", w->finding->sides[1]);
    say(w, "a loop waits on ");
    say_variable(w, w->source);
    say(w,
        " for workgroup (%u, %u, %u), which need not have started; let workgroups take their numbers from an atomic "
        "counter, and wait only for lower ones",
        other[0], other[1], other[2]);
}

void say_barrier(struct wording *w)
{
    const uint32_t *size = w->shader->program.workgroup_size;
    w->report->places[0].role = "reached";
    say(w, "only %u of the workgroup's %u invocations reach a barrier; local index %u is the first that does not",
        w->values[0], size[0] * size[1] * size[2], w->values[1]);
}
