/* Carrying a mesh along with the atoms. */
#pragma once

#include "server/geometry/cavity/exposure.h"
#include "server/geometry/mesh.h"

/* A cavity's mesh, the atoms that it was made for, and where they are now. */
typedef struct {
    const mesh *mesh; /* at the reference */
    const ball *reference, *atoms;
    int32_t count;
    double probe;
} carriage;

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
