#include "runtime/ray/directory.h"

#include <search.h>

void directory_init(struct directory *directory)
{
    *directory = (struct directory){PTHREAD_MUTEX_INITIALIZER};
}

static void leave_alone(void *name)
{
}

void directory_finish(struct directory *directory)
{
    tdestroy(directory->root, leave_alone);
    pthread_mutex_destroy(&directory->lock);
}

static int compare_names(const void *a, const void *b)
{
    uint64_t left = ((const struct directory_name *)a)->name, right = ((const struct directory_name *)b)->name;
    return (left > right) - (left < right);
}

/* The same order, in which no two are equal. */
static int compare_strictly(const void *a, const void *b)
{
    int order = compare_names(a, b);
    return order ? order : ((uintptr_t)a > (uintptr_t)b) - ((uintptr_t)a < (uintptr_t)b);
}

bool directory_add(struct directory *directory, struct directory_entry *entry)
{
    entry->names[0] = (struct directory_name){entry->address, entry};
    entry->names[1] = (struct directory_name){entry->handle, entry};
    pthread_mutex_lock(&directory->lock);
    bool is_added = tsearch(&entry->names[0], &directory->root, compare_strictly) &&
                    tsearch(&entry->names[1], &directory->root, compare_strictly);
    pthread_mutex_unlock(&directory->lock);
    return is_added;
}

void directory_remove(struct directory *directory, struct directory_entry *entry)
{
    pthread_mutex_lock(&directory->lock);
    tdelete(&entry->names[0], &directory->root, compare_strictly);
    tdelete(&entry->names[1], &directory->root, compare_strictly);
    pthread_mutex_unlock(&directory->lock);
}

struct directory_entry directory_find(struct directory *directory, uint64_t name)
{
    pthread_mutex_lock(&directory->lock);
    struct directory_name *const *found = tfind(&(struct directory_name){name}, &directory->root, compare_names);
    struct directory_entry entry = found ? *(*found)->entry : (struct directory_entry){0};
    pthread_mutex_unlock(&directory->lock);
    return entry;
}
