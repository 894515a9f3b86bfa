/* Binding is done by the queue, in order with its other work. */
#include "icd/memory/sparse.h"

#include "icd/images/image_tiles.h"
#include "icd/memory/buffer.h"
#include "util/race_detector.h"

struct sparse_batch {
    struct sparse_submission *submission;
    size_t end; /* of its binds among the submission's */
};

struct sparse_submission {
    struct sparse_submission *next; /* the queue's, newest first */
    struct sparse_bind *binds;
    size_t bind_count;
    size_t first_pending; /* the next bind to run */
    bool is_accepted;
    _Atomic uint32_t batches_left;
    struct sparse_batch batches[];
};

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
static void add_binds(struct device *device, struct sparse_submission *submission, struct sparse_range *range,
                      const VkSparseMemoryBind *binds, uint32_t count)
{
    for (const VkSparseMemoryBind *bind = binds; bind < binds + count; bind++) {
        const struct memory *memory = memory_from(bind->memory);
        struct file_place source = memory ? memory_file_place(memory) : (struct file_place){-1};
        bool memory_fits = !memory || (source.file >= 0 && lies_within(bind->memoryOffset, bind->size, memory->size));
        bool resource_fits = bind->resourceOffset % SPARSE_PAGE == 0 &&
                             lies_within(bind->resourceOffset, bind->size, range->page_count * SPARSE_PAGE);
        if (!memory_fits || !resource_fits) {
            instance_report(device->physical->instance,
                            "a sparse bind is skipped: it is misaligned, outside its resource "
                            "or its memory, or to memory of the wrong type");
        } else if (bind->size) {
            source.offset += bind->memoryOffset;
            submission->binds[submission->bind_count++] =
                (struct sparse_bind){range, bind->resourceOffset / SPARSE_PAGE, bind->size, source};
        }
    }
}

static void add_tiles(struct device *device, struct sparse_submission *submission, struct image *image,
                      const VkSparseImageMemoryBind *bind)
{
    const struct tile_box box = image_find_tiles(image, bind);
    if (!box.row_pitch)
        instance_report(device->physical->instance,
                        "a sparse bind is skipped: it is misaligned, outside its image, or in the image's mip tail");
    VkSparseMemoryBind row = {
        .size = (uint64_t)box.count[0] * SPARSE_PAGE, .memory = bind->memory, .memoryOffset = bind->memoryOffset};
    for (uint32_t z = 0; z < box.count[2]; z++) {
        for (uint32_t y = 0; y < box.count[1]; y++, row.memoryOffset += row.size) {
            row.resourceOffset = box.offset + z * box.slice_pitch + y * box.row_pitch;
            add_binds(device, submission, &image->sparse, &row, 1);
        }
    }
}

static size_t count_binds(const VkBindSparseInfo *batch)
{
    size_t count = 0;
    for (uint32_t i = 0; i < batch->bufferBindCount; i++)
        count += batch->pBufferBinds[i].bindCount;
    for (uint32_t i = 0; i < batch->imageOpaqueBindCount; i++)
        count += batch->pImageOpaqueBinds[i].bindCount;
    for (uint32_t i = 0; i < batch->imageBindCount; i++) {
        const VkSparseImageMemoryBindInfo *binds = &batch->pImageBinds[i];
        for (uint32_t n = 0; n < binds->bindCount; n++) {
            const struct tile_box box = image_find_tiles(image_from(binds->image), &binds->pBinds[n]);
            count += (size_t)box.count[1] * box.count[2];
        }
    }
    return count;
}

static void add_batch(struct device *device, struct sparse_submission *submission, const VkBindSparseInfo *batch)
{
    for (uint32_t i = 0; i < batch->bufferBindCount; i++) {
        const VkSparseBufferMemoryBindInfo *binds = &batch->pBufferBinds[i];
        add_binds(device, submission, &buffer_from(binds->buffer)->sparse, binds->pBinds, binds->bindCount);
    }
    for (uint32_t i = 0; i < batch->imageOpaqueBindCount; i++) {
        const VkSparseImageOpaqueMemoryBindInfo *binds = &batch->pImageOpaqueBinds[i];
        add_binds(device, submission, &image_from(binds->image)->sparse, binds->pBinds, binds->bindCount);
    }
    for (uint32_t i = 0; i < batch->imageBindCount; i++) {
        const VkSparseImageMemoryBindInfo *binds = &batch->pImageBinds[i];
        for (uint32_t n = 0; n < binds->bindCount; n++)
            add_tiles(device, submission, image_from(binds->image), &binds->pBinds[n]);
    }
}

bool sparse_submission_create(struct device_queue *queue, const VkBindSparseInfo *batches, uint32_t count)
{
    size_t binds = 0;
    for (uint32_t b = 0; b < count; b++)
        binds += count_binds(&batches[b]);
    size_t size =
        sizeof(struct sparse_submission) + count * sizeof(struct sparse_batch) + binds * sizeof(struct sparse_bind);
    struct sparse_submission *submission = host_allocate(&queue->device->allocator, size);
    if (!submission)
        return false;
    submission->binds = (struct sparse_bind *)(submission->batches + count);
    submission->batches_left = count;
    for (uint32_t b = 0; b < count; b++) {
        add_batch(queue->device, submission, &batches[b]);
        submission->batches[b] = (struct sparse_batch){submission, submission->bind_count};
    }
    submission->next = queue->sparse_submissions;
    queue->sparse_submissions = submission;
    return true;
}

bool sparse_submission_accept(struct device_queue *queue)
{
    struct sparse_submission *submission = queue->sparse_submissions;
    submission->is_accepted = sparse_binds_accept(submission->binds, submission->bind_count);
    if (!submission->is_accepted)
        instance_report(
            queue->device->physical->instance,
            "vkQueueBindSparse: the process cannot spare a mapping for each run of pages; bind longer runs, "
            "or raise vm.max_map_count");
    return submission->is_accepted;
}

static void run_batch(const void *context, struct executor *executor)
{
    const struct sparse_batch *batch = context;
    struct sparse_submission *submission = batch->submission;
    while (submission->first_pending < batch->end && !executor_must_stop(executor)) {
        if (!sparse_bind_run(&submission->binds[submission->first_pending++]))
            scheduler_lose(executor_scheduler(executor), "the system refused a sparse bind; see vm.max_map_count");
    }
    race_detector_release(submission);
    submission->batches_left--;
}

struct step sparse_batch_step(const struct device_queue *queue, uint32_t batch)
{
    return (struct step){STEP_RUN, .run = run_batch, .context = &queue->sparse_submissions->batches[batch]};
}

static void unlink_and_free(struct device_queue *queue, struct sparse_submission **link)
{
    struct sparse_submission *submission = *link;
    *link = submission->next;
    race_detector_acquire(submission);
    for (size_t i = submission->first_pending; submission->is_accepted && i < submission->bind_count; i++)
        sparse_bind_abandon(&submission->binds[i]);
    host_free(&queue->device->allocator, submission);
}

void sparse_submission_drop(struct device_queue *queue)
{
    unlink_and_free(queue, &queue->sparse_submissions);
}

void sparse_submissions_reap(struct device_queue *queue)
{
    for (struct sparse_submission **link = &queue->sparse_submissions; *link;) {
        if ((*link)->batches_left)
            link = &(*link)->next;
        else
            unlink_and_free(queue, link);
    }
}
