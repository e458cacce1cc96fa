/* Carries a cavity's mesh from the atoms' reference positions to their present ones, as a smooth
 * function of those:
 *   1. Each vertex rotates with the molecule, and moves with a weighted mean of the atoms near it.
 *      Without a probe, anchors.h then takes it back onto its spheres.
 *   2. It then rises along its normal, in a fixed number of passes, until the triangles are as
 *      far from the surface as they were at the reference. */
#pragma once

#include "server/geometry/cavity/motion/carriage.h"

typedef struct carried_mesh {
    mesh mesh;         /* shares the corners */
    double distortion; /* 0 for a rigid motion; above 1, the mesh should be made anew */
    int32_t inverted;  /* triangles that now face inwards */
    struct carry_record *record;
} carried_mesh;

/* The vertices live in `memory`, and the record in `scratch`; it refers to `what`. */
bool carry_mesh(const carriage *what, carried_mesh *out, const job *work, pool *memory,
                pool *scratch, error *err);

/* Adds to `by_atom` the derivatives of a number that has the derivatives `by_vertex`. */
bool carry_pull_back(const carried_mesh *carried, const vec3 *by_vertex, vec3 *by_atom,
                     const job *work, error *err);

/* Raises `distortion` to what these show. */
bool carry_watch(const carriage *what, const mesh *carried, bool fill_voids, double *distortion,
                 const job *work, error *err);
