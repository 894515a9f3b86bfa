/* Turns submissions of either generation into a queue's steps. Several threads may submit to one queue at once. */
#include "icd/commands/command_buffer.h"
#include "icd/device.h"
#include "icd/memory/sparse.h"
#include "icd/queues/sync.h"

static void replay(const void *stream, struct executor *executor)
{
    stream_replay(stream, executor);
}

static void push_wait(struct queue *queue, VkSemaphore handle, uint64_t value)
{
    struct sync *sync = sync_from(handle);
    struct payload *payload = sync->payload;
    queue_push(queue, (struct step){STEP_WAIT, .timeline = &payload->timeline,
                                    .value = sync->counts ? value : payload->signals});
    if (!sync->counts)
        sync_restore(sync);
}

/* `has_turn` says whether the batch has taken its turn at tile memory so far. */
static void push_commands(struct device_queue *queue, VkCommandBuffer handle, bool *has_turn)
{
    if (command_buffer_from(handle)->uses_tile_memory && !*has_turn) {
        tile_turn_begin(queue);
        *has_turn = true;
    }
    queue_push(queue->queue, (struct step){STEP_RUN, .run = replay, .context = command_buffer_stream(handle)});
}

static void push_signal(struct queue *queue, VkSemaphore handle, uint64_t value)
{
    const struct sync *sync = sync_from(handle);
    struct payload *payload = sync->payload;
    queue_push(queue, (struct step){STEP_SIGNAL, .timeline = &payload->timeline,
                                    .value = sync->counts ? value : ++payload->signals});
}

/* Besides those that a batch names. One is for tools_batch_begins. */
enum { BATCH_STEPS = 1 + TILE_TURN_STEPS };

static VkResult submission_begin(const struct device_queue *queue, size_t steps)
{
    if (scheduler_lost(queue->device->scheduler) && !scheduler_observe(queue->device->scheduler))
        return VK_ERROR_DEVICE_LOST;
    return queue_begin(queue->queue, steps + 1) ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

static VkResult submission_end(struct queue *queue, VkFence fence)
{
    if (fence)
        queue_push(queue, (struct step){STEP_SIGNAL, .timeline = &sync_from(fence)->payload->timeline, .value = 1});
    queue_end(queue);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_QueueSubmit2(VkQueue handle, uint32_t count, const VkSubmitInfo2 *batches,
                                                 VkFence fence)
{
    size_t steps = (size_t)count * BATCH_STEPS;
    for (uint32_t b = 0; b < count; b++)
        steps += (size_t)batches[b].waitSemaphoreInfoCount + batches[b].commandBufferInfoCount +
                 batches[b].signalSemaphoreInfoCount;
    VkResult result = submission_begin(device_queue_from(handle), steps);
    if (result != VK_SUCCESS)
        return result;

    struct queue *queue = device_queue_from(handle)->queue;
    for (uint32_t b = 0; b < count; b++) {
        const VkSubmitInfo2 *batch = &batches[b];
        for (uint32_t i = 0; i < batch->waitSemaphoreInfoCount; i++)
            push_wait(queue, batch->pWaitSemaphoreInfos[i].semaphore, batch->pWaitSemaphoreInfos[i].value);
        tools_batch_begins(handle, batch->waitSemaphoreInfoCount);
        bool has_turn = false;
        for (uint32_t i = 0; i < batch->commandBufferInfoCount; i++)
            push_commands(device_queue_from(handle), batch->pCommandBufferInfos[i].commandBuffer, &has_turn);
        if (has_turn)
            tile_turn_end(device_queue_from(handle));
        for (uint32_t i = 0; i < batch->signalSemaphoreInfoCount; i++)
            push_signal(queue, batch->pSignalSemaphoreInfos[i].semaphore, batch->pSignalSemaphoreInfos[i].value);
    }
    return submission_end(queue, fence);
}

/* Where a batch has binary semaphores only, its array of values may be missing or short. */
static void push_waits(struct queue *queue, const VkSemaphore *semaphores, uint32_t count,
                       const VkTimelineSemaphoreSubmitInfo *values)
{
    for (uint32_t i = 0; i < count; i++)
        push_wait(queue, semaphores[i],
                  values && sync_from(semaphores[i])->counts ? values->pWaitSemaphoreValues[i] : 0);
}

static void push_signals(struct queue *queue, const VkSemaphore *semaphores, uint32_t count,
                         const VkTimelineSemaphoreSubmitInfo *values)
{
    for (uint32_t i = 0; i < count; i++)
        push_signal(queue, semaphores[i],
                    values && sync_from(semaphores[i])->counts ? values->pSignalSemaphoreValues[i] : 0);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_QueueSubmit(VkQueue handle, uint32_t count, const VkSubmitInfo *batches,
                                                VkFence fence)
{
    size_t steps = (size_t)count * BATCH_STEPS;
    for (uint32_t b = 0; b < count; b++)
        steps +=
            (size_t)batches[b].waitSemaphoreCount + batches[b].commandBufferCount + batches[b].signalSemaphoreCount;
    VkResult result = submission_begin(device_queue_from(handle), steps);
    if (result != VK_SUCCESS)
        return result;

    struct queue *queue = device_queue_from(handle)->queue;
    for (uint32_t b = 0; b < count; b++) {
        const VkSubmitInfo *batch = &batches[b];
        const VkTimelineSemaphoreSubmitInfo *values = CHAIN_FIND(batch->pNext, TIMELINE_SEMAPHORE_SUBMIT_INFO);
        push_waits(queue, batch->pWaitSemaphores, batch->waitSemaphoreCount, values);
        tools_batch_begins(handle, batch->waitSemaphoreCount);
        bool has_turn = false;
        for (uint32_t i = 0; i < batch->commandBufferCount; i++)
            push_commands(device_queue_from(handle), batch->pCommandBuffers[i], &has_turn);
        if (has_turn)
            tile_turn_end(device_queue_from(handle));
        push_signals(queue, batch->pSignalSemaphores, batch->signalSemaphoreCount, values);
    }
    return submission_end(queue, fence);
}

static void push_sparse_batch(struct queue *queue, const VkBindSparseInfo *batch, struct step binds)
{
    const VkTimelineSemaphoreSubmitInfo *values = CHAIN_FIND(batch->pNext, TIMELINE_SEMAPHORE_SUBMIT_INFO);
    push_waits(queue, batch->pWaitSemaphores, batch->waitSemaphoreCount, values);
    queue_push(queue, binds);
    push_signals(queue, batch->pSignalSemaphores, batch->signalSemaphoreCount, values);
}

static VkResult bind_sparse(struct device_queue *queue, uint32_t count, const VkBindSparseInfo *batches, VkFence fence)
{
    sparse_submissions_reap(queue);
    if (!sparse_submission_create(queue, batches, count))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    size_t steps = count;
    for (uint32_t b = 0; b < count; b++)
        steps += (size_t)batches[b].waitSemaphoreCount + batches[b].signalSemaphoreCount;

    VkResult result = sparse_submission_accept(queue) ? submission_begin(queue, steps) : VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (result != VK_SUCCESS) {
        sparse_submission_drop(queue);
        return result;
    }
    for (uint32_t b = 0; b < count; b++)
        push_sparse_batch(queue->queue, &batches[b], sparse_batch_step(queue, b));
    return submission_end(queue->queue, fence);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_QueueBindSparse(VkQueue handle, uint32_t count, const VkBindSparseInfo *batches,
                                                    VkFence fence)
{
    struct device_queue *queue = device_queue_from(handle);
    pthread_mutex_lock(&queue->device->sparse_lock);
    VkResult result = bind_sparse(queue, count, batches, fence);
    pthread_mutex_unlock(&queue->device->sparse_lock);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_QueueWaitIdle(VkQueue handle)
{
    const struct device_queue *queue = device_queue_from(handle);
    queue_wait_idle(queue->queue);
    return device_wait_result(queue->device, true, VK_SUCCESS);
}
