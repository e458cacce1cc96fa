/* Matrices of order 3. */
#pragma once

#include "common/space/vec3.h"

typedef struct {
    vec3 row[3];
} mat3;

static inline mat3 mat3_scalar(double s) {
    return (mat3){{{s, 0, 0}, {0, s, 0}, {0, 0, s}}};
}

static inline vec3 mat3_apply(const mat3 *m, vec3 a) {
    return (vec3){vec3_dot(m->row[0], a), vec3_dot(m->row[1], a), vec3_dot(m->row[2], a)};
}

static inline double mat3_trace(const mat3 *m) {
    return m->row[0].x + m->row[1].y + m->row[2].z;
}

/* m += s a b' */
static inline void mat3_add_outer(mat3 *m, double s, vec3 a, vec3 b) {
    m->row[0] = vec3_step(m->row[0], s * a.x, b);
    m->row[1] = vec3_step(m->row[1], s * a.y, b);
    m->row[2] = vec3_step(m->row[2], s * a.z, b);
}

/* m += s I */
static inline void mat3_shift(mat3 *m, double s) {
    m->row[0].x += s;
    m->row[1].y += s;
    m->row[2].z += s;
}

/* Solves with a symmetric matrix. False unless it is positive definite. */
static inline bool mat3_solve(const mat3 *m, vec3 right, vec3 *x) {
    const vec3 *r = m->row;
    mat3 cofactors = {{vec3_cross(r[1], r[2]), vec3_cross(r[2], r[0]), vec3_cross(r[0], r[1])}};
    double determinant = vec3_dot(r[0], cofactors.row[0]);
    if (!(r[0].x > 0 && cofactors.row[2].z > 0 && determinant > 0))
        return false;
    *x = vec3_scale(mat3_apply(&cofactors, right), 1 / determinant);
    return true;
}
