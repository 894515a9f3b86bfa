/* The scheduler on its own, with kernels written in C, and with more threads and cores than the host has. */
#include "runtime/scheduler/scheduler.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "harness.h"
#include "runtime/grid.h"
#include "util/clock.h"

static void *allocate(const struct allocator *self, size_t size)
{
    return aligned_alloc(ALLOCATOR_ALIGNMENT, align_up(size, ALLOCATOR_ALIGNMENT));
}

static void release(const struct allocator *self, void *memory)
{
    free(memory);
}

static const struct allocator allocator = {allocate, release};

struct work {
    struct tuff_arguments arguments; /* first, so that a kernel finds the rest */
    struct tuff_kernel kernel;
    struct program program;
    uint32_t count[3];
    uint32_t *cells;
    _Atomic uint64_t total, calls, faults;
};

static struct work *work_of(const struct tuff_launch *launch)
{
    return (struct work *)launch->arguments;
}

static void run_work(const void *context, struct executor *executor)
{
    struct work *work = (struct work *)context;
    work->program.kernel = &work->kernel;
    grid_run(executor, &work->program, &work->arguments, (uint32_t[3]){0}, work->count, NULL);
}

static void submit(struct queue *queue, struct work *work, struct timeline *done, uint64_t value)
{
    if (!queue_begin(queue, 2))
        abort();
    queue_push(queue, (struct step){STEP_RUN, .run = run_work, .context = work});
    queue_push(queue, (struct step){STEP_SIGNAL, .timeline = done, .value = value});
    queue_end(queue);
}

static void run_once(struct work *work, uint32_t threads)
{
    struct scheduler *scheduler = scheduler_create(&allocator, threads, threads, 1);
    struct timeline done = {0};
    submit(scheduler_queue(scheduler, 0), work, &done, 1);
    assert_true(timeline_wait(scheduler, &done, 1, UINT64_MAX));
    scheduler_destroy(scheduler);
}

static void sum_ids(const struct tuff_launch *launch, void *scratch, uint32_t x, uint32_t count, uint32_t y, uint32_t z)
{
    uint64_t first = x + launch->workgroup_count[0] * (y + (uint64_t)launch->workgroup_count[1] * z);
    work_of(launch)->total += first * count + (uint64_t)count * (count - 1) / 2;
    work_of(launch)->calls++;
}

static void a_grid_of_more_than_2_to_the_32_workgroups_does_not_wrap(void **state)
{
    struct work work = {.kernel = {sum_ids, {.cost = 1}}, .count = {GRID_MAX_X, 3, 2}};
    run_once(&work, 3);
    uint64_t count = UINT64_C(6) * GRID_MAX_X;
    assert_int_equal(work.total, count / 2 * (count - 1));
}

static void workgroups_are_claimed_many_at_a_time(void **state)
{
    struct work work = {.kernel = {sum_ids, {.cost = 100}}, .count = {1000000, 1, 1}};
    run_once(&work, 4);
    assert_true(work.calls > 4 && work.calls < 1000);
}

/* Ends only when all workgroups run at once, or after a minute. */
static void meet(const struct tuff_launch *launch, void *scratch, uint32_t x, uint32_t count, uint32_t y, uint32_t z)
{
    struct work *work = work_of(launch);
    *(uint32_t *)scratch = x;
    work->calls++;
    for (uint64_t end = clock_now() + UINT64_C(60) * SECOND; work->calls < work->count[0] && clock_now() < end;)
        sched_yield();
    work->faults += work->calls < work->count[0] || *(uint32_t *)scratch != x;
}

static void every_thread_takes_part_with_scratch_of_its_own(void **state)
{
    struct work work = {.kernel = {meet, {.scratch_bytes = 64, .has_loops = true}}, .count = {6, 1, 1}};
    run_once(&work, 6);
    assert_int_equal(work.calls, 6);
    assert_int_equal(work.faults, 0);
}

static const struct tuff_kernel_info polling = {.scratch_bytes = 64, .has_loops = true, .polls = true};

static void report(void *scratch, enum tuff_turn turn)
{
    *(struct tuff_report *)scratch = (struct tuff_report){turn, .started = 1};
}

static void wait_for_predecessor(const struct tuff_launch *launch, void *scratch, uint32_t x, uint32_t count,
                                 uint32_t y, uint32_t z)
{
    struct work *work = work_of(launch);
    bool may_go_on = work->total == x;
    work->total += may_go_on;
    report(scratch, may_go_on ? TUFF_TURN_FINISHED : TUFF_TURN_IDLE);
}

static void a_workgroup_that_polls_can_wait_for_any_earlier_one(void **state)
{
    struct work work = {.kernel = {wait_for_predecessor, polling}, .count = {3000, 1, 1}};
    run_once(&work, 3);
    assert_int_equal(work.total, 3000);
}

/* Meets all other workgroups ten times, and counts those in its scratch memory. */
static void meet_often(const struct tuff_launch *launch, void *scratch, uint32_t x, uint32_t count, uint32_t y,
                       uint32_t z)
{
    struct work *work = work_of(launch);
    struct {
        struct tuff_report report;
        uint32_t x, meetings;
    } *own = scratch;
    if (count) {
        own->x = x;
        own->meetings = 0;
    }
    work->faults += own->x != x;
    bool have_met = work->total >= (uint64_t)own->meetings * work->count[0];
    report(scratch, !have_met ? TUFF_TURN_IDLE : own->meetings == 10 ? TUFF_TURN_FINISHED : TUFF_TURN_BUSY);
    if (own->report.turn == TUFF_TURN_BUSY) {
        own->meetings++;
        work->total++;
    }
}

static void waiting_workgroups_keep_their_scratch_on_any_number_of_threads(void **state)
{
    for (uint32_t threads = 1; threads <= 9; threads += 2) {
        struct work work = {.kernel = {meet_often, polling}, .count = {TUFF_RESIDENT_WORKGROUPS, 1, 1}};
        run_once(&work, threads);
        assert_int_equal(work.total, 10 * TUFF_RESIDENT_WORKGROUPS);
        assert_int_equal(work.faults, 0);
    }
}

/* Takes a few turns without waiting, and counts the workgroups that get other memory than the first one's. */
static void work_a_while(const struct tuff_launch *launch, void *scratch, uint32_t x, uint32_t count, uint32_t y,
                         uint32_t z)
{
    struct work *work = work_of(launch);
    work->cells = work->cells ? work->cells : scratch;
    work->faults += work->cells != scratch;
    report(scratch, ++work->calls % 10 ? TUFF_TURN_BUSY : TUFF_TURN_FINISHED);
}

static void workgroups_that_do_not_wait_take_no_further_memory(void **state)
{
    struct work work = {.kernel = {work_a_while, polling}, .count = {1000, 1, 1}};
    run_once(&work, 1);
    assert_int_equal(work.calls, 10000);
    assert_int_equal(work.faults, 0);
}

static void increment(const struct tuff_launch *launch, void *scratch, uint32_t x, uint32_t count, uint32_t y,
                      uint32_t z)
{
    for (uint32_t i = 0; i < count; i++)
        work_of(launch)->cells[y * launch->workgroup_count[0] + x + i]++;
}

enum { ROUNDS = 400, ROW = 1021, ROWS = 16 };

struct client {
    struct scheduler *scheduler;
    uint32_t queue;
    uint32_t cells[ROW * ROWS], expected[ROWS];
    struct work work;
};

/* Submits dispatches of changing sizes, and waits for them in each of the three ways. */
static void *be_a_client(void *argument)
{
    struct client *client = argument;
    struct work *work = &client->work;
    struct timeline done = {0};
    work->kernel = (struct tuff_kernel){increment, {.cost = 40, .workgroups_per_gang = 1 + client->queue}};
    work->cells = client->cells;
    for (uint32_t round = 1; round <= ROUNDS; round++) {
        uint32_t rows = 1 + round * 7 % ROWS;
        memcpy(work->count, (uint32_t[]){ROW, rows, 1}, sizeof work->count);
        work->program.pace = (float)(1 << round % 8);
        submit(scheduler_queue(client->scheduler, client->queue), work, &done, round);
        uint64_t timeout = (uint64_t[]){UINT64_MAX, 0, 50 * MICROSECOND}[round % 3];
        while (!timeline_wait(client->scheduler, &done, round, deadline_after(timeout)))
            sched_yield();
        for (uint32_t row = 0; row < rows; row++)
            work->faults += client->cells[row * ROW + round] != ++client->expected[row];
    }
    for (uint32_t i = 0; i < ROW * ROWS; i++)
        work->faults += client->cells[i] != client->expected[i / ROW];
    return NULL;
}

static void busy_queues_run_each_workgroup_once_with_any_number_of_threads(void **state)
{
    static const uint32_t threads_and_cores[][2] = {{1, 1}, {1, 4}, {2, 2}, {4, 4}, {7, 2}};
    static struct client clients[3];
    for (size_t i = 0; i < COUNT_OF(threads_and_cores); i++) {
        struct scheduler *scheduler =
            scheduler_create(&allocator, threads_and_cores[i][0], threads_and_cores[i][1], COUNT_OF(clients));
        pthread_t threads[COUNT_OF(clients)];
        for (uint32_t c = 0; c < COUNT_OF(clients); c++) {
            clients[c] = (struct client){scheduler, c};
            assert_int_equal(pthread_create(&threads[c], NULL, be_a_client, &clients[c]), 0);
        }
        for (uint32_t c = 0; c < COUNT_OF(clients); c++) {
            pthread_join(threads[c], NULL);
            assert_int_equal(clients[c].work.faults, 0);
        }
        scheduler_destroy(scheduler);
    }
}

static void note_slack(const struct tuff_launch *launch, void *scratch, uint32_t x, uint32_t count, uint32_t y,
                       uint32_t z)
{
    work_of(launch)->total = launch->has_slack;
}

static void kernels_are_promised_slack_only_while_no_memory_is_foreign(void **state)
{
    struct work work = {.kernel = {note_slack}, .count = {1, 1, 1}};
    struct scheduler *scheduler = scheduler_create(&allocator, 1, 1, 1);
    struct timeline done = {0};
    for (uint64_t round = 1; round <= 3; round++) {
        submit(scheduler_queue(scheduler, 0), &work, &done, round);
        timeline_wait(scheduler, &done, round, UINT64_MAX);
        assert_int_equal(work.total, round % 2);
        scheduler_count_foreign_memory(scheduler, round % 2 ? 1 : -1);
    }
    scheduler_destroy(scheduler);
}

static void without_memory_for_scratch_the_device_is_lost_and_waits_return(void **state)
{
    struct work work = {.kernel = {sum_ids, {.scratch_bytes = UINT64_C(1) << 60}}, .count = {1, 1, 1}};
    struct scheduler *scheduler = scheduler_create(&allocator, 2, 2, 1);
    struct timeline never = {0};
    struct timeline done = {0};
    stderr_capture();
    submit(scheduler_queue(scheduler, 0), &work, &done, 1);
    timeline_wait(scheduler, &never, 1, UINT64_MAX);
    assert_true(scheduler_lost(scheduler));
    scheduler_destroy(scheduler);
    assert_one_line_with(stderr_release(), "device is lost");
    assert_int_equal(work.calls, 0);
}

static atomic_bool released;

static void hold_until_released(const struct tuff_launch *launch, void *scratch, uint32_t x, uint32_t count, uint32_t y,
                                uint32_t z)
{
    work_of(launch)->calls++;
    while (!released)
        usleep(100);
    report(scratch, TUFF_TURN_FINISHED);
}

/* Each queue in turn gets endless work, which would gladly take every thread. */
static void long_work_on_any_number_of_queues_does_not_hold_up_the_next(void **state)
{
    enum { THREADS = 3 };
    static struct work works[SCHEDULER_MAX_QUEUES];
    struct scheduler *scheduler = scheduler_create(&allocator, THREADS, 16, SCHEDULER_MAX_QUEUES);
    struct timeline done = {0};
    uint32_t begun = 0;
    for (bool began = true; began && begun < SCHEDULER_MAX_QUEUES; begun += began) {
        struct work *work = &works[begun];
        *work = (struct work){.kernel = {hold_until_released, polling}, .count = {99, 1, 1}};
        submit(scheduler_queue(scheduler, begun), work, &done, 1);
        uint64_t wanted = begun ? 1 : THREADS;
        for (uint64_t end = clock_now() + UINT64_C(60) * SECOND; work->calls < wanted && clock_now() < end;)
            sched_yield();
        began = work->calls >= wanted;
    }
    released = true;
    scheduler_destroy(scheduler);
    assert_int_equal(begun, SCHEDULER_MAX_QUEUES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_grid_of_more_than_2_to_the_32_workgroups_does_not_wrap),
        cmocka_unit_test(workgroups_are_claimed_many_at_a_time),
        cmocka_unit_test(every_thread_takes_part_with_scratch_of_its_own),
        cmocka_unit_test(a_workgroup_that_polls_can_wait_for_any_earlier_one),
        cmocka_unit_test(waiting_workgroups_keep_their_scratch_on_any_number_of_threads),
        cmocka_unit_test(workgroups_that_do_not_wait_take_no_further_memory),
        cmocka_unit_test(busy_queues_run_each_workgroup_once_with_any_number_of_threads),
        cmocka_unit_test(kernels_are_promised_slack_only_while_no_memory_is_foreign),
        cmocka_unit_test(without_memory_for_scratch_the_device_is_lost_and_waits_return),
        cmocka_unit_test(long_work_on_any_number_of_queues_does_not_hold_up_the_next),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
