/* Tells the tools of resources, and of the order between dispatches. */
#include "icd/tools/hooks.h"

#include "icd/commands/command_buffer.h"
#include "icd/device.h"
#include "icd/images/image.h"
#include "icd/memory/buffer.h"
#include "icd/memory/tensor.h"
#include "icd/rays/structure.h"
#include "tools/check/report.h"

static _Atomic uint64_t host_waits;

static void read_name(void *device, const void *object, char *name, size_t size)
{
    object_name(device, object, name, size);
}

VkResult tools_device_begin(struct device *device)
{
    const struct settings *settings = &device->physical->instance->settings;
    if (settings->checks) {
        device->tools.is_checked = check_open();
        if (!device->tools.is_checked)
            return VK_ERROR_OUT_OF_HOST_MEMORY;
        reports_begin(settings);
    }
    observer_open(&device->tools.observer, settings, (struct namer){read_name, device});
    return VK_SUCCESS;
}

void tools_device_end(struct device *device)
{
    if (device->tools.is_checked) {
        reports_end();
        check_close();
    }
    observer_close(&device->tools.observer);
}

/* Resources */

uint32_t tools_serial(struct device *device, struct object *object)
{
    if (device->tools.is_checked && !object->serial)
        object->serial = check_resource_create();
    return object->serial;
}

void tools_object_named(struct device *device, struct object *object, const char *name)
{
    check_resource_name(tools_serial(device, object), name);
}

void tools_object_destroyed(const struct object *object)
{
    check_resource_destroy(object->serial);
}

static uint32_t describe(struct device *device, struct object *object, struct check_resource description)
{
    check_resource_describe(tools_serial(device, object), &description);
    return object->serial;
}

/* Views inherit it from their resource. */
static uint32_t protection_lacked(const struct memory *memory)
{
    return memory && memory->is_protected ? TRAIT_UNPROTECTED : TRAIT_PROTECTED;
}

void tools_memory_allocated(struct device *device, struct memory *memory, const VkMemoryAllocateInfo *info)
{
    if (!device->tools.is_checked)
        return;
    const VkMemoryAllocateFlagsInfo *flags = CHAIN_FIND(info->pNext, MEMORY_ALLOCATE_FLAGS_INFO);
    bool is_zeroed = flags && flags->flags & VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT;
    bool is_external = !memory->block.data;
    describe(device, &memory->object,
             (struct check_resource){"memory", (uintptr_t)memory->data, memory->size, .flags = RESOURCE_MEMORY});
    if (device->physical->instance->settings.checks & (CHECK_SHADOWED | 1 << CHECK_ADDRESS | 1 << CHECK_DISPATCH))
        check_region_add(memory->data, memory->size, is_zeroed || is_external);
}

/* The host's writes cannot be seen, so all that it has ever been able to write counts as written. */
void tools_memory_mapped(struct device *device, const VkMemoryMapInfo *info)
{
    if (device->tools.is_checked)
        check_region_define(memory_from(info->memory)->data + info->offset, info->size);
}

void tools_memory_freed(struct device *device, struct memory *memory)
{
    tools_resource_unbound(device, &memory->object);
    if (device->tools.is_checked)
        check_region_retire(memory->data, memory->block.data ? &memory->block.pages : &memory->external);
}

void tools_buffer_bound(struct device *device, struct buffer *buffer, struct memory *memory)
{
    uint32_t flags = (buffer->has_address ? RESOURCE_ADDRESSED : 0) | (buffer->is_indirect ? RESOURCE_INDIRECT : 0);
    describe(device, &buffer->object,
             (struct check_resource){"buffer", (uintptr_t)buffer->data, buffer->size,
                                     memory ? memory->object.serial : 0, protection_lacked(memory), .flags = flags});

    /* The others are left out because the host may well be filling them while a dispatch runs. */
    struct outputs *outputs = device->tools.observer.outputs;
    bool has_structures = buffer->usage & VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR;
    if (outputs && (buffer->is_storage || (buffer->has_address && !has_structures)))
        outputs_add(outputs, (struct outputs_resource){buffer, memory, buffer->data, buffer->size,
                                                       .has_address = buffer->has_address});
}

void tools_image_bound(struct device *device, struct image *image, struct memory *memory)
{
    describe(device, &image->object,
             (struct check_resource){"image", (uintptr_t)image->planes[0].data,
                                     image->disjoint ? image->planes[0].size : image->size,
                                     memory ? memory->object.serial : 0, protection_lacked(memory)});

    struct outputs *outputs = device->tools.observer.outputs;
    if (!outputs || !image->is_storage)
        return;
    const struct image_plane *end = image->planes + formats[image->description.format].plane_count;
    for (const struct image_plane *plane = image->planes; plane < end; plane++)
        if (plane->data)
            outputs_add(outputs, (struct outputs_resource){image, memory, plane->data, plane->size, .plane = plane});
}

void tools_tensor_bound(struct device *device, struct tensor *tensor, struct memory *memory)
{
    const struct tuff_tensor *place = &tensor->descriptor;
    describe(
        device, &tensor->object,
        (struct check_resource){"tensor", place->data, place->size, memory->object.serial, protection_lacked(memory)});
    if (device->tools.observer.outputs)
        outputs_add(device->tools.observer.outputs,
                    (struct outputs_resource){tensor, memory, (uint8_t *)(uintptr_t)place->data, place->size});
}

void tools_structure_placed(struct device *device, struct structure *structure)
{
    if (!device->tools.is_checked)
        return;
    uint64_t address = structure->entry.address;
    uint32_t buffer = structure->buffer ? buffer_from(structure->buffer)->object.serial : check_resource_at(address, 1);
    describe(device, &structure->object,
             (struct check_resource){"acceleration structure", address, .parent = buffer, .flags = RESOURCE_STRUCTURE});
}

void tools_resource_unbound(struct device *device, const struct object *resource)
{
    if (device->tools.observer.outputs)
        outputs_forget(device->tools.observer.outputs, resource);
}

static uint32_t format_lacks(const struct format *format)
{
    uint32_t lacking = (format_is_integer(format) ? TRAIT_FLOAT : TRAIT_INTEGER) |
                       (format_is_64_bit(format) ? TRAIT_32_BIT : TRAIT_64_BIT);
    for (unsigned c = 1; c < 4; c++)
        if (format->channels[c].bits)
            lacking |= (uint32_t)low_bits(c) * TRAIT_ONE_COMPONENT;
    return lacking;
}

uint32_t tools_view_created(struct device *device, struct object *view, const struct tuff_image *descriptor,
                            const struct object *parent, uint32_t dim)
{
    uint32_t lacking = format_lacks(&formats[descriptor->format]) | (dim ? TRAIT_DIMS & ~dim : 0);
    return TAG_CLASSES *
           describe(device, view,
                    (struct check_resource){dim ? "image view" : "buffer view", .parent = parent->serial, lacking});
}

uint32_t tools_sampler_created(struct device *device, struct object *sampler)
{
    return TAG_CLASSES * describe(device, sampler, (struct check_resource){"sampler"}) + CLASS_SAMPLER;
}

uint32_t tools_tensor_view_created(struct device *device, struct object *view, const struct object *tensor)
{
    uint32_t serial = describe(device, view, (struct check_resource){"tensor view", .parent = tensor->serial});
    return TAG_CLASSES * serial + CLASS_TENSOR;
}

/* Commands */

static void execute_barrier(const void *payload, struct executor *executor)
{
    check_barrier();
}

void tools_record_barrier(VkCommandBuffer handle)
{
    if (command_buffer_from(handle)->device->tools.is_checked)
        stream_append(command_buffer_stream(handle), execute_barrier, 0);
}

void tools_host_waited(const struct device *device)
{
    if (device->tools.is_checked)
        host_waits++;
}

void tools_batch_begins(VkQueue handle, uint32_t wait_count)
{
    struct device_queue *queue = device_queue_from(handle);
    if (!queue->device->tools.is_checked)
        return;
    reports_note_test();
    uint64_t waits = host_waits;
    if (wait_count || waits != queue->host_waits)
        queue_push(queue->queue, (struct step){STEP_RUN, .run = execute_barrier});
    queue->host_waits = waits;
}
