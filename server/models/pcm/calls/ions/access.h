/* Where ions can be. */
#pragma once

#include "common/job.h"
#include "server/geometry/grid.h"
#include "server/geometry/mesh.h"

/* Sets the share of each node's cell that is `radius` or more outside the surface, and can be
 * reached from afar. The grid is cubic, and its first node is clear of the surface. */
bool find_access(const mesh *m, double radius, const grid *g, double *shares, const job *work,
                 error *err);
