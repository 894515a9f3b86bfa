/* Descriptor set layouts and pipeline layouts. */
#include "icd/descriptors/descriptor_layout.h"

#include <stdlib.h>
#include <string.h>

#include "icd/device.h"
#include "icd/images/image_descriptor.h"

enum { BINDING_ALIGNMENT = 16 };

/* A mutable descriptor has room for the biggest of its types. */
static uint32_t binding_stride(const VkDescriptorSetLayoutCreateInfo *info, uint32_t index)
{
    VkDescriptorType type = info->pBindings[index].descriptorType;
    const VkMutableDescriptorTypeCreateInfoEXT *lists =
        CHAIN_FIND(info->pNext, MUTABLE_DESCRIPTOR_TYPE_CREATE_INFO_EXT);
    if (type != VK_DESCRIPTOR_TYPE_MUTABLE_EXT || !lists || index >= lists->mutableDescriptorTypeListCount)
        return descriptor_type(type)->size;
    const VkMutableDescriptorTypeListEXT *list = &lists->pMutableDescriptorTypeLists[index];
    uint32_t stride = sizeof(struct tuff_range);
    for (uint32_t i = 0; i < list->descriptorTypeCount; i++)
        stride = MAX(stride, descriptor_type(list->pDescriptorTypes[i])->size);
    return stride;
}

/* FFmpeg says that there are none with an array of null handles. */
static bool has_immutable_samplers(const VkDescriptorSetLayoutBinding *binding)
{
    return descriptor_type(binding->descriptorType)->has_sampler && binding->descriptorCount &&
           binding->pImmutableSamplers && binding->pImmutableSamplers[0];
}

static VkDescriptorBindingFlags binding_flags(const VkDescriptorSetLayoutCreateInfo *info, uint32_t index)
{
    const VkDescriptorSetLayoutBindingFlagsCreateInfo *flags =
        CHAIN_FIND(info->pNext, DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO);
    return flags && index < flags->bindingCount ? flags->pBindingFlags[index] : 0;
}

static struct tuff_sampler *immutable_samplers(const struct binding_table *table)
{
    return (struct tuff_sampler *)(table->bindings + table->binding_count);
}

size_t binding_table_bytes(const struct binding_table *table, bool with_samplers)
{
    return sizeof *table + table->binding_count * sizeof(struct binding) +
           (with_samplers ? table->sampler_count * sizeof(struct tuff_sampler) : 0);
}

const struct binding *binding_table_find(const struct binding_table *table, uint32_t number)
{
    if (number < table->binding_count && table->bindings[number].place.binding == number)
        return &table->bindings[number];
    uint32_t low = 0;
    for (uint32_t high = table->binding_count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (table->bindings[middle].place.binding < number)
            low = middle + 1;
        else
            high = middle;
    }
    return &table->bindings[low];
}

void binding_table_write_samplers(const struct binding_table *table, uint8_t *data, uint32_t size)
{
    for (uint32_t b = 0; table->sampler_count && b < table->binding_count; b++) {
        const struct binding *binding = &table->bindings[b];
        for (uint32_t i = 0; binding->first_sampler != NO_SAMPLERS && i < binding->place.count; i++) {
            size_t offset = binding->place.offset + (size_t)i * binding->place.stride;
            if (offset < size) {
                memcpy(data + offset + binding->type->sampler_offset,
                       &immutable_samplers(table)[binding->first_sampler + i], sizeof(struct tuff_sampler));
            }
        }
    }
}

/* Counts what a layout holds. Returns its size, without the variable binding's if `variable` is given, which is set. */
static uint64_t measure(const VkDescriptorSetLayoutCreateInfo *info, struct binding_table *counts,
                        const VkDescriptorSetLayoutBinding **variable)
{
    uint64_t size = 0;
    for (uint32_t i = 0; i < info->bindingCount; i++) {
        const VkDescriptorSetLayoutBinding *binding = &info->pBindings[i];
        if (variable && binding_flags(info, i) & VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT) {
            *variable = binding;
            continue;
        }
        size += align_up((uint64_t)binding->descriptorCount * binding_stride(info, i), BINDING_ALIGNMENT);
        counts->binding_count += binding->descriptorCount > 0;
        counts->sampler_count += has_immutable_samplers(binding) ? binding->descriptorCount : 0;
    }
    return size;
}

/* Shaders address a set with 32-bit offsets. */
static const uint64_t largest_set = INT32_MAX;

VKAPI_ATTR void VKAPI_CALL tuff_GetDescriptorSetLayoutSupport(VkDevice device,
                                                              const VkDescriptorSetLayoutCreateInfo *info,
                                                              VkDescriptorSetLayoutSupport *out)
{
    const VkDescriptorSetLayoutBinding *variable = NULL;
    uint64_t fixed = measure(info, &(struct binding_table){0}, &variable);
    uint64_t most = 0;
    if (variable && fixed <= largest_set) {
        most = (largest_set - fixed) / BINDING_ALIGNMENT * BINDING_ALIGNMENT /
               binding_stride(info, (uint32_t)(variable - info->pBindings));
        if (variable->descriptorType == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
            most = MIN(most, device_from(device)->physical->properties.maxInlineUniformBlockSize);
    }
    out->supported = fixed <= largest_set && (!variable || variable->descriptorCount <= most);

    VkDescriptorSetVariableDescriptorCountLayoutSupport *count =
        CHAIN_FIND(out->pNext, DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_LAYOUT_SUPPORT);
    if (count)
        count->maxVariableDescriptorCount = (uint32_t)most;
}

static int compare_bindings(const void *a, const void *b)
{
    uint32_t left = ((const struct binding *)a)->place.binding;
    uint32_t right = ((const struct binding *)b)->place.binding;
    return (left > right) - (left < right);
}

static void collect_bindings(struct binding_table *table, const VkDescriptorSetLayoutCreateInfo *info)
{
    const VkDescriptorBindingFlags may_be_stale =
        VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT | VK_DESCRIPTOR_BINDING_UPDATE_UNUSED_WHILE_PENDING_BIT;
    struct binding *binding = table->bindings;
    uint32_t samplers = 0;
    for (uint32_t i = 0; i < info->bindingCount; i++) {
        const VkDescriptorSetLayoutBinding *given = &info->pBindings[i];
        const struct descriptor_type *type = descriptor_type(given->descriptorType);
        if (!given->descriptorCount)
            continue;
        VkDescriptorBindingFlags flags = binding_flags(info, i);
        table->last_is_variable |= (flags & VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT) != 0;
        /* These need only be valid, and of the variable's type, where a shader really uses them. */
        if (info->flags & VK_DESCRIPTOR_SET_LAYOUT_CREATE_DESCRIPTOR_BUFFER_BIT_EXT)
            flags |= may_be_stale;
        *binding = (struct binding){
            .place = {.binding = given->binding, .stride = binding_stride(info, i), .count = given->descriptorCount},
            .type = type,
            .first_sampler = has_immutable_samplers(given) ? samplers : NO_SAMPLERS,
        };
        binding->place.flags = type->binding_flags | (flags & may_be_stale ? JIT_BINDING_MAYBE_STALE : 0);
        for (uint32_t s = 0; has_immutable_samplers(given) && s < given->descriptorCount; s++)
            immutable_samplers(table)[samplers++] = sampler_descriptor(given->pImmutableSamplers[s]);
        binding++;
    }
}

static void place_bindings(struct binding_table *table)
{
    qsort(table->bindings, table->binding_count, sizeof *table->bindings, compare_bindings);
    for (uint32_t i = 0; i < table->binding_count; i++) {
        struct jit_binding *place = &table->bindings[i].place;
        place->offset = table->size;
        table->size += (uint32_t)align_up((uint64_t)place->count * place->stride, BINDING_ALIGNMENT);
        if (place->flags & JIT_BINDING_DYNAMIC) {
            place->dynamic_index = table->dynamic_count;
            table->dynamic_count += place->count;
        }
    }
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateDescriptorSetLayout(VkDevice handle,
                                                              const VkDescriptorSetLayoutCreateInfo *info,
                                                              const VkAllocationCallbacks *callbacks,
                                                              VkDescriptorSetLayout *out)
{
    struct device *device = device_from(handle);
    struct binding_table counts = {0};
    if (measure(info, &counts, NULL) > largest_set) {
        instance_report(device->physical->instance,
                        "vkCreateDescriptorSetLayout: too many descriptors; see vkGetDescriptorSetLayoutSupport");
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    }
    struct set_layout *layout = object_create(device, callbacks, sizeof *layout + binding_table_bytes(&counts, true));
    if (!layout)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    layout->table = (struct binding_table *)(layout + 1);
    *layout->table = counts;
    collect_bindings(layout->table, info);
    place_bindings(layout->table);
    *out = set_layout_handle(layout);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyDescriptorSetLayout(VkDevice device, VkDescriptorSetLayout layout,
                                                           const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, set_layout_from(layout));
}

static void list_bindings(struct pipeline_layout *layout)
{
    uint32_t dynamic_count = 0;
    for (uint32_t set = 0; set < TUFF_MAX_SETS; set++) {
        const struct binding_table *table = layout->tables[set];
        layout->first_dynamic[set] = dynamic_count;
        for (uint32_t i = 0; table && i < table->binding_count; i++) {
            struct jit_binding place = table->bindings[i].place;
            place.set = set;
            place.dynamic_index += place.flags & JIT_BINDING_DYNAMIC ? dynamic_count : 0;
            layout->bindings[layout->binding_count++] = place;
        }
        dynamic_count += table ? table->dynamic_count : 0;
    }
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreatePipelineLayout(VkDevice handle, const VkPipelineLayoutCreateInfo *info,
                                                         const VkAllocationCallbacks *callbacks, VkPipelineLayout *out)
{
    struct device *device = device_from(handle);
    size_t size = sizeof(struct pipeline_layout);
    uint64_t dynamic_count = 0;
    for (uint32_t set = 0; set < info->setLayoutCount; set++) {
        const struct set_layout *given = set_layout_from(info->pSetLayouts[set]);
        if (given) {
            size += binding_table_bytes(given->table, true) + given->table->binding_count * sizeof(struct jit_binding);
            dynamic_count += given->table->dynamic_count;
        }
    }
    if (info->setLayoutCount > TUFF_MAX_SETS || dynamic_count > LAYOUT_MAX_DYNAMIC_BUFFERS) {
        instance_report(device->physical->instance,
                        "vkCreatePipelineLayout: the limits are %d sets and %d dynamic buffers", TUFF_MAX_SETS,
                        LAYOUT_MAX_DYNAMIC_BUFFERS);
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    }

    struct pipeline_layout *layout = object_create(device, callbacks, size);
    if (!layout)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    char *free_space = (char *)(layout + 1);
    for (uint32_t set = 0; set < info->setLayoutCount; set++) {
        const struct set_layout *given = set_layout_from(info->pSetLayouts[set]);
        if (given) {
            layout->tables[set] = memcpy(free_space, given->table, binding_table_bytes(given->table, true));
            free_space += binding_table_bytes(given->table, true);
        }
    }
    layout->bindings = (struct jit_binding *)free_space;
    list_bindings(layout);
    *out = pipeline_layout_handle(layout);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyPipelineLayout(VkDevice device, VkPipelineLayout layout,
                                                      const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, pipeline_layout_from(layout));
}
