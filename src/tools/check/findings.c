/* Gathers a dispatch's findings, one for each place, and hands them to the driver when it ends. */
#include <string.h>

#include "tools/check/report.h"
#include "tools/check/state.h"

struct check_side watcher_side(const struct watcher *watcher, uint32_t source, uint32_t index)
{
    const uint32_t *workgroup = watcher->workgroup;
    return (struct check_side){watcher->program, source, true, {workgroup[0], workgroup[1], workgroup[2]}, index};
}

static bool same_sources(const struct check_finding *x, const struct check_finding *y)
{
    return (x->sides[0].source == y->sides[0].source && x->sides[1].source == y->sides[1].source) ||
           (x->sides[0].source == y->sides[1].source && x->sides[1].source == y->sides[0].source);
}

/* An undefined value is one finding, wherever it is used. */
static bool same_place(const struct check_finding *x, const struct check_finding *y)
{
    bool is_undefined = x->fault == FAULT_UNDEFINED;
    return x->fault == y->fault && finding_variant(x) == finding_variant(y) && (is_undefined || same_sources(x, y));
}

static bool count_known(struct dispatch_check *dispatch, const struct check_finding *finding, uint64_t count)
{
    for (uint32_t i = 0, known = dispatch->finding_count; i < known; i++) {
        if (same_place(&dispatch->findings[i], finding)) {
            atomic_fetch_add_explicit(&dispatch->findings[i].count, count, memory_order_relaxed);
            return true;
        }
    }
    return false;
}

void findings_add(struct dispatch_check *dispatch, const struct check_finding *finding, uint64_t count, record earlier)
{
    if (count_known(dispatch, finding, count) || dispatch->finding_count == MAX_FINDINGS)
        return;
    pthread_mutex_lock(&dispatch->lock);
    if (!count_known(dispatch, finding, count) && dispatch->finding_count < MAX_FINDINGS) {
        struct check_finding *kept = memcpy(&dispatch->findings[dispatch->finding_count], finding, sizeof *kept);
        kept->command = dispatch->command;
        kept->count = count;
        if (earlier) {
            kept->sides[0].access = finding->values[3];
            dispatch_identify(earlier, &kept->sides[1]);
        }
        dispatch->finding_count++;
    }
    pthread_mutex_unlock(&dispatch->lock);
}

void findings_add_undefined(struct watcher *watcher, struct check_side use, uint32_t origin, enum undefined_use how,
                            uint64_t count)
{
    const struct check_finding finding = {.fault = FAULT_UNDEFINED, .sides = {use}, .values = {origin, how}};
    findings_add(watcher->dispatch, &finding, count, 0);
}

void findings_serve(const struct tuff_call *call)
{
    struct watcher *watcher = watcher_of(call);
    uint64_t lanes = 0;
    EACH_LANE (lane, call->mask)
        lanes |= (uint64_t)(call_word(call, 1, lane) != 0) << lane;
    if (!lanes)
        return;
    uint32_t first = (uint32_t)__builtin_ctzll(lanes), count = (uint32_t)__builtin_popcountll(lanes),
             detail = call_detail(call);
    struct check_finding finding = {
        .fault = detail % CHECK_FAULT_VALUES,
        .sides = {watcher_side(watcher, call_source(call), call->in[first])},
    };
    for (uint32_t i = 0; i < detail / CHECK_FAULT_VALUES; i++)
        finding.values[i] = call_word(call, 2 + i, first);
    if (finding.fault == FAULT_UNDEFINED)
        findings_add_undefined(watcher, finding.sides[0], finding.values[0], finding.values[1], count);
    else
        findings_add(watcher->dispatch, &finding, count, 0);
}

/* Writes that race have the same value now and then by chance. */
static bool is_part_of_race(const struct dispatch_check *dispatch, const struct check_finding *finding)
{
    for (uint32_t i = 0; finding->fault == FAULT_SAME_VALUE && i < dispatch->finding_count; i++)
        if (dispatch->findings[i].fault == FAULT_RACE && same_sources(&dispatch->findings[i], finding))
            return true;
    return false;
}

void findings_deliver(struct dispatch_check *dispatch)
{
    for (uint32_t i = 0; i < dispatch->finding_count; i++) {
        const struct check_finding *finding = &dispatch->findings[i];
        if (!is_part_of_race(dispatch, finding))
            report_finding(finding);
        check_program_release(finding->sides[1].program);
    }
}
