/* Device memory's shadow, and the quarantine of memory that has been freed. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tools/check/state.h"
#include "util/list.h"
#include "util/log.h"

enum { QUARANTINED = 1024 };

/* Addresses are all that the quarantine holds on to, but with its shadow a byte takes 49 of them. */
static const uint64_t max_quarantined_bytes = UINT64_C(64) << 30;

static struct {
    struct region *live;
    struct region *retired[QUARANTINED]; /* a ring */
    uint64_t oldest, newest, retired_bytes;
} regions;

/* All that is about accesses. */
static uint64_t cell_bytes(const struct region *region)
{
    uint64_t size = align_up(region->size, page_size());
    uint64_t coarse = size / BLOCK_BYTES * sizeof(struct block) + size / LINE_BYTES * sizeof(struct line);
    return size / 4 * (5 * sizeof(struct cell) + sizeof(struct alias_cell)) + align_up(coarse, page_size());
}

static uint64_t shadow_bytes(const struct region *region)
{
    return cell_bytes(region) + align_up(region->size, page_size());
}

bool region_map_shadow(struct region *region)
{
    region->words = reserve_pages(shadow_bytes(region));
    if (!region->words)
        return false;
    region->bytes = region->words + align_up(region->size, page_size()) / 4;
    region->aliases = (struct alias_cell *)(region->bytes + align_up(region->size, page_size()));
    region->blocks = (struct block *)(region->aliases + align_up(region->size, page_size()) / 4);
    region->lines = (struct line *)(region->blocks + align_up(region->size, page_size()) / BLOCK_BYTES);
    region->defined = (uint8_t *)region->words + cell_bytes(region);
    return true;
}

void region_unmap_shadow(struct region *region)
{
    if (region->words)
        munmap(region->words, shadow_bytes(region));
}

void check_region_add(uint8_t *data, uint64_t size, bool is_defined)
{
    struct region *region = calloc(1, sizeof *region);
    if (region)
        *region = (struct region){.data = data, .size = size, .all_defined = is_defined};
    if (!region || !region_map_shadow(region))
        log_line("check: there is no room to shadow %" PRIu64 " bytes of device memory, so races and uninitialised "
                 "values in them are not found",
                 size);
    if (!region)
        return;
    pthread_mutex_lock(&check_lock);
    LIST_PUSH(&regions.live, region);
    pthread_mutex_unlock(&check_lock);
}

static void region_destroy(struct region *region)
{
    region_unmap_shadow(region);
    pages_unmap(&region->pages);
    free(region);
}

static void evict(void)
{
    struct region *region = regions.retired[regions.oldest++ % QUARANTINED];
    regions.retired_bytes -= region->size;
    region_destroy(region);
}

/* Gives the memory back, and leaves zeros at its addresses. */
static void empty_pages(struct pages *pages)
{
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED;
    if (pages->has_file)
        close(pages->file);
    pages->has_file = false;
    if (pages->mapping && mmap(pages->mapping, pages->mapped, PROT_READ | PROT_WRITE, flags, -1, 0) == MAP_FAILED)
        pages_unmap(pages);
}

void check_region_retire(const uint8_t *data, struct pages *pages)
{
    pthread_mutex_lock(&check_lock);
    struct region *region = regions.live;
    while (region && region->data != data)
        region = region->next;
    if (region) {
        LIST_UNLINK(region);
        region->pages = *pages;
        *pages = (struct pages){0};
        empty_pages(&region->pages);
        if (region->words)
            madvise(region->words, shadow_bytes(region), MADV_DONTNEED);
        while (regions.newest - regions.oldest == QUARANTINED || regions.retired_bytes > max_quarantined_bytes)
            evict();
        regions.retired[regions.newest++ % QUARANTINED] = region;
        regions.retired_bytes += region->size;
    }
    pthread_mutex_unlock(&check_lock);
}

void regions_close(void)
{
    while (regions.oldest < regions.newest)
        evict();
    for (struct region *region = regions.live, *next; region; region = next) {
        next = region->next;
        region_destroy(region);
    }
    regions.live = NULL;
}

void regions_forget_accesses(void)
{
    for (struct region *region = regions.live; region; region = region->next)
        if (region->words)
            madvise(region->words, cell_bytes(region), MADV_DONTNEED);
}

struct region *region_at(uint64_t address)
{
    pthread_mutex_lock(&check_lock);
    struct region *region = regions.live;
    while (region && address - (uintptr_t)region->data >= region->size)
        region = region->next;
    pthread_mutex_unlock(&check_lock);
    return region && region->words ? region : NULL;
}

void check_region_define(const void *data, uint64_t size)
{
    struct region *region = region_at((uintptr_t)data);
    if (!region || region->all_defined)
        return;
    uint64_t offset = (uintptr_t)data - (uintptr_t)region->data;
    if (offset == 0 && size >= region->size)
        region->all_defined = true;
    else
        memset(region->defined + offset, UINT8_MAX, MIN(size, region->size - offset));
}
