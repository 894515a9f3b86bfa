/* Device memory: requirements, budget, and sharing by pointer and by file descriptor. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "mappings.h"
#include "tuff/abi.h"

enum { SIZE = 1 << 16 };

static VkPhysicalDeviceMemoryBudgetPropertiesEXT budget(VkPhysicalDevice physical)
{
    VkPhysicalDeviceMemoryBudgetPropertiesEXT answer = {TYPE(PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT)};
    VkPhysicalDeviceMemoryProperties2 properties = {TYPE(PHYSICAL_DEVICE_MEMORY_PROPERTIES_2), &answer};
    vkGetPhysicalDeviceMemoryProperties2(physical, &properties);
    assert_true(answer.heapBudget[0] > 0 && answer.heapBudget[0] <= properties.memoryProperties.memoryHeaps[0].size);
    return answer;
}

static void a_required_size_is_a_multiple_of_its_alignment(void **state)
{
    VkMemoryRequirements requirements;
    vkGetBufferMemoryRequirements(gpu.device, test_buffer_create(1026 * 1026 * 4 + 1).handle, &requirements);
    assert_true(requirements.size > 1026 * 1026 * 4);
    assert_int_equal(requirements.size % requirements.alignment, 0);
}

static void the_budget_follows_allocations(void **state)
{
    VkDeviceMemory memory;
    assert_success(
        vkAllocateMemory(gpu.device, &(VkMemoryAllocateInfo){TYPE(MEMORY_ALLOCATE_INFO), NULL, SIZE}, NULL, &memory));
    assert_int_equal(budget(gpu.physical).heapUsage[0], SIZE);
    vkFreeMemory(gpu.device, memory, NULL);
    assert_int_equal(budget(gpu.physical).heapUsage[0], 0);
}

static void memory_keeps_its_bytes_at_any_priority(void **state)
{
    const VkMemoryPriorityAllocateInfoEXT lowest = {TYPE(MEMORY_PRIORITY_ALLOCATE_INFO_EXT), .priority = 0};
    const VkMemoryAllocateInfo info = {TYPE(MEMORY_ALLOCATE_INFO), &lowest, SIZE};
    VkDeviceMemory memory;
    assert_success(vkAllocateMemory(gpu.device, &info, NULL, &memory));
    gpu_defer(vkFreeMemory, memory);
    uint8_t *bytes;
    assert_success(vkMapMemory(gpu.device, memory, 0, SIZE, 0, (void **)&bytes));
    bytes[SIZE - 1] = 7;
    DEVICE_FUNCTION(vkSetDeviceMemoryPriorityEXT)(gpu.device, memory, 1);
    assert_int_equal(bytes[SIZE - 1], 7);
}

static void the_budget_counts_what_other_instances_allocate(void **state)
{
    test_buffer_create(SIZE);
    const VkApplicationInfo application = {TYPE(APPLICATION_INFO), .apiVersion = VK_API_VERSION_1_1};
    const VkInstanceCreateInfo info = {TYPE(INSTANCE_CREATE_INFO), .pApplicationInfo = &application};
    VkInstance other;
    VkPhysicalDevice physical;
    assert_success(vkCreateInstance(&info, NULL, &other));
    assert_success(vkEnumeratePhysicalDevices(other, &(uint32_t){1}, &physical));
    assert_int_equal(budget(physical).heapUsage[0], SIZE);
    vkDestroyInstance(other, NULL);
}

static void more_than_the_heap_is_refused(void **state)
{
    VkPhysicalDeviceMemoryProperties properties;
    vkGetPhysicalDeviceMemoryProperties(gpu.physical, &properties);
    test_buffer_create(SIZE);
    const VkDeviceSize sizes[] = {properties.memoryHeaps[0].size, UINT64_MAX - 100};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        const VkMemoryAllocateInfo info = {TYPE(MEMORY_ALLOCATE_INFO), NULL, sizes[i]};
        assert_int_equal(vkAllocateMemory(gpu.device, &info, NULL, &(VkDeviceMemory){0}),
                         VK_ERROR_OUT_OF_DEVICE_MEMORY);
    }
    assert_int_equal(budget(gpu.physical).heapUsage[0], SIZE);
}

static void new_memory_of_every_type_and_size_is_zero_and_aligned(void **state)
{
    static const VkDeviceSize sizes[] = {1, 4096, (2 << 20) - 1, 2 << 20, (6 << 20) + 4};
    for (uint32_t type = 0; type < 2; type++) {
        for (size_t i = 0; i < COUNT_OF(sizes); i++) {
            void *mapped = NULL;
            test_memory_create((VkMemoryRequirements){sizes[i], 1, 1U << type}, &mapped);
            const uint8_t *bytes = mapped;
            assert_int_equal((uintptr_t)bytes % 64, 0);
            assert_int_equal(bytes[0] | bytes[sizes[i] - 1] | bytes[sizes[i] + TUFF_READABLE_SLACK - 1],
                             0); /* the slack too */
        }
    }
}

struct allocation {
    VkDeviceMemory memory;
    uint8_t *bytes;
};

static struct allocation allocate_mapped(VkDeviceSize size, uint32_t type)
{
    struct allocation made;
    const VkMemoryAllocateInfo info = {TYPE(MEMORY_ALLOCATE_INFO), NULL, size, type};
    assert_success(vkAllocateMemory(gpu.device, &info, NULL, &made.memory));
    assert_success(vkMapMemory(gpu.device, made.memory, 0, VK_WHOLE_SIZE, 0, (void **)&made.bytes));
    return made;
}

static bool is_all(const uint8_t *bytes, size_t size, uint8_t value)
{
    return bytes[0] == value && memcmp(bytes, bytes + 1, size - 1) == 0;
}

static void neighbouring_allocations_keep_their_bytes_and_a_reused_one_is_zero(void **state)
{
    enum { COUNT = 9 };
    for (uint32_t type = 0; type < 2; type++) {
        for (VkDeviceSize size = 1; size < 5 << 20; size = size * 3 + 1) {
            struct allocation made[COUNT];
            for (int i = 0; i < COUNT; i++) {
                made[i] = allocate_mapped(size, type);
                memset(made[i].bytes, i + 1, size);
            }
            for (int i = 1; i < COUNT; i += 2) {
                vkFreeMemory(gpu.device, made[i].memory, NULL);
                made[i] = allocate_mapped(size, type);
            }
            for (int i = 0; i < COUNT; i++) {
                assert_true(is_all(made[i].bytes, size, i % 2 ? 0 : i + 1));
                vkFreeMemory(gpu.device, made[i].memory, NULL);
            }
        }
    }
}

/* Freeing every other one would cut a run of separate mappings into as many pieces. */
static void as_many_allocations_as_the_limit_says_take_few_mappings_and_give_them_back(void **state)
{
    enum { FEW = 200 }; /* the C library's heap, or a sanitizer's, grows too */
    VkPhysicalDeviceProperties properties;
    vkGetPhysicalDeviceProperties(gpu.physical, &properties);
    uint32_t count = properties.limits.maxMemoryAllocationCount;
    VkDeviceMemory *memories = calloc(count, sizeof *memories);
    uint64_t before = count_mappings();
    for (uint32_t i = 0; i < count; i++)
        memories[i] = allocate_mapped(i % 64 < 4 ? 5000 : 100, i / 2 % 2).memory;
    for (uint32_t first = 0; first < 2; first++) {
        for (uint32_t i = first; i < count; i += 2)
            vkFreeMemory(gpu.device, memories[i], NULL);
        assert_true(count_mappings() < before + (first ? FEW / 10 : FEW));
    }
    free(memories);
}

/* A buffer that can be bound to memory of a handle type. */
static VkBuffer external_buffer(VkExternalMemoryHandleTypeFlagBits type, uint32_t *memory_types)
{
    const VkExternalMemoryBufferCreateInfo external = {TYPE(EXTERNAL_MEMORY_BUFFER_CREATE_INFO), NULL, type};
    const VkBufferCreateInfo info = {TYPE(BUFFER_CREATE_INFO), &external, .size = SIZE,
                                     VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer;
    assert_success(vkCreateBuffer(gpu.device, &info, NULL, &buffer));
    gpu_defer(vkDestroyBuffer, buffer);
    VkMemoryRequirements requirements;
    vkGetBufferMemoryRequirements(gpu.device, buffer, &requirements);
    *memory_types &= requirements.memoryTypeBits;
    return buffer;
}

static VkDeviceMemory allocate(const void *chain, uint32_t memory_types)
{
    const VkMemoryAllocateInfo info = {TYPE(MEMORY_ALLOCATE_INFO), chain, SIZE, (uint32_t)__builtin_ctz(memory_types)};
    VkDeviceMemory memory;
    assert_success(vkAllocateMemory(gpu.device, &info, NULL, &memory));
    gpu_defer(vkFreeMemory, memory);
    return memory;
}

static void fill_through(VkBuffer buffer, VkDeviceMemory memory)
{
    assert_success(vkBindBufferMemory(gpu.device, buffer, memory, 0));
    vkCmdFillBuffer(gpu.commands, buffer, 0, SIZE, 77);
    gpu_run();
}

static void the_device_writes_to_imported_host_memory(void **state)
{
    const VkExternalMemoryHandleTypeFlagBits type = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT;
    static _Alignas(SIZE) uint32_t words[SIZE / 4];
    VkMemoryHostPointerPropertiesEXT properties = {TYPE(MEMORY_HOST_POINTER_PROPERTIES_EXT)};
    assert_success(DEVICE_FUNCTION(vkGetMemoryHostPointerPropertiesEXT)(gpu.device, type, words, &properties));
    VkBuffer buffer = external_buffer(type, &properties.memoryTypeBits);
    const VkImportMemoryHostPointerInfoEXT import = {TYPE(IMPORT_MEMORY_HOST_POINTER_INFO_EXT), NULL, type, words};
    fill_through(buffer, allocate(&import, properties.memoryTypeBits));
    assert_int_equal(words[SIZE / 4 - 1], 77);
}

static void memory_imported_by_file_descriptor_is_the_exported_memory(void **state)
{
    const VkExternalMemoryHandleTypeFlagBits type = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT;
    uint32_t memory_types = UINT32_MAX;
    VkBuffer buffer = external_buffer(type, &memory_types);
    VkDeviceMemory exported =
        allocate(&(VkExportMemoryAllocateInfo){TYPE(EXPORT_MEMORY_ALLOCATE_INFO), NULL, type}, memory_types);
    VkImportMemoryFdInfoKHR import = {TYPE(IMPORT_MEMORY_FD_INFO_KHR), NULL, type};
    const VkMemoryGetFdInfoKHR which = {TYPE(MEMORY_GET_FD_INFO_KHR), NULL, exported, type};
    assert_success(DEVICE_FUNCTION(vkGetMemoryFdKHR)(gpu.device, &which, &import.fd));
    fill_through(buffer, allocate(&import, memory_types));
    void *mapped = NULL;
    assert_success(vkMapMemory(gpu.device, exported, SIZE - 4, 4, 0, &mapped));
    assert_int_equal(*(uint32_t *)mapped, 77);
}

static void a_file_that_is_too_small_is_refused_and_stays_the_callers(void **state)
{
    const VkImportMemoryFdInfoKHR import = {TYPE(IMPORT_MEMORY_FD_INFO_KHR), NULL,
                                            VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT, memfd_create("small", 0)};
    const VkMemoryAllocateInfo info = {TYPE(MEMORY_ALLOCATE_INFO), &import, SIZE, 1};
    stderr_capture();
    assert_int_equal(vkAllocateMemory(gpu.device, &info, NULL, &(VkDeviceMemory){0}), VK_ERROR_INVALID_EXTERNAL_HANDLE);
    assert_one_line_with(stderr_release(), "is not exported memory");
    assert_int_equal(close(import.fd), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(a_required_size_is_a_multiple_of_its_alignment),
        GPU_TEST(the_budget_follows_allocations),
        GPU_TEST(memory_keeps_its_bytes_at_any_priority),
        GPU_TEST(the_budget_counts_what_other_instances_allocate),
        UNVALIDATED_TEST(more_than_the_heap_is_refused),
        GPU_TEST(new_memory_of_every_type_and_size_is_zero_and_aligned),
        GPU_TEST(the_device_writes_to_imported_host_memory),
        GPU_TEST(memory_imported_by_file_descriptor_is_the_exported_memory),
        UNVALIDATED_TEST(a_file_that_is_too_small_is_refused_and_stays_the_callers),
        UNVALIDATED_TEST(neighbouring_allocations_keep_their_bytes_and_a_reused_one_is_zero),
        UNVALIDATED_TEST(as_many_allocations_as_the_limit_says_take_few_mappings_and_give_them_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
