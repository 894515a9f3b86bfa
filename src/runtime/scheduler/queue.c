/* A queue is a ring of steps: submission appends to it, and a driver works it off. */
#include "runtime/scheduler/state.h"
#include "util/cpu.h"
#include "util/macros.h"

enum { LEAST_CAPACITY = 64 };

/* Where the system allows no thread at all, whoever makes a queue ready runs it. */
static void drive_without_threads(struct scheduler *scheduler)
{
    uint64_t float_state = cpu_float_state_reset();
    struct worker caller = {.scheduler = scheduler};
    while (scheduler->ready)
        queue_drive(&scheduler->queues[__builtin_ctz(scheduler->ready)], &caller, NULL);
    worker_free_memory(&caller);
    cpu_float_state_restore(float_state);
}

void queues_staff(struct scheduler *scheduler)
{
    pool_staff(scheduler);
    if (scheduler->ready && !scheduler->worker_limit)
        drive_without_threads(scheduler);
}

static bool grow(struct queue *queue, uint64_t needed)
{
    const struct allocator *allocator = queue->executor.scheduler->allocator;
    uint64_t capacity = MAX(queue->capacity, LEAST_CAPACITY);
    while (capacity < needed)
        capacity *= 2;
    struct step *steps = allocator->allocate(allocator, capacity * sizeof *steps);
    if (!steps)
        return false;
    for (uint64_t number = queue->head.value; number < queue->tail; number++)
        steps[number & (capacity - 1)] = *queue_step(queue, number);
    allocator->release(allocator, queue->steps);
    queue->steps = steps;
    queue->capacity = capacity;
    return true;
}

bool queue_begin(struct queue *queue, size_t step_count)
{
    scheduler_lock(queue->executor.scheduler);
    uint64_t needed = queue->tail - queue->head.value + step_count;
    if (needed <= queue->capacity || grow(queue, needed))
        return true;
    scheduler_unlock(queue->executor.scheduler);
    return false;
}

void queue_push(struct queue *queue, struct step step)
{
    *queue_step(queue, queue->tail++) = step;
}

void queue_end(struct queue *queue)
{
    struct scheduler *scheduler = queue->executor.scheduler;
    atomic_fetch_add_explicit(&scheduler->submissions, 1, memory_order_relaxed);
    queues_update_ready(scheduler);
    queues_staff(scheduler);
    scheduler_unlock(scheduler);
}

static void run_step(struct queue *queue, struct step step)
{
    struct scheduler *scheduler = queue->executor.scheduler;
    if (step.kind == STEP_RUN) {
        /* An earlier step may have released other queues, which must not wait for this command. */
        if (scheduler->ready && scheduler->worker_limit)
            queues_staff(scheduler);
        if (scheduler->watchdog.limit)
            watchdog_begin_step(queue);
        scheduler_unlock(scheduler);
        queue->executor.predicate = (struct predicate){0};
        step.run(step.context, &queue->executor);
        race_detector_release(&scheduler->ready);
        scheduler_lock(scheduler);
        if (queue->due)
            watchdog_end_step(queue);
    } else if (step.kind == STEP_SIGNAL) {
        /* The application may destroy the timeline as soon as it sees this. */
        timeline_store(step.timeline, step.value);
        queues_update_ready(scheduler);
    }
    atomic_store_explicit(&queue->head.value, queue->head.value + 1, memory_order_release);
    waiters_notify(scheduler);
}

void queue_drive(struct queue *queue, struct worker *driver, const struct waiter *until)
{
    struct scheduler *scheduler = queue->executor.scheduler;
    queue->driven = true;
    queue->executor.driver = driver;
    queue->executor.unshared = 0;
    scheduler->drivers++;
    scheduler->guest_drivers += until != NULL;
    queues_update_ready(scheduler);

    /* A guest whose wait is over still takes the steps that cost nothing, rather than wake a thread for them. */
    while (queue_can_go_on(queue)) {
        struct step step = *queue_step(queue, queue->head.value);
        if (until && until->done && step.kind == STEP_RUN)
            break;
        run_step(queue, step);
    }

    queue->driven = false;
    queue->executor.driver = NULL;
    scheduler->drivers--;
    scheduler->guest_drivers -= until != NULL;
    queues_update_ready(scheduler);
    if (scheduler->ready && scheduler->worker_limit)
        queues_staff(scheduler);
}

struct queue *queue_that_signals(struct scheduler *scheduler, const struct timeline *timeline, uint64_t value)
{
    for (uint32_t i = 0; i < scheduler->queue_count; i++) {
        struct queue *queue = &scheduler->queues[i];
        if (timeline == &queue->head)
            return queue;
        for (uint64_t number = queue->head.value; number < queue->tail; number++) {
            const struct step *step = queue_step(queue, number);
            if (step->kind == STEP_SIGNAL && step->timeline == timeline && step->value == value)
                return queue;
        }
    }
    return NULL;
}
