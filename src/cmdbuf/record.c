/* Each command's payload, its execution and its recording. */
#include "cmdbuf/record.h"

#include <string.h>

#include "runtime/transfer.h"

void record_command(struct stream *stream, command_function execute, const void *payload, size_t size)
{
    void *copy = stream_append(stream, execute, size);
    if (copy)
        memcpy(copy, payload, size);
}

void *record_data(struct stream *stream, const void *data, size_t size)
{
    void *copy = stream_allocate(stream, size);
    return copy ? memcpy(copy, data, size) : NULL;
}

static void execute_dispatch(const void *payload, struct executor *executor)
{
    const struct dispatch *dispatch = payload;
    /* Read now, and once: an earlier command or the host may have written the counts, and this dispatch may too. */
    uint32_t counts[3];
    memcpy(counts, dispatch->counts, sizeof counts);
    grid_run(executor, dispatch->program, dispatch->arguments, dispatch->base, counts, dispatch->indirect);
}

void record_dispatch(struct stream *stream, const struct dispatch *dispatch)
{
    record_command(stream, execute_dispatch, dispatch, sizeof *dispatch);
}

static void execute_predicate(const void *payload, struct executor *executor)
{
    executor_set_predicate(executor, *(const struct predicate *)payload);
}

void record_predicate(struct stream *stream, struct predicate predicate)
{
    record_command(stream, execute_predicate, &predicate, sizeof predicate);
}

struct write {
    uint8_t *destination;
    const uint8_t *source;
    size_t size;
    uint32_t word;
};

static void execute_copy(const void *payload, struct executor *executor)
{
    const struct write *copy = payload;
    transfer_copy(executor, copy->destination, copy->source, copy->size);
}

void record_copy(struct stream *stream, uint8_t *destination, const uint8_t *source, size_t size)
{
    record_command(stream, execute_copy, &(struct write){destination, source, size}, sizeof(struct write));
}

void record_update(struct stream *stream, uint8_t *destination, const void *data, size_t size)
{
    const uint8_t *copy = record_data(stream, data, size);
    if (copy)
        record_copy(stream, destination, copy, size);
}

static void execute_fill(const void *payload, struct executor *executor)
{
    const struct write *fill = payload;
    transfer_fill(executor, fill->destination, fill->word, fill->size);
}

void record_fill(struct stream *stream, uint8_t *destination, uint32_t word, size_t size)
{
    record_command(stream, execute_fill, &(struct write){destination, NULL, size, word}, sizeof(struct write));
}

struct call {
    const struct stream *secondary;
};

static void execute_call(const void *payload, struct executor *executor)
{
    stream_replay(((const struct call *)payload)->secondary, executor);
}

void record_call(struct stream *stream, const struct stream *secondary)
{
    record_command(stream, execute_call, &(struct call){secondary}, sizeof(struct call));
}

struct point {
    struct timeline *timeline;
    uint64_t value;
};

static void execute_signal(const void *payload, struct executor *executor)
{
    const struct point *point = payload;
    timeline_signal(executor_scheduler(executor), point->timeline, point->value);
}

void record_signal(struct stream *stream, struct timeline *timeline, uint64_t value)
{
    record_command(stream, execute_signal, &(struct point){timeline, value}, sizeof(struct point));
}

static void execute_wait(const void *payload, struct executor *executor)
{
    const struct point *point = payload;
    timeline_wait(executor_scheduler(executor), point->timeline, point->value, UINT64_MAX);
}

void record_wait(struct stream *stream, struct timeline *timeline, uint64_t value)
{
    record_command(stream, execute_wait, &(struct point){timeline, value}, sizeof(struct point));
}
