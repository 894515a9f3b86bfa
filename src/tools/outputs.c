/* Records what each dispatch changed, by comparing all that a shader could write with a copy from just before. So it
 * does not matter how the shader got there: through a descriptor of any kind, or a device address. */
#include "tools/outputs.h"

#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "util/log.h"
#include "util/macros.h"

struct resource {
    struct outputs_resource given;
    struct resource *next;
    uint8_t *copy; /* NULL until a dispatch begins */
    uint32_t number;
};

struct outputs {
    pthread_mutex_t turn; /* held while a dispatch runs */
    pthread_mutex_t lock; /* for the rest */
    FILE *file;           /* NULL after a failure, so that the record is seen to be cut short */
    struct resource *resources;
    uint32_t numbers;
    uint64_t lowest_address, highest_address;
    struct namer namer;
};

struct outputs *outputs_open(const char *folder, struct namer namer)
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
        *outputs = (struct outputs){PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER, file,
                                    .lowest_address = UINT64_MAX, .namer = namer};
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

void outputs_add(struct outputs *outputs, struct outputs_resource added)
{
    pthread_mutex_lock(&outputs->lock);
    struct resource **link = &outputs->resources;
    while (*link && ((*link)->given.owner != added.owner || (*link)->given.plane != added.plane))
        link = &(*link)->next;
    if (!*link) {
        *link = malloc(sizeof **link);
        if (*link)
            **link = (struct resource){added, .number = ++outputs->numbers};
        else
            give_up(outputs);
    }
    if (added.has_address) {
        outputs->lowest_address = MIN(outputs->lowest_address, (uintptr_t)added.data);
        outputs->highest_address = MAX(outputs->highest_address, (uintptr_t)added.data + added.size);
    }
    pthread_mutex_unlock(&outputs->lock);
}

void outputs_forget(struct outputs *outputs, const void *object)
{
    pthread_mutex_lock(&outputs->lock);
    for (struct resource **link = &outputs->resources; *link;) {
        if ((*link)->given.owner == object || (*link)->given.memory == object)
            unlink_resource(link);
        else
            link = &(*link)->next;
    }
    pthread_mutex_unlock(&outputs->lock);
}

static bool block_changed(const struct resource *resource, uint64_t offset, uint32_t *size)
{
    *size = (uint32_t)MIN(resource->given.size - offset, OUTPUTS_BLOCK);
    return memcmp(resource->copy + offset, resource->given.data + offset, *size) != 0;
}

/* Copies only what differs, so that memory that was never written takes no pages. */
void outputs_begin_dispatch(struct outputs *outputs)
{
    pthread_mutex_lock(&outputs->turn);
    pthread_mutex_lock(&outputs->lock);
    for (struct resource *resource = outputs->resources; resource && outputs->file; resource = resource->next) {
        if (!resource->copy && !(resource->copy = calloc(1, resource->given.size + 1)))
            give_up(outputs);
        uint32_t size;
        for (uint64_t offset = 0; resource->copy && offset < resource->given.size; offset += size)
            if (block_changed(resource, offset, &size))
                memcpy(resource->copy + offset, resource->given.data + offset, size);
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
        while (target && !(target->given.has_address && word - (uintptr_t)target->given.data <= target->given.size))
            target = target->next;
        if (target) {
            word = ((uint64_t)target->number << 40) + (word - (uintptr_t)target->given.data);
            memcpy(bytes + at, &word, sizeof word);
        }
    }
}

static void put(struct outputs *outputs, const void *data, size_t size)
{
    if (outputs->file && fwrite(data, size, 1, outputs->file) != 1)
        give_up(outputs);
}

static void put_block(struct outputs *outputs, const struct resource *resource, uint64_t offset, uint32_t size)
{
    struct outputs_block block = {offset, size, resource->number};
    outputs->namer.read(outputs->namer.user, resource->given.owner, block.name, sizeof block.name);
    memcpy(block.before, resource->copy + offset, size);
    memcpy(block.after, resource->given.data + offset, size);
    if (resource->given.plane) {
        const struct image_level *level = resource->given.plane->levels;
        block.format = resource->given.plane->format;
        block.row_pitch = level->row_pitch;
        block.slice_pitch = level->slice_pitch;
        /* The pitches do not give the place of a texel in a tile, so that is reported by its byte. */
        block.first_level_size = level->tiling.shift[0] ? 0 : level->slice_pitch * level->extent[2];
    } else {
        replace_addresses(outputs, block.before);
        replace_addresses(outputs, block.after);
    }
    put(outputs, &block, sizeof block);
}

void outputs_end_dispatch(struct outputs *outputs, const struct outputs_dispatch *dispatch)
{
    static const struct outputs_block empty;
    pthread_mutex_lock(&outputs->lock);
    put(outputs, dispatch, sizeof *dispatch);
    for (const struct resource *resource = outputs->resources; resource && outputs->file; resource = resource->next) {
        uint32_t size;
        for (uint64_t offset = 0; resource->copy && offset < resource->given.size; offset += size)
            if (block_changed(resource, offset, &size))
                put_block(outputs, resource, offset, size);
    }
    put(outputs, &empty, offsetof(struct outputs_block, before));
    if (outputs->file && fflush(outputs->file) != 0)
        give_up(outputs);
    pthread_mutex_unlock(&outputs->lock);
    pthread_mutex_unlock(&outputs->turn);
}
