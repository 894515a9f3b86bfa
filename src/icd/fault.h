#pragma once

#include "icd/object.h"

/* Puts TUFF_TIMEOUT into force, if it is set. */
VkResult fault_device_begin(struct device *device);
