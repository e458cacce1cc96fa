/* The molecular cavity: the solvent-excluded surface, or for probe 0 the union of the spheres. */
#pragma once

#include "common/job.h"
#include "server/geometry/cavity/accessible.h"
#include "server/geometry/cavity/grading.h"

/* Meshes the cavity of `atoms` with triangles of mean area `element_area`. The mesh is closed and
 * its normals point into the solvent, which also fills interior voids. Atoms of radius 0 are left
 * out; at least one radius must be positive. */
bool cavity_create(const ball *atoms, int32_t count, double probe, double element_area,
                   const grading *graded, const accessible_surface *accessible, mesh *out,
                   const job *work, pool *memory, error *err);
