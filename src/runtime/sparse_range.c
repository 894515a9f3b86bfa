/* Linux joins neighbouring mappings that show one file without a break. So a range takes one mapping, and one more for
 * each *seam*: a page that does not continue the page before it. */
#include "runtime/sparse_range.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

#include "runtime/host.h"
#include "util/clock.h"
#include "util/list.h"
#include "util/macros.h"

enum {
    APPLICATIONS_SHARE = 16, /* one in so many of the process's mappings is never taken */
    COUNT_LASTS = 20,        /* times as long as it took; so counting costs at most a twentieth of the time */
};

/* Pages that continue each other show the same number, and an unbound one shows 0. The two members differ only while a
 * submission is being planned. */
struct shown {
    uint64_t accepted, planned;
};

/* Of the whole process. */
static struct {
    pthread_mutex_t lock; /* also for the tables */
    int64_t seams;
    _Atomic int64_t pending_seams; /* those of them that binds have yet to make */
    int64_t spare;                 /* mappings, by the last count and the binds since */
    uint64_t count_expires;
    struct sparse_range *ranges;
} account = {PTHREAD_MUTEX_INITIALIZER};

bool sparse_range_create(struct sparse_range *range, size_t size)
{
    range->page_count = divide_up(size, SPARSE_PAGE);
    if ((!range->pages.data && !pages_reserve(&range->pages, range->page_count * SPARSE_PAGE, SPARSE_PAGE)) ||
        !pages_reserve(&range->table, range->page_count * sizeof(struct shown), 1) ||
        !pages_reserve(&range->residency, range->page_count, 1)) {
        sparse_range_destroy(range);
        return false;
    }
    pthread_mutex_lock(&account.lock);
    LIST_PUSH(&account.ranges, range);
    pthread_mutex_unlock(&account.lock);
    return true;
}

uintptr_t sparse_range_find_residency(uint64_t address)
{
    uintptr_t residency = 0;
    pthread_mutex_lock(&account.lock);
    for (const struct sparse_range *range = account.ranges; range && !residency; range = range->next)
        if (address - (uintptr_t)range->pages.data < range->page_count * SPARSE_PAGE)
            residency = (uintptr_t)range->residency.data - (uintptr_t)range->pages.data / SPARSE_PAGE;
    pthread_mutex_unlock(&account.lock);
    return residency;
}

void sparse_range_destroy(struct sparse_range *range)
{
    if (!range->pages.data)
        return;
    pthread_mutex_lock(&account.lock);
    account.seams -= range->seams;
    if (range->link)
        LIST_UNLINK(range);
    pthread_mutex_unlock(&account.lock);
    pages_unmap(&range->pages);
    pages_unmap(&range->table);
    pages_unmap(&range->residency);
    *range = (struct sparse_range){0};
}

static struct shown *table_of(const struct sparse_range *range)
{
    return (struct shown *)range->table.data;
}

static size_t pages_of(const struct sparse_bind *bind)
{
    return divide_up(bind->size, SPARSE_PAGE);
}

/* Before and behind a range, nothing is bound. */
static uint64_t planned_at(const struct sparse_range *range, size_t page)
{
    return page < range->page_count ? table_of(range)[page].planned : 0;
}

static int64_t seams_around(const struct sparse_bind *bind)
{
    int64_t seams = 0;
    for (size_t page = bind->first_page; page <= bind->first_page + pages_of(bind); page++)
        seams += planned_at(bind->range, page - 1) != planned_at(bind->range, page);
    return seams;
}

static uint64_t number_shown_by(const struct sparse_bind *bind)
{
    if (bind->source.file < 0)
        return 0;
    uint64_t offset_of_range = bind->source.offset - bind->first_page * SPARSE_PAGE;
    return offset_of_range + ((uint64_t)(bind->source.file + 1) << 48);
}

static void plan(struct sparse_bind *bind)
{
    int64_t before = seams_around(bind);
    struct shown *pages = table_of(bind->range) + bind->first_page;
    for (size_t i = 0; i < pages_of(bind); i++)
        pages[i].planned = number_shown_by(bind);
    bind->added_seams = seams_around(bind) - before;
}

static void settle(const struct sparse_bind *bind, bool accepted)
{
    struct shown *pages = table_of(bind->range) + bind->first_page;
    for (size_t i = 0; i < pages_of(bind); i++) {
        uint64_t shown = accepted ? pages[i].planned : pages[i].accepted;
        pages[i] = (struct shown){shown, shown};
    }
    if (accepted) {
        bind->range->seams += bind->added_seams;
        account.seams += bind->added_seams;
        account.pending_seams += bind->added_seams;
        account.spare -= bind->added_seams;
    }
}

/* The application maps and unmaps too, so the count is renewed now and then, and before any refusal. */
static bool can_spare(int64_t mappings)
{
    uint64_t start = clock_now();
    if (mappings > account.spare || start > account.count_expires) {
        int64_t pending = account.pending_seams;
        struct host_mappings host = host_count_mappings();
        int64_t taken = MAX((int64_t)host.count + pending, account.seams);
        account.spare = (int64_t)(host.limit - host.limit / APPLICATIONS_SHARE) - taken;
        account.count_expires = start + (clock_now() - start) * COUNT_LASTS;
    }
    return mappings <= account.spare;
}

bool sparse_binds_accept(struct sparse_bind *binds, size_t count)
{
    pthread_mutex_lock(&account.lock);
    int64_t added = 0, most_added = 0;
    for (size_t i = 0; i < count; i++) {
        plan(&binds[i]);
        added += binds[i].added_seams;
        most_added = MAX(most_added, added);
    }
    bool accepted = most_added == 0 || can_spare(most_added);
    for (size_t i = 0; i < count; i++)
        settle(&binds[i], accepted);
    pthread_mutex_unlock(&account.lock);
    return accepted;
}

bool sparse_bind_run(const struct sparse_bind *bind)
{
    bool done = pages_rebind(bind->range->pages.data + bind->first_page * SPARSE_PAGE, bind->size, bind->source);
    memset(bind->range->residency.data + bind->first_page, bind->source.file >= 0, pages_of(bind));
    account.pending_seams -= bind->added_seams;
    return done;
}

void sparse_bind_abandon(const struct sparse_bind *bind)
{
    account.pending_seams -= bind->added_seams;
}
