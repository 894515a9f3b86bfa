/* Traces light through a room of boxes, each an instance of one cube, and writes the picture.
 *
 * usage: path_tracer [PICTURE.png [SAMPLES]] */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "structures.h"

/* The shader, compiled at build time. */
#include "paths.comp.h"

enum { SIDE = 512, WORKGROUP_SIDE = 8, CORNERS = 8, TRIANGLES = 12 };

/* In the order of the shader's table. */
enum material { WHITE, RED, GREEN, MIRROR, LAMP };

static const struct box {
    float centre[3], half_size[3];
    float turn; /* about the vertical, in radians */
    enum material material;
} boxes[] = {
    {{0, -1.1F, 0}, {1.2F, 0.1F, 1.2F}, 0, WHITE},
    {{0, 1.1F, 0}, {1.2F, 0.1F, 1.2F}, 0, WHITE},
    {{0, 0, -1.1F}, {1.2F, 1.2F, 0.1F}, 0, WHITE},
    {{-1.1F, 0, 0}, {0.1F, 1.2F, 1.2F}, 0, RED},
    {{1.1F, 0, 0}, {0.1F, 1.2F, 1.2F}, 0, GREEN},
    {{0, 1, 0}, {0.5F, 0.01F, 0.5F}, 0, LAMP},
    {{-0.35F, -0.4F, -0.3F}, {0.3F, 0.6F, 0.3F}, 0.45F, MIRROR},
    {{0.38F, -0.7F, 0.35F}, {0.3F, 0.3F, 0.3F}, -0.3F, WHITE},
};

enum { BOXES = sizeof boxes / sizeof *boxes };

/* Triangles 2n and 2n + 1 face along axis n / 2, which the shader relies on. */
static void write_cube(float (*corners)[3], uint32_t *indices)
{
    static const uint32_t faces[3 * TRIANGLES] = {0, 2, 6, 0, 6, 4, 1, 3, 7, 1, 7, 5, 0, 1, 5, 0, 5, 4,
                                                  2, 3, 7, 2, 7, 6, 0, 1, 3, 0, 3, 2, 4, 5, 7, 4, 7, 6};
    for (int corner = 0; corner < CORNERS; corner++)
        for (int axis = 0; axis < 3; axis++)
            corners[corner][axis] = corner >> axis & 1 ? 1 : -1;
    memcpy(indices, faces, sizeof faces);
}

static VkAccelerationStructureInstanceKHR place(const struct box *box, VkDeviceAddress cube)
{
    const float *at = box->centre, *size = box->half_size, c = cosf(box->turn), s = sinf(box->turn);
    return (VkAccelerationStructureInstanceKHR){
        {{{c * size[0], 0, s * size[2], at[0]}, {0, size[1], 0, at[1]}, {-s * size[0], 0, c * size[2], at[2]}}},
        .instanceCustomIndex = box->material,
        .mask = 0xff,
        .accelerationStructureReference = cube,
    };
}

int main(int argc, char **argv)
{
    const char *path = argc > 1 ? argv[1] : "path_tracer.png";
    long samples = argc > 2 ? strtol(argv[2], NULL, 10) : 64;
    if (samples < 1 || samples > UINT16_MAX) {
        fprintf(stderr, "path_tracer: SAMPLES is a number from 1 to %d\n", UINT16_MAX);
        return EXIT_FAILURE;
    }
    struct example example = example_open_for_rays();

    struct buffer corners = example_geometry_buffer(&example, sizeof(float[CORNERS][3]));
    struct buffer indices = example_geometry_buffer(&example, sizeof(uint32_t[TRIANGLES][3]));
    write_cube(corners.data, indices.data);
    struct structure cube = example_mesh(&example, corners, CORNERS, indices, TRIANGLES);
    example_build(&example, &cube);

    struct buffer instances = example_geometry_buffer(&example, sizeof(VkAccelerationStructureInstanceKHR[BOXES]));
    for (int i = 0; i < BOXES; i++)
        ((VkAccelerationStructureInstanceKHR *)instances.data)[i] = place(&boxes[i], cube.address);
    struct structure room = example_scene(&example, instances, BOXES);
    example_build(&example, &room);

    struct buffer picture = example_buffer(&example, sizeof(uint32_t[SIDE][SIDE]));
    const struct {
        VkDeviceAddress room, picture;
        uint32_t samples;
    } arguments = {room.address, picture.address, (uint32_t)samples};
    VkPipeline paths = example_kernel(&example, paths_spirv, sizeof paths_spirv);
    vkCmdBindPipeline(example.commands, VK_PIPELINE_BIND_POINT_COMPUTE, paths);
    vkCmdPushConstants(example.commands, example.layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof arguments, &arguments);
    vkCmdDispatch(example.commands, SIDE / WORKGROUP_SIDE, SIDE / WORKGROUP_SIDE, 1);
    example_barrier(&example);
    double start = example_milliseconds();
    example_run(&example);
    printf("%ld paths for each pixel took %.0f ms on %s; see %s\n", samples, example_milliseconds() - start,
           example.device_name, path);
    example_write_png(path, picture.data, SIDE, SIDE);

    vkDestroyPipeline(example.device, paths, NULL);
    example_free_structure(&example, &room);
    example_free_structure(&example, &cube);
    const struct buffer buffers[] = {corners, indices, instances, picture};
    for (size_t i = 0; i < sizeof buffers / sizeof *buffers; i++)
        example_free_buffer(&example, buffers[i]);
    example_close(&example);
    return EXIT_SUCCESS;
}
