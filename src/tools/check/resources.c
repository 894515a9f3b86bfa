/* What the application has created, by serial number: for descriptors, for device addresses, and for names in reports.
 *
 * Numbers are handed out in a ring, so a destroyed resource is remembered until about a million others have been made.
 */
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

#include "tools/check/state.h"
#include "util/list.h"

enum { CAPACITY = 1 << 20, STRUCTURE_BUCKETS = 4093 };

struct entry {
    struct entry *next, **link; /* among its parent's children */
    struct entry *children;
    struct addressed {
        struct addressed *next, **link;
    } addressed; /* among the live buffers that have an address, or in a bucket of live structures */
    bool exists;
    struct check_resource resource;
};

static struct {
    struct entry *entries;
    uint32_t *lacking; /* kernels read it */
    uint32_t last, highest;
    struct addressed *addressed, *structures[STRUCTURE_BUCKETS];
} table;

pthread_mutex_t check_lock = PTHREAD_MUTEX_INITIALIZER;

void *reserve_pages(uint64_t size)
{
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (pages == MAP_FAILED)
        return NULL;
    madvise(pages, size, MADV_NOHUGEPAGE);
    madvise(pages, size, MADV_DONTDUMP);
    return pages;
}

static const size_t table_bytes = CAPACITY * (sizeof(struct entry) + sizeof(uint32_t));

bool resources_open(void)
{
    table.entries = reserve_pages(table_bytes);
    table.lacking = table.entries ? (uint32_t *)(table.entries + CAPACITY) : NULL;
    return table.entries;
}

void resources_close(void)
{
    munmap(table.entries, table_bytes);
    memset(&table, 0, sizeof table);
}

struct tuff_range resources_lacking(void)
{
    return (struct tuff_range){(uintptr_t)table.lacking, CAPACITY * sizeof(uint32_t)};
}

uint32_t check_resource_create(void)
{
    uint32_t serial = 0;
    pthread_mutex_lock(&check_lock);
    for (uint32_t tries = 1; tries < CAPACITY && !serial; tries++) {
        table.last = table.last % (CAPACITY - 1) + 1;
        serial = table.entries[table.last].exists ? 0 : table.last;
    }
    if (serial) {
        table.entries[serial] = (struct entry){.exists = true, .resource.type = "object"};
        table.lacking[serial] = 0;
        table.highest = MAX(table.highest, serial);
    }
    pthread_mutex_unlock(&check_lock);
    return serial;
}

static void unlink_entry(struct entry *entry)
{
    if (entry->link)
        LIST_UNLINK(entry);
    if (entry->addressed.link)
        LIST_UNLINK(&entry->addressed);
    entry->link = NULL;
    entry->addressed.link = NULL;
}

static void end_life(struct entry *entry)
{
    unlink_entry(entry);
    table.lacking[entry - table.entries] = entry->resource.lacking |= TRAIT_LIVE;
    while (entry->children)
        end_life(entry->children);
}

void check_resource_describe(uint32_t serial, const struct check_resource *description)
{
    if (!serial)
        return;
    pthread_mutex_lock(&check_lock);
    struct entry *entry = &table.entries[serial];
    unlink_entry(entry);
    memcpy(&entry->resource, description, offsetof(struct check_resource, name));
    table.lacking[serial] =
        description->lacking | (table.lacking[description->parent] & (TRAIT_PROTECTED | TRAIT_UNPROTECTED));
    if (description->parent)
        LIST_PUSH(&table.entries[description->parent].children, entry);
    if (description->flags & RESOURCE_ADDRESSED)
        LIST_PUSH(&table.addressed, &entry->addressed);
    if (description->flags & RESOURCE_STRUCTURE)
        LIST_PUSH(&table.structures[description->address % STRUCTURE_BUCKETS], &entry->addressed);
    if (table.lacking[description->parent] & TRAIT_LIVE)
        end_life(entry);
    pthread_mutex_unlock(&check_lock);
}

void check_resource_name(uint32_t serial, const char *name)
{
    if (!serial)
        return;
    pthread_mutex_lock(&check_lock);
    (void)snprintf(table.entries[serial].resource.name, sizeof table.entries->resource.name, "%s", name);
    pthread_mutex_unlock(&check_lock);
}

void check_resource_destroy(uint32_t serial)
{
    if (!serial)
        return;
    pthread_mutex_lock(&check_lock);
    end_life(&table.entries[serial]);
    table.entries[serial].exists = false;
    pthread_mutex_unlock(&check_lock);
}

bool check_resource_read(uint32_t serial, struct check_resource *out)
{
    pthread_mutex_lock(&check_lock);
    bool is_known = serial && serial <= table.highest;
    *out = is_known ? table.entries[serial].resource : (struct check_resource){"resource"};
    bool is_destroyed = is_known && !table.entries[serial].exists;
    pthread_mutex_unlock(&check_lock);
    return is_destroyed;
}

static bool holds(const struct check_resource *resource, uint64_t address, uint64_t size)
{
    return size <= resource->size && address - resource->address <= resource->size - size;
}

/* The lower, the better it explains the bytes. Running off a buffer's end is common enough to count for a little. */
static uint64_t distance(const struct check_resource *resource, uint64_t address, uint64_t size)
{
    enum { NEARBY = 4096, RANK_SHIFT = 48 };
    if (!resource->size || resource->flags & RESOURCE_MEMORY || address - resource->address >= resource->size + NEARBY)
        return UINT64_MAX;
    uint64_t rank = (resource->lacking & TRAIT_LIVE ? 1 : 0) + (holds(resource, address, size) ? 0
                                                                : holds(resource, address, 1)  ? 2
                                                                                               : 4);
    return rank << RANK_SHIFT | (rank < 4 ? resource->size : address - resource->address - resource->size);
}

uint32_t check_resource_at(uint64_t address, uint64_t size)
{
    uint32_t best = 0;
    uint64_t least = UINT64_MAX;
    pthread_mutex_lock(&check_lock);
    for (uint32_t serial = table.highest; serial; serial--) {
        uint64_t own = distance(&table.entries[serial].resource, address, size);
        best = own < least ? serial : best;
        least = MIN(own, least);
    }
    pthread_mutex_unlock(&check_lock);
    return best;
}

static const struct entry *entry_of(const struct addressed *link)
{
    return (const struct entry *)((const char *)link - offsetof(struct entry, addressed));
}

bool resources_have_structure(uint64_t address)
{
    pthread_mutex_lock(&check_lock);
    const struct addressed *link = table.structures[address % STRUCTURE_BUCKETS];
    while (link && entry_of(link)->resource.address != address)
        link = link->next;
    pthread_mutex_unlock(&check_lock);
    return link;
}

static bool is_structure_at(const struct check_resource *resource, uint64_t address)
{
    return resource->flags & RESOURCE_STRUCTURE && resource->address == address;
}

uint32_t check_structure_at(uint64_t address)
{
    pthread_mutex_lock(&check_lock);
    uint32_t serial = table.highest;
    while (serial && !is_structure_at(&table.entries[serial].resource, address))
        serial--;
    pthread_mutex_unlock(&check_lock);
    return serial;
}

bool resources_find_span(uint64_t address, uint64_t size, uint32_t flags, struct span *span)
{
    struct addressed *found = NULL;
    pthread_mutex_lock(&check_lock);
    for (struct addressed *link = table.addressed; link; link = link->next) {
        const struct entry *entry = entry_of(link);
        if (!holds(&entry->resource, address, size))
            continue;
        found = link;
        *span = (struct span){entry->resource.address, entry->resource.size, entry->resource.flags};
        if ((span->flags & flags) == flags)
            break;
    }
    if (found) { /* the next question is likely to be about the same buffer */
        LIST_UNLINK(found);
        LIST_PUSH(&table.addressed, found);
    }
    pthread_mutex_unlock(&check_lock);
    return found;
}
