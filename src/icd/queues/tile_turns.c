#include "icd/queues/tile_turns.h"

#include "icd/commands/command_buffer.h"
#include "icd/device.h"

enum { TAKEN = 1 << SCHEDULER_MAX_QUEUES };

static void grant(struct device *device, uint32_t index)
{
    struct timeline *granted = &device->queues[index].tile_turn.granted;
    timeline_signal(device->scheduler, granted, granted->value + 1);
}

static void ask(const void *context, struct executor *executor)
{
    const struct device_queue *queue = context;
    struct device *device = queue->device;
    uint32_t index = (uint32_t)(queue - device->queues), state = device->tile_turns.state;
    while (!atomic_compare_exchange_weak(&device->tile_turns.state, &state, state ? state | 1U << index : TAKEN))
        continue;
    if (!state)
        grant(device, index);
}

/* The turn goes round, so that no queue starves. */
static void pass_on(const void *context, struct executor *executor)
{
    const struct device_queue *queue = context;
    struct device *device = queue->device;
    uint32_t state = TAKEN;
    if (atomic_compare_exchange_strong(&device->tile_turns.state, &state, 0))
        return;
    for (uint32_t step = 1; step < SCHEDULER_MAX_QUEUES; step++) {
        uint32_t next = ((uint32_t)(queue - device->queues) + step) % SCHEDULER_MAX_QUEUES;
        if (state & 1U << next) {
            device->tile_turns.state &= ~(1U << next);
            grant(device, next);
            return;
        }
    }
}

void tile_turn_begin(struct device_queue *queue)
{
    struct tile_turn *turn = &queue->tile_turn;
    queue_push(queue->queue, (struct step){STEP_RUN, .run = ask, .context = queue});
    queue_push(queue->queue, (struct step){STEP_WAIT, .timeline = &turn->granted, .value = ++turn->submitted});
}

void tile_turn_end(struct device_queue *queue)
{
    queue_push(queue->queue, (struct step){STEP_RUN, .run = pass_on, .context = queue});
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBindTileMemoryQCOM(VkCommandBuffer handle, const VkTileMemoryBindInfoQCOM *info)
{
    command_buffer_from(handle)->uses_tile_memory |= info && info->memory;
}
