/* Meshes that lie in a plane, which may be tilted in space. */
#pragma once

#include "common/job.h"
#include "server/geometry/mesh.h"

/* A vertex of a triangle that is off the plane by more than single precision explains, or -1. */
int32_t plane_first_stray_vertex(const mesh *m, double *height);

/* Fails with ERROR_INVALID, and a triangle in `culprit`, if two lie on the same side of an edge. */
bool plane_check_folds(const mesh *m, int32_t *culprit, error *err);

/* A congruent copy with z = 0 and every triangle anticlockwise. */
bool plane_flatten(const mesh *m, mesh *flat, pool *memory, error *err);

/* Of such a copy. Fails with ERROR_INVALID if a triangle's centroid lies in another. */
bool plane_check_overlaps(const mesh *flat, const job *work, error *err);
