#include "runtime/ray/serial.h"

#include "runtime/tool.h"
#include "runtime/transfer.h"
#include "util/hash.h"
#include "util/log.h"

/* Vulkan's part. A name for each instance's structure follows, then a checksum, and then the bytes that it covers. */
struct preamble {
    uint8_t driver_uuid[VK_UUID_SIZE];
    struct form {
        char name[VK_UUID_SIZE - sizeof(uint32_t)];
        uint32_t version;
    } format;
    uint64_t whole_size, tree_size, name_count;
};

static const struct form format = {"Tuff BVH", TREE_VERSION};

static uint64_t name_count(const struct tree *tree)
{
    return tree_is_top(tree) ? tree->record_count : 0;
}

static uint64_t tree_offset(uint64_t names)
{
    return sizeof(struct preamble) + names * sizeof(uint64_t) + sizeof(struct hash);
}

uint64_t tree_property(const struct tree *tree, VkQueryType type)
{
    if (type == VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_BOTTOM_LEVEL_POINTERS_KHR)
        return name_count(tree);
    bool is_serialised = type == VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR;
    return tree_size(tree) + (is_serialised ? tree_offset(name_count(tree)) : 0);
}

bool tree_is_compatible(const uint8_t *uuids)
{
    return memcmp(uuids + offsetof(struct preamble, format), &format, sizeof format) == 0;
}

static void refuse(const struct tree_copy *copy, const char *reason)
{
    log_line("an acceleration structure is not copied, and rays will miss it: %s", reason);
    ((struct tree *)copy->to)->magic = 0;
}

void tree_clone(struct executor *executor, const struct tree_copy *copy)
{
    uint64_t size = tree_size((const struct tree *)copy->from);
    if (size > copy->to_room)
        refuse(copy, "the destination is too small");
    else if (copy->to != copy->from)
        transfer_copy(executor, copy->to, copy->from, size);
}

void tree_serialise(struct executor *executor, const struct tree_copy *copy)
{
    const struct tree *tree = (const struct tree *)copy->from;
    uint64_t names = name_count(tree), offset = tree_offset(names);
    struct preamble preamble = {.format = format, offset + tree_size(tree), tree_size(tree), names};
    if (preamble.whole_size > copy->to_room) {
        log_line("an acceleration structure is not serialised: it would not fit in the buffer");
        return;
    }
    memcpy(preamble.driver_uuid, copy->driver_uuid, VK_UUID_SIZE);
    memcpy(copy->to, &preamble, sizeof preamble);
    for (uint64_t i = 0; i < names; i++) {
        uint64_t name = tree_instances(tree)[i].structure;
        if (copy->names_handles)
            name = directory_find(copy->directory, name).handle;
        memcpy(copy->to + sizeof preamble + i * sizeof name, &name, sizeof name);
    }
    const struct hash checksum = hash_bytes(tree, preamble.tree_size);
    memcpy(copy->to + offset - sizeof checksum, &checksum, sizeof checksum);
    transfer_copy(executor, copy->to + offset, copy->from, preamble.tree_size);
    tool_report_write(copy->to, offset);
}

/* What speaks against the serialised data, or NULL. Nothing is read by a size until the sizes agree. */
static const char *find_objection(const struct tree_copy *copy, struct preamble *preamble)
{
    if (copy->from_room < sizeof *preamble)
        return "the data is cut short";
    memcpy(preamble, copy->from, sizeof *preamble);
    if (!tree_is_compatible(copy->from))
        return "the data is in another format; ask vkGetDeviceAccelerationStructureCompatibilityKHR first";
    uint64_t offset = tree_offset(preamble->name_count);
    if (preamble->name_count > TREE_MAX_INSTANCES || preamble->tree_size < sizeof(struct tree) ||
        preamble->whole_size < offset || preamble->whole_size - offset != preamble->tree_size)
        return "the data is damaged";
    if (preamble->whole_size > copy->from_room)
        return "the data is cut short";
    if (preamble->tree_size > copy->to_room)
        return "the destination is too small";
    const struct hash checksum = hash_bytes(copy->from + offset, preamble->tree_size);
    return memcmp(&checksum, copy->from + offset - sizeof checksum, sizeof checksum) ? "the data is damaged" : NULL;
}

void tree_deserialise(struct executor *executor, const struct tree_copy *copy)
{
    struct preamble preamble;
    const char *objection = find_objection(copy, &preamble);
    if (objection) {
        refuse(copy, objection);
        return;
    }
    transfer_copy(executor, copy->to, copy->from + tree_offset(preamble.name_count), preamble.tree_size);
    bool lacks_some = false;
    for (uint64_t i = 0; i < MIN(name_count((struct tree *)copy->to), preamble.name_count); i++) {
        uint64_t name, *address = &tree_instances((struct tree *)copy->to)[i].structure;
        memcpy(&name, copy->from + sizeof preamble + i * sizeof name, sizeof name);
        *address = directory_find(copy->directory, name).address;
        lacks_some |= name && !*address;
    }
    if (lacks_some)
        log_line("an acceleration structure is deserialised without the instances that refer to no live structure");
}
