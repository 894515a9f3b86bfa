/* The logical device. */
#pragma once

#include <pthread.h>

#include "icd/caches/disk_cache.h"
#include "icd/instance.h"
#include "icd/queues/tile_turns.h"
#include "icd/tools/hooks.h"
#include "runtime/heap.h"
#include "runtime/ray/directory.h"
#include "runtime/scheduler/scheduler.h"

enum { DEVICE_BORDER_COLORS = 1 << 16 };

struct device {
    struct object object;
    struct host_allocator allocator;
    struct physical_device *physical;
    struct features features;
    bool extensions[EXTENSION_COUNT];
    struct device_tools tools;

    struct disk_cache disk_cache;
    struct heap heap;
    struct scheduler *scheduler;
    struct device_queue *queues;
    uint32_t queue_count;
    struct queue *host_queue; /* for the host's commands on acceleration structures, or NULL */
    pthread_mutex_t host_queue_lock;
    pthread_mutex_t sparse_lock; /* for the queues' sparse submissions */
    struct tile_turns tile_turns;

    pthread_mutex_t annotation_lock;
    _Atomic uint64_t private_slots; /* how many were ever created */

    _Atomic uint64_t border_colors[DEVICE_BORDER_COLORS / 64]; /* a bit for each registered index */

    pthread_mutex_t buffer_lock;
    struct buffer *addressed_buffers; /* the bound ones that have a device address */
    struct directory structures;
};

DEFINE_HANDLE(device, VkDevice)

struct device_queue {
    struct object object;
    struct device *device;
    struct queue *queue;
    VkDeviceQueueCreateFlags flags;
    struct sparse_submission *sparse_submissions;
    struct tile_turn tile_turn;
    uint64_t host_waits; /* at its last submission; see tools_batch_begins */
};

DEFINE_HANDLE(device_queue, VkQueue)

/* What a wait returns. */
static inline VkResult device_wait_result(const struct device *device, bool reached, VkResult otherwise)
{
    tools_host_waited(device);
    if (!scheduler_observe(device->scheduler))
        return VK_ERROR_DEVICE_LOST;
    return reached ? VK_SUCCESS : otherwise;
}
