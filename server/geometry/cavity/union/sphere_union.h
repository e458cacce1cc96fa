/* A mesh of the union of spheres whose edges follow the creases. */
#pragma once

#include "server/geometry/cavity/meshing.h"

/* Atoms of radius 0 have no sphere. The result lives in `memory`. */
bool sphere_union_create(const ball *atoms, int32_t count, double element_area,
                         const grading *graded, mesh *out, const job *work, pool *memory,
                         error *err);

/* With `fill`, their surfaces are removed, and those of any atoms inside them. The mesh then lives
 * in `memory`. */
bool cavity_find_voids(mesh *m, bool fill, int32_t *found, pool *memory, error *err);
