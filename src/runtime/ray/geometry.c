#include "runtime/ray/geometry.h"

#include <float.h>

#include "runtime/image/texel.h"
#include "tuff/vulkan.h"
#include "util/log.h"

static void matrix_from_rows(float *columns, const void *given)
{
    VkTransformMatrixKHR rows;
    memcpy(&rows, given, sizeof rows);
    for (unsigned column = 0; column < 4; column++)
        for (unsigned row = 0; row < 3; row++)
            columns[3 * column + row] = rows.matrix[row][column];
}

static bool elements_fit(uint64_t room, uint64_t start, uint64_t count, uint64_t stride, uint64_t size)
{
    return size <= room && start <= room - size && (!stride || count - 1 <= (room - size - start) / stride);
}

/* For a range that is not empty. With indices, the highest that is believed is lowered to fit. */
static bool range_fits(struct placed_geometry *geometry, enum tree_kind kind,
                       const VkAccelerationStructureBuildRangeInfoKHR *range)
{
    struct geometry *given = &geometry->given;
    if (kind != TREE_TRIANGLES) {
        uint64_t size = kind == TREE_BOXES ? sizeof(VkAabbPositionsKHR) : given->stride;
        return elements_fit(given->data_room, range->primitiveOffset, geometry->count, given->stride, size);
    }
    uint64_t corners = UINT64_C(3) * geometry->count, size = formats[given->format].bytes;
    uint64_t first = range->firstVertex * given->stride;
    if (given->transform && !elements_fit(given->transform_room, range->transformOffset, 1, 0, sizeof(float[12])))
        return false;
    if (!given->index_bytes)
        return elements_fit(given->data_room, first + range->primitiveOffset, corners, given->stride, size);
    if (!elements_fit(given->data_room, first, 1, 0, size))
        return false;
    given->last_index = (uint32_t)MIN(given->last_index, (given->data_room - size - first) / MAX(given->stride, 1));
    return elements_fit(given->indices_room, range->primitiveOffset, corners, given->index_bytes, given->index_bytes);
}

static void apply_range(struct input *input, struct placed_geometry *geometry,
                        const VkAccelerationStructureBuildRangeInfoKHR *range)
{
    enum tree_kind kind = input->build->kind;
    struct geometry *given = &geometry->given;
    geometry->count = given->data ? MIN(range->primitiveCount, given->most) : 0;
    if (geometry->count && input->build->is_indirect && !range_fits(geometry, kind, range)) {
        input->faults |= INPUT_BAD_RANGE;
        geometry->count = 0;
    }
    if (!geometry->count)
        return;
    if (given->index_bytes)
        given->indices += range->primitiveOffset;
    else
        given->data += range->primitiveOffset;
    if (kind == TREE_TRIANGLES)
        given->data += range->firstVertex * given->stride;
    if (given->transform)
        matrix_from_rows(geometry->transform, given->transform + range->transformOffset);
}

void input_open(struct input *input, const struct tree_build *build)
{
    *input = (struct input){build, (struct placed_geometry *)build->scratch};
    for (uint32_t i = 0; i < build->geometry_count; i++) {
        struct placed_geometry *geometry = &input->geometries[i];
        VkAccelerationStructureBuildRangeInfoKHR range;
        memcpy(&range, build->ranges + (size_t)i * build->range_stride, sizeof range);
        *geometry = (struct placed_geometry){build->geometries[i], .first = (uint32_t)input->count};
        geometry->facts = (build->kind == TREE_BOXES ? TUFF_HIT_BOX : TUFF_HIT_TRIANGLE) |
                          (geometry->given.is_opaque ? TUFF_HIT_OPAQUE : 0) | i << TUFF_HIT_GEOMETRY_SHIFT;
        apply_range(input, geometry, &range);
        input->count += geometry->count;
    }
}

void input_report(const struct input *input)
{
    if (input->faults & INPUT_BAD_RANGE)
        log_line("an acceleration structure is built without the geometries whose ranges leave their buffers");
    if (input->faults & INPUT_BAD_INDEX)
        log_line("an acceleration structure is built without the triangles that have an index above maxVertex");
    if (input->faults & INPUT_UNKNOWN_STRUCTURE)
        log_line("an acceleration structure is built without the instances that refer to no live structure");
}

const struct placed_geometry *input_geometry_of(const struct input *input, uint32_t number)
{
    uint32_t low = 0;
    for (uint32_t high = input->build->geometry_count; high - low > 1;) {
        uint32_t middle = low + (high - low) / 2;
        if (input->geometries[middle].first <= number)
            low = middle;
        else
            high = middle;
    }
    return &input->geometries[low];
}

static struct box box_made_finite(struct box box)
{
    if (box_is_empty(box))
        return box_empty();
    const quad lowest = quad_of(-FLT_MAX), highest = quad_of(FLT_MAX);
    return (struct box){quad_min(quad_max(box.low, lowest), highest), quad_min(quad_max(box.high, lowest), highest)};
}

/* Triangles and boxes */

static inline uint64_t read_index(const struct geometry *geometry, uint64_t place)
{
    uint32_t word;
    uint16_t half;
    switch (geometry->index_bytes) {
    case sizeof word: memcpy(&word, geometry->indices + place * sizeof word, sizeof word); return word;
    case sizeof half: memcpy(&half, geometry->indices + place * sizeof half, sizeof half); return half;
    default: return place;
    }
}

static inline quad read_vertex(const struct placed_geometry *geometry, uint64_t index)
{
    const struct geometry *given = &geometry->given;
    const uint8_t *place = given->data + index * given->stride;
    union texel vertex;
    if (given->format == FORMAT_R32G32B32_SFLOAT)
        memcpy(vertex.f, place, sizeof(float[3]));
    else
        vertex = texel_decode(&formats[given->format], place, 0, 0);
    quad point = {vertex.f[0], vertex.f[1], vertex.f[2]};
    return given->transform ? transform_point(geometry->transform, point) : point;
}

struct box input_triangle(struct input *input, const struct placed_geometry *geometry, uint32_t primitive,
                          quad corners[3])
{
    struct box box = box_empty();
    bool is_active = primitive < geometry->count;
    for (unsigned i = 0; i < 3 && is_active; i++) {
        uint64_t index = read_index(&geometry->given, UINT64_C(3) * primitive + i);
        if (geometry->given.index_bytes && index > geometry->given.last_index) {
            input->faults |= INPUT_BAD_INDEX;
            is_active = false;
        } else {
            corners[i] = read_vertex(geometry, index);
            is_active = point_is_finite(corners[i]);
            box_add_point(&box, corners[i]);
        }
    }
    if (is_active)
        return box;
    corners[0] = corners[1] = corners[2] = quad_of(NAN);
    return box_empty();
}

struct box input_box(const struct placed_geometry *geometry, uint32_t primitive)
{
    if (primitive >= geometry->count)
        return box_empty();
    VkAabbPositionsKHR box;
    memcpy(&box, geometry->given.data + primitive * geometry->given.stride, sizeof box);
    return box_made_finite((struct box){{box.minX, box.minY, box.minZ}, {box.maxX, box.maxY, box.maxZ}});
}

/* Instances */

/* A matrix that has no inverse gets infinities or NaNs, and then rays miss the instance. */
static void matrix_invert(float *inverse, const float *matrix)
{
    double cofactors[3][3], determinant = 0;
    for (size_t column = 0; column < 3; column++) {
        const float *a = matrix + 3 * ((column + 1) % 3), *b = matrix + 3 * ((column + 2) % 3);
        for (unsigned row = 0; row < 3; row++)
            cofactors[column][row] =
                (double)a[(row + 1) % 3] * b[(row + 2) % 3] - (double)a[(row + 2) % 3] * b[(row + 1) % 3];
        determinant += matrix[3 * column] * cofactors[column][0];
    }
    for (unsigned row = 0; row < 3; row++) {
        double shift = 0;
        for (unsigned column = 0; column < 3; column++) {
            inverse[3 * column + row] = (float)(cofactors[row][column] / determinant);
            shift -= cofactors[row][column] / determinant * matrix[9 + column];
        }
        inverse[9 + row] = (float)shift;
    }
}

/* Each side gets a margin for the rounding here, and for that of the rays that go the other way. */
static struct box box_transformed(const float *matrix, struct box box)
{
    quad shift = quad_point(quad_load(matrix + 9)), size = quad_abs(shift);
    struct box result = {shift, shift};
    for (size_t column = 0; column < 3; column++) {
        quad along = quad_load(matrix + 3 * column), from = along * box.low[column], to = along * box.high[column];
        result.low += quad_min(from, to);
        result.high += quad_max(from, to);
        size += quad_max(quad_abs(from), quad_abs(to));
    }
    quad margin = quad_min(size, quad_of(FLT_MAX)) * 0x1p-21F;
    return (struct box){result.low - margin, result.high + margin};
}

/* The root's children give a tighter box than the whole would. An instance of nothing is a point at its origin. */
static struct box instance_bounds(const struct tuff_instance *record)
{
    const struct tree *tree = (const struct tree *)(uintptr_t)record->structure;
    struct box bounds = box_empty();
    for (unsigned i = 0; tree_is_bottom(tree) && i < TREE_WIDTH; i++) {
        struct box part = node_child_box(tree_nodes(tree), i);
        if (!box_is_empty(part))
            box_add(&bounds, box_transformed(record->object_to_world, part));
    }
    if (box_is_empty(bounds))
        box_add_point(&bounds, quad_load(record->object_to_world + 9));
    return box_made_finite(bounds);
}

/* The fields of VkAccelerationStructureInstanceKHR are bit-fields, whose order C leaves open. */
struct given_instance {
    VkTransformMatrixKHR transform;
    uint32_t index_and_mask, offset_and_flags;
    uint64_t reference;
};

static struct given_instance read_instance(const struct placed_geometry *geometry, uint32_t number)
{
    struct given_instance instance = {0};
    if (number >= geometry->count)
        return instance;
    const uint8_t *place = geometry->given.data + number * geometry->given.stride;
    if (geometry->given.has_pointers) {
        uint64_t address;
        memcpy(&address, place, sizeof address);
        place = (const uint8_t *)(uintptr_t)address;
    }
    if (place)
        memcpy(&instance, place, sizeof instance);
    return instance;
}

struct box input_instance(struct input *input, uint32_t number, struct tuff_instance *record)
{
    const struct given_instance given = read_instance(input->geometries, number);
    record->structure = given.reference ? directory_find(input->build->directory, given.reference).address : 0;
    if (given.reference && !record->structure)
        input->faults |= INPUT_UNKNOWN_STRUCTURE;
    record->index_and_mask = given.index_and_mask;
    record->offset_and_flags = given.offset_and_flags;
    memset(record->unused, 0, sizeof record->unused);
    matrix_from_rows(record->object_to_world, &given.transform);
    matrix_invert(record->world_to_object, record->object_to_world);
    return record->structure ? instance_bounds(record) : box_empty();
}
