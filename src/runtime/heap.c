/* Blocks of one size class share chunks of equal slots. Each new chunk is as large as those before it together, so
 * there are few of them, and one that is empty is unmapped. A slot is zeroed when it is freed. */
#include "runtime/heap.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "util/list.h"
#include "util/macros.h"

enum { LEAST_CHUNK = 256 << 10, MOST_CHUNK = 1 << 30 };

struct heap_chunk {
    struct heap_chunk *next, **link;
    struct heap_block whole;
    size_t stride;
    uint32_t slot_count;
    uint32_t first_fresh; /* this slot and those behind it have never been used */
    uint32_t freed_count;
    uint32_t freed[];
};

void heap_init(struct heap *heap, const struct allocator *allocator, bool carves)
{
    *heap = (struct heap){PTHREAD_MUTEX_INITIALIZER, allocator, carves, .file = -1};
}

void heap_finish(struct heap *heap)
{
    if (heap->file >= 0)
        close(heap->file);
    pthread_mutex_destroy(&heap->lock);
}

/* Gives the pages of a block back to the system, which makes them zero. */
static bool discard_pages(const struct heap_block *block)
{
    size_t size = align_up(block->size, page_size());
    if (!block->is_shared)
        return madvise(block->data, size, MADV_DONTNEED) == 0;
    return fallocate(block->place.file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)block->place.offset,
                     (off_t)size) == 0;
}

/* Each mapping gets the next piece of the file. What has been freed leaves a hole, which costs nothing. The file never
 * shrinks: a sparse resource may still show freed memory, and reading past the file's end would fault. */
static bool map_shared(struct heap *heap, struct heap_block *block, size_t size)
{
    if (heap->file < 0)
        heap->file = pages_create_file();
    struct file_place place = {heap->file, heap->file_users ? heap->next_offset : 0};
    uint64_t end = place.offset + align_up(size + PAGES_SLACK, page_size());
    if (heap->file < 0 || (end > heap->file_size && !pages_resize_file(heap->file, end)))
        return false;
    heap->file_size = MAX(heap->file_size, end);
    if (!pages_map_file(&block->pages, end - place.offset, place))
        return false;
    heap->next_offset = end;
    heap->file_users++;
    block->is_shared = true;
    block->place = place;
    return true;
}

static bool map_block(struct heap *heap, struct heap_block *block, size_t size, enum heap_kind kind,
                      enum pages_kind private_pages)
{
    if (kind == HEAP_SHARED ? !map_shared(heap, block, size) : !pages_map(&block->pages, size, private_pages))
        return false;
    block->data = block->pages.data;
    block->size = size;
    return true;
}

static void unmap_block(struct heap *heap, struct heap_block *block)
{
    if (block->is_shared) {
        discard_pages(block);
        heap->file_users--;
    }
    pages_unmap(&block->pages);
}

static bool has_room(const struct heap_chunk *chunk)
{
    return chunk->freed_count || chunk->first_fresh < chunk->slot_count;
}

static enum heap_result add_chunk(struct heap *heap, unsigned size_class, enum heap_kind kind)
{
    struct heap_chunk **chunks = &heap->chunks[kind][size_class];
    size_t in_use = 0;
    for (const struct heap_chunk *chunk = *chunks; chunk; chunk = chunk->next)
        in_use += chunk->whole.size;

    /* Arrays that lay a large power of two apart would compete for the same cache sets, so a page is left between. */
    size_t slot = (size_t)HEAP_LEAST_SLOT << size_class;
    size_t stride = slot > page_size() ? slot + page_size() : slot;
    uint32_t slots = (uint32_t)divide_up(MIN(MAX(in_use, LEAST_CHUNK), MOST_CHUNK), stride);
    struct heap_chunk *chunk = heap->allocator->allocate(heap->allocator, sizeof *chunk + slots * sizeof(uint32_t));
    if (!chunk)
        return HEAP_NO_HOST_MEMORY;

    /* Under a limit on address space, a smaller chunk may still fit. */
    for (; slots; slots /= 2) {
        *chunk = (struct heap_chunk){.stride = stride, .slot_count = slots};
        if (map_block(heap, &chunk->whole, stride * slots, kind, PAGES_SMALL)) {
            LIST_PUSH(chunks, chunk);
            return HEAP_OK;
        }
    }
    heap->allocator->release(heap->allocator, chunk);
    return HEAP_NO_PAGES;
}

static enum heap_result carve(struct heap *heap, struct heap_block *block, unsigned size_class, enum heap_kind kind)
{
    struct heap_chunk *chunk = heap->chunks[kind][size_class];
    while (chunk && !has_room(chunk))
        chunk = chunk->next;
    if (!chunk) {
        enum heap_result result = add_chunk(heap, size_class, kind);
        if (result != HEAP_OK)
            return result;
        chunk = heap->chunks[kind][size_class];
    }
    size_t offset = chunk->stride * (chunk->freed_count ? chunk->freed[--chunk->freed_count] : chunk->first_fresh++);
    *block = (struct heap_block){
        .data = chunk->whole.data + offset,
        .size = chunk->stride,
        .chunk = chunk,
        .is_shared = chunk->whole.is_shared,
        .place = {chunk->whole.place.file, chunk->whole.place.offset + offset},
    };
    return HEAP_OK;
}

static void give_back(struct heap *heap, const struct heap_block *block)
{
    struct heap_chunk *chunk = block->chunk;
    chunk->freed[chunk->freed_count++] = (uint32_t)((size_t)(block->data - chunk->whole.data) / chunk->stride);
    if (chunk->freed_count == chunk->first_fresh) {
        LIST_UNLINK(chunk);
        unmap_block(heap, &chunk->whole);
        heap->allocator->release(heap->allocator, chunk);
    } else if (block->size < page_size() || !discard_pages(block)) { /* locked pages can't be discarded */
        memset(block->data, 0, block->size);
    }
}

enum heap_result heap_allocate(struct heap *heap, struct heap_block *block, size_t size, enum heap_kind kind)
{
    if (size > SIZE_MAX / 2)
        return HEAP_NO_PAGES;
    unsigned size_class = 0;
    while ((size_t)HEAP_LEAST_SLOT << size_class < size)
        size_class++;
    bool gets_huge_pages = kind == HEAP_PRIVATE && size >= PAGES_HUGE;
    bool is_carved = heap->carves && size_class < HEAP_SIZE_CLASSES && !gets_huge_pages;

    pthread_mutex_lock(&heap->lock);
    enum heap_result result = HEAP_OK;
    if (is_carved)
        result = carve(heap, block, size_class, kind);
    else if (!map_block(heap, block, size, kind, PAGES_PRIVATE))
        result = HEAP_NO_PAGES;
    pthread_mutex_unlock(&heap->lock);
    return result;
}

void heap_free(struct heap *heap, struct heap_block *block)
{
    pthread_mutex_lock(&heap->lock);
    if (block->chunk)
        give_back(heap, block);
    else
        unmap_block(heap, block);
    pthread_mutex_unlock(&heap->lock);
    *block = (struct heap_block){0};
}
