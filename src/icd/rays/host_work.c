/* A host command goes to a queue of its own, so that all cores can share it, and ends before its call returns. So an
 * operation of VK_KHR_deferred_host_operations is never left with anything to do. */
#include "icd/rays/host_work.h"

#include "util/cpu.h"

static bool run_on_queue(struct device *device, command_function run, const void *payload)
{
    /* An application that builds on several threads keeps the cores busy by itself. */
    if (!device->host_queue || pthread_mutex_trylock(&device->host_queue_lock) != 0)
        return false;
    bool is_submitted = queue_begin(device->host_queue, 1);
    if (is_submitted) {
        queue_push(device->host_queue, (struct step){STEP_RUN, .run = run, .context = payload});
        queue_end(device->host_queue);
        queue_wait_idle(device->host_queue);
        (void)scheduler_observe(device->scheduler); /* on a lost device the wait may end before the command */
    }
    pthread_mutex_unlock(&device->host_queue_lock);
    return is_submitted;
}

VkResult host_work_run(struct device *device, VkDeferredOperationKHR deferred, command_function run,
                       const void *payload)
{
    if (!run_on_queue(device, run, payload)) {
        uint64_t float_state = cpu_float_state_reset();
        run(payload, NULL);
        cpu_float_state_restore(float_state);
    }
    return deferred ? VK_OPERATION_NOT_DEFERRED_KHR : VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateDeferredOperationKHR(VkDevice device, const VkAllocationCallbacks *callbacks,
                                                               VkDeferredOperationKHR *out)
{
    *out = object_create(device_from(device), callbacks, sizeof(struct object));
    return *out ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyDeferredOperationKHR(VkDevice device, VkDeferredOperationKHR operation,
                                                            const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, operation);
}

VKAPI_ATTR uint32_t VKAPI_CALL tuff_GetDeferredOperationMaxConcurrencyKHR(VkDevice device,
                                                                          VkDeferredOperationKHR operation)
{
    return 0;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetDeferredOperationResultKHR(VkDevice device, VkDeferredOperationKHR operation)
{
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_DeferredOperationJoinKHR(VkDevice device, VkDeferredOperationKHR operation)
{
    return VK_SUCCESS;
}
