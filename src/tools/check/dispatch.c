/* Runs a dispatch under the checker: gives each workgroup a serial number and a watcher, and keeps the order between
 * dispatches. That order is one number, the *floor*, which a barrier on any queue raises past all workgroups so far. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "tools/check/state.h"
#include "util/log.h"

enum {
    REMEMBERED_GRIDS = 256,
    SPARE_CELLS = 4 << 20, /* shadow of this size is kept, however little a dispatch touches */
};

/* Under check_lock. */
static struct {
    uint32_t users;
    uint32_t next_serial, floor, running;
    struct grid_record grids[REMEMBERED_GRIDS]; /* a ring */
    uint64_t grid_count;
    struct watcher *idle;
    uint64_t mapped_cells, touched_cells, most_touched; /* in all; since the last barrier; between any two */
} checker;

void check_program_release(struct check_program *program)
{
    if (program && --program->references == 0)
        free(program);
}

bool check_open(void)
{
    pthread_mutex_lock(&check_lock);
    bool is_open = checker.users || resources_open();
    if (!checker.users)
        checker.next_serial = checker.floor = 1;
    checker.users += is_open;
    if (is_open)
        tool_write_watcher = check_region_define;
    pthread_mutex_unlock(&check_lock);
    return is_open;
}

enum { SHARED_WORDS = 2 * TUFF_MAX_SHARED_BYTES / 4 }; /* with the padding between variables */

enum { STAMPS = 2 * SHARED_WORDS, LAST_STAMP = 1 << 27 }; /* with room for a variable's offset past its end */

static const size_t word_table_bytes =
    SHARED_WORDS * (sizeof(struct atomic_cell) + sizeof(uint32_t)) + STAMPS * sizeof(uint32_t);

static void watcher_destroy(struct watcher *watcher)
{
    region_unmap_shadow(&watcher->shared);
    if (watcher->atomic_cells)
        munmap(watcher->atomic_cells, word_table_bytes);
    free(watcher);
}

static void free_watchers(void)
{
    while (checker.idle) {
        struct watcher *watcher = checker.idle;
        checker.idle = watcher->next;
        watcher_destroy(watcher);
    }
}

void check_close(void)
{
    pthread_mutex_lock(&check_lock);
    if (--checker.users == 0) {
        tool_write_watcher = NULL;
        for (unsigned i = 0; i < REMEMBERED_GRIDS; i++)
            check_program_release(checker.grids[i].program);
        free_watchers();
        regions_close();
        resources_close();
        memset(&checker, 0, sizeof checker);
    }
    pthread_mutex_unlock(&check_lock);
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

static struct watcher *watcher_create(void)
{
    pthread_mutex_lock(&check_lock);
    struct watcher *watcher = checker.idle;
    checker.idle = watcher ? watcher->next : NULL;
    pthread_mutex_unlock(&check_lock);
    if (watcher || !(watcher = calloc(1, sizeof *watcher)))
        return watcher;
    watcher->shared.size = SHARED_WORDS * sizeof(uint32_t);
    watcher->atomic_cells = reserve_pages(word_table_bytes);
    if (!watcher->atomic_cells || !region_map_shadow(&watcher->shared)) {
        watcher_destroy(watcher);
        return NULL;
    }
    watcher->origins = (uint32_t *)(watcher->atomic_cells + SHARED_WORDS);
    watcher->stamps = watcher->origins + SHARED_WORDS;
    watcher->first_stamp = 1;
    return watcher;
}

static struct watcher *watcher_take(struct dispatch_check *dispatch, const struct tuff_launch *launch)
{
    pthread_mutex_lock(&dispatch->lock);
    struct watcher *watcher = dispatch->idle;
    dispatch->idle = watcher ? watcher->next : NULL;
    pthread_mutex_unlock(&dispatch->lock);
    if (watcher || !(watcher = watcher_create()))
        return watcher;

    memcpy(watcher->services, launch->services, sizeof watcher->services);
    watcher->launch = *launch;
    watcher->launch.services = watcher->services;
    watcher->launch.lacking = resources_lacking();
    watcher->services[TUFF_SERVICE_FAULT] = findings_serve;
    watcher->services[TUFF_SERVICE_ACCESS] = access_serve;
    watcher->services[TUFF_SERVICE_TEXEL] = access_serve_texel;
    watcher->services[TUFF_SERVICE_ORDER] = order_serve;
    watcher->services[TUFF_SERVICE_SCENE] = scenes_serve;
    watcher->program = dispatch->grid.program;
    watcher->dispatch = dispatch;
    watcher->search.root = 0;
    watcher->search.spent = 0;
    memset(watcher->regions, 0, offsetof(struct watcher, workgroup) - offsetof(struct watcher, regions));
    return watcher;
}

static void watcher_put(struct watcher *watcher, struct watcher **list)
{
    pthread_mutex_lock(&watcher->dispatch->lock);
    watcher->next = *list;
    *list = watcher;
    pthread_mutex_unlock(&watcher->dispatch->lock);
}

/* NULL if the workgroup runs unchecked. */
static struct watcher *watcher_take_suspended(struct dispatch_check *dispatch, const void *scratch)
{
    pthread_mutex_lock(&dispatch->lock);
    struct watcher **link = &dispatch->suspended;
    while (*link && (*link)->shared.data != scratch)
        link = &(*link)->next;
    struct watcher *watcher = *link;
    if (watcher)
        *link = watcher->next;
    pthread_mutex_unlock(&dispatch->lock);
    return watcher;
}

static void end_workgroup(struct watcher *watcher)
{
    watcher->first_stamp += watcher->barrier_time[REACH_SHARED] + watcher->most_ticks + 1;
    if (watcher->first_stamp > LAST_STAMP) {
        memset(watcher->stamps, 0, STAMPS * sizeof *watcher->stamps);
        watcher->first_stamp = 1;
    }
    order_end_workgroup(watcher);
    if (watcher->has_origins)
        memset(watcher->origins, 0, MIN(watcher->dispatch->shared_bytes, watcher->shared.size));
    watcher->has_origins = false;
}

/* Gives the watcher's workgroup a turn, and returns whether it has finished. */
static bool watch_turn(struct watcher *watcher, bool is_first)
{
    const struct dispatch_check *dispatch = watcher->dispatch;
    const uint32_t *at = watcher->workgroup;
    dispatch->entry(&watcher->launch, watcher->shared.data, at[0], is_first ? 1 : 0, at[1], at[2]);
    bool has_finished =
        !dispatch->info->polls || tuff_report_of(dispatch->info, watcher->shared.data).turn == TUFF_TURN_FINISHED;
    if (has_finished)
        end_workgroup(watcher);
    return has_finished;
}

static void run_watched(const struct tuff_launch *launch, void *scratch, uint32_t x, uint32_t count, uint32_t y,
                        uint32_t z)
{
    struct dispatch_check *dispatch = launch->tool_context;
    const struct grid_record *grid = &dispatch->grid;
    struct watcher *watcher = NULL;
    if (dispatch->info->polls) /* its report is of one call */
        count = MIN(count, 1);
    if (dispatch->kinds)
        watcher = count ? watcher_take(dispatch, launch) : watcher_take_suspended(dispatch, scratch);
    if (!watcher) {
        if (dispatch->kinds && count)
            log_line("check: %u workgroups run unchecked, for want of memory", count);
        dispatch->entry(launch, scratch, x, count, y, z);
        return;
    }

    bool has_finished = count == 0 && watch_turn(watcher, false);
    uint32_t row = (z - grid->base[2]) * grid->count[1] + y - grid->base[1];
    watcher->shared.data = scratch;
    watcher->workgroup[1] = y;
    watcher->workgroup[2] = z;
    for (uint32_t i = x; i < x + count; i++) {
        watcher->workgroup[0] = i;
        watcher->serial = grid->first_serial + row * grid->count[0] + i - grid->base[0];
        if (dispatch->kinds & 1 << CHECK_UNINIT)
            memset(watcher->shared.defined, 0, MIN(dispatch->shared_bytes, watcher->shared.size));
        has_finished = watch_turn(watcher, true);
    }
    watcher_put(watcher, has_finished ? &dispatch->idle : &dispatch->suspended);
}

/* Dispatches */

static void add_command_finding(struct dispatch_check *dispatch, enum check_fault fault, const uint32_t values[4])
{
    struct check_finding finding = {.fault = fault, .sides = {{dispatch->grid.program}}};
    memcpy(finding.values, values, 4 * sizeof *values);
    findings_add(dispatch, &finding, 1, 0);
}

static void check_indirect_range(struct dispatch_check *dispatch, const struct indirect_source *source)
{
    struct check_resource buffer;
    struct span span = {0};
    check_resource_read(source->buffer, &buffer);
    bool by_address = source->by_address;
    bool is_live = by_address ? resources_find_span(source->address, source->size, RESOURCE_INDIRECT, &span)
                              : !(buffer.lacking & TRAIT_LIVE);
    const bool faults[] = {
        [INDIRECT_GONE] = !is_live,
        [INDIRECT_MISALIGNED] = source->address % 4,
        [INDIRECT_USAGE] =
            is_live && (by_address || source->buffer) && !((span.flags | buffer.flags) & RESOURCE_INDIRECT),
    };
    for (uint32_t fault = 0; fault < COUNT_OF(faults); fault++)
        if (faults[fault])
            add_command_finding(dispatch, FAULT_INDIRECT,
                                (uint32_t[]){(uint32_t)source->address, (uint32_t)(source->address >> 32),
                                             (uint32_t)MIN(source->size, UINT32_MAX), fault});
    if (is_live && source->address % 4 == 0)
        access_check_counts(dispatch, source->address);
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

static void number_workgroups(struct dispatch_check *dispatch, uint64_t workgroups)
{
    pthread_mutex_lock(&check_lock);
    if (workgroups >= MAX_SERIAL - checker.next_serial && !checker.running) {
        regions_forget_accesses();
        free_watchers();
        for (unsigned i = 0; i < REMEMBERED_GRIDS; i++)
            checker.grids[i].serial_count = 0;
        checker.next_serial = checker.floor = 1;
    }
    if (workgroups >= MAX_SERIAL - checker.next_serial) {
        dispatch->kinds &= ~(uint32_t)(CHECK_ANY_RACE | 1 << CHECK_ALIAS | 1 << CHECK_PROGRESS);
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

static void gather_findings(struct dispatch_check *dispatch)
{
    while (dispatch->suspended) { /* the device is lost */
        struct watcher *watcher = dispatch->suspended;
        dispatch->suspended = watcher->next;
        end_workgroup(watcher);
        watcher_put(watcher, &dispatch->idle);
    }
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
    exchange_close(dispatch);
    findings_deliver(dispatch);
}

static enum check_command command_of(const struct grid *grid)
{
    if (grid->indirect)
        return indirect_command(grid->indirect);
    return grid->base[0] || grid->base[1] || grid->base[2] ? COMMAND_DISPATCH_BASE : COMMAND_DISPATCH;
}

static void begin_dispatch(struct tool *tool, void *state, struct grid *grid)
{
    struct check_program *program = (struct check_program *)tool;
    const uint32_t *size = grid->info->workgroup_size;
    struct dispatch_check *dispatch = memset(state, 0, offsetof(struct dispatch_check, findings));
    dispatch->entry = grid->entry;
    dispatch->info = grid->info;
    dispatch->grid.program = program;
    memcpy(dispatch->grid.base, grid->base, sizeof dispatch->grid.base);
    memcpy(dispatch->grid.count, grid->launch.workgroup_count, sizeof dispatch->grid.count);
    dispatch->kinds = program->kinds;
    dispatch->invocation_count = size[0] * size[1] * size[2];
    dispatch->shared_bytes = grid->info->shared_bytes;
    dispatch->command = command_of(grid);
    pthread_mutex_init(&dispatch->lock, NULL);

    grid->launch.tool_context = dispatch;
    grid->services[TUFF_SERVICE_PRINT] = print_serve;
    grid->is_slowed = true;
    if (!program->kinds)
        return;
    grid->entry = run_watched;
    number_workgroups(dispatch, check_grid(dispatch));
    if (grid->indirect)
        check_indirect_range(dispatch, grid->indirect);
}

static void end_dispatch(struct tool *tool, void *state, const struct grid *grid)
{
    struct dispatch_check *dispatch = state;
    if (dispatch->grid.program->kinds)
        gather_findings(dispatch);
    pthread_mutex_destroy(&dispatch->lock);
}

/* Programs */

static void release_tool(struct tool *tool)
{
    check_program_release((struct check_program *)tool);
}

void check_program_attach(struct check_program *check, struct program *program)
{
    const struct tuff_kernel_info *info = &program->kernel->info;
    memcpy(check->workgroup_size, info->workgroup_size, sizeof check->workgroup_size);
    check->subgroup_size = info->subgroup_size;
    check->tool =
        (struct tool){begin_dispatch, end_dispatch, release_tool, .state_size = sizeof(struct dispatch_check)};
    program_add_tool(program, &check->tool);
}

struct check_program *check_program_of(const struct program *program)
{
    struct tool *tool = program->tools;
    while (tool && tool->begin != begin_dispatch)
        tool = tool->next;
    return (struct check_program *)tool;
}
