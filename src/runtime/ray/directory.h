/* A device's live acceleration structures. What an application gives for an instance is believed only if it is here. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

struct directory_entry {
    uint64_t address, handle; /* either names it; several may have one address */
    struct directory_name {
        uint64_t name;
        const struct directory_entry *entry;
    } names[2];
};

struct directory {
    pthread_mutex_t lock;
    void *root; /* of a tree of <search.h> */
};

void directory_init(struct directory *directory);
void directory_finish(struct directory *directory);

bool directory_add(struct directory *directory, struct directory_entry *entry); /* fails without memory */
void directory_remove(struct directory *directory, struct directory_entry *entry);

/* The address and the handle of a structure that has this name; zeros if there is none. */
struct directory_entry directory_find(struct directory *directory, uint64_t name);
