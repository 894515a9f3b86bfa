/* Binding is done by the queue, in order with its other work. */
#include "icd/memory/sparse.h"

#include "icd/images/image.h"
#include "icd/memory/buffer.h"
#include "util/race_detector.h"

struct bind {
    uint8_t *target;
    uint8_t *source; /* NULL to unbind */
    size_t size;
};

struct sparse_binds {
    struct sparse_binds *next; /* the queue's, newest first */
    atomic_bool done;
    size_t count;
    struct bind binds[];
};

VkResult sparse_reserve(struct pages *range, VkDeviceSize size)
{
    return pages_reserve(range, align_up(size, SPARSE_PAGE), SPARSE_PAGE) ? VK_SUCCESS : VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

void sparse_requirements_adjust(VkMemoryRequirements *requirements)
{
    *requirements =
        (VkMemoryRequirements){align_up(requirements->size, SPARSE_PAGE), SPARSE_PAGE, 1 << MEMORY_TYPE_SHARED};
}

static bool lies_within(VkDeviceSize offset, VkDeviceSize size, VkDeviceSize whole)
{
    whole = align_up(whole, page_size());
    return offset % page_size() == 0 && offset <= whole && size <= whole - offset;
}

/* A bind that strayed would replace some other part of the process, so each is checked. */
static void add_binds(struct device *device, struct sparse_binds *list, const struct pages *range, VkDeviceSize size,
                      const VkSparseMemoryBind *binds, uint32_t count)
{
    for (const VkSparseMemoryBind *bind = binds; bind < binds + count; bind++) {
        const struct memory *memory = memory_from(bind->memory);
        if (range->data && lies_within(bind->resourceOffset, bind->size, align_up(size, SPARSE_PAGE)) &&
            (!memory || (memory->pages.is_shared && lies_within(bind->memoryOffset, bind->size, memory->size)))) {
            list->binds[list->count++] = (struct bind){range->data + bind->resourceOffset,
                                                       memory ? memory->data + bind->memoryOffset : NULL, bind->size};
        } else {
            instance_report(device->physical->instance,
                            "a sparse bind is skipped: it is misaligned, outside its resource "
                            "or its memory, or to memory of the wrong type");
        }
    }
}

struct sparse_binds *sparse_binds_create(struct device_queue *queue, const VkBindSparseInfo *info)
{
    size_t count = 0;
    for (uint32_t i = 0; i < info->bufferBindCount; i++)
        count += info->pBufferBinds[i].bindCount;
    for (uint32_t i = 0; i < info->imageOpaqueBindCount; i++)
        count += info->pImageOpaqueBinds[i].bindCount;
    struct sparse_binds *list = host_allocate(&queue->device->allocator, sizeof *list + count * sizeof *list->binds);
    if (!list)
        return NULL;
    for (uint32_t i = 0; i < info->bufferBindCount; i++) {
        const VkSparseBufferMemoryBindInfo *binds = &info->pBufferBinds[i];
        const struct buffer *buffer = buffer_from(binds->buffer);
        add_binds(queue->device, list, &buffer->sparse, buffer->size, binds->pBinds, binds->bindCount);
    }
    for (uint32_t i = 0; i < info->imageOpaqueBindCount; i++) {
        const VkSparseImageOpaqueMemoryBindInfo *binds = &info->pImageOpaqueBinds[i];
        const struct image *image = image_from(binds->image);
        add_binds(queue->device, list, &image->sparse, image->size, binds->pBinds, binds->bindCount);
    }
    list->next = queue->sparse_binds;
    queue->sparse_binds = list;
    return list;
}

void sparse_binds_run(const void *binds, struct executor *executor)
{
    struct sparse_binds *list = (struct sparse_binds *)binds;
    for (const struct bind *bind = list->binds; bind < list->binds + list->count; bind++) {
        if (bind->size && !pages_rebind(bind->target, bind->source, bind->size)) {
            scheduler_lose(executor_scheduler(executor), "the system refused a sparse bind; see vm.max_map_count");
            break;
        }
    }
    race_detector_release(list);
    list->done = true;
}

static void free_from(struct device_queue *queue, struct sparse_binds **link, const struct sparse_binds *last)
{
    while (*link != last) {
        struct sparse_binds *list = *link;
        *link = list->next;
        race_detector_acquire(list);
        host_free(&queue->device->allocator, list);
    }
}

void sparse_binds_drop(struct device_queue *queue, const struct sparse_binds *last)
{
    free_from(queue, &queue->sparse_binds, last);
}

void sparse_binds_reap(struct device_queue *queue)
{
    struct sparse_binds **link = &queue->sparse_binds;
    while (*link && !(*link)->done)
        link = &(*link)->next;
    free_from(queue, link, NULL);
}
