/* Closed surfaces: the checks and the orientation that boundary integrals need. */
#pragma once

#include "common/job.h"
#include "server/geometry/mesh.h"

/* Checks that `m` is a closed, orientable manifold, and turns its normals out of the enclosed
 * region: outwards on outer parts, into the void on parts inside another. Counts the triangles it
 * turned in `flipped`. On ERROR_INVALID, `culprit` is a triangle at the fault. */
bool surface_orient(mesh *m, int32_t *flipped, int32_t *culprit, error *err);

/* The solid angle of triangle `t` from `point`, positive behind its normal. */
double surface_solid_angle(const mesh *m, int32_t t, vec3 point);

/* 1 inside an oriented closed surface and 0 outside. */
double surface_winding(const mesh *m, vec3 point);

/* Marks in `crossing` the triangles that pass through another. Returns their number, or -1. */
int32_t surface_find_crossings(const mesh *m, bool *crossing, const job *work, error *err);
