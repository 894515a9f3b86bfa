/* Tells the checker of resources, and of the order between dispatches. */
#include "icd/tools/hooks.h"

#include "cmdbuf/record.h"
#include "icd/commands/command_buffer.h"
#include "icd/device.h"
#include "icd/images/image.h"
#include "icd/memory/buffer.h"
#include "tools/check/report.h"

static _Atomic uint64_t host_waits;

VkResult check_device_begin(struct device *device)
{
    const struct settings *settings = &device->physical->instance->settings;
    if (!settings->checks)
        return VK_SUCCESS;
    device->is_checked = check_open();
    if (!device->is_checked)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    reports_begin(settings);
    return VK_SUCCESS;
}

void check_device_end(struct device *device)
{
    if (!device->is_checked)
        return;
    reports_end();
    check_close();
}

/* Resources */

uint32_t check_serial(struct device *device, struct object *object)
{
    if (device->is_checked && !object->serial)
        object->serial = check_resource_create();
    return object->serial;
}

static uint32_t describe(struct device *device, struct object *object, struct check_resource description)
{
    check_resource_describe(check_serial(device, object), &description);
    return object->serial;
}

void check_memory_allocated(struct device *device, struct memory *memory, const VkMemoryAllocateInfo *info)
{
    if (!device->is_checked)
        return;
    const VkMemoryAllocateFlagsInfo *flags = CHAIN_FIND(info->pNext, MEMORY_ALLOCATE_FLAGS_INFO);
    bool is_zeroed = flags && flags->flags & VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT;
    bool is_external = !memory->pages.data || memory->pages.has_file;
    describe(device, &memory->object,
             (struct check_resource){"memory", (uintptr_t)memory->data, memory->size, .flags = RESOURCE_MEMORY});
    if (device->physical->instance->settings.checks & (CHECK_SHADOWED | 1 << CHECK_ADDRESS | 1 << CHECK_DISPATCH))
        check_region_add(memory->data, memory->size, is_zeroed || is_external);
}

/* The host's writes cannot be seen, so all that it has ever been able to write counts as written. */
void check_memory_mapped(struct device *device, const VkMemoryMapInfo *info)
{
    if (device->is_checked)
        check_region_define(memory_from(info->memory)->data + info->offset, info->size);
}

void check_buffer_bound(struct device *device, struct buffer *buffer, struct memory *memory)
{
    uint32_t flags = (buffer->has_address ? RESOURCE_ADDRESSED : 0) | (buffer->is_indirect ? RESOURCE_INDIRECT : 0);
    describe(device, &buffer->object,
             (struct check_resource){"buffer", (uintptr_t)buffer->data, buffer->size,
                                     memory ? memory->object.serial : 0, .flags = flags});
}

void check_image_bound(struct device *device, struct image *image, struct memory *memory)
{
    describe(device, &image->object,
             (struct check_resource){"image", (uintptr_t)image->planes[0].data,
                                     image->disjoint ? image->planes[0].size : image->size,
                                     memory ? memory->object.serial : 0});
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

uint32_t check_view_created(struct device *device, struct object *view, const struct tuff_image *descriptor,
                            const struct object *parent, uint32_t dim)
{
    uint32_t lacking = format_lacks(&formats[descriptor->format]) | (dim ? TRAIT_DIMS & ~dim : 0);
    return TAG_CLASSES *
           describe(device, view,
                    (struct check_resource){dim ? "image view" : "buffer view", .parent = parent->serial, lacking});
}

uint32_t check_sampler_created(struct device *device, struct object *sampler)
{
    return TAG_CLASSES * describe(device, sampler, (struct check_resource){"sampler"}) + CLASS_SAMPLER;
}

enum descriptor_class descriptor_class_of(VkDescriptorType type)
{
    switch (type) {
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER:
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC: return CLASS_UNIFORM_BUFFER;
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER:
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC: return CLASS_STORAGE_BUFFER;
    case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE: return CLASS_STORAGE_IMAGE;
    case VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER: return CLASS_UNIFORM_TEXELS;
    case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER: return CLASS_STORAGE_TEXELS;
    case VK_DESCRIPTOR_TYPE_SAMPLER: return CLASS_SAMPLER;
    default: return CLASS_SAMPLED_IMAGE;
    }
}

/* Commands */

static void execute_barrier(const void *payload, struct executor *executor)
{
    check_barrier();
}

void check_record_barrier(VkCommandBuffer handle)
{
    if (command_buffer_from(handle)->device->is_checked)
        stream_append(command_buffer_stream(handle), execute_barrier, 0);
}

static void execute_launcher(const void *payload, struct executor *executor)
{
    check_announce(payload);
}

void check_record_launcher(struct command_buffer *commands, struct check_launcher launcher)
{
    if (commands->device->is_checked)
        record_command(&commands->stream, execute_launcher, &launcher, sizeof launcher);
}

void check_host_waits(void)
{
    host_waits++;
}

void check_batch_begins(VkQueue handle, uint32_t wait_count)
{
    struct device_queue *queue = device_queue_from(handle);
    if (!queue->device->is_checked)
        return;
    uint64_t waits = host_waits;
    if (wait_count || waits != queue->host_waits)
        queue_push(queue->queue, (struct step){STEP_RUN, .run = execute_barrier});
    queue->host_waits = waits;
}
