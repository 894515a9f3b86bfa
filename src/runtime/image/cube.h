/* The geometry of cube maps. */
#pragma once

#include <stdint.h>

enum { CUBE_FACES = 6 };

/* The face that a direction points at, and the normalised coordinates on it. */
unsigned cube_project(const float direction[3], float coordinates[2]);

/* The change of those coordinates, given the change of the direction. */
void cube_project_gradient(const float direction[3], const float gradient[3], float on_face[2]);

/* Moves a texel that lies beyond one edge of a face onto the neighbouring face, and returns the face that it is on. */
unsigned cube_fold(unsigned face, int32_t size, int32_t *x, int32_t *y);
