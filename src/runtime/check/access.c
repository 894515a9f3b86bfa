/* A gang's access to a buffer or to shared memory, and whether a device address belongs to a buffer. */
#include "runtime/check/shadow.h"

static bool is_in_buffer(struct watcher *watcher, uint64_t address, uint32_t size)
{
    for (unsigned i = 0; i < CACHED && watcher->spans[i].size; i++) {
        const struct span *span = &watcher->spans[i];
        if (size <= span->size && address - span->address <= span->size - size)
            return true;
    }
    bool found = resources_find_span(address, size, 0, &watcher->spans[watcher->span_turn % CACHED]);
    watcher->span_turn += found;
    return found;
}

/* Returns ACCESS_REFUSED, or 0 with a->region set to where the bytes are, if they have a shadow. */
static uint32_t resolve(struct accessor *a, uint32_t index, uint64_t address, uint32_t size)
{
    struct watcher *watcher = a->watcher;
    a->region = NULL;
    if (watcher->dispatch->kinds & 1 << CHECK_ADDRESS && !is_in_buffer(watcher, address, size)) {
        const struct check_finding finding = {
            .fault = FAULT_WILD_ADDRESS,
            .sides = {watcher_side(watcher, a->source, index)},
            .values = {(uint32_t)address, (uint32_t)(address >> 32), size, record_kind(a->record)},
        };
        findings_add(watcher->dispatch, &finding, 1, 0);
        return ACCESS_REFUSED;
    }
    if (a->finds_races || a->finds_undefined)
        a->region = find_region(watcher, address);
    return 0;
}

enum { IN_OFFSET = 1, IN_LIMIT, IN_UNDEFINED, IN_VALUES };

/* `kind`, `size` and `count` are constants in the common cases, for which the compiler then makes a loop of their own.
 */
HOT void serve_lanes(const struct tuff_call *given, struct accessor a, uint64_t mask, uint32_t kind, uint32_t size,
                     uint32_t count, bool is_unbounded)
{
    const struct tuff_call copy = *given, *call = &copy; /* which no store can be taken to change */
    uint32_t detail = call_detail(call), first = call_first_index(call);
    uint64_t start = is_unbounded ? 0 : (uintptr_t)call->context[1] - (uintptr_t)a.region->data;
    EACH_LANE(lane, mask)
    {
        uint64_t offset = start + call_word(call, IN_OFFSET, lane), end = start + call_word(call, IN_LIMIT, lane);
        if (is_unbounded) {
            call->out[lane] = resolve(&a, first + lane, call_address(call, IN_OFFSET, lane), size * count);
            if (!a.region)
                continue;
            offset = call_address(call, IN_OFFSET, lane) - (uintptr_t)a.region->data;
            end = UINT64_MAX;
        }
        end = MIN(end, a.region->size);
        if (offset + size > end)
            continue;
        uint32_t fitting =
            count == 1 || offset + (uint64_t)size * count <= end ? count : (uint32_t)(end - offset) / size;

        uint8_t value[ACCESS_MAX_COUNT * sizeof(uint64_t)];
        for (uint32_t i = 0; kind == ACCESS_WRITES && i < fitting; i++) {
            uint64_t bits =
                size == 8 ? call_address(call, IN_VALUES + 2 * i, lane) : call_word(call, IN_VALUES + i, lane);
            memcpy(value + (size_t)i * size, &bits, size);
        }
        call->out[lane] =
            access_values(&a, first + lane, offset, size, fitting, kind, kind == ACCESS_WRITES ? value : NULL,
                          kind == ACCESS_WRITES ? call_word(call, IN_UNDEFINED, lane) : 0);
        if (kind & ACCESS_ATOMIC && detail & ACCESS_HANDS_OFF)
            order_note_atomic(a.watcher, first + lane, a.region->data + offset, kind & ACCESS_WRITES);
    }
}

void access_serve(const struct tuff_call *call)
{
    uint32_t detail = call_detail(call), kind = detail & (ACCESS_WRITES | ACCESS_ATOMIC);
    uint32_t size = 1U << (detail >> ACCESS_SIZE_SHIFT & 3), lowest = (uint32_t)__builtin_ctzll(call->mask);
    uint32_t count = (detail >> ACCESS_COUNT_SHIFT & 3) + 1;
    struct accessor a = accessor_of(call, kind, detail & ACCESS_SHARED, detail & ACCESS_READ_ONLY);
    memset(call->out, 0, call->lanes * sizeof *call->out);
    if (!(detail & ACCESS_UNBOUNDED)) {
        a.region = detail & ACCESS_SHARED ? &a.watcher->shared : find_region(a.watcher, (uintptr_t)call->context[1]);
        if (!a.region)
            return;
    }

    /* A cell keeps two reads, so of many at one address two lanes do for all. */
    bool is_broadcast = kind == 0 && detail & ACCESS_UNIFORM;
    uint64_t mask = call->mask;
    if (is_broadcast)
        mask = UINT64_C(1) << lowest | UINT64_C(1) << (63 - __builtin_clzll(mask));

    if (detail & ACCESS_UNBOUNDED || size != 4)
        serve_lanes(call, a, mask, kind, size, count, detail & ACCESS_UNBOUNDED);
    else if (kind == 0 && count == 1)
        serve_lanes(call, a, mask, 0, 4, 1, false);
    else if (kind == 0)
        serve_lanes(call, a, mask, 0, 4, count, false);
    else if (kind == ACCESS_WRITES && count == 1)
        serve_lanes(call, a, mask, ACCESS_WRITES, 4, 1, false);
    else if (kind == ACCESS_WRITES)
        serve_lanes(call, a, mask, ACCESS_WRITES, 4, count, false);
    else
        serve_lanes(call, a, mask, kind | ACCESS_ATOMIC, 4, 1, false);

    for (uint32_t lane = 0; is_broadcast && call->out[lowest] && lane < call->lanes; lane++)
        call->out[lane] = call->out[lowest];
}
