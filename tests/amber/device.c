/* Opens the device, and maps Amber's names for features onto Vulkan's structures. */
#include "device.h"

#include <stdio.h>
#include <string.h>

struct device device;

/* An extension's features, as the list of booleans that every such structure is. */
struct extension_features {
    VkStructureType type;
    void *next;
    VkBool32 enabled[32];
};

#define EXTENSION(name, type, amber_name) {"VK_" #name, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_##type, amber_name}

static const struct {
    const char *name;
    VkStructureType type;
    const char *first_feature; /* where Amber has a name for it */
} extensions[] = {
    EXTENSION(EXT_shader_atomic_float, SHADER_ATOMIC_FLOAT_FEATURES_EXT, NULL),
    EXTENSION(EXT_shader_atomic_float2, SHADER_ATOMIC_FLOAT_2_FEATURES_EXT, NULL),
    EXTENSION(EXT_shader_float8, SHADER_FLOAT8_FEATURES_EXT, NULL),
    EXTENSION(EXT_shader_image_atomic_int64, SHADER_IMAGE_ATOMIC_INT64_FEATURES_EXT, NULL),
    EXTENSION(EXT_shader_long_vector, SHADER_LONG_VECTOR_FEATURES_EXT, "longVector"),
    EXTENSION(EXT_shader_replicated_composites, SHADER_REPLICATED_COMPOSITES_FEATURES_EXT, NULL),
    EXTENSION(KHR_compute_shader_derivatives, COMPUTE_SHADER_DERIVATIVES_FEATURES_KHR, NULL),
    EXTENSION(KHR_cooperative_matrix, COOPERATIVE_MATRIX_FEATURES_KHR, "cooperativeMatrix"),
    EXTENSION(KHR_shader_bfloat16, SHADER_BFLOAT16_FEATURES_KHR, NULL),
    EXTENSION(KHR_shader_clock, SHADER_CLOCK_FEATURES_KHR, NULL),
    EXTENSION(KHR_shader_fma, SHADER_FMA_FEATURES_KHR, NULL),
    EXTENSION(KHR_shader_maximal_reconvergence, SHADER_MAXIMAL_RECONVERGENCE_FEATURES_KHR, NULL),
    EXTENSION(KHR_shader_quad_control, SHADER_QUAD_CONTROL_FEATURES_KHR, NULL),
    EXTENSION(KHR_shader_relaxed_extended_instruction, SHADER_RELAXED_EXTENDED_INSTRUCTION_FEATURES_KHR, NULL),
    EXTENSION(KHR_shader_subgroup_uniform_control_flow, SHADER_SUBGROUP_UNIFORM_CONTROL_FLOW_FEATURES_KHR, NULL),
    EXTENSION(KHR_shader_untyped_pointers, SHADER_UNTYPED_POINTERS_FEATURES_KHR, NULL),
    EXTENSION(KHR_workgroup_memory_explicit_layout, WORKGROUP_MEMORY_EXPLICIT_LAYOUT_FEATURES_KHR, NULL),
};

static VkPhysicalDeviceVulkan14Features core14 = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_4_FEATURES};
static VkPhysicalDeviceVulkan13Features core13 = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES};
static VkPhysicalDeviceVulkan12Features core12 = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES, &core13};
static VkPhysicalDeviceVulkan11Features core11 = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_FEATURES, &core12};
static VkPhysicalDeviceFeatures2 core = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, &core11};
static struct extension_features extension_features[COUNT_OF(extensions)];

#define FLAG(structure, member) {#member, &(structure).member, VK_TRUE}
#define FLOAT_CONTROL(name)                                                                             \
    FLAG(device.properties12, shader##name##Float16), FLAG(device.properties12, shader##name##Float32), \
        FLAG(device.properties12, shader##name##Float64)
#define SUBGROUP(name, bit) {name, &device.properties11.subgroupSupportedOperations, VK_SUBGROUP_FEATURE_##bit##_BIT}

static const struct {
    const char *name;
    const uint32_t *word;
    uint32_t bit;
} capabilities[] = {
    FLAG(core.features, robustBufferAccess),
    FLAG(core.features, imageCubeArray),
    FLAG(core.features, samplerAnisotropy),
    FLAG(core.features, shaderImageGatherExtended),
    FLAG(core.features, shaderStorageImageExtendedFormats),
    FLAG(core.features, shaderStorageImageMultisample),
    FLAG(core.features, shaderStorageImageReadWithoutFormat),
    FLAG(core.features, shaderStorageImageWriteWithoutFormat),
    FLAG(core.features, shaderUniformBufferArrayDynamicIndexing),
    FLAG(core.features, shaderSampledImageArrayDynamicIndexing),
    FLAG(core.features, shaderStorageBufferArrayDynamicIndexing),
    FLAG(core.features, shaderStorageImageArrayDynamicIndexing),
    FLAG(core.features, shaderFloat64),
    FLAG(core.features, shaderInt64),
    FLAG(core.features, shaderInt16),
    FLAG(core.features, shaderResourceMinLod),
    FLAG(core11, storageBuffer16BitAccess),
    FLAG(core11, uniformAndStorageBuffer16BitAccess),
    FLAG(core11, storagePushConstant16),
    FLAG(core11, variablePointersStorageBuffer),
    FLAG(core11, variablePointers),
    FLAG(core12, storageBuffer8BitAccess),
    FLAG(core12, uniformAndStorageBuffer8BitAccess),
    FLAG(core12, storagePushConstant8),
    FLAG(core12, shaderBufferInt64Atomics),
    FLAG(core12, shaderSharedInt64Atomics),
    FLAG(core12, shaderFloat16),
    FLAG(core12, shaderInt8),
    FLAG(core12, scalarBlockLayout),
    FLAG(core12, shaderSubgroupExtendedTypes),
    FLAG(core12, bufferDeviceAddress),
    FLAG(core12, vulkanMemoryModel),
    FLAG(core12, vulkanMemoryModelDeviceScope),
    FLAG(core13, robustImageAccess),
    FLAG(core13, subgroupSizeControl),
    FLAG(core13, computeFullSubgroups),
    FLAG(core13, shaderZeroInitializeWorkgroupMemory),
    FLAG(core13, shaderIntegerDotProduct),
    FLOAT_CONTROL(SignedZeroInfNanPreserve),
    FLOAT_CONTROL(DenormPreserve),
    FLOAT_CONTROL(DenormFlushToZero),
    FLOAT_CONTROL(RoundingModeRTE),
    FLOAT_CONTROL(RoundingModeRTZ),
    SUBGROUP("basic", BASIC),
    SUBGROUP("vote", VOTE),
    SUBGROUP("arithmetic", ARITHMETIC),
    SUBGROUP("ballot", BALLOT),
    SUBGROUP("shuffle", SHUFFLE),
    SUBGROUP("shuffleRelative", SHUFFLE_RELATIVE),
    SUBGROUP("clustered", CLUSTERED),
    SUBGROUP("quad", QUAD),
    {"compute", &device.properties11.subgroupSupportedStages, VK_SHADER_STAGE_COMPUTE_BIT},
};

static VkExtensionProperties *offered;
static const char **enabled;
static uint32_t offered_count, enabled_count;
static bool robust_buffers, robust_images;
static VkDebugUtilsMessengerEXT messenger;

void device_check(VkResult result, const char *call)
{
    if (result != VK_SUCCESS)
        fail("%.*s returned %d", (int)strcspn(call, "("), call, result);
}

static bool enable_extension(const char *name)
{
    for (uint32_t i = 0; i < enabled_count; i++)
        if (strcmp(enabled[i], name) == 0)
            return true;
    for (uint32_t i = 0; i < offered_count; i++)
        if (strcmp(offered[i].extensionName, name) == 0) {
            enabled[enabled_count++] = name;
            return true;
        }
    return false;
}

static VKAPI_ATTR VkBool32 VKAPI_CALL on_error(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                                               VkDebugUtilsMessageTypeFlagsEXT types,
                                               const VkDebugUtilsMessengerCallbackDataEXT *data, void *user)
{
    fail("%s: %s", data->pMessageIdName, data->pMessage);
}

static void create_instance(bool validate)
{
    VkInstanceCreateInfo info = {
        VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
        .pApplicationInfo = &(VkApplicationInfo){VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_4},
        .enabledLayerCount = validate,
        .ppEnabledLayerNames = (const char *[]){"VK_LAYER_KHRONOS_validation"},
        .enabledExtensionCount = validate,
        .ppEnabledExtensionNames = (const char *[]){VK_EXT_DEBUG_UTILS_EXTENSION_NAME},
    };
    VkResult result = vkCreateInstance(&info, NULL, &device.instance);
    if (result == VK_ERROR_LAYER_NOT_PRESENT) {
        puts("the Khronos validation layer is not installed: running without it");
        info.enabledLayerCount = 0;
        result = vkCreateInstance(&info, NULL, &device.instance);
    }
    device_check(result, "vkCreateInstance");
    if (info.enabledLayerCount == 0)
        return;
    VkDebugUtilsMessengerCreateInfoEXT listener = {
        VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
        .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
        .pfnUserCallback = on_error,
    };
    PFN_vkCreateDebugUtilsMessengerEXT create_messenger =
        (PFN_vkCreateDebugUtilsMessengerEXT)vkGetInstanceProcAddr(device.instance, "vkCreateDebugUtilsMessengerEXT");
    CHECK(create_messenger(device.instance, &listener, NULL, &messenger));
}

static void query_properties(void)
{
    VkPhysicalDeviceProperties basic;
    vkGetPhysicalDeviceProperties(device.physical, &basic);
    if (basic.apiVersion < VK_API_VERSION_1_3)
        fail("%s does not have Vulkan 1.3", basic.deviceName);
    if (basic.apiVersion >= VK_API_VERSION_1_4)
        core13.pNext = &core14;
    device.limits = basic.limits;
    device.properties13.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_PROPERTIES;
    device.properties12.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_PROPERTIES;
    device.properties12.pNext = &device.properties13;
    device.properties11.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_PROPERTIES;
    device.properties11.pNext = &device.properties12;
    VkPhysicalDeviceProperties2 all = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &device.properties11};
    vkGetPhysicalDeviceProperties2(device.physical, &all);
}

void device_open(bool validate)
{
    create_instance(validate);
    uint32_t count = 1;
    if (vkEnumeratePhysicalDevices(device.instance, &count, &device.physical) < 0 || count == 0)
        fail("the loader found no Vulkan device");
    query_properties();

    CHECK(vkEnumerateDeviceExtensionProperties(device.physical, NULL, &offered_count, NULL));
    offered = allocate(offered_count * sizeof *offered);
    enabled = allocate(offered_count * sizeof *enabled);
    CHECK(vkEnumerateDeviceExtensionProperties(device.physical, NULL, &offered_count, offered));
    for (size_t i = 0; i < COUNT_OF(extensions); i++)
        if (enable_extension(extensions[i].name)) {
            extension_features[i] = (struct extension_features){extensions[i].type, core.pNext};
            core.pNext = &extension_features[i];
        }
    vkGetPhysicalDeviceFeatures2(device.physical, &core);
}

static bool has_capability(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(capabilities); i++)
        if (strcmp(capabilities[i].name, name) == 0)
            return *capabilities[i].word & capabilities[i].bit;
    for (size_t i = 0; i < COUNT_OF(extensions); i++)
        if (extensions[i].first_feature && strcmp(extensions[i].first_feature, name) == 0)
            return extension_features[i].enabled[0];
    fail("%s is not a compute feature that amber-run knows", name);
}

void device_require(const char *name)
{
    if (device.handle)
        fail("%s must be required before the first dispatch", name);
    /* Amber writes a structure's name and a dot before most features; the member's name is enough. */
    const char *dot = strchr(name, '.');
    if (!(strncmp(name, "VK_", 3) == 0 ? enable_extension(name) : has_capability(dot ? dot + 1 : name)))
        skip("the device lacks %s", name);
    robust_buffers |= strcmp(name, "robustBufferAccess") == 0;
    robust_images |= strcmp(name, "robustImageAccess") == 0;
}

static uint32_t compute_family(void)
{
    VkQueueFamilyProperties families[16];
    uint32_t count = COUNT_OF(families);
    vkGetPhysicalDeviceQueueFamilyProperties(device.physical, &count, families);
    for (uint32_t i = 0; i < count; i++)
        if (families[i].queueFlags & VK_QUEUE_COMPUTE_BIT)
            return i;
    fail("the device has no compute queue");
}

void device_start(void)
{
    if (device.handle)
        return;
    core.features.robustBufferAccess = robust_buffers;
    core13.robustImageAccess = robust_images;
    device.queue_family = compute_family();
    VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO,
                                     .queueFamilyIndex = device.queue_family, .queueCount = 1,
                                     .pQueuePriorities = &(float){1}};
    VkDeviceCreateInfo info = {
        VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        .pNext = &core,
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &queue,
        .enabledExtensionCount = enabled_count,
        .ppEnabledExtensionNames = enabled,
    };
    CHECK(vkCreateDevice(device.physical, &info, NULL, &device.handle));
    vkGetDeviceQueue(device.handle, device.queue_family, 0, &device.queue);
}

VkDeviceMemory device_allocate(VkMemoryRequirements requirements, bool mapped)
{
    VkMemoryPropertyFlags wanted =
        mapped ? VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT : 0;
    VkPhysicalDeviceMemoryProperties properties;
    vkGetPhysicalDeviceMemoryProperties(device.physical, &properties);
    for (uint32_t i = 0; i < properties.memoryTypeCount; i++) {
        if (!(requirements.memoryTypeBits >> i & 1) || (properties.memoryTypes[i].propertyFlags & wanted) != wanted)
            continue;
        VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, requirements.size, i};
        VkDeviceMemory memory;
        CHECK(vkAllocateMemory(device.handle, &info, NULL, &memory));
        return memory;
    }
    fail("the device has no suitable memory type");
}

void device_close(void)
{
    vkDestroyDevice(device.handle, NULL);
    if (messenger) {
        PFN_vkDestroyDebugUtilsMessengerEXT destroy_messenger =
            (PFN_vkDestroyDebugUtilsMessengerEXT)vkGetInstanceProcAddr(device.instance,
                                                                       "vkDestroyDebugUtilsMessengerEXT");
        destroy_messenger(device.instance, messenger, NULL);
    }
    vkDestroyInstance(device.instance, NULL);
}
