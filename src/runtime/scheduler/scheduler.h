/* A device's queues, the threads that serve them, and the one primitive that they and the host synchronise with. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "runtime/executor.h"
#include "runtime/thread.h"
#include "util/allocator.h"

struct program;
struct scheduler;
struct queue;

/* A value to wait for. Semaphores count; fences, events and queries are 0 or 1. */
struct timeline {
    _Atomic uint64_t value;
    _Atomic uint64_t first_poll, last_poll; /* the times of the host's latest streak of polls */
    _Atomic uint64_t submissions_at_poll;
    _Atomic uint32_t changes; /* of a shared one, for the threads of bridge.h */
    uint32_t is_shared;       /* with other devices or processes */
};

/* With the scheduler locked. Whoever sees the value may destroy the timeline; but a shared one only after the lock. */
static inline void timeline_store(struct timeline *timeline, uint64_t value)
{
    bool is_shared = timeline->is_shared;
    atomic_store_explicit(&timeline->value, value, memory_order_release);
    if (is_shared)
        word_change(&timeline->changes);
}

/* What a queue does, one after the other. */
struct step {
    enum { STEP_WAIT, STEP_RUN, STEP_SIGNAL } kind;
    union {
        struct {
            struct timeline *timeline;
            uint64_t value;
        };
        struct {
            void (*run)(const void *context, struct executor *executor);
            const void *context;
        };
    };
};

enum { SCHEDULER_MAX_QUEUES = 8, SCHEDULER_MAX_KERNEL_STACK = 7 << 20 };

/* `threads` run a dispatch, on a host that has `cores` for them. They get the calling thread's affinity and
 * priority. */
struct scheduler *scheduler_create(const struct allocator *allocator, uint32_t threads, uint32_t cores,
                                   uint32_t queue_count);

/* Lets running commands end, and leaves no thread. NULL is allowed. */
void scheduler_destroy(struct scheduler *scheduler);

struct queue *scheduler_queue(struct scheduler *scheduler, uint32_t index);

/* Whether every queue has done all that was submitted to it. */
bool scheduler_is_idle(struct scheduler *scheduler);

/* Before the first submission: makes each dispatch run on one thread, in the order that the seed gives. */
void scheduler_fix_order(struct scheduler *scheduler, uint32_t seed);

/* Announces that a kernel with such a stack may be run. False while an application's thread helps that lacks it. */
bool scheduler_expect_stack(struct scheduler *scheduler, uint32_t bytes);

/* Counts the memories that were imported by pointer, behind which nothing is known to be readable. */
void scheduler_count_foreign_memory(struct scheduler *scheduler, int change);

/* After that, commands are skipped and every wait returns at once. The first reason given is printed and kept. */
void scheduler_lose(struct scheduler *scheduler, const char *reason);
bool scheduler_lost(const struct scheduler *scheduler);
void scheduler_loss_reason(struct scheduler *scheduler, char *reason, size_t size);

/* Before the first submission: loses the device if a STEP_RUN takes longer than that. Once the step has ended,
 * `overdue` gets the program that was running, or NULL. Fails if no thread can be started. */
typedef void (*overdue_handler)(void *user, const struct program *program);
bool scheduler_limit_time(struct scheduler *scheduler, uint64_t nanoseconds, overdue_handler overdue, void *user);

/* To be called before the application learns of any progress. Returns false if the device is lost, and by then no
 * command runs any more: the application is free to destroy what they use. */
bool scheduler_observe(struct scheduler *scheduler);

/* A submission is queue_begin, then at most `step_count` pushes, then queue_end. queue_begin fails without memory. */
bool queue_begin(struct queue *queue, size_t step_count);
void queue_push(struct queue *queue, struct step step);
void queue_end(struct queue *queue);
void queue_wait_idle(struct queue *queue);

void timeline_signal(struct scheduler *scheduler, struct timeline *timeline, uint64_t value);
/* Has the queues and the waiters test what they wait for, which another process may have signalled. */
void scheduler_look_again(struct scheduler *scheduler);

/* Deadlines are times of clock_now. */
uint64_t deadline_after(uint64_t timeout);

/* Returns whether the timeline reached `value` in time. With a deadline of 0 it only looks. A wait without a near
 * deadline may run the work itself. */
bool timeline_wait(struct scheduler *scheduler, struct timeline *timeline, uint64_t value, uint64_t deadline);

/* Returns whether the timeline has reached `value`. A caller that keeps asking in a tight loop while the device needs
 * every core is put to sleep for a moment, or until the answer is yes. */
bool timeline_poll(struct scheduler *scheduler, struct timeline *timeline, uint64_t value);

/* Waits until `holds`, which may only read timelines and is called on any thread. Returns false at the deadline. */
bool scheduler_wait(struct scheduler *scheduler, bool (*holds)(const void *context), const void *context,
                    uint64_t deadline);
