/* Basis functions as the kernels see them: weighted points. */
#pragma once

#include "server/algebra/sparse.h"
#include "server/geometry/mesh.h"
#include "server/kernels/rules.h"

/* Function j applied to f is the sum over column j of `weights` of value * f(points[row]). With
 * `normals`, it takes the derivative of f along them instead. */
typedef struct {
    sparse weights;
    int32_t point_count;
    const vec3 *points, *normals;
    const box *supports; /* per function */
    bool shared;         /* several functions use the same point */
} quadrature;

/* The functions 1 / sqrt(area) on each triangle, which are orthonormal. Triangle t has the points
 * from t * rule->count on. */
bool quadrature_of_triangles(quadrature *q, const mesh *m, const triangle_rule *rule, pool *memory,
                             error *err);

/* Gives the points of quadrature_of_triangles their triangles' normals. */
bool quadrature_add_normals(quadrature *q, const mesh *m, pool *memory, error *err);

/* Points in separate coordinate arrays, for vector code. `normal[0]` is NULL without normals. */
typedef struct {
    int count;
    double *at[3], *normal[3];
} point_set;

bool point_set_allocate(point_set *set, int count, bool with_normals, pool *memory);
void point_set_copy(point_set *to, int to_index, const point_set *from, int from_index);

static inline void point_set_put(point_set *set, int i, vec3 p) {
    set->at[0][i] = p.x;
    set->at[1][i] = p.y;
    set->at[2][i] = p.z;
}

static inline vec3 point_set_at(const point_set *set, int i) {
    return (vec3){set->at[0][i], set->at[1][i], set->at[2][i]};
}

/* Without normals. False when out of memory. */
bool point_set_of(point_set *set, const vec3 *points, int count, pool *memory);

/* The points of a rule on each triangle in turn, with their normals. */
bool point_set_on_triangles(point_set *set, const mesh *m, const triangle_rule *rule, pool *memory);

/* Up to `most` points from `first` on. */
static inline point_set point_set_part(const point_set *set, int first, int most) {
    point_set part = {.count = MIN(most, set->count - first)};
    for (int axis = 0; axis < 3; axis++) {
        part.at[axis] = set->at[axis] + first;
        part.normal[axis] = set->normal[axis] ? set->normal[axis] + first : NULL;
    }
    return part;
}

/* A few functions with their distinct points. */
typedef struct {
    point_set points;
    sparse weights;
} patch;

bool patch_gather(patch *p, const quadrature *q, const int32_t *functions, int count, pool *memory);
