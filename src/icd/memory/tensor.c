/* VK_ARM_tensors: tensors, their memory and their views. A view is a ready-made descriptor. */
#include "icd/memory/tensor.h"

#include "icd/device.h"

struct tensor_view {
    struct object object;
    struct tuff_tensor descriptor;
    VkTensorARM tensor;
};

DEFINE_HANDLE(tensor_view, VkTensorViewARM)

/* 0 for a format that no tensor can have. */
static uint32_t element_bytes(VkFormat format)
{
    switch (format) {
    case VK_FORMAT_R8_BOOL_ARM:
    case VK_FORMAT_R8_UINT:
    case VK_FORMAT_R8_SINT: return 1;
    case VK_FORMAT_R16_UINT ... VK_FORMAT_R16_SFLOAT: return 2;
    case VK_FORMAT_R32_UINT ... VK_FORMAT_R32_SFLOAT: return 4;
    case VK_FORMAT_R64_UINT ... VK_FORMAT_R64_SFLOAT: return 8;
    default: return 0;
    }
}

VkFormatFeatureFlags2 tensor_format_features(VkFormat format)
{
    if (!element_bytes(format))
        return 0;
    return VK_FORMAT_FEATURE_2_TRANSFER_SRC_BIT | VK_FORMAT_FEATURE_2_TRANSFER_DST_BIT |
           VK_FORMAT_FEATURE_2_TENSOR_SHADER_BIT_ARM;
}

/* Fails for a description that is past the limits, or whose rows would overlap. */
static bool lay_out(const VkTensorDescriptionARM *description, struct tuff_tensor *layout)
{
    int64_t size = element_bytes(description->format);
    if (!size || !description->dimensionCount || description->dimensionCount > TUFF_TENSOR_MAX_RANK)
        return false;
    for (uint32_t axis = description->dimensionCount; axis-- > 0;) {
        int64_t extent = description->pDimensions[axis];
        int64_t stride = description->pStrides ? description->pStrides[axis] : size;
        if (stride < size || extent < 1 || extent > TENSOR_MAX_BYTES / stride)
            return false;
        layout->extents[axis] = (uint32_t)extent;
        layout->strides[axis] = (uint32_t)stride;
        size = extent * stride;
    }
    layout->size = (uint32_t)size;
    return true;
}

static struct memory_needs find_needs(const VkTensorCreateInfoARM *info)
{
    const VkExternalMemoryTensorCreateInfoARM *external =
        CHAIN_FIND(info->pNext, EXTERNAL_MEMORY_TENSOR_CREATE_INFO_ARM);
    return (struct memory_needs){external ? external->handleTypes : 0,
                                 .is_protected = info->flags & VK_TENSOR_CREATE_PROTECTED_BIT_ARM};
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateTensorARM(VkDevice handle, const VkTensorCreateInfoARM *info,
                                                    const VkAllocationCallbacks *callbacks, VkTensorARM *out)
{
    struct device *device = device_from(handle);
    struct tuff_tensor layout = {0};
    if (!lay_out(info->pDescription, &layout)) {
        instance_report(device->physical->instance,
                        "vkCreateTensorARM: a tensor needs a format of one number, 1 to %d dimensions that do not "
                        "overlap, and less than 2 GiB",
                        TUFF_TENSOR_MAX_RANK);
        return VK_ERROR_UNKNOWN;
    }
    struct tensor *tensor = object_create(device, callbacks, sizeof *tensor);
    if (!tensor)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    tensor->descriptor = layout;
    tensor->rank = info->pDescription->dimensionCount;
    tensor->needs = find_needs(info);
    *out = tensor_handle(tensor);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyTensorARM(VkDevice device, VkTensorARM handle,
                                                 const VkAllocationCallbacks *callbacks)
{
    struct tensor *tensor = tensor_from(handle);
    if (tensor)
        tools_resource_unbound(device_from(device), &tensor->object);
    object_destroy(device_from(device), callbacks, tensor);
}

VKAPI_ATTR void VKAPI_CALL tuff_GetTensorMemoryRequirementsARM(VkDevice device,
                                                               const VkTensorMemoryRequirementsInfoARM *info,
                                                               VkMemoryRequirements2 *out)
{
    const struct tensor *tensor = tensor_from(info->tensor);
    memory_requirements_fill(out, tensor->descriptor.size, tensor->needs);
}

VKAPI_ATTR void VKAPI_CALL tuff_GetDeviceTensorMemoryRequirementsARM(VkDevice device,
                                                                     const VkDeviceTensorMemoryRequirementsARM *info,
                                                                     VkMemoryRequirements2 *out)
{
    struct tuff_tensor layout = {0};
    lay_out(info->pCreateInfo->pDescription, &layout);
    memory_requirements_fill(out, layout.size, find_needs(info->pCreateInfo));
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_BindTensorMemoryARM(VkDevice device, uint32_t count,
                                                        const VkBindTensorMemoryInfoARM *infos)
{
    for (uint32_t i = 0; i < count; i++) {
        struct tensor *tensor = tensor_from(infos[i].tensor);
        struct memory *memory = memory_from(infos[i].memory);
        tensor->descriptor.data = (uintptr_t)(memory->data + infos[i].memoryOffset);
        tools_tensor_bound(device_from(device), tensor, memory);
    }
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_GetPhysicalDeviceExternalTensorPropertiesARM(
    VkPhysicalDevice physical, const VkPhysicalDeviceExternalTensorInfoARM *info, VkExternalTensorPropertiesARM *out)
{
    out->externalMemoryProperties = memory_external_properties(info->handleType);
}

/* A view may only change to a format of the same size, which leaves the descriptor as it is. */
struct tuff_tensor tensor_view_describe(const VkTensorViewCreateInfoARM *info)
{
    const struct tensor *tensor = info ? tensor_from(info->tensor) : NULL;
    struct tuff_tensor descriptor = tensor && tensor->descriptor.data ? tensor->descriptor : (struct tuff_tensor){0};
    descriptor.tag = CLASS_TENSOR;
    return descriptor;
}

struct tuff_tensor tensor_view_descriptor(VkTensorViewARM handle)
{
    const struct tensor_view *view = tensor_view_from(handle);
    if (!view)
        return tensor_view_describe(NULL);
    if (view->descriptor.data)
        return view->descriptor;
    /* Vulkan wants the memory bound before a view is made, but programs do it the other way round. */
    struct tuff_tensor descriptor = tensor_view_describe(&(VkTensorViewCreateInfoARM){.tensor = view->tensor});
    descriptor.tag = view->descriptor.tag;
    return descriptor;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateTensorViewARM(VkDevice handle, const VkTensorViewCreateInfoARM *info,
                                                        const VkAllocationCallbacks *callbacks, VkTensorViewARM *out)
{
    struct device *device = device_from(handle);
    struct tensor_view *view = object_create(device, callbacks, sizeof *view);
    if (!view)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    view->tensor = info->tensor;
    view->descriptor = tensor_view_describe(info);
    view->descriptor.tag = tools_tensor_view_created(device, &view->object, &tensor_from(info->tensor)->object);
    *out = tensor_view_handle(view);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyTensorViewARM(VkDevice device, VkTensorViewARM handle,
                                                     const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, tensor_view_from(handle));
}
