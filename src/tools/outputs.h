/* The record of what each dispatch changed; tuff/outputs.h has its format. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "runtime/image/layout.h"
#include "tuff/outputs.h"

/* Copies an object's debug name, or "". A name may change at any time, so it is asked for when it is needed. */
struct namer {
    void (*read)(void *user, const void *object, char *name, size_t size);
    void *user;
};

/* A buffer, or a plane of an image, that a shader could write. */
struct outputs_resource {
    const void *owner, *memory; /* objects; a sparse resource has no one memory */
    const uint8_t *data;
    uint64_t size;
    bool has_address;
    const struct image_plane *plane; /* NULL for a buffer */
};

struct outputs *outputs_open(const char *folder, struct namer namer); /* NULL, with a message, if that fails */
void outputs_close(struct outputs *outputs);                          /* NULL is allowed */

void outputs_add(struct outputs *outputs, struct outputs_resource added);

/* Before a buffer, an image or their memory goes away. */
void outputs_forget(struct outputs *outputs, const void *object);

/* These come in pairs, around a dispatch. One queue at a time is between them. */
void outputs_begin_dispatch(struct outputs *outputs);
void outputs_end_dispatch(struct outputs *outputs, const struct outputs_dispatch *dispatch);
