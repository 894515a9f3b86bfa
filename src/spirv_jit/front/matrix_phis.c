/* Keeps a matrix in one place while it goes through phis.
 *
 *   loop { s = phi(zero, t); t = a * b + s }   =>   slot = zero; loop { multiply(slot, a, b, slot) }
 *
 * A *web* is phis, and the matrices that instructions compute for them, as far as they are connected. Its members share
 * one slot if no member is still needed where the slot is written: where another is computed, or where a block passes
 * a phi something from outside the web. A member that would be computed too early for that leaves the web.
 * Where that does not help, each keeps memory of its own, and is copied. */
#include <string.h>

#include "spirv_jit/front/matrix.h"

enum {
    MAX_MEMBERS = 64,            /* a set of them is a word */
    MAX_ROUNDS = 3,              /* in which members may leave */
    MAX_STEPS = 2 * 1000 * 1000, /* in one round; the remaining webs are then given up */
};

/* What an instruction or the end of a block does with the members, in this order. */
struct event {
    const struct front_block *block;
    uint64_t reads;
    bool writes_slot;
    uint64_t defines;
};

struct front_web {
    struct front_web *joined_to;    /* while the webs are gathered */
    JOB_ARRAY(uint32_t) members;    /* their ids */
    JOB_ARRAY(struct event) events; /* block by block */
    uint32_t phi;                   /* any one */
    uint64_t too_early;             /* the members that are computed while another is needed */
    bool is_given_up;
};

static struct front_inst decode_definition(struct front *f, uint32_t id)
{
    return front_decode(f, front_id(f, id)->word);
}

/* Gathering */

static struct front_web *root_of(struct front_web *web)
{
    while (web->joined_to) {
        if (web->joined_to->joined_to)
            web->joined_to = web->joined_to->joined_to;
        web = web->joined_to;
    }
    return web;
}

static bool can_join(struct front *f, const struct front_function *function, uint32_t id, const struct front_type *type)
{
    const struct front_id *entry = front_id(f, id);
    if (!entry->block || entry->block->function != function || !entry->block->order)
        return false;
    struct front_inst in = decode_definition(f, id);
    return (in.op == SpvOpPhi || front_matrix_is_made_by(&in)) && in.type->canonical == type->canonical;
}

static void gather_webs(struct front *f, struct front_function *function)
{
    JOB_ARRAY(uint32_t) members = {0};
    for (uint32_t i = 0; i < function->phis.count; i++) {
        struct front_inst phi = front_decode(f, function->phis.items[i]);
        if (!phi.type->matrix.rows || !front_id(f, phi.result)->block->order)
            continue;
        struct front_web *web = front_alloc(f, 1, sizeof *web);
        web->phi = phi.result;
        for (uint32_t n = 0; n < phi.operand_count + 2; n += 2) {
            uint32_t id = n < phi.operand_count ? phi.operands[n] : phi.result;
            struct front_id *entry = front_id(f, id);
            if (!can_join(f, function, id, phi.type))
                continue;
            if (!entry->web) {
                entry->web = web;
                JOB_PUSH(f->job, members) = id;
            } else if (root_of(entry->web) != web) {
                root_of(entry->web)->joined_to = web;
            }
        }
    }
    for (uint32_t i = 0; i < members.count; i++) {
        struct front_id *entry = front_id(f, members.items[i]);
        struct front_web *web = entry->web = root_of(entry->web);
        if (!web->members.count)
            JOB_PUSH(f->job, function->webs) = web;
        JOB_PUSH(f->job, web->members) = members.items[i];
        web->is_given_up = web->members.count > MAX_MEMBERS;
    }
}

/* Events */

/* NULL unless the word is the id of a member of a web that is still in question. */
static struct front_web *web_of(const struct front *f, uint32_t word)
{
    const struct front_id *entry = word < f->module->id_bound ? f->module->ids[word] : NULL;
    return entry && entry->web && !entry->web->is_given_up ? entry->web : NULL;
}

static uint64_t bit_of(const struct front_web *web, uint32_t id)
{
    uint32_t i = 0;
    while (web->members.items[i] != id)
        i++;
    return UINT64_C(1) << i;
}

static void note_instruction(struct front *f, const struct front_block *block, const struct front_inst *in)
{
    for (uint32_t n = 0; in->op != SpvOpPhi && n < in->operand_count; n++) {
        struct front_web *web = front_is_literal(in, n) ? NULL : web_of(f, in->operands[n]);
        if (!web)
            continue;
        JOB_PUSH(f->job, web->events) = (struct event){.block = block, .reads = bit_of(web, in->operands[n])};
        web->is_given_up = !front_matrix_is_done_with_operands(in);
    }
    struct front_web *web = web_of(f, in->result);
    if (web)
        JOB_PUSH(f->job, web->events) =
            (struct event){.block = block, .writes_slot = in->op != SpvOpPhi, .defines = bit_of(web, in->result)};
}

/* A block sets the phis of all its successors before it branches, in any order. So the writes are noted first, and a
 * slot can take only one. */
static void note_copies(struct front *f, const struct front_block *block)
{
    for (const struct front_copy *copy = block->copies; copy; copy = copy->next) {
        struct front_web *web = web_of(f, copy->phi);
        if (!web || web_of(f, copy->value) == web)
            continue;
        const struct event *last = web->events.count ? &web->events.items[web->events.count - 1] : NULL;
        web->is_given_up = last && last->block == block && last->writes_slot && !last->defines;
        JOB_PUSH(f->job, web->events) = (struct event){.block = block, .writes_slot = true};
    }
    for (const struct front_copy *copy = block->copies; copy; copy = copy->next) {
        struct front_web *web = web_of(f, copy->value);
        if (web)
            JOB_PUSH(f->job, web->events) = (struct event){.block = block, .reads = bit_of(web, copy->value)};
    }
}

static void note_block(struct front *f, const struct front_block *block)
{
    for (uint32_t word = block->first_word; word <= block->last_word; word = front_next_word(f, word)) {
        struct front_inst in = front_decode(f, word);
        if (!front_is_ignored(f, &in))
            note_instruction(f, block, &in);
    }
    note_copies(f, block);
}

/* Liveness. `needed` has the members that are needed on entry to each block, by its `order`. */

/* One pass, backwards. Returns whether anything has changed. */
static bool find_needed(const struct front_function *function, struct front_web *web, uint64_t *needed, uint64_t *steps)
{
    bool has_changed = false;
    uint32_t left = web->events.count;
    for (uint32_t i = function->blocks.count; i-- > 0;) {
        const struct front_block *block = function->blocks.items[i];
        uint64_t live = 0;
        for (uint32_t n = 0; n < block->successor_count; n++)
            live |= needed[block->successors[n]->order - function->blocks.items[0]->order];
        for (; left && web->events.items[left - 1].block == block; left--) {
            const struct event *event = &web->events.items[left - 1];
            live &= ~event->defines;
            if (event->writes_slot && live) {
                web->too_early |= event->defines;
                web->is_given_up |= !event->defines;
            }
            live |= event->reads;
        }
        has_changed |= needed[i] != live;
        needed[i] = live;
        *steps += 1 + block->successor_count;
    }
    *steps += web->events.count;
    return has_changed;
}

static void remove_members(struct front *f, struct front_web *web, uint64_t leaving)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < web->members.count; i++) {
        if (leaving >> i % MAX_MEMBERS & 1)
            front_id(f, web->members.items[i])->web = NULL;
        else
            web->members.items[kept++] = web->members.items[i];
    }
    web->members.count = kept;
}

/* Returns whether a web has lost members, and so has to be tested again. */
static bool test_webs(struct front *f, const struct front_function *function, bool is_last_round)
{
    uint64_t steps = 0, *needed = front_alloc(f, function->blocks.count, sizeof *needed);
    bool has_lost = false;
    for (uint32_t i = 0; i < function->blocks.count; i++)
        note_block(f, function->blocks.items[i]);
    for (uint32_t i = 0; i < function->webs.count; i++) {
        struct front_web *web = function->webs.items[i];
        web->is_given_up |= steps > MAX_STEPS;
        if (!web->is_given_up)
            memset(needed, 0, function->blocks.count * sizeof *needed);
        while (!web->is_given_up && find_needed(function, web, needed, &steps))
            web->is_given_up |= steps > MAX_STEPS;
        web->is_given_up |= web->too_early && is_last_round;
        has_lost |= web->too_early && !web->is_given_up;
        remove_members(f, web, web->is_given_up ? UINT64_MAX : web->too_early);
        web->too_early = web->events.count = 0;
    }
    return has_lost;
}

/* Optimisers make phis of the matrices that tensor loads keep where a view clips, which start out undefined. Since a
 * web's slot is in use anyway, filling it for them would not be dead code. */
static void drop_undefined_copies(struct front *f, struct front_block *block)
{
    for (struct front_copy **link = &block->copies; *link;) {
        const struct front_id *value = front_id(f, (*link)->value);
        if (front_id(f, (*link)->phi)->web && value->word && front_op_at(f, value->word) == SpvOpUndef)
            *link = (*link)->next;
        else
            link = &(*link)->next;
    }
}

static void find_webs(struct front *f, struct front_function *function)
{
    gather_webs(f, function);
    if (!function->webs.count)
        return;
    for (uint32_t i = 0; i < function->blocks.count; i++)
        drop_undefined_copies(f, function->blocks.items[i]);
    uint32_t round = 1;
    while (test_webs(f, function, round == MAX_ROUNDS))
        round++;
}

void front_matrix_share_slots(struct front *f, struct front_function *function)
{
    uint32_t source = f->job->source;
    if (!function->has_webs && job_optimises(f->job, OPTIMISE_COPIES))
        find_webs(f, function);
    function->has_webs = true;
    f->job->source = source;
    for (uint32_t i = 0; i < function->webs.count; i++) {
        const struct front_web *web = function->webs.items[i];
        for (uint32_t n = 0; n < web->members.count; n++)
            front_id(f, web->members.items[n])->slot = front_id(f, web->phi)->slot;
    }
}
