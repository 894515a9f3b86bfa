/* Where a room that knows no Vulkan gets the host memory that the application wants to control. */
#pragma once

#include <stddef.h>

enum { ALLOCATOR_ALIGNMENT = 64 };

struct allocator {
    void *(*allocate)(const struct allocator *self, size_t size); /* not zeroed; may return NULL */
    void (*release)(const struct allocator *self, void *memory);  /* NULL is allowed */
};
