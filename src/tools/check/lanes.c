/* The lanes of an access that take a look one by one: whether each is in bounds or its device address belongs to a
 * buffer, which bits it finds or leaves undefined, and what the cells say of it. */
#include "tools/check/stamps.h"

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

/* The words of input or output that a value takes. */
HOT uint32_t words_of(uint32_t size)
{
    return size == sizeof(uint64_t) ? 2 : 1;
}

/* Value `i` of those from the input word `first` on. */
HOT uint64_t input_value(const struct tuff_call *call, uint32_t first, uint32_t i, uint32_t size, uint32_t lane)
{
    return words_of(size) == 2 ? call_address(call, first + 2 * i, lane) : call_word(call, first + i, lane);
}

/* Tells the lane that these bits of its value `i` are undefined. */
static void give_undefined(const struct tuff_call *call, uint32_t lane, uint32_t i, uint32_t size, uint64_t bits,
                           uint32_t origin)
{
    uint32_t *out = call->out + lane, word = 1 + i * words_of(size);
    *out |= (*out ? 0 : origin) | (uint32_t)ACCESS_UNDEFINED << i;
    out[(size_t)word * call->lanes] = (uint32_t)bits;
    if (words_of(size) == 2)
        out[(size_t)(word + 1) * call->lanes] = (uint32_t)(bits >> 32);
}

/* Shared memory passes undefined values on. To store one in device memory is a use, unless it is a word of such memory
 * that is being filled piece by piece. */
static void store_undefined(const struct tuff_call *call, const struct accessor *a, uint32_t lane, uint64_t offset,
                            uint32_t size, uint32_t fitting)
{
    uint32_t in_origin = IN_VALUES + access_count(call_detail(call)) * words_of(size);
    uint32_t origin = call_word(call, in_origin, lane);
    bool is_used = false;
    for (uint32_t i = 0; i < fitting; i++, offset += size) {
        uint64_t bits = input_value(call, in_origin + 1, i, size, lane);
        bool fills_word = origin_cause(origin) == CAUSE_UNWRITTEN_DEVICE && bits != low_bits(8 * size) &&
                          tracks_definedness(a) && !(bits & ~undefined_bits(a, offset, size));
        bool is_kept = !a->span || fills_word;
        is_used |= bits && !is_kept;
        if (tracks_definedness(a))
            set_undefined_bits(a, offset, size, is_kept ? bits : 0);
        if (bits && !a->span) {
            a->watcher->origins[offset / 4] = origin;
            a->watcher->has_origins = true;
        }
    }
    if (is_used)
        findings_add_undefined(a->watcher, watcher_side(a->watcher, a->source, call->in[lane]), origin, USED_IN_STORE,
                               1);
}

HOT void serve_read(const struct tuff_call *call, const struct accessor *a, uint32_t lane, uint64_t offset,
                    uint32_t size, uint32_t fitting)
{
    for (uint32_t i = 0; i < fitting && tracks_definedness(a); i++, offset += size) {
        uint64_t bits = undefined_bits(a, offset, size);
        if (bits)
            give_undefined(call, lane, i, size, bits, origin_at(a, offset));
    }
}

HOT void serve_store(const struct tuff_call *call, const struct accessor *a, uint32_t lane, uint64_t offset,
                     uint32_t size, uint32_t count, uint32_t fitting)
{
    if (a->traits & SITE_MAY_BE_UNDEFINED && call_word(call, IN_VALUES + count * words_of(size), lane))
        store_undefined(call, a, lane, offset, size, fitting);
    else if (tracks_definedness(a))
        memset(a->region->defined + offset, UINT8_MAX, (size_t)size * fitting);
}

/* `fitting` of the lane's `count` values are in bounds. */
HOT void serve_lane(const struct tuff_call *call, const struct accessor *a, uint32_t lane, uint64_t offset,
                    uint32_t kind, uint32_t size, uint32_t count, uint32_t fitting)
{
    uint32_t index = call->in[lane];
    uint8_t value[ACCESS_MAX_COUNT * sizeof(uint64_t)];
    if (kind & ACCESS_ATOMIC) {
        uint64_t bits = atomics_serve(a, index, offset, size,
                                      kind & ACCESS_WRITES ? input_value(call, IN_VALUES, 0, size, lane) : 0);
        if (a->traits & SITE_MAY_BE_UNDEFINED)
            serve_store(call, a, lane, offset, size, 1, 1);
        else if (bits && a->traits & SITE_RESULT_IS_USED)
            give_undefined(call, lane, 0, size, bits, origin_at(a, offset));
    } else if (kind == ACCESS_WRITES) {
        serve_store(call, a, lane, offset, size, count, fitting);
        for (uint32_t i = 0; i < fitting; i++) {
            uint64_t bits = input_value(call, IN_VALUES, i, size, lane);
            memcpy(value + (size_t)i * size, &bits, size);
        }
    } else {
        serve_read(call, a, lane, offset, size, fitting);
    }
    access_values(a, index, offset, size, fitting, kind, kind == ACCESS_WRITES ? value : NULL);
}

/* `kind`, `size` and `count` are constants in the common cases, for which the compiler then makes a loop of their own.
 */
HOT void serve_lanes(const struct tuff_call *given, struct accessor *a, uint64_t mask, uint32_t kind, uint32_t size,
                     uint32_t count, bool is_unbounded)
{
    const struct tuff_call copy = *given, *call = &copy; /* which no store can be taken to change */
    uint32_t first = call_first_index(call);
    uint64_t start = is_unbounded ? 0 : (uintptr_t)call->context[1] - (uintptr_t)a->region->data;
    uint64_t last = UINT64_MAX, before_last = UINT64_MAX;
    const bool in_bulk =
        is_unbounded && call_detail(call) & ACCESS_READ_ONLY && may_read_in_bulk(a->watcher, a->traits);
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
        if (in_bulk && offset + (uint64_t)size * count <= end &&
            blocks_note_read(a->watcher->dispatch, a->region, offset, size * count, a->source))
            continue;
        uint32_t fitting =
            count == 1 || offset + (uint64_t)size * count <= end ? count : (uint32_t)(end - offset) / size;
        /* A cell keeps two reads, so of many at one address two lanes do for all. */
        if (kind == 0 && !is_unbounded && offset == last && offset == before_last) {
            serve_read(call, a, lane, offset, size, fitting);
            continue;
        }
        before_last = last;
        last = offset;
        serve_lane(call, a, lane, offset, kind, size, count, fitting);
        if (!a->span && a->finds_races)
            stamps_update(a, offset, size * fitting, stamp_kind(call));
    }
}

void lanes_serve(const struct tuff_call *call, struct accessor *a, uint64_t mask)
{
    uint32_t detail = call_detail(call), kind = detail & (ACCESS_WRITES | ACCESS_ATOMIC);
    uint32_t size = access_size(detail), count = access_count(detail), lowest = (uint32_t)__builtin_ctzll(mask);
    if (!a->region && !(detail & ACCESS_UNBOUNDED)) {
        EACH_LANE (lane, mask)
            check_bounds(call, lane, size * count);
        return;
    }

    bool is_broadcast = kind == 0 && detail & ACCESS_UNIFORM;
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

    for (uint32_t word = 0; is_broadcast && call->out[lowest] && word <= count * words_of(size); word++)
        for (uint32_t lane = 0; lane < call->lanes; lane++)
            call->out[word * call->lanes + lane] = call->out[word * call->lanes + lowest];
}
