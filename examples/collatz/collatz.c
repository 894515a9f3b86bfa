/* Device-driven work: which number below a million takes longest to reach 1 under the Collatz rule?
 *
 * Each round advances the numbers that are still under way, compacts the survivors into the other of two lists, and
 * counts there the workgroups that the next round needs. The host records all rounds at once, by address, and never
 * learns how long a list is. */
#include <stdio.h>
#include <stdlib.h>

#include "example.h"
#include "tuff/vulkan.h" /* for Vulkan headers that predate the extension */

#include "advance.comp.h"

enum { NUMBERS = 1000000, ROUNDS = 10, WORKGROUP = 64 };

struct entry {
    uint64_t value;
    uint32_t start, steps;
};

/* The entries follow it. */
struct list {
    VkDispatchIndirectCommand grid; /* enough for `length` entries */
    uint32_t length;
};

int main(void)
{
    VkPhysicalDeviceDeviceAddressCommandsFeaturesKHR by_address = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_ADDRESS_COMMANDS_FEATURES_KHR, NULL, VK_TRUE};
    VkPhysicalDeviceFeatures2 features = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, &by_address, {.shaderInt64 = VK_TRUE}};
    struct example example =
        example_open_with((const char *[]){VK_KHR_DEVICE_ADDRESS_COMMANDS_EXTENSION_NAME, NULL}, &features);
    PFN_vkCmdDispatchIndirect2KHR dispatch =
        (PFN_vkCmdDispatchIndirect2KHR)vkGetDeviceProcAddr(example.device, "vkCmdDispatchIndirect2KHR");
    PFN_vkCmdUpdateMemoryKHR update =
        (PFN_vkCmdUpdateMemoryKHR)vkGetDeviceProcAddr(example.device, "vkCmdUpdateMemoryKHR");

    size_t size = sizeof(struct list) + NUMBERS * sizeof(struct entry);
    struct buffer lists[] = {example_buffer(&example, size), example_buffer(&example, size)};
    struct buffer record = example_buffer(&example, sizeof(uint32_t));
    struct list *first = lists[0].data;
    *first = (struct list){{NUMBERS / WORKGROUP, 1, 1}, NUMBERS - 1};
    for (uint32_t number = 1; number < NUMBERS; number++)
        ((struct entry *)(first + 1))[number - 1] = (struct entry){number, number};

    VkPipeline advance = example_kernel(&example, advance_spirv, sizeof advance_spirv);
    vkCmdBindPipeline(example.commands, VK_PIPELINE_BIND_POINT_COMPUTE, advance);
    for (int round = 0; round < ROUNDS; round++) {
        const VkDeviceAddress from = lists[round % 2].address, to = lists[1 - round % 2].address;
        const struct list empty = {{0, 1, 1}};
        update(example.commands, &(VkDeviceAddressRangeKHR){to, sizeof empty}, 0, sizeof empty, &empty);
        example_barrier(&example);
        const VkDeviceAddress arguments[] = {from, to, record.address};
        vkCmdPushConstants(example.commands, example.layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof arguments,
                           arguments);
        dispatch(example.commands, &(VkDispatchIndirect2InfoKHR){VK_STRUCTURE_TYPE_DISPATCH_INDIRECT_2_INFO_KHR,
                                                                 NULL,
                                                                 {from, sizeof empty.grid}});
        example_barrier(&example);
    }

    double start = example_milliseconds();
    example_run(&example);
    uint32_t best = *(const uint32_t *)record.data;
    uint32_t left = ((const struct list *)lists[ROUNDS % 2].data)->length;
    printf("%u takes %u steps, the most below %d (%.1f ms on %s)\n", best & 0xfffff, best >> 20, NUMBERS,
           example_milliseconds() - start, example.device_name);

    vkDestroyPipeline(example.device, advance, NULL);
    example_free_buffer(&example, lists[0]);
    example_free_buffer(&example, lists[1]);
    example_free_buffer(&example, record);
    example_close(&example);
    return left == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
