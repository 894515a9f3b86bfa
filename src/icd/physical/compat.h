/* TUFF_COMPAT=1: the untrue claims that make some compute-only programs accept the device. */
#pragma once

#include "icd/instance.h"

void compat_claim(struct physical_device *physical);

/* Whether a graphics call may go on. If not, a line says so. */
bool compat_admits(const struct physical_device *physical, const char *command);

/* The claimed extension at `index`, of the instance or of the device; NULL past the last. */
const VkExtensionProperties *compat_extension(unsigned index, bool of_instance);

/* A command of a claimed extension, or NULL. */
PFN_vkVoidFunction compat_function(const char *name, bool of_device_only);
