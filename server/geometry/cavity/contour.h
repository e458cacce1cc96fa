/* Marching cubes on a sparse grid. The result is always a closed manifold with normals towards
 * positive values, though its triangles are uneven. */
#pragma once

#include "common/job.h"
#include "server/geometry/level_set.h"
#include "server/geometry/mesh.h"

bool contour(const level_set *surface, const sparse_grid *grid, mesh *out, const job *work,
             pool *memory, error *err);
