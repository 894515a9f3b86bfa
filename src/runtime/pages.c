/* Maps and unmaps pages. */
#include "runtime/pages.h"

#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/macros.h"

enum { COLOURS = 16, COLOUR_STEP = 4096 + 256 };

size_t page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

static bool map_near(struct pages *pages, size_t size, int flags, uint64_t hint)
{
    size_t mapped = align_up(size + PAGES_SLACK, page_size());
    void *mapping =
        mmap((void *)(uintptr_t)hint, mapped, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
    if (mapping == MAP_FAILED)
        return false;
    *pages = (struct pages){mapping, mapping, mapped};
    return true;
}

static bool map_private(struct pages *pages, size_t size, int flags)
{
    return map_near(pages, size, flags, 0);
}

/* Arrays that all began on a huge page's boundary would compete for the same cache sets, so each begins a little after.
 */
static bool map_huge(struct pages *pages, size_t size)
{
    static atomic_uint allocations;
    size_t colour = (size_t)(atomic_fetch_add_explicit(&allocations, 1, memory_order_relaxed) % COLOURS) * COLOUR_STEP;
    if (!map_private(pages, size + colour + PAGES_HUGE, 0))
        return false;
    uint8_t *aligned = pages->mapping + (-(uintptr_t)pages->mapping & (PAGES_HUGE - 1));
    pages->data = aligned + colour;
    madvise(aligned, (size + colour) / PAGES_HUGE * PAGES_HUGE, MADV_HUGEPAGE);
    return true;
}

/* Reading past a file's end faults, so its pages are laid over private ones, which provide the slack. */
static bool show_own_file(struct pages *pages, size_t size, int file)
{
    bool is_mapped = pages->data || map_private(pages, align_up(size, page_size()), 0);
    if (!is_mapped || !pages_rebind(pages->data, size, (struct file_place){file, 0})) {
        pages_unmap(pages);
        return false;
    }
    pages->file = file;
    pages->has_file = true;
    return true;
}

static bool map_exportable(struct pages *pages, size_t size)
{
    int file = pages_create_file();
    if (file < 0)
        return false;
    if (pages_resize_file(file, size) && show_own_file(pages, size, file))
        return true;
    close(file);
    return false;
}

bool pages_map(struct pages *pages, size_t size, enum pages_kind kind)
{
    if (size > SIZE_MAX / 2)
        return false;
    if (kind == PAGES_EXPORTABLE)
        return map_exportable(pages, size);
    if (kind == PAGES_PRIVATE && size >= PAGES_HUGE)
        return map_huge(pages, size);
    if (!map_private(pages, size, 0))
        return false;
    if (kind == PAGES_SMALL)
        madvise(pages->mapping, pages->mapped, MADV_NOHUGEPAGE);
    return true;
}

bool pages_import(struct pages *pages, size_t size, int file)
{
    struct stat status;
    return fstat(file, &status) == 0 && (uint64_t)status.st_size >= size && show_own_file(pages, size, file);
}

int pages_create_file(void)
{
    return memfd_create("tuff", MFD_CLOEXEC);
}

bool pages_resize_file(int file, uint64_t size)
{
    /* Growing a file past the process's limit would raise a signal. */
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && size > limit.rlim_cur)
        return false;
    return ftruncate(file, (off_t)size) == 0;
}

bool pages_map_file(struct pages *pages, size_t size, struct file_place place)
{
    void *mapping = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, place.file, (off_t)place.offset);
    if (mapping == MAP_FAILED)
        return false;
    *pages = (struct pages){mapping, mapping, size};
    return true;
}

bool pages_reserve(struct pages *pages, size_t size, size_t alignment)
{
    if (size > SIZE_MAX / 2 || !map_private(pages, size + alignment, MAP_NORESERVE))
        return false;
    pages->data += -(uintptr_t)pages->data & (alignment - 1);
    return true;
}

bool pages_reserve_replayable(struct pages *pages, size_t size, uint64_t address)
{
    /* Far from where the system puts programs, libraries, stacks and mappings, so as to be free in the next run too. */
    static _Atomic uint64_t unused = UINT64_C(1) << 45;
    if (size > SIZE_MAX / 4)
        return false;
    size_t room = align_up(size, PAGES_HUGE) + PAGES_HUGE;
    if (!map_near(pages, room, MAP_NORESERVE, address ? address : atomic_fetch_add(&unused, room + PAGES_HUGE)))
        return false;
    pages->data += -(uintptr_t)pages->data & (PAGES_HUGE - 1);
    if (address && (uintptr_t)pages->data != address)
        pages_unmap(pages);
    return pages->data;
}

bool pages_rebind(uint8_t *target, size_t size, struct file_place source)
{
    bool is_fresh = source.file < 0;
    int flags = MAP_FIXED | (is_fresh ? MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE : MAP_SHARED);
    off_t offset = is_fresh ? 0 : (off_t)source.offset;
    return mmap(target, size, PROT_READ | PROT_WRITE, flags, source.file, offset) != MAP_FAILED;
}

void pages_unmap(struct pages *pages)
{
    if (pages->mapping)
        munmap(pages->mapping, pages->mapped);
    if (pages->has_file)
        close(pages->file);
    *pages = (struct pages){0};
}
