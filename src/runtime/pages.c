/* Maps and unmaps pages. */
#include "runtime/pages.h"

#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/macros.h"

enum { HUGE_PAGE = 2 << 20, COLOURS = 16, COLOUR_STEP = 4096 + 256 };

size_t page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

static bool map_private(struct pages *pages, size_t size, int flags)
{
    size_t mapped = align_up(size + PAGES_SLACK, page_size());
    void *mapping = mmap(NULL, mapped, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
    if (mapping == MAP_FAILED)
        return false;
    *pages = (struct pages){mapping, mapping, mapped};
    return true;
}

/* Arrays that all began on a huge page's boundary would compete for the same cache sets, so each begins a little after.
 */
static bool map_huge(struct pages *pages, size_t size)
{
    static atomic_uint allocations;
    size_t colour = (size_t)(atomic_fetch_add_explicit(&allocations, 1, memory_order_relaxed) % COLOURS) * COLOUR_STEP;
    if (!map_private(pages, size + colour + HUGE_PAGE, 0))
        return false;
    uint8_t *aligned = pages->mapping + (-(uintptr_t)pages->mapping & (HUGE_PAGE - 1));
    pages->data = aligned + colour;
    madvise(aligned, (size + colour) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
    return true;
}

/* Reading past a file's end faults, so shared pages are laid over private ones, which provide the slack. */
static bool map_shared(struct pages *pages, size_t size, int file)
{
    if (!map_private(pages, align_up(size, page_size()), 0))
        return false;
    int flags = MAP_SHARED | MAP_FIXED | (file < 0 ? MAP_ANONYMOUS : 0);
    if (mmap(pages->data, size, PROT_READ | PROT_WRITE, flags, file, 0) == MAP_FAILED) {
        pages_unmap(pages);
        return false;
    }
    pages->file = file;
    pages->has_file = file >= 0;
    pages->is_shared = true;
    return true;
}

bool pages_map(struct pages *pages, size_t size, enum pages_kind kind)
{
    if (size > SIZE_MAX / 2)
        return false;
    if (kind == PAGES_PRIVATE)
        return size >= HUGE_PAGE ? map_huge(pages, size) : map_private(pages, size, 0);
    if (kind == PAGES_SHARED)
        return map_shared(pages, size, -1);

    /* Growing a file past the process's limit would raise a signal. */
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && size > limit.rlim_cur)
        return false;
    int file = memfd_create("tuff", MFD_CLOEXEC);
    if (file < 0)
        return false;
    if (ftruncate(file, (off_t)size) == 0 && map_shared(pages, size, file))
        return true;
    close(file);
    return false;
}

bool pages_import(struct pages *pages, size_t size, int file)
{
    struct stat status;
    return fstat(file, &status) == 0 && (uint64_t)status.st_size >= size && map_shared(pages, size, file);
}

bool pages_reserve(struct pages *pages, size_t size, size_t alignment)
{
    if (size > SIZE_MAX / 2 || !map_private(pages, size + alignment, MAP_NORESERVE))
        return false;
    pages->data += -(uintptr_t)pages->data & (alignment - 1);
    return true;
}

bool pages_rebind(uint8_t *target, uint8_t *source, size_t size)
{
    /* An old size of 0 maps the same pages once more. */
    if (source)
        return mremap(source, 0, size, MREMAP_MAYMOVE | MREMAP_FIXED, target) != MAP_FAILED;
    return mmap(target, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1, 0) !=
           MAP_FAILED;
}

void pages_unmap(struct pages *pages)
{
    if (pages->mapping)
        munmap(pages->mapping, pages->mapped);
    if (pages->has_file)
        close(pages->file);
    *pages = (struct pages){0};
}
