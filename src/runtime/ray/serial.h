/* Copies of acceleration structures: as they are, and to and from the serialised form of docs/rays.md. */
#pragma once

#include "runtime/executor.h"
#include "runtime/ray/directory.h"
#include "runtime/ray/tree.h"
#include "tuff/vulkan.h"

struct tree_copy {
    const uint8_t *from;
    uint8_t *to;
    uint64_t from_room, to_room;
    struct directory *directory;
    const uint8_t *driver_uuid;
    bool names_handles; /* as the host's commands do, in place of addresses */
};

/* A copy that cannot be made gets a line. A structure that was to receive it is left such that rays miss it. */
void tree_clone(struct executor *executor, const struct tree_copy *copy);
void tree_serialise(struct executor *executor, const struct tree_copy *copy);
void tree_deserialise(struct executor *executor, const struct tree_copy *copy);

/* For the two UUIDs with which the serialised form starts. */
bool tree_is_compatible(const uint8_t *uuids);

/* What a query of one of the four types for acceleration structures gives. */
uint64_t tree_property(const struct tree *tree, VkQueryType type);
