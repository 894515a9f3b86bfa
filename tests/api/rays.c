/* Acceleration structures and ray queries. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "ray_scene.h"

#define BUILD VK_BUILD_ACCELERATION_STRUCTURE_MODE_BUILD_KHR

enum { SIDE = 16, GRID_TRIANGLES = 2 * SIDE * SIDE };

/* Squares of side 1 at z = 0, row by row. The first triangle of each is the half with x > y. */
static struct test_structure grid_create(void)
{
    static const float corners[6][2] = {{0, 0}, {1, 0}, {1, 1}, {0, 0}, {1, 1}, {0, 1}};
    struct test_structure grid = structure_create(VK_GEOMETRY_TYPE_TRIANGLES_KHR, GRID_TRIANGLES);
    for (size_t i = 0; i < 3L * GRID_TRIANGLES; i++) {
        size_t column = i / 6 % SIDE, row = i / 6 / SIDE;
        grid.input.floats[3 * i] = (float)column + corners[i % 6][0];
        grid.input.floats[3 * i + 1] = (float)row + corners[i % 6][1];
    }
    return grid;
}

static void expect_grid(const struct test_structure *scene)
{
    struct test_hit hit = closest_hit(scene, ray_through(3.75F, 2.25F));
    assert_true(hit.t == 2);
    assert_int_equal(hit.primitive, 2 * (2 * SIDE + 3));
    assert_true(closest_hit(scene, ray_through(-1, 2)).t == -1);
}

static struct test_structure scene_of_built(const struct test_structure *part)
{
    struct test_structure scene = structure_create(VK_GEOMETRY_TYPE_INSTANCES_KHR, 1);
    structure_place(&scene, 0, part, 0);
    structure_build(&scene, BUILD);
    return scene;
}

static const char *counting_shader(void)
{
    return RAY_SHADER(begin(); while (rayQueryProceedEXT(query)) hit.candidates++;);
}

static void a_ray_through_a_shared_edge_or_vertex_hits_once(void **state)
{
    enum { STEPS = 2 * SIDE - 1, RAYS = 2 * STEPS * STEPS };
    static struct test_ray rays[RAYS];
    uint32_t seed = 1;
    for (uint32_t i = 0; i < RAYS; i++) {
        uint32_t column = i % STEPS + 1, row = i / STEPS % STEPS + 1;
        rays[i] = ray_through((float)column / 2, (float)row / 2);
        for (int axis = 0; i >= RAYS / 2 && axis < 2; axis++) {
            rays[i].direction[axis] = 4 * random_unit(&seed) - 2;
            rays[i].origin[axis] -= 2 * rays[i].direction[axis];
        }
    }
    const struct test_structure grid = grid_create(), scene = structure_build_scene(&grid);
    const struct test_hit *hits = rays_record(counting_shader(), scene.handle, rays, RAYS);
    gpu_run();
    for (uint32_t i = 0; i < RAYS; i++)
        assert_int_equal(hits[i].candidates, 1);
}

static void coincident_degenerate_and_endless_triangles_are_harmless(void **state)
{
    enum { EACH = 3000, KINDS = 5 };
    static const float kinds[KINDS - 1][9] = {
        {0, 0, 0, 1, 0, 0, 0, 1, 0},
        {0.25F, 0.25F, 0, 0.25F, 0.25F, 0, 0.25F, 0.25F, 0},
        {NAN, 0, 0, NAN, 0, 0, NAN, 1, 0},
        {5, INFINITY, 0, FLT_MAX, NAN, 0, 6, -FLT_MAX, 0},
    };
    struct test_structure part = structure_create(VK_GEOMETRY_TYPE_TRIANGLES_KHR, KINDS * EACH);
    for (size_t i = 0; i < part.count; i++) {
        /* The last kind doubles its distance each time, so that a tree by area would be a chain. */
        float x = ldexpf(2, (int)(i % 120));
        const float far_off[9] = {x, 0, 0, x, 1, 0, x, 0, 1};
        memcpy(&part.input.floats[9 * i], i / EACH < KINDS - 1 ? kinds[i / EACH] : far_off, sizeof far_off);
    }
    const struct test_structure scene = structure_build_scene(&part);
    const struct test_ray rays[] = {ray_through(0.25F, 0.25F),
                                    {{1.5F, 0.25F, 0.25F}, 0, {1, 0, 0}, 5},
                                    {{NAN, 0, 0}, 0, {0, 0, 1}, 1},
                                    {{0, 0, 0}, 0, {0, 0, 0}, INFINITY}};
    const struct test_hit *hits = rays_record(counting_shader(), scene.handle, rays, COUNT_OF(rays));
    gpu_run();
    assert_int_equal(hits[0].candidates, EACH);
    assert_int_equal(hits[1].candidates, 2 * EACH / 120);
    assert_int_equal(hits[2].candidates + hits[3].candidates, 0);
}

static void boxes_instances_and_positions_reach_the_shader(void **state)
{
    const struct test_structure grid = grid_create(), boxes = structure_create(VK_GEOMETRY_TYPE_AABBS_KHR, 2);
    memcpy(boxes.input.bytes, (VkAabbPositionsKHR[]){{0, 0, -1, 1, 1, 1}, {2, 0, -1, 3, 1, 1}}, sizeof(float[12]));
    const struct test_structure scene = structure_create(VK_GEOMETRY_TYPE_INSTANCES_KHR, 3);
    structure_place(&scene, 0, &grid, 100);
    structure_place(&scene, 2, &boxes, -10);
    structure_build(&grid, BUILD);
    structure_build(&boxes, BUILD);
    structure_build(&scene, BUILD);
    struct test_hit hit = closest_hit(&scene, ray_through(-7.5F, 0.5F));
    assert_true(hit.t == 1 && hit.primitive == 1 && hit.instance == 2);

    const struct test_ray ray = ray_through(105.75F, 7.25F);
    const struct test_hit *corner = rays_record(
        RAY_SHADER(begin(); rayQueryProceedEXT(query); vec3 corners[3];
                   rayQueryGetIntersectionTriangleVertexPositionsEXT(query, false, corners);
                   hit = Hit(rayQueryGetIntersectionBarycentricsEXT(query, false).y, uint(corners[2].x),
                             uint(corners[2].y), uint(rayQueryGetIntersectionObjectToWorldEXT(query, false)[3].x));),
        scene.handle, &ray, 1);
    gpu_run();
    assert_true(corner->t == 0.25F && corner->primitive == 6 && corner->instance == 8 && corner->candidates == 100);
}

static uint64_t ask_size(const struct test_structure *structure, VkQueryType type)
{
    uint64_t size = 0;
    gpu_run();
    assert_success(DEVICE_FUNCTION(vkWriteAccelerationStructuresPropertiesKHR)(gpu.device, 1, &structure->handle, type,
                                                                               sizeof size, &size, sizeof size));
    return size;
}

static void a_compacted_copy_is_smaller_and_stands_alone(void **state)
{
    const struct test_structure grid = grid_create();
    structure_build(&grid, BUILD);
    uint64_t size = ask_size(&grid, VK_QUERY_TYPE_ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR);
    assert_true(size < grid.storage.size);
    const struct test_structure compact = structure_create_like(&grid, size);
    const VkCopyAccelerationStructureInfoKHR copy = {TYPE(COPY_ACCELERATION_STRUCTURE_INFO_KHR), NULL, grid.handle,
                                                     compact.handle, VK_COPY_ACCELERATION_STRUCTURE_MODE_COMPACT_KHR};
    DEVICE_FUNCTION(vkCmdCopyAccelerationStructureKHR)(gpu.commands, &copy);
    gpu_run();
    memset(grid.storage.bytes, 0xff, grid.storage.size);
    const struct test_structure scene = scene_of_built(&compact);
    expect_grid(&scene);
}

static void builds_may_be_on_the_host_or_indirect(void **state)
{
    struct test_structure grid = grid_create();
    VkAccelerationStructureBuildGeometryInfoKHR info = structure_build_info(&grid, BUILD);
    const VkAccelerationStructureBuildRangeInfoKHR *range = &(VkAccelerationStructureBuildRangeInfoKHR){grid.count};
    assert_success(DEVICE_FUNCTION(vkBuildAccelerationStructuresKHR)(gpu.device, NULL, 1, &info, &range));

    const struct test_structure scene = structure_create(VK_GEOMETRY_TYPE_INSTANCES_KHR, 2);
    structure_place(&scene, 0, &grid, 0);
    structure_place(&scene, 1, &grid, -SIDE); /* which the count leaves out */
    const struct test_buffer ranges = test_buffer_create(sizeof *range);
    ranges.words[0] = 1;
    info = structure_build_info(&scene, BUILD);
    const uint32_t *most = &scene.count;
    DEVICE_FUNCTION(vkCmdBuildAccelerationStructuresIndirectKHR)(gpu.commands, 1, &info, &ranges.address,
                                                                 &(uint32_t){sizeof *range}, &most);
    commands_barrier(gpu.commands);
    expect_grid(&scene);
}

static void restore(const struct test_buffer *saved, const struct test_structure *into)
{
    const VkCopyMemoryToAccelerationStructureInfoKHR info = {TYPE(COPY_MEMORY_TO_ACCELERATION_STRUCTURE_INFO_KHR),
                                                             NULL,
                                                             {saved->address},
                                                             into->handle,
                                                             VK_COPY_ACCELERATION_STRUCTURE_MODE_DESERIALIZE_KHR};
    DEVICE_FUNCTION(vkCmdCopyMemoryToAccelerationStructureKHR)(gpu.commands, &info);
    gpu_run();
}

static void a_serialised_structure_comes_back_and_a_damaged_one_is_missed(void **state)
{
    const struct test_structure grid = grid_create();
    structure_build(&grid, BUILD);
    const struct test_buffer saved =
        test_buffer_create(ask_size(&grid, VK_QUERY_TYPE_ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR));
    const VkCopyAccelerationStructureToMemoryInfoKHR info = {TYPE(COPY_ACCELERATION_STRUCTURE_TO_MEMORY_INFO_KHR),
                                                             NULL,
                                                             grid.handle,
                                                             {saved.address},
                                                             VK_COPY_ACCELERATION_STRUCTURE_MODE_SERIALIZE_KHR};
    DEVICE_FUNCTION(vkCmdCopyAccelerationStructureToMemoryKHR)(gpu.commands, &info);
    gpu_run();
    const struct test_structure restored = structure_create_like(&grid, grid.storage.size);
    restore(&saved, &restored);
    const struct test_structure scene = scene_of_built(&restored);
    expect_grid(&scene);

    /* The format's identity, the two sizes and the count of instances; then ever further into the tree. */
    for (size_t byte = VK_UUID_SIZE; byte < saved.size; byte += byte < 160 ? 7 : byte / 2) {
        saved.bytes[byte] ^= 0x40;
        stderr_capture();
        restore(&saved, &restored);
        assert_one_line_with(stderr_release(), "structure");
        assert_true(closest_hit(&scene, ray_through(3.75F, 2.25F)).t == -1);
        saved.bytes[byte] ^= 0x40;
    }
}

static void expect_finding(const char *shader, const struct test_structure *scene, struct test_ray ray,
                           const char *words)
{
    rays_record(shader, scene->handle, &ray, 1);
    const char *findings = gpu_findings();
    if (!strstr(findings, words))
        fail_msg("no \"%s\" in: %s", words, findings);
}

static void check_mode_reports_bad_rays_states_and_structures(void **state)
{
    const struct test_structure grid = grid_create(), scene = structure_build_scene(&grid);
    const struct test_ray ray = ray_through(3.75F, 2.25F);
    rays_record(closest_hit_shader(), scene.handle, &ray, 1);
    assert_string_equal(gpu_findings(), "");

    expect_finding(counting_shader(), &scene, (struct test_ray){.near = 2, .far = 1}, "check: ray:");
    expect_finding(RAY_SHADER(begin(); rayQueryConfirmIntersectionEXT(query);), &scene, ray, "check: ray:");
    const struct test_structure unbuilt = structure_create_like(&scene, scene.storage.size);
    expect_finding(closest_hit_shader(), &unbuilt, ray, "built");

    VkAccelerationStructureKHR doomed;
    const VkAccelerationStructureCreateInfoKHR info = {TYPE(ACCELERATION_STRUCTURE_CREATE_INFO_KHR),
                                                       .buffer = unbuilt.storage.handle, .size = unbuilt.storage.size};
    assert_success(DEVICE_FUNCTION(vkCreateAccelerationStructureKHR)(gpu.device, &info, NULL, &doomed));
    rays_record(RAY_SHADER(begin(); hit.candidates = uint(rayQueryProceedEXT(query));), doomed, &ray, 1);
    DEVICE_FUNCTION(vkDestroyAccelerationStructureKHR)(gpu.device, doomed, NULL);
    assert_non_null(strstr(gpu_findings(), "destroyed"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(a_ray_through_a_shared_edge_or_vertex_hits_once),
        GPU_TEST(coincident_degenerate_and_endless_triangles_are_harmless),
        GPU_TEST(boxes_instances_and_positions_reach_the_shader),
        GPU_TEST(a_compacted_copy_is_smaller_and_stands_alone),
        UNVALIDATED_TEST(builds_may_be_on_the_host_or_indirect),
        UNVALIDATED_TEST(a_serialised_structure_comes_back_and_a_damaged_one_is_missed),
        CHECKED_TEST(check_mode_reports_bad_rays_states_and_structures),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
