/* Records what each dispatch changed, by comparing all that a shader could write with a copy from just before. So it
 * does not matter how the shader got there: through a descriptor of any kind, or a device address. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "icd/device.h"
#include "icd/images/image.h"
#include "icd/memory/buffer.h"
#include "tools/observer.h"
#include "util/log.h"

struct resource {
    struct resource *next;
    const struct object *owner, *memory; /* a sparse resource has no one memory */
    const uint8_t *data;
    uint8_t *copy; /* NULL until a dispatch begins */
    uint64_t size;
    uint32_t number;
    bool has_address;
    const struct image_plane *plane; /* NULL for a buffer */
};

struct outputs {
    pthread_mutex_t turn; /* held while a dispatch runs */
    pthread_mutex_t lock; /* for the rest */
    FILE *file;           /* NULL after a failure, so that the record is seen to be cut short */
    struct resource *resources;
    uint32_t numbers;
    uint64_t lowest_address, highest_address;
};

struct outputs *outputs_open(const char *folder)
{
    char path[PATH_MAX + 32];
    FILE *file;
    unsigned number = 0;
    do {
        (void)snprintf(path, sizeof path, "%s/" OUTPUTS_FILE, folder, number++);
        file = fopen(path, "wxe");
    } while (!file && errno == EEXIST);
    struct outputs *outputs = file ? malloc(sizeof *outputs) : NULL;
    if (outputs) {
        *outputs =
            (struct outputs){PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER, file, .lowest_address = UINT64_MAX};
        return outputs;
    }
    log_line("TUFF_OUTPUTS: cannot create %s: %s", path, strerror(errno));
    if (file)
        (void)fclose(file);
    return NULL;
}

static void unlink_resource(struct resource **link)
{
    struct resource *resource = *link;
    *link = resource->next;
    free(resource->copy);
    free(resource);
}

void outputs_close(struct outputs *outputs)
{
    if (!outputs)
        return;
    while (outputs->resources)
        unlink_resource(&outputs->resources);
    if (outputs->file)
        (void)fclose(outputs->file);
    free(outputs);
}

static void give_up(struct outputs *outputs)
{
    if (!outputs->file)
        return;
    log_line("TUFF_OUTPUTS: the record ends here: %s", strerror(errno));
    (void)fclose(outputs->file);
    outputs->file = NULL;
}

static void add(struct outputs *outputs, struct resource resource)
{
    pthread_mutex_lock(&outputs->lock);
    struct resource **link = &outputs->resources;
    while (*link && ((*link)->owner != resource.owner || (*link)->plane != resource.plane))
        link = &(*link)->next;
    if (!*link) {
        resource.number = ++outputs->numbers;
        *link = malloc(sizeof resource);
        if (*link)
            **link = resource;
        else
            give_up(outputs);
    }
    if (resource.has_address) {
        outputs->lowest_address = MIN(outputs->lowest_address, (uintptr_t)resource.data);
        outputs->highest_address = MAX(outputs->highest_address, (uintptr_t)resource.data + resource.size);
    }
    pthread_mutex_unlock(&outputs->lock);
}

/* The others are left out because the host may well be filling them while a dispatch runs. */
void outputs_add_buffer(struct device *device, const struct buffer *buffer, const struct memory *memory)
{
    if (device->outputs && (buffer->is_storage || buffer->has_address))
        add(device->outputs, (struct resource){NULL, &buffer->object, (const struct object *)memory, buffer->data,
                                               .size = buffer->size, .has_address = buffer->has_address});
}

void outputs_add_image(struct device *device, const struct image *image, const struct memory *memory)
{
    if (!device->outputs || !image->is_storage)
        return;
    const struct image_plane *end = image->planes + formats[image->shape.format].plane_count;
    for (const struct image_plane *plane = image->planes; plane < end; plane++)
        if (plane->data)
            add(device->outputs, (struct resource){NULL, &image->object, (const struct object *)memory, plane->data,
                                                   .size = plane->size, .plane = plane});
}

void outputs_forget(struct device *device, const struct object *object)
{
    struct outputs *outputs = device->outputs;
    if (!outputs)
        return;
    pthread_mutex_lock(&outputs->lock);
    for (struct resource **link = &outputs->resources; *link;) {
        if ((*link)->owner == object || (*link)->memory == object)
            unlink_resource(link);
        else
            link = &(*link)->next;
    }
    pthread_mutex_unlock(&outputs->lock);
}

static bool block_changed(const struct resource *resource, uint64_t offset, uint32_t *size)
{
    *size = (uint32_t)MIN(resource->size - offset, OUTPUTS_BLOCK);
    return memcmp(resource->copy + offset, resource->data + offset, *size) != 0;
}

/* Copies only what differs, so that memory that was never written takes no pages. */
void outputs_begin_dispatch(struct device *device)
{
    struct outputs *outputs = device->outputs;
    pthread_mutex_lock(&outputs->turn);
    pthread_mutex_lock(&outputs->lock);
    for (struct resource *resource = outputs->resources; resource && outputs->file; resource = resource->next) {
        if (!resource->copy && !(resource->copy = calloc(1, resource->size + 1)))
            give_up(outputs);
        uint32_t size;
        for (uint64_t offset = 0; resource->copy && offset < resource->size; offset += size)
            if (block_changed(resource, offset, &size))
                memcpy(resource->copy + offset, resource->data + offset, size);
    }
    pthread_mutex_unlock(&outputs->lock);
}

/* Addresses differ from run to run, so one that a shader stored becomes its buffer's number and an offset. */
static void replace_addresses(const struct outputs *outputs, uint8_t bytes[OUTPUTS_BLOCK])
{
    for (size_t at = 0; at < OUTPUTS_BLOCK; at += sizeof(uint64_t)) {
        uint64_t word;
        memcpy(&word, bytes + at, sizeof word);
        if (word < outputs->lowest_address || word > outputs->highest_address)
            continue;
        const struct resource *target = outputs->resources;
        while (target && !(target->has_address && word - (uintptr_t)target->data <= target->size))
            target = target->next;
        if (target) {
            word = ((uint64_t)target->number << 40) + (word - (uintptr_t)target->data);
            memcpy(bytes + at, &word, sizeof word);
        }
    }
}

static void put(struct outputs *outputs, const void *data, size_t size)
{
    if (outputs->file && fwrite(data, size, 1, outputs->file) != 1)
        give_up(outputs);
}

static void put_block(struct device *device, const struct resource *resource, uint64_t offset, uint32_t size)
{
    struct outputs_block block = {offset, size, resource->number};
    object_name(device, resource->owner, block.name, sizeof block.name);
    memcpy(block.before, resource->copy + offset, size);
    memcpy(block.after, resource->data + offset, size);
    if (resource->plane) {
        const struct image_level *level = resource->plane->levels;
        block.format = resource->plane->format;
        block.row_pitch = level->row_pitch;
        block.slice_pitch = level->slice_pitch;
        block.first_level_size = level->slice_pitch * level->extent[2];
    } else {
        replace_addresses(device->outputs, block.before);
        replace_addresses(device->outputs, block.after);
    }
    put(device->outputs, &block, sizeof block);
}

void outputs_end_dispatch(struct device *device, const struct outputs_dispatch *dispatch)
{
    static const struct outputs_block empty;
    struct outputs *outputs = device->outputs;
    pthread_mutex_lock(&outputs->lock);
    put(outputs, dispatch, sizeof *dispatch);
    for (const struct resource *resource = outputs->resources; resource && outputs->file; resource = resource->next) {
        uint32_t size;
        for (uint64_t offset = 0; resource->copy && offset < resource->size; offset += size)
            if (block_changed(resource, offset, &size))
                put_block(device, resource, offset, size);
    }
    put(outputs, &empty, offsetof(struct outputs_block, before));
    if (outputs->file && fflush(outputs->file) != 0)
        give_up(outputs);
    pthread_mutex_unlock(&outputs->lock);
    pthread_mutex_unlock(&outputs->turn);
}
