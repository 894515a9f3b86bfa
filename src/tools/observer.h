/* Watches dispatches for `tuff profile` (TUFF_TRACE) and `tuff sweep` (TUFF_OUTPUTS). Without those settings each of
 * these does nothing. */
#pragma once

#include "icd/object.h"
#include "tuff/outputs.h"

struct buffer;
struct build;
struct image;
struct memory;
struct program;

/* observe.c */

void observe_device_begin(struct device *device);
void observe_device_end(struct device *device);

/* `owner` is the program's pipeline or shader object. False if there is no memory. */
bool observe_attach(struct device *device, struct program *program, const struct object *owner,
                    const struct build *build);
void observe_detach(struct program *program);

/* outputs.c. The device's `outputs` may be NULL for the last three. */

struct outputs *outputs_open(const char *folder); /* NULL, with a message, if that fails */
void outputs_close(struct outputs *outputs);      /* NULL is allowed */

/* These come in pairs, around a dispatch. One queue at a time is between them. */
void outputs_begin_dispatch(struct device *device);
void outputs_end_dispatch(struct device *device, const struct outputs_dispatch *dispatch);

void outputs_add_buffer(struct device *device, const struct buffer *buffer, const struct memory *memory);
void outputs_add_image(struct device *device, const struct image *image, const struct memory *memory);

/* Before a buffer, an image or their memory goes away. */
void outputs_forget(struct device *device, const struct object *object);
