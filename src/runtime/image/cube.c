/* Face `2 * axis` lies on the positive side of an axis, and the next face on the negative side. */
#include "runtime/image/cube.h"

#include <math.h>
#include <stdlib.h>

#include "util/macros.h"

/* Where a face's s and t point. */
static const struct {
    uint8_t axis;
    int8_t sign;
} tangents[CUBE_FACES][2] = {
    {{2, -1}, {1, -1}}, {{2, 1}, {1, -1}}, {{0, 1}, {2, 1}}, {{0, 1}, {2, -1}}, {{0, 1}, {1, -1}}, {{0, -1}, {1, -1}},
};

static unsigned select_face(const float direction[3])
{
    unsigned axis = 2;
    for (unsigned other = 2; other-- > 0;) {
        if (fabsf(direction[other]) > fabsf(direction[axis]))
            axis = other;
    }
    return 2 * axis + (direction[axis] < 0);
}

static float along_tangent(unsigned face, unsigned tangent, const float vector[3])
{
    return (float)tangents[face][tangent].sign * vector[tangents[face][tangent].axis];
}

unsigned cube_project(const float direction[3], float coordinates[2])
{
    unsigned face = select_face(direction);
    float major = fabsf(direction[face / 2]);
    for (unsigned i = 0; i < 2; i++)
        coordinates[i] = major > 0 ? 0.5F * along_tangent(face, i, direction) / major + 0.5F : 0.5F;
    return face;
}

void cube_project_gradient(const float direction[3], const float gradient[3], float on_face[2])
{
    unsigned face = select_face(direction);
    float major = fabsf(direction[face / 2]);
    float major_change = face % 2 ? -gradient[face / 2] : gradient[face / 2];
    for (unsigned i = 0; i < 2; i++) {
        float change = major * along_tangent(face, i, gradient) - along_tangent(face, i, direction) * major_change;
        on_face[i] = 0.5F * change / (major * major);
    }
}

unsigned cube_fold(unsigned face, int32_t size, int32_t *x, int32_t *y)
{
    /* The texel's centre in half texels from the middle of the cube, whose faces are then at plus and minus `size`. */
    int32_t *const texel[2] = {x, y};
    int32_t point[3] = {0};
    int32_t height = size;
    unsigned target = face;
    for (unsigned i = 0; i < 2; i++) {
        unsigned axis = tangents[face][i].axis;
        point[axis] = tangents[face][i].sign * (2 * *texel[i] + 1 - size);
        if (abs(point[axis]) > size) {
            height -= abs(point[axis]) - size;
            target = 2 * axis + (point[axis] < 0);
        }
    }
    point[face / 2] = face % 2 ? -height : height;

    for (unsigned i = 0; i < 2; i++) {
        int32_t position = (tangents[target][i].sign * point[tangents[target][i].axis] + size - 1) / 2;
        *texel[i] = MIN(MAX(position, 0), size - 1);
    }
    return target;
}
