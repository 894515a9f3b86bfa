/* The tests' device, and what it cleans up. */
#include "harness.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "offered_names.h"

struct gpu gpu;
void (*gpu_before_device)(void);

static const char *const layer_name = "VK_LAYER_KHRONOS_validation";

static struct {
    bool validated;
    _Atomic unsigned complaints;
    struct deferred {
        void (*destroy)(void);
        void *handle;
    } *deferred;
    size_t deferred_count;
    int saved_stderr, captured;
} harness;

static VKAPI_ATTR VkBool32 VKAPI_CALL complain(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                                               VkDebugUtilsMessageTypeFlagsEXT types,
                                               const VkDebugUtilsMessengerCallbackDataEXT *data, void *user)
{
    printf("validation layer: %s\n", data->pMessage);
    harness.complaints++;
    return VK_FALSE;
}

bool validation_layer_is_installed(void)
{
    VkLayerProperties layers[64];
    uint32_t count = COUNT_OF(layers);
    vkEnumerateInstanceLayerProperties(&count, layers);
    for (uint32_t i = 0; i < count; i++) {
        if (strcmp(layers[i].layerName, layer_name) == 0 && layers[i].specVersion >= VK_API_VERSION_1_4)
            return true;
    }
    static bool said;
    if (!said)
        printf("No validation layer for Vulkan 1.4 is installed: these tests run without it.\n");
    said = true;
    return false;
}

static void create_instance(void)
{
    const char *const extensions[] = {VK_EXT_DEBUG_UTILS_EXTENSION_NAME, VK_EXT_DEBUG_REPORT_EXTENSION_NAME};
    const VkInstanceCreateInfo info = {
        TYPE(INSTANCE_CREATE_INFO),
        .pApplicationInfo = &(VkApplicationInfo){TYPE(APPLICATION_INFO), .apiVersion = VK_API_VERSION_1_4},
        .enabledLayerCount = harness.validated && validation_layer_is_installed(),
        .ppEnabledLayerNames = &layer_name,
        .enabledExtensionCount = COUNT_OF(extensions),
        .ppEnabledExtensionNames = extensions,
    };
    assert_success(vkCreateInstance(&info, NULL, &gpu.instance));
    const VkDebugUtilsMessengerCreateInfoEXT messenger = {
        TYPE(DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT),
        .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
        .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
        .pfnUserCallback = complain,
    };
    assert_success(INSTANCE_FUNCTION(vkCreateDebugUtilsMessengerEXT)(gpu.instance, &messenger, NULL, &gpu.messenger));
    assert_success(vkEnumeratePhysicalDevices(gpu.instance, &(uint32_t){1}, &gpu.physical));
}

static void drop_robustness(VkBaseOutStructure *link)
{
    if (link->sType == VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2)
        ((VkPhysicalDeviceFeatures2 *)link)->features.robustBufferAccess = false;
    else if (link->sType == VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES)
        ((VkPhysicalDeviceVulkan13Features *)link)->robustImageAccess = false;
    else if (link->sType == VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_IMAGE_ROBUSTNESS_FEATURES)
        ((VkPhysicalDeviceImageRobustnessFeatures *)link)->robustImageAccess = false;
    else if (link->sType == VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ROBUSTNESS_2_FEATURES_KHR)
        memset(link + 1, 0, sizeof(VkPhysicalDeviceRobustness2FeaturesKHR) - sizeof *link);
}

/* A layer that does not know an extension refuses its structures, and passes its commands on with the handles still
 * wrapped. */
static const struct {
    const char *name;
    VkStructureType features;
} newer_than_the_layer[] = {
    {VK_KHR_DEVICE_ADDRESS_COMMANDS_EXTENSION_NAME,
     VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_ADDRESS_COMMANDS_FEATURES_KHR},
    {VK_KHR_MAINTENANCE_11_EXTENSION_NAME, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_11_FEATURES_KHR},
};

static bool can_enable(const char *extension)
{
    for (size_t i = 0; harness.validated && i < COUNT_OF(newer_than_the_layer); i++) {
        if (strcmp(extension, newer_than_the_layer[i].name) == 0)
            return false;
    }
    return !strstr(extension, "swapchain"); /* TUFF_COMPAT claims these, and they need a surface */
}

static void unlink_features(struct feature_chain *features, VkStructureType type)
{
    for (VkBaseOutStructure *item = (VkBaseOutStructure *)features; item; item = item->pNext) {
        if (item->pNext && item->pNext->sType == type)
            item->pNext = item->pNext->pNext;
    }
}

static void create_device(void)
{
    VkExtensionProperties offered[256];
    const char *names[COUNT_OF(offered)];
    uint32_t offered_count = COUNT_OF(offered);
    uint32_t count = 0;
    assert_success(vkEnumerateDeviceExtensionProperties(gpu.physical, NULL, &offered_count, offered));
    for (uint32_t i = 0; i < offered_count; i++) {
        if (can_enable(offered[i].extensionName))
            names[count++] = offered[i].extensionName;
    }

    struct feature_chain features;
    feature_chain_link(&features);
    for (size_t i = 0; harness.validated && i < COUNT_OF(newer_than_the_layer); i++)
        unlink_features(&features, newer_than_the_layer[i].features);
    vkGetPhysicalDeviceFeatures2(gpu.physical, &features.core);
    for (VkBaseOutStructure *link = (void *)&features.core; link && gpu.without_robustness; link = link->pNext)
        drop_robustness(link);
    VkQueueFamilyProperties family; /* the corpus of check mode also runs on a driver with one queue */
    vkGetPhysicalDeviceQueueFamilyProperties(gpu.physical, &(uint32_t){1}, &family);
    const VkDeviceQueueCreateInfo queues = {TYPE(DEVICE_QUEUE_CREATE_INFO), .flags = gpu.queue_flags,
                                            .queueCount = MIN(COUNT_OF(gpu.queues), family.queueCount),
                                            .pQueuePriorities = (const float[COUNT_OF(gpu.queues)]){0}};
    const VkDeviceCreateInfo info = {TYPE(DEVICE_CREATE_INFO),       &features.core, .queueCreateInfoCount = 1, &queues,
                                     .enabledExtensionCount = count, names};
    if (gpu_before_device)
        gpu_before_device();
    assert_success(vkCreateDevice(gpu.physical, &info, NULL, &gpu.device));
    for (uint32_t i = 0; i < queues.queueCount; i++)
        vkGetDeviceQueue2(gpu.device, &(VkDeviceQueueInfo2){TYPE(DEVICE_QUEUE_INFO_2), NULL, gpu.queue_flags, 0, i},
                          &gpu.queues[i]);
}

static void begin(VkCommandBuffer commands, VkCommandBufferUsageFlags flags)
{
    const VkCommandBufferInheritanceConditionalRenderingInfoEXT conditional = {
        TYPE(COMMAND_BUFFER_INHERITANCE_CONDITIONAL_RENDERING_INFO_EXT), NULL, true};
    const VkCommandBufferInheritanceInfo inheritance = {TYPE(COMMAND_BUFFER_INHERITANCE_INFO), &conditional};
    assert_success(vkBeginCommandBuffer(
        commands, &(VkCommandBufferBeginInfo){TYPE(COMMAND_BUFFER_BEGIN_INFO), NULL, flags, &inheritance}));
}

static VkCommandBuffer allocate_commands(VkCommandBufferLevel level)
{
    VkCommandBuffer commands;
    const VkCommandBufferAllocateInfo info = {TYPE(COMMAND_BUFFER_ALLOCATE_INFO), .commandPool = gpu.pool, level, 1};
    assert_success(vkAllocateCommandBuffers(gpu.device, &info, &commands));
    return commands;
}

static int open_gpu(bool validated)
{
    harness.validated = validated;
    gpu.first_deferred = harness.deferred_count;
    create_instance();
    create_device();
    const VkCommandPoolCreateInfo pool = {TYPE(COMMAND_POOL_CREATE_INFO),
                                          .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT};
    assert_success(vkCreateCommandPool(gpu.device, &pool, NULL, &gpu.pool));
    gpu.commands = allocate_commands(VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    begin(gpu.commands, 0);
    return 0;
}

static void close_gpu(void)
{
    vkDeviceWaitIdle(gpu.device);
    vkDestroyCommandPool(gpu.device, gpu.pool, NULL);
    while (harness.deferred_count > gpu.first_deferred) {
        const struct deferred *last = &harness.deferred[--harness.deferred_count];
        ((void (*)(VkDevice, void *, const VkAllocationCallbacks *))last->destroy)(gpu.device, last->handle, NULL);
    }
    vkDestroyDevice(gpu.device, NULL);
    INSTANCE_FUNCTION(vkDestroyDebugUtilsMessengerEXT)(gpu.instance, gpu.messenger, NULL);
    vkDestroyInstance(gpu.instance, NULL);
}

int gpu_setup(void **state)
{
    return open_gpu(true);
}

int gpu_setup_unvalidated(void **state)
{
    return open_gpu(false);
}

int gpu_setup_compat(void **state)
{
    return setenv("TUFF_COMPAT", "1", true) || open_gpu(true) || unsetenv("TUFF_COMPAT");
}

unsigned validation_complaints_take(void)
{
    unsigned complaints = harness.complaints;
    harness.complaints = 0;
    return complaints;
}

int gpu_teardown(void **state)
{
    if (harness.saved_stderr)
        (void)fputs(stderr_release(), stderr);
    close_gpu();
    return validation_complaints_take() ? -1 : 0;
}

void gpu_reopen(void)
{
    close_gpu();
    open_gpu(harness.validated);
}

void gpu_defer_call(void (*destroy)(void), void *handle)
{
    struct deferred *grown = realloc(harness.deferred, (harness.deferred_count + 1) * sizeof *grown);
    if (!grown)
        abort();
    harness.deferred = grown;
    harness.deferred[harness.deferred_count++] = (struct deferred){destroy, handle};
}

VkCommandBuffer commands_begin(VkCommandBufferLevel level)
{
    VkCommandBuffer commands = allocate_commands(level);
    begin(commands, VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT);
    return commands;
}

void commands_barrier(VkCommandBuffer commands)
{
    const VkPipelineStageFlags2 stages = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_2_HOST_BIT;
    const VkAccessFlags2 access = VK_ACCESS_2_MEMORY_READ_BIT | VK_ACCESS_2_MEMORY_WRITE_BIT;
    const VkMemoryBarrier2 barrier = {TYPE(MEMORY_BARRIER_2), NULL, stages, access, stages, access};
    vkCmdPipelineBarrier2(commands, &(VkDependencyInfo){TYPE(DEPENDENCY_INFO), .memoryBarrierCount = 1, &barrier});
}

void commands_submit(VkQueue queue, VkCommandBuffer ended, VkFence fence)
{
    const VkSubmitInfo submit = {TYPE(SUBMIT_INFO), .commandBufferCount = 1, &ended};
    assert_success(vkQueueSubmit(queue, 1, &submit, fence));
}

void commands_submit_and_wait(VkCommandBuffer ended)
{
    commands_submit(gpu.queues[0], ended, VK_NULL_HANDLE);
    assert_success(vkQueueWaitIdle(gpu.queues[0]));
}

void gpu_run(void)
{
    commands_barrier(gpu.commands);
    assert_success(vkEndCommandBuffer(gpu.commands));
    commands_submit_and_wait(gpu.commands);
    begin(gpu.commands, 0);
}

void stderr_capture(void)
{
    harness.captured = memfd_create("stderr", MFD_CLOEXEC);
    harness.saved_stderr = dup(STDERR_FILENO);
    if (harness.captured < 0 || harness.saved_stderr < 0)
        abort();
    dup2(harness.captured, STDERR_FILENO);
}

const char *stderr_release(void)
{
    static char text[1 << 16];
    dup2(harness.saved_stderr, STDERR_FILENO);
    ssize_t length = pread(harness.captured, text, sizeof text - 1, 0);
    text[MAX(length, 0)] = '\0';
    close(harness.saved_stderr);
    close(harness.captured);
    harness.saved_stderr = 0;
    return text;
}

void assert_one_line_with(const char *text, const char *part)
{
    const char *end = strchr(text, '\n');
    if (strncmp(text, "tuff: ", strlen("tuff: ")) != 0 || !end || end[1] || !strstr(text, part))
        fail_msg("expected one line with \"%s\", got \"%s\"", part, text);
}

/* A leak checker must still find the parent's objects after a child has set up its own. */
static volatile struct gpu inherited;

pid_t child_start(void (*run)(void))
{
    (void)fflush(NULL);
    pid_t child = fork();
    if (child == 0) {
        /* A failed assertion must end the child, not take it on to the next test. */
        setenv("CMOCKA_TEST_ABORT", "1", 1);
        inherited = gpu;
        run();
        _exit(0);
    }
    return child;
}

enum { NOT_ALLOWED = 77 };

void child_needs(bool allowed)
{
    if (!allowed)
        _exit(NOT_ALLOWED);
}

int child_status(pid_t child)
{
    int status = -1;
    assert_true(child > 0 && waitpid(child, &status, 0) == child);
    if (WIFEXITED(status) && WEXITSTATUS(status) == NOT_ALLOWED)
        skip();
    return status;
}

void child_check(pid_t child)
{
    assert_int_equal(child_status(child), 0);
}

int gpu_setup_checked(void **state)
{
    setenv("TUFF_CHECK", "1", 1);
    gpu_setup_unvalidated(state);
    return unsetenv("TUFF_CHECK");
}

const char *gpu_findings(void)
{
    stderr_capture();
    gpu_run();
    validation_complaints_take(); /* messengers hear of findings too */
    return stderr_release();
}
