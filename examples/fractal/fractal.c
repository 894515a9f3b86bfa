/* Draws a corner of the Mandelbrot set, spending extra samples only where the picture needs them.
 *
 *   sketch.comp   one sample for every pixel
 *   find.comp     lists the pixels that differ from their neighbours, and counts the workgroups they need
 *   refine.comp   samples those pixels again; vkCmdDispatchIndirect takes its size from that count
 *
 * All three go into one command buffer: the host learns the count only afterwards. */
#include <stdio.h>

#include "example.h"

#include "find.comp.h"
#include "refine.comp.h"
#include "sketch.comp.h"

enum { WIDTH = 1440, HEIGHT = 900, GROUP_SIZE = 64 };

/* These two match the blocks in scene.glsl. */
struct rough_pixels {
    VkDispatchIndirectCommand groups;
    uint32_t count;
    uint32_t indices[WIDTH * HEIGHT];
};

struct arguments {
    VkDeviceAddress picture, rough;
    uint32_t width, height;
};

int main(int argc, char **argv)
{
    if (argc > 2 || (argc == 2 && argv[1][0] == '-')) {
        fputs("usage: fractal [OUTPUT.png]\n", stderr);
        return 2;
    }
    const char *path = argc == 2 ? argv[1] : "fractal.png";
    struct example example = example_open();
    struct buffer picture = example_buffer(&example, sizeof(uint32_t[WIDTH * HEIGHT]));
    struct buffer list = example_buffer(&example, sizeof(struct rough_pixels));
    struct rough_pixels *rough = list.data;
    rough->groups = (VkDispatchIndirectCommand){0, 1, 1};

    double start = example_milliseconds();
    VkPipeline sketch = example_kernel(&example, sketch_spirv, sizeof sketch_spirv);
    VkPipeline find = example_kernel(&example, find_spirv, sizeof find_spirv);
    VkPipeline refine = example_kernel(&example, refine_spirv, sizeof refine_spirv);
    double compiled = example_milliseconds();

    VkCommandBuffer commands = example.commands;
    struct arguments arguments = {picture.address, list.address, WIDTH, HEIGHT};
    vkCmdPushConstants(commands, example.layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof arguments, &arguments);
    uint32_t groups_in_row = (WIDTH + GROUP_SIZE - 1) / GROUP_SIZE;

    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, sketch);
    vkCmdDispatch(commands, groups_in_row, HEIGHT, 1);
    example_barrier(&example);

    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, find);
    vkCmdDispatch(commands, groups_in_row, HEIGHT, 1);
    example_barrier(&example);

    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, refine);
    vkCmdDispatchIndirect(commands, list.handle, offsetof(struct rough_pixels, groups));
    example_barrier(&example);

    example_run(&example);
    double drawn = example_milliseconds();

    example_write_png(path, picture.data, WIDTH, HEIGHT);
    printf("Device:   %s\n", example.device_name);
    printf("Compiled: 3 shaders in %.0f ms\n", compiled - start);
    printf("Drew:     %d x %d pixels in %.0f ms\n", WIDTH, HEIGHT, drawn - compiled);
    printf("Refined:  %u pixels, by an indirect dispatch of %u workgroups\n", rough->count, rough->groups.x);
    printf("Wrote:    %s\n", path);

    vkDestroyPipeline(example.device, sketch, NULL);
    vkDestroyPipeline(example.device, find, NULL);
    vkDestroyPipeline(example.device, refine, NULL);
    example_free_buffer(&example, picture);
    example_free_buffer(&example, list);
    example_close(&example);
    return 0;
}
