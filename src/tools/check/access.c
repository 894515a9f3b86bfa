/* A gang's access to a buffer or to shared memory, and whether it is in bounds or its device address belongs to a
 * buffer. */
#include "tools/check/shadow.h"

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

enum { IN_OFFSET = 1, IN_LIMIT, IN_INDEX, IN_STRIDE, IN_UNDEFINED, IN_VALUES };

/* A limit of 0 is the null descriptor's, or that of one which has been reported. */
static void check_bounds(const struct tuff_call *call, uint32_t lane, uint32_t bytes)
{
    uint32_t offset = call_word(call, IN_OFFSET, lane), limit = call_word(call, IN_LIMIT, lane);
    uint32_t index = call_word(call, IN_INDEX, lane), stride = call_word(call, IN_STRIDE, lane);
    if (!stride || !limit || (uint64_t)offset + bytes <= limit)
        return;
    uint64_t base = (uintptr_t)call->context[1];
    const struct check_finding finding = {
        .fault = call_detail(call) & ACCESS_WRITES ? FAULT_BUFFER_WRITE : FAULT_BUFFER_READ,
        .sides = {watcher_side(watcher_of(call), call_source(call), call->in[lane])},
        .values = {(uint32_t)base, (uint32_t)(base >> 32), limit, index, stride,
                   offset == UINT32_MAX ? 0 : offset - index * stride, bytes},
    };
    findings_add(watcher_of(call)->dispatch, &finding, 1, 0);
}

/* Returns a bit for each value that is to stay undefined. Shared memory passes such values on, but it keeps no origins,
 * so one from a lane would come back as the wrong kind of finding. */
HOT uint32_t store_undefined(const struct tuff_call *call, uint32_t lane)
{
    uint32_t word = call_word(call, IN_UNDEFINED, lane);
    if (!word || (call_detail(call) & ACCESS_SHARED && origin_cause(word & low_bits(ORIGIN_BITS)) == CAUSE_UNWRITTEN))
        return word >> ORIGIN_BITS;
    findings_add_undefined(watcher_of(call), watcher_side(watcher_of(call), call_source(call), call->in[lane]),
                           word & low_bits(ORIGIN_BITS), USED_IN_STORE, 1);
    return 0;
}

/* `kind`, `size` and `count` are constants in the common cases, for which the compiler then makes a loop of their own.
 */
HOT void serve_lanes(const struct tuff_call *given, struct accessor *a, uint64_t mask, uint32_t kind, uint32_t size,
                     uint32_t count, bool is_unbounded)
{
    const struct tuff_call copy = *given, *call = &copy; /* which no store can be taken to change */
    uint32_t detail = call_detail(call), first = call_first_index(call);
    uint64_t start = is_unbounded ? 0 : (uintptr_t)call->context[1] - (uintptr_t)a->region->data;
    uint64_t last = UINT64_MAX, before_last = UINT64_MAX;
    uint32_t found = 0;
    EACH_LANE (lane, mask) {
        uint64_t offset = start + call_word(call, IN_OFFSET, lane), end = start + call_word(call, IN_LIMIT, lane);
        if (is_unbounded) {
            call->out[lane] = resolve(a, first + lane, call_address(call, IN_OFFSET, lane), size * count);
            if (!a->region)
                continue;
            offset = call_address(call, IN_OFFSET, lane) - (uintptr_t)a->region->data;
            end = UINT64_MAX;
        }
        end = MIN(end, a->region->size);
        if (offset + (uint64_t)size * count > end)
            check_bounds(given, lane, size * count);
        if (offset + size > end)
            continue;
        if (is_unbounded && a->bulk_serial && offset + (uint64_t)size * count <= end) {
            struct bulk bulk = {0};
            bulk_add(a, &bulk, a->region->blocks, bulk_defined(a), lane, offset, size, count);
            if (bulk_finish(a, &bulk))
                continue;
        }
        /* A cell keeps two reads, so of many at one address two lanes do for all. */
        if (kind == 0 && !is_unbounded && offset == last && offset == before_last) {
            call->out[lane] = found;
            continue;
        }
        before_last = last;
        last = offset;
        uint32_t fitting =
            count == 1 || offset + (uint64_t)size * count <= end ? count : (uint32_t)(end - offset) / size;

        uint8_t value[ACCESS_MAX_COUNT * sizeof(uint64_t)];
        for (uint32_t i = 0; kind == ACCESS_WRITES && i < fitting; i++) {
            uint64_t bits =
                size == 8 ? call_address(call, IN_VALUES + 2 * i, lane) : call_word(call, IN_VALUES + i, lane);
            memcpy(value + (size_t)i * size, &bits, size);
        }
        call->out[lane] = found =
            access_values(a, first + lane, offset, size, fitting, kind, kind == ACCESS_WRITES ? value : NULL,
                          kind == ACCESS_WRITES ? store_undefined(given, lane) : 0);
        if (kind & ACCESS_ATOMIC && detail & ACCESS_HANDS_OFF)
            order_record_atomic(a->watcher, first + lane, a->region->data + offset, kind & ACCESS_WRITES);
    }
}

/* Returns the lanes that are done with. */
HOT uint64_t read_blocks(const struct tuff_call *call, const struct accessor *a, uint64_t mask, uint32_t size,
                         uint32_t count)
{
    const uint32_t *offsets = call->in + (size_t)IN_OFFSET * call->lanes, *limits = offsets + call->lanes;
    const uint8_t *defined = bulk_defined(a);
    struct block *blocks = a->region->blocks;
    uint64_t start = (uintptr_t)call->context[1] - (uintptr_t)a->region->data, room = a->region->size - start;
    struct bulk bulk = {0};
    EACH_LANE (lane, mask)
        if (offsets[lane] + (uint64_t)size * count <= MIN(limits[lane], room))
            bulk_add(a, &bulk, blocks, defined, lane, start + offsets[lane], size, count);
    return bulk_finish(a, &bulk);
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
        if (!a.region) {
            EACH_LANE (lane, call->mask)
                check_bounds(call, lane, size * count);
            return;
        }
    }

    bool is_broadcast = kind == 0 && detail & ACCESS_UNIFORM;
    uint64_t mask = call->mask;
    if (is_broadcast)
        mask = UINT64_C(1) << lowest | UINT64_C(1) << (63 - __builtin_clzll(mask));

    if (a.bulk_serial && !(detail & ACCESS_UNBOUNDED))
        mask &=
            ~(count == 1 && size == 4 ? read_blocks(call, &a, mask, 4, 1) : read_blocks(call, &a, mask, size, count));
    if (!mask)
        return;
    if (detail & ACCESS_UNBOUNDED || size != 4)
        serve_lanes(call, &a, mask, kind, size, count, detail & ACCESS_UNBOUNDED);
    else if (kind == 0 && count == 1)
        serve_lanes(call, &a, mask, 0, 4, 1, false);
    else if (kind == 0)
        serve_lanes(call, &a, mask, 0, 4, count, false);
    else if (kind == ACCESS_WRITES && count == 1)
        serve_lanes(call, &a, mask, ACCESS_WRITES, 4, 1, false);
    else if (kind == ACCESS_WRITES)
        serve_lanes(call, &a, mask, ACCESS_WRITES, 4, count, false);
    else
        serve_lanes(call, &a, mask, kind | ACCESS_ATOMIC, 4, 1, false);

    for (uint32_t lane = 0; is_broadcast && call->out[lowest] && lane < call->lanes; lane++)
        call->out[lane] = call->out[lowest];
}
