/* A mesh of the union of spheres whose edges follow the creases. */
#pragma once

#include "server/geometry/cavity/grading.h"

/* Atoms of radius 0 have no sphere. The result lives in `memory`. */
bool sphere_union_create(const ball *atoms, int32_t count, double element_area,
                         const grading *graded, mesh *out, const job *work, pool *memory,
                         error *err);
