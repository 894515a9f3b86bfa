/* Each word of shared memory has a *stamp* that sums up its cell: the time of the last access that reached the cell,
 * counted on through all of a thread's workgroups, and an enum stamp_kind. Most accesses need no more than that. */
#pragma once

#include "tools/check/shadow.h"

/* The *settled* kinds say that two invocations have made such an access at that time, that nothing has written the word
 * since the barrier, and that it is defined. More of the same can then show nothing new. */
enum stamp_kind {
    STAMP_TOUCHED = 0,    /* ask the cell. Then come the settled atomics, as their enum site_atomic */
    STAMP_READ_ONCE = 14, /* a defined word, by one invocation, and that is all since the barrier */
    STAMP_READ_SETTLED,
    STAMP_KINDS
};

HOT uint32_t stamp_at(const struct accessor *a, uint32_t kind)
{
    return (a->watcher->first_stamp + record_time(a->record)) * STAMP_KINDS + kind;
}

/* What the call's accesses can settle as; STAMP_TOUCHED if each needs a look. */
HOT uint32_t stamp_kind(const struct tuff_call *call)
{
    enum { NEEDS_LOOK = SITE_HANDS_OFF | SITE_RESULT_IS_USED | SCOPE_SUBGROUP };
    uint32_t detail = call_detail(call);
    if (!(detail & ACCESS_ATOMIC))
        return detail & ACCESS_WRITES ? STAMP_TOUCHED : STAMP_READ_SETTLED;
    uint32_t traits = call_traits(call), kind = site_atomic_of(traits);
    bool accumulates = kind == ATOMIC_ADD || kind == ATOMIC_MIN || kind == ATOMIC_MAX;
    return accumulates && !(traits & NEEDS_LOOK) ? kind : STAMP_TOUCHED;
}

/* Returns the lanes whose words are not all settled for the call. */
uint64_t stamps_skip(const struct tuff_call *call);
/* Notes the plain accesses to whole words that the stamps show to be harmless. Returns the lanes that are left. */
uint64_t stamps_note(const struct tuff_call *call, const struct accessor *a, uint64_t mask);
/* After any other access has been through the cells. `kind` is from stamp_kind. */
void stamps_update(const struct accessor *a, uint64_t offset, uint32_t size, uint32_t kind);
