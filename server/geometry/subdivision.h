/* Uniform refinement of a mesh. */
#pragma once

#include "server/geometry/mesh.h"

/* Cuts each triangle into parts^2 consecutive similar ones. Old vertices keep their numbers. */
bool mesh_subdivide(mesh *m, int parts, pool *memory, error *err);
