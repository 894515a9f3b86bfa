/* Runs a dispatch under the checker: gives each workgroup a serial number and a watcher, and keeps the order between
 * dispatches. That order is one number, the *floor*, which a barrier on any queue raises past all workgroups so far. */
#include <stdlib.h>
#include <string.h>

#include "runtime/grid.h"
#include "tools/check/state.h"
#include "util/log.h"

enum {
    REMEMBERED_GRIDS = 256,
    SPARE_CELLS = 4 << 20, /* shadow of this size is kept, however little a dispatch touches */
};

_Atomic uint32_t check_users;

/* Under check_lock. */
static struct {
    uint32_t next_serial, floor, running;
    struct grid_record grids[REMEMBERED_GRIDS]; /* a ring */
    uint64_t grid_count;
    struct watcher *idle;
    uint64_t mapped_cells, touched_cells, most_touched; /* in all; since the last barrier; between any two */
} checker;

static _Thread_local struct check_launcher announced;

void check_program_release(struct check_program *program)
{
    if (program && --program->references == 0)
        program->destroy(program);
}

bool check_open(void)
{
    pthread_mutex_lock(&check_lock);
    bool is_open = check_users || resources_open();
    if (!check_users)
        checker.next_serial = checker.floor = 1;
    check_users += is_open;
    pthread_mutex_unlock(&check_lock);
    return is_open;
}

static void free_watchers(void)
{
    while (checker.idle) {
        struct watcher *watcher = checker.idle;
        checker.idle = watcher->next;
        region_unmap_shadow(&watcher->shared);
        free(watcher);
    }
}

void check_close(void)
{
    pthread_mutex_lock(&check_lock);
    if (--check_users == 0) {
        for (unsigned i = 0; i < REMEMBERED_GRIDS; i++)
            check_program_release(checker.grids[i].program);
        free_watchers();
        regions_close();
        resources_close();
        memset(&checker, 0, sizeof checker);
    }
    pthread_mutex_unlock(&check_lock);
}

void check_announce(const struct check_launcher *launcher)
{
    announced = *launcher;
}

/* No record counts after a barrier, so that is the time to give back the shadow of earlier dispatches. */
void check_barrier(void)
{
    pthread_mutex_lock(&check_lock);
    checker.floor = checker.next_serial;
    checker.most_touched = MAX(checker.most_touched, checker.touched_cells);
    checker.touched_cells = 0;
    if (!checker.running && checker.mapped_cells > MAX(SPARE_CELLS, checker.most_touched + checker.most_touched / 8)) {
        regions_forget_accesses();
        checker.mapped_cells = checker.most_touched = 0;
    }
    pthread_mutex_unlock(&check_lock);
}

void dispatch_identify(record access, struct check_side *side)
{
    side->access = record_kind(access);
    side->local_index = record_index(access);
    pthread_mutex_lock(&check_lock);
    for (const struct grid_record *grid = checker.grids; grid < checker.grids + REMEMBERED_GRIDS; grid++) {
        uint32_t number = record_serial(access) - grid->first_serial;
        if (number >= grid->serial_count || side->program)
            continue;
        side->program = grid->program;
        side->program->references++;
        side->has_invocation = access & RECORD_BYTES; /* a block's record names none */
        for (unsigned axis = 0; axis < 3; number /= grid->count[axis++])
            side->workgroup[axis] = grid->base[axis] + number % grid->count[axis];
    }
    pthread_mutex_unlock(&check_lock);
}

/* Watchers */

static void watch_launch(struct watched_launch *head, const struct tuff_launch *launch, struct check_program *program)
{
    *head = (struct watched_launch){*launch, .program = program};
    memcpy(head->services, launch->services, sizeof head->services);
    head->launch.services = head->services;
    head->services[TUFF_SERVICE_PRINT] = print_serve;
}

static struct watcher *watcher_create(void)
{
    pthread_mutex_lock(&check_lock);
    struct watcher *watcher = checker.idle;
    checker.idle = watcher ? watcher->next : NULL;
    pthread_mutex_unlock(&check_lock);
    if (watcher || !(watcher = calloc(1, sizeof *watcher)))
        return watcher;
    watcher->shared.size = 2 * TUFF_MAX_SHARED_BYTES; /* with the padding between variables */
    if (region_map_shadow(&watcher->shared))
        return watcher;
    free(watcher);
    return NULL;
}

static struct watcher *watcher_take(struct dispatch_check *dispatch, const struct tuff_launch *launch)
{
    pthread_mutex_lock(&dispatch->lock);
    struct watcher *watcher = dispatch->idle;
    dispatch->idle = watcher ? watcher->next : NULL;
    pthread_mutex_unlock(&dispatch->lock);
    if (watcher || !(watcher = watcher_create()))
        return watcher;

    watch_launch(&watcher->head, launch, dispatch->grid.program);
    watcher->head.launch.lacking = resources_lacking();
    watcher->head.services[TUFF_SERVICE_FAULT] = findings_serve;
    watcher->head.services[TUFF_SERVICE_ACCESS] = access_serve;
    watcher->head.services[TUFF_SERVICE_TEXEL] = access_serve_texel;
    watcher->head.services[TUFF_SERVICE_ORDER] = order_serve;
    watcher->dispatch = dispatch;
    memset(watcher->regions, 0, offsetof(struct watcher, workgroup) - offsetof(struct watcher, regions));
    return watcher;
}

static void run_watched(const struct tuff_launch *launch, void *scratch, uint32_t x, uint32_t count, uint32_t y,
                        uint32_t z)
{
    struct dispatch_check *dispatch = (struct dispatch_check *)launch->arguments;
    const struct grid_record *grid = &dispatch->grid;
    struct watcher *watcher = dispatch->kinds ? watcher_take(dispatch, launch) : NULL;
    if (!watcher) {
        struct watched_launch head;
        watch_launch(&head, launch, grid->program);
        if (dispatch->kinds)
            log_line("check: %u workgroups run unchecked, for want of memory", count);
        dispatch->entry(&head.launch, scratch, x, count, y, z);
        return;
    }

    uint32_t row = (z - grid->base[2]) * grid->count[1] + y - grid->base[1];
    watcher->shared.data = scratch;
    watcher->workgroup[1] = y;
    watcher->workgroup[2] = z;
    for (uint32_t i = x; i < x + count; i++) {
        watcher->workgroup[0] = i;
        watcher->serial = grid->first_serial + row * grid->count[0] + i - grid->base[0];
        if (dispatch->kinds & 1 << CHECK_UNINIT)
            memset(watcher->shared.defined, 0, MIN(dispatch->shared_bytes, watcher->shared.size));
        dispatch->entry(&watcher->head.launch, scratch, i, 1, y, z);
        order_end_workgroup(watcher);
    }
    pthread_mutex_lock(&dispatch->lock);
    watcher->next = dispatch->idle;
    dispatch->idle = watcher;
    pthread_mutex_unlock(&dispatch->lock);
}

/* Dispatches */

static void add_command_finding(struct dispatch_check *dispatch, enum check_fault fault, const uint32_t values[4])
{
    struct check_finding finding = {.fault = fault, .sides = {{dispatch->grid.program}}};
    memcpy(finding.values, values, 4 * sizeof *values);
    findings_add(dispatch, &finding, 1, 0);
}

static void check_indirect_range(struct dispatch_check *dispatch, const struct check_launcher *launcher)
{
    struct check_resource buffer;
    struct span span = {0};
    check_resource_read(launcher->buffer, &buffer);
    bool by_address = launcher->command == COMMAND_INDIRECT_ADDRESS;
    bool is_live = by_address ? resources_find_span(launcher->address, launcher->size, RESOURCE_INDIRECT, &span)
                              : !(buffer.lacking & TRAIT_LIVE);
    const bool faults[] = {
        [INDIRECT_GONE] = !is_live,
        [INDIRECT_MISALIGNED] = launcher->address % 4,
        [INDIRECT_USAGE] =
            is_live && (by_address || launcher->buffer) && !((span.flags | buffer.flags) & RESOURCE_INDIRECT),
    };
    for (uint32_t fault = 0; fault < COUNT_OF(faults); fault++)
        if (faults[fault])
            add_command_finding(dispatch, FAULT_INDIRECT,
                                (uint32_t[]){(uint32_t)launcher->address, (uint32_t)(launcher->address >> 32),
                                             (uint32_t)MIN(launcher->size, UINT32_MAX), fault});
    if (is_live && launcher->address % 4 == 0)
        access_check_counts(dispatch, launcher->address);
}

/* Returns the workgroups that will run. */
static uint64_t check_grid(struct dispatch_check *dispatch)
{
    static const uint32_t limits[] = {GRID_MAX_X, GRID_MAX_YZ, GRID_MAX_YZ};
    const struct grid_record *grid = &dispatch->grid;
    for (uint32_t axis = 0; axis < 3; axis++) {
        if ((uint64_t)grid->base[axis] + grid->count[axis] > limits[axis]) {
            add_command_finding(dispatch, FAULT_GRID,
                                (uint32_t[]){axis, grid->base[axis], grid->count[axis], limits[axis]});
            return 0;
        }
    }
    return (uint64_t)grid->count[0] * grid->count[1] * grid->count[2];
}

static void begin_dispatch(struct dispatch_check *dispatch, uint64_t workgroups)
{
    pthread_mutex_lock(&check_lock);
    if (workgroups >= UINT32_MAX - checker.next_serial && !checker.running) {
        regions_forget_accesses();
        free_watchers();
        for (unsigned i = 0; i < REMEMBERED_GRIDS; i++)
            checker.grids[i].serial_count = 0;
        checker.next_serial = checker.floor = 1;
    }
    if (workgroups >= UINT32_MAX - checker.next_serial) {
        dispatch->kinds &= ~(uint32_t)CHECK_ANY_RACE;
        workgroups = 0;
    }
    dispatch->floor = checker.floor;
    dispatch->grid.first_serial = checker.next_serial;
    dispatch->grid.serial_count = (uint32_t)workgroups;
    checker.next_serial += (uint32_t)workgroups;
    checker.running++;

    struct grid_record *slot = &checker.grids[checker.grid_count++ % REMEMBERED_GRIDS];
    check_program_release(slot->program);
    *slot = dispatch->grid;
    slot->program->references++;
    pthread_mutex_unlock(&check_lock);
}

static void end_dispatch(struct dispatch_check *dispatch)
{
    pthread_mutex_lock(&check_lock);
    while (dispatch->idle) {
        struct watcher *watcher = dispatch->idle;
        dispatch->idle = watcher->next;
        watcher->next = checker.idle;
        checker.idle = watcher;
        checker.touched_cells += watcher->touched;
        checker.mapped_cells += watcher->newly_mapped;
    }
    checker.running--;
    pthread_mutex_unlock(&check_lock);
    order_end_dispatch(dispatch);
    findings_deliver(dispatch);
}

void check_dispatch(struct executor *executor, struct program *program, const struct tuff_arguments *arguments,
                    const uint32_t base[3], const uint32_t count[3])
{
    const struct tuff_kernel_info *info = &program->kernel->info;
    const struct check_launcher launcher = announced;
    announced = (struct check_launcher){0};
    struct dispatch_check dispatch;
    memset(&dispatch, 0, offsetof(struct dispatch_check, findings));
    dispatch.arguments = *arguments;
    dispatch.entry = program->kernel->entry;
    dispatch.grid =
        (struct grid_record){program->check, .base = {base[0], base[1], base[2]}, {count[0], count[1], count[2]}};
    dispatch.kinds = program->check->kinds;
    dispatch.invocation_count = info->workgroup_size[0] * info->workgroup_size[1] * info->workgroup_size[2];
    dispatch.shared_bytes = info->shared_bytes;
    dispatch.command = launcher.command;
    pthread_mutex_init(&dispatch.lock, NULL);

    bool is_checked = dispatch.kinds;
    if (is_checked)
        begin_dispatch(&dispatch, check_grid(&dispatch));
    if (is_checked && launcher.command >= COMMAND_INDIRECT)
        check_indirect_range(&dispatch, &launcher);

    /* The compiler's estimate of the cost knows nothing of the checker's, so the time is learnt as for loops. */
    struct tuff_kernel kernel = {run_watched, *info, program->kernel->context};
    kernel.info.has_loops = true;
    struct program watched = {.kernel = &kernel, .pace = program->pace};
    grid_run(executor, &watched, &dispatch.arguments, base, count);
    program->pace = watched.pace;

    if (is_checked)
        end_dispatch(&dispatch);
    pthread_mutex_destroy(&dispatch.lock);
}
