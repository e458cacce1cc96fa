/* Points and directions in space. Planar data has z = 0. */
#pragma once

#include "common/numbers.h"

typedef struct {
    double x, y, z;
} vec3;

static inline vec3 vec3_add(vec3 a, vec3 b) {
    return (vec3){a.x + b.x, a.y + b.y, a.z + b.z};
}

static inline vec3 vec3_sub(vec3 a, vec3 b) {
    return (vec3){a.x - b.x, a.y - b.y, a.z - b.z};
}

static inline vec3 vec3_scale(vec3 a, double s) {
    return (vec3){a.x * s, a.y * s, a.z * s};
}

/* a + s b */
static inline vec3 vec3_step(vec3 a, double s, vec3 b) {
    return vec3_add(a, vec3_scale(b, s));
}

/* a at t = 0, b at t = 1 */
static inline vec3 vec3_mix(vec3 a, vec3 b, double t) {
    return vec3_step(a, t, vec3_sub(b, a));
}

static inline double vec3_dot(vec3 a, vec3 b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static inline vec3 vec3_cross(vec3 a, vec3 b) {
    return (vec3){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline double vec3_norm(vec3 a) {
    return sqrt(vec3_dot(a, a));
}

static inline double vec3_distance2(vec3 a, vec3 b) {
    return vec3_dot(vec3_sub(a, b), vec3_sub(a, b));
}

static inline double vec3_distance(vec3 a, vec3 b) {
    return sqrt(vec3_distance2(a, b));
}

/* Zero stays zero. */
static inline vec3 vec3_unit(vec3 a) {
    double length = vec3_norm(a);
    return length > 0 ? vec3_scale(a, 1 / length) : a;
}

/* A unit vector at a right angle to a unit vector. */
static inline vec3 vec3_across(vec3 a) {
    return vec3_unit(vec3_cross(a, fabs(a.x) < 0.6 ? (vec3){1, 0, 0} : (vec3){0, 1, 0}));
}

static inline double vec3_axis(vec3 a, int axis) {
    return axis == 0 ? a.x : axis == 1 ? a.y : a.z;
}

/* By x, then y, then z, as for qsort. */
static inline int vec3_compare(vec3 a, vec3 b) {
    for (int axis = 0; axis < 3; axis++)
        if (vec3_axis(a, axis) != vec3_axis(b, axis))
            return vec3_axis(a, axis) < vec3_axis(b, axis) ? -1 : 1;
    return 0;
}

/* The normal of triangle abc, twice as long as its area. */
static inline vec3 area_normal(vec3 a, vec3 b, vec3 c) {
    return vec3_cross(vec3_sub(b, a), vec3_sub(c, a));
}

static inline double tetrahedron_volume(vec3 a, vec3 b, vec3 c, vec3 d) {
    return fabs(vec3_dot(area_normal(a, b, c), vec3_sub(d, a))) / 6;
}

static inline double segment_distance(vec3 p, vec3 a, vec3 b) {
    double along = vec3_dot(vec3_sub(p, a), vec3_sub(b, a)) / vec3_distance2(a, b);
    return vec3_distance(p, vec3_mix(a, b, clamp(along, 0, 1)));
}

typedef struct {
    vec3 low, high;
} box;

#define EMPTY_BOX ((box){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}})

static inline box box_join(box a, box b) {
    return (box){{MIN(a.low.x, b.low.x), MIN(a.low.y, b.low.y), MIN(a.low.z, b.low.z)},
                 {MAX(a.high.x, b.high.x), MAX(a.high.y, b.high.y), MAX(a.high.z, b.high.z)}};
}

static inline box box_include(box a, vec3 p) {
    return box_join(a, (box){p, p});
}

static inline box box_around(vec3 p, double radius) {
    vec3 reach = {radius, radius, radius};
    return (box){vec3_sub(p, reach), vec3_add(p, reach)};
}

static inline vec3 box_centre(box a) {
    return vec3_mix(a.low, a.high, 0.5);
}

/* The squared gap between two boxes; 0 if they meet. */
static inline double box_gap2(box a, box b) {
    vec3 below = vec3_sub(b.low, a.high), above = vec3_sub(a.low, b.high);
    vec3 gap = {MAX(below.x, above.x), MAX(below.y, above.y), MAX(below.z, above.z)};
    return square(MAX(gap.x, 0)) + square(MAX(gap.y, 0)) + square(MAX(gap.z, 0));
}
