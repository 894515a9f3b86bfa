/* What image views and YCbCr conversions have in common. */
#pragma once

#include "icd/object.h"

/* Converts a component mapping to the form that descriptors hold. Returns false for the identity. */
bool swizzle_from_mapping(const VkComponentMapping *mapping, uint8_t swizzle[4]);
