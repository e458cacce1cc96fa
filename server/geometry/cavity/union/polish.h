/* Makes the mesh of a union of spheres fit for boundary elements. Short edges collapse where that
 * hardly moves the surface, and the vertices rise until the triangles are on their spheres on
 * average. Wherever this makes triangles cross, it is taken back. */
#pragma once

#include "server/geometry/cavity/grading.h"

typedef struct {
    mesh mesh;
    const ball *balls;
    int32_t *ball_of; /* per triangle */
    double side;      /* of a typical one */
    const grading *graded;
} sphere_mesh;

/* Fails with ERROR_NUMERIC unless the result, which lives in `memory`, is a sound surface. */
bool polish(const sphere_mesh *given, mesh *out, const job *work, pool *memory, error *err);
