/* Keeps the vertices of a union of spheres on their spheres as these move, so that edges stay on
 * the creases. Two steps alternate:
 *   1. By damped least squares, each vertex seeks its former distance from the atoms it was on.
 *   2. It takes on its neighbours' displacements, so that a moving crease drags them along. */
#pragma once

#include "common/space/mat3.h"
#include "server/algebra/sparse.h"
#include "server/geometry/cavity/exposure.h"
#include "server/geometry/mesh.h"

typedef struct {
    const mesh *mesh;   /* at the reference */
    const sparse *near; /* column v lists the atoms near vertex v */
    const ball *reference, *atoms;
    const mat3 *rotation; /* of the molecule */
    double edge;          /* the size of the triangles */
    /* Filled by anchors_follow. */
    int32_t *atom_of;     /* per triangle: the one that it lies on */
    struct anchor *items; /* one for each entry of `near` */
    double *shares;       /* per corner: its triangle's weight around the vertex */
    vec3 *stages;         /* the vertices before each first step, and at the end */
} anchors;

/* Improves a guess of the vertices in place. False when out of memory. */
bool anchors_follow(anchors *a, vec3 *vertices, pool *memory);

/* Turns the derivatives by its result into those by the guess. Adds to those by the atoms, and to
 * the `torque` of rigid_fit.h. `scratch` is twice as large as `by_vertex`. */
void anchors_pull_back(const anchors *a, vec3 *by_vertex, vec3 *by_atom, vec3 *torque,
                       vec3 *scratch);
