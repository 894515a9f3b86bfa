/* Each queue has contents of its own in tile memory, which last for one batch. Here they share the pages, so the
 * batches that bind tile memory take turns. A batch asks for its turn only once its waits are over, and a queue that
 * waits for its turn holds no thread. */
#pragma once

#include "runtime/scheduler/scheduler.h"

/* Of a device. All zeros is the empty value. */
struct tile_turns {
    _Atomic uint32_t state; /* a bit for each queue that waits, and one for "taken" */
};

/* Of a queue. */
struct tile_turn {
    struct timeline granted;
    uint64_t submitted;
};

struct device_queue;

enum { TILE_TURN_STEPS = 3 };

/* Between them they push TILE_TURN_STEPS. */
void tile_turn_begin(struct device_queue *queue);
void tile_turn_end(struct device_queue *queue);
