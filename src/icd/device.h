/* The logical device. */
#pragma once

#include <pthread.h>

#include "icd/instance.h"

struct device {
    struct object object;
    struct host_allocator allocator;
    struct physical_device *physical;
    struct features features;
    bool extensions[EXTENSION_COUNT];

    struct scheduler *scheduler;
    struct device_queue *queues;
    uint32_t queue_count;

    pthread_mutex_t annotation_lock;
    _Atomic uint64_t private_slots; /* how many were ever created */
};

DEFINE_HANDLE(device, VkDevice)

enum { DEVICE_MAX_QUEUES = 8 };

struct device_queue {
    struct object object;
    struct device *device;
    struct queue *queue;
    VkDeviceQueueCreateFlags flags;
};

DEFINE_HANDLE(device_queue, VkQueue)
