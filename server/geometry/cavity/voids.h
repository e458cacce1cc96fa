/* Closed voids in a cavity. */
#pragma once

#include "server/geometry/mesh.h"

typedef struct {
    int32_t count;
    double volume;
} void_census;

/* With `fill`, their surfaces are removed, and those of any atoms inside them. The mesh then lives
 * in `memory`. */
bool cavity_find_voids(mesh *m, bool fill, void_census *found, pool *memory, error *err);
