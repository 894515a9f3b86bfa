/* Commands on acceleration structures that the host runs. */
#pragma once

#include "cmdbuf/stream.h"
#include "icd/device.h"

/* Runs a command to its end, with the device's threads if they are to be had. Returns what the entry point should. */
VkResult host_work_run(struct device *device, VkDeferredOperationKHR deferred, command_function run,
                       const void *payload);
