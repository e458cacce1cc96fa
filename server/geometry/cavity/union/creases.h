/* The arcs where the spheres of a union meet, cut into edges that both spheres share. */
#pragma once

#include "common/buffer.h"
#include "server/geometry/cavity/meshing.h"

typedef struct {
    vec3 at;
    int32_t balls[3]; /* those that it lies on; -1 for no more */
} patch_vertex;

/* Seen from outside, the sphere's exposed part is on its left. */
typedef struct {
    int32_t from, to;
} patch_edge;

/* The side of the triangles on a sphere: the one asked for, unless the sphere is small. */
static inline double side_on(ball b, double side) {
    return fmin(side, 0.55 * b.radius);
}

/* Appends to `vertices`, and to the buffer of `edges` that each ball has. False when out of memory.
 */
bool creases_divide(const exposure *e, const ball *balls, double side, buffer *vertices,
                    buffer *edges);

typedef struct {
    buffer points;  /* vec3: the new vertices */
    buffer corners; /* int32_t: a crease vertex, or -1 - i for the new vertex i */
} sphere_patch;

/* Fails with ERROR_NUMERIC if rounding has made the creases inconsistent. */
bool patch_triangulate(sphere_patch *out, const covered_sphere *sphere,
                       const patch_vertex *vertices, const buffer *edges, double side, error *err);

typedef struct {
    mesh mesh;
    const ball *balls;
    int32_t *ball_of; /* per triangle */
    double side;      /* of a typical one */
    const grading *graded;
} sphere_mesh;

/* Fails with ERROR_NUMERIC unless the result, which lives in `memory`, is a sound surface. */
bool polish(const sphere_mesh *given, mesh *out, const job *work, pool *memory, error *err);
