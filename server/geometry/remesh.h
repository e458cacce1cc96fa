/* Turns a closed mesh near a level set into a good one for boundary elements. */
#pragma once

#include "common/job.h"
#include "server/geometry/level_set.h"
#include "server/geometry/mesh.h"

/* Coarsens `m` to even triangles of mean area `element_area`, with vertices on the surface. The
 * result lives in `memory`. */
bool remesh(mesh *m, const level_set *surface, double element_area, const job *work, pool *memory,
            error *err);

/* Moves vertices along their normals until the triangles' mean signed distance from the surface is
 * zero. A mesh with vertices on the surface is biased by O(h^2), and so is every energy from it. */
bool mesh_balance(mesh *m, const level_set *surface, const job *work, error *err);
