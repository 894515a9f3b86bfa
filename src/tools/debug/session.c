#include "tools/debug/session.h"

#include <string.h>

#include "tools/check/shader.h"
#include "util/macros.h"

/* Word `n` of the chosen invocation, which is the only live lane. */
static uint32_t word_in(const struct tuff_call *call, uint32_t n)
{
    return call->in[n * call->lanes + (uint32_t)__builtin_ctzll(call->mask)];
}

static uint64_t pair_in(const struct tuff_call *call, uint32_t n)
{
    return word_in(call, n) | (uint64_t)word_in(call, n + 1) << 32;
}

static char *data_of(const struct stand_in *s, uint32_t variable)
{
    return s->base + s->variable_addresses[variable];
}

/* Variables */

/* Scalars count in the order of members and elements. One past the variable's end changes nothing. */
static void set_scalar(char *data, const struct source_type *type, uint32_t number, uint64_t bits)
{
    if (number >= type->scalar_count)
        return;
    while (type->kind == SOURCE_ARRAY || type->kind == SOURCE_STRUCT) {
        if (type->kind == SOURCE_ARRAY) {
            data += (size_t)(number / type->element->scalar_count) * type->stride;
            type = type->element;
            number %= type->scalar_count;
            continue;
        }
        const struct source_member *member = type->members;
        for (; number >= member->type->scalar_count; member++)
            number -= member->type->scalar_count;
        data += member->offset;
        type = member->type;
    }
    memcpy(data, &bits, type->size);
}

static void take_values(const struct stand_in *s, uint32_t variable, const struct tuff_call *call)
{
    for (uint32_t i = 0; i < word_in(call, 1); i++)
        set_scalar(data_of(s, variable), s->view->variables[variable].type, word_in(call, 0) + i,
                   pair_in(call, 2 + 2 * i));
}

static void take_address(const struct stand_in *s, uint32_t variable, const struct tuff_call *call)
{
    uint64_t offset, bytes = word_in(call, 2);
    const struct source_type *array = stand_in_open_array(s->view->variables[variable].type, &offset);
    const struct stand_in_reference reference = {pair_in(call, 0),
                                                 array && bytes > offset ? (bytes - offset) / array->stride : 0};
    memcpy(data_of(s, variable), &reference, sizeof reference);
}

static void set_builtins(const struct session *session, const uint32_t id[3])
{
    const uint32_t *size = session->grid->info->workgroup_size, *count = session->grid->launch.workgroup_count;
    const uint32_t *workgroup = session->probed.workgroup;
    uint32_t index = session->probed.local_index, subgroup = session->grid->info->subgroup_size;
    const uint32_t values[SOURCE_BUILTIN_COUNT][3] = {
        [SOURCE_GLOBAL_ID] = {id[0], id[1], id[2]},
        [SOURCE_LOCAL_ID] = {id[0] % size[0], id[1] % size[1], id[2] % size[2]},
        [SOURCE_WORKGROUP_ID] = {workgroup[0], workgroup[1], workgroup[2]},
        [SOURCE_WORKGROUP_COUNT] = {count[0], count[1], count[2]},
        [SOURCE_WORKGROUP_SIZE] = {size[0], size[1], size[2]},
        [SOURCE_LOCAL_INDEX] = {index},
        [SOURCE_SUBGROUP_ID] = {index / subgroup},
        [SOURCE_SUBGROUP_LANE] = {index % subgroup},
        [SOURCE_SUBGROUP_SIZE] = {subgroup},
    };
    const struct stand_in *s = session->stand_in;
    for (unsigned i = 0; i < SOURCE_BUILTIN_COUNT; i++)
        memcpy(data_of(s, i), values[i], s->view->variables[i].type->size);
}

/* Moves. Past the greatest depth the stand-in stays where it is. */

static uint32_t depth_of_callers(const struct session *session)
{
    uint32_t count = session->call_count;
    return !count ? 0 : count > STAND_IN_MAX_DEPTH ? STAND_IN_MAX_DEPTH : session->call_depths[count - 1];
}

static void go_to_statement(struct session *session, const struct source_statement *statement)
{
    struct source_frame frames[STAND_IN_MAX_DEPTH];
    struct position *position = &session->position;
    uint32_t count = source_frames_of(session->stand_in->view->map, statement, frames, COUNT_OF(frames));
    position->depth = depth_of_callers(session);
    while (count && position->depth < STAND_IN_MAX_DEPTH)
        position->lines[position->depth++] = stand_in_line_of(session->stand_in, &frames[--count]);
    session->has_stopped |= session->stops_at_start;
    follower_go(&session->follower, position, session->stops_at_start);
    session->stops_at_start = false;
}

static void go_to_caller(struct session *session)
{
    session->position.depth = depth_of_callers(session);
    session->call_count--;
    follower_go(&session->follower, &session->position, false);
}

/* The probe after the faulty instruction has not been taken yet, so the line and the variables are still those of it.
 */
static void stop_at_finding(struct session *session)
{
    const struct tuff_probed_arguments *chosen = &session->probed;
    if (!session->finding_word || !check_has_found(session->grid, session->finding_word, chosen->workgroup,
                                                   chosen->local_index, &session->findings_seen))
        return;
    session->finding_word = 0;
    session->has_stopped = true;
    follower_trap(&session->follower);
}

static void serve(const struct tuff_call *call)
{
    struct session *session = (struct session *)call->context[0];
    const struct stand_in *s = session->stand_in;
    uint32_t index = call->operation >> STEP_PROBE_BITS;
    stop_at_finding(session);
    switch ((enum step_probe)(call->operation & low_bits(STEP_PROBE_BITS))) {
    case STEP_STATEMENT: go_to_statement(session, &s->view->map->statements[index]); break;
    case STEP_CALL:
        if (session->call_count++ < STAND_IN_MAX_DEPTH)
            session->call_depths[session->call_count - 1] = session->position.depth;
        break;
    case STEP_RETURN: go_to_caller(session); break;
    case STEP_END: break; /* the stand-in stays, since some findings come only with the workgroup's end */
    case STEP_VALUES: take_values(s, index, call); break;
    case STEP_MEMORY: take_address(s, index, call); break;
    }
}

/* The dispatch */

void session_begin(struct session *session, struct grid *grid)
{
    *session = (struct session){.probed = {*grid->launch.arguments, serve, .local_index = UINT32_MAX}, .grid = grid};
    grid->launch.arguments = &session->probed.arguments;
    grid->is_slowed = true;
}

bool session_has_invocation(const struct session *session, const uint32_t id[3])
{
    const struct grid *grid = session->grid;
    for (unsigned axis = 0; axis < 3; axis++)
        if (id[axis] / grid->info->workgroup_size[axis] - grid->base[axis] >= grid->launch.workgroup_count[axis])
            return false;
    return true;
}

bool session_follow(struct session *session, struct stand_in *stand_in, const uint32_t id[3])
{
    if (!follower_begin(&session->follower, stand_in))
        return false;
    const uint32_t *size = session->grid->info->workgroup_size;
    session->stand_in = stand_in;
    session->probed.local_index = 0;
    for (unsigned axis = 3; axis--;) {
        session->probed.workgroup[axis] = id[axis] / size[axis];
        session->probed.local_index = session->probed.local_index * size[axis] + id[axis] % size[axis];
    }
    memset(stand_in->base + stand_in->data, 0, stand_in->data_end - stand_in->data);
    set_builtins(session, id);
    return true;
}

void session_end(struct session *session)
{
    if (!session->stand_in)
        return;
    stop_at_finding(session);
    follower_end(&session->follower);
}
