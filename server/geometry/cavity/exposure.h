/* The exposed part of a union of balls: for each sphere the caps that others cover, and the arcs
 * along which exposed patches meet. */
#pragma once

#include "common/space/box_tree.h"

typedef struct {
    vec3 centre;
    double radius;
} ball;

/* Negative inside. */
static inline double ball_gap(ball b, vec3 point) {
    return vec3_distance(point, b.centre) - b.radius;
}

/* The directions d from a sphere's centre with d . axis > cosine. */
typedef struct {
    vec3 axis;
    double cosine, sine;
    int32_t cause; /* the ball that covers it */
} cap;

typedef struct {
    vec3 centre, axis; /* of the circle */
    vec3 middle;       /* unit direction from the centre to the middle of the arc */
    vec3 ends[2];
    double radius, half_cosine; /* cosine of half the arc's angle */
    double angle;               /* it runs anticlockwise about the axis */
    int32_t balls[2];           /* the axis points from the first to the second */
    /* The balls that cover the circle beyond each end. Every circle is also cut at one arbitrary
     * point, where this is -1. The arcs of a circle follow each other from there. */
    int32_t cuts[2];
} arc;

/* An arc as one of its two spheres sees it. */
typedef struct {
    const arc *arc;
    int side; /* of `balls` */
    bool of_void;
} border;

typedef struct {
    ball ball;
    cap *caps;                /* largest first */
    int32_t cap_count, index; /* among the balls */
    /* Set by accessible_surface_create: the arcs that lie on it, and which are a void's. */
    border *borders;
    int32_t border_count;
    bool faces_outside, faces_void;
} covered_sphere;

typedef struct {
    covered_sphere *spheres; /* those not inside another ball */
    arc *arcs;
    int32_t sphere_count, arc_count;
} exposure;

/* How far the surface of the nearest ball with a radius is, among those within `reach`. */
double ball_tree_gap(const box_tree *tree, const ball *balls, vec3 point, double reach,
                     int32_t *nearest);

/* A tree of the balls' boxes. */
bool ball_tree_build(box_tree *tree, const ball *balls, int32_t count, const job *work,
                     pool *memory, error *err);

bool exposure_find(exposure *e, const ball *balls, int32_t count, const job *work, pool *memory,
                   error *err);

/* Whether the point of the sphere in the unit `direction` lies in no other ball. */
bool sphere_is_exposed(const covered_sphere *sphere, vec3 direction);

vec3 arc_nearest_point(const arc *a, vec3 point);

/* The squared distance from that point. It has no branch, since none could be predicted. */
static inline double arc_distance2(const arc *a, vec3 point) {
    const vec3 offset = vec3_sub(point, a->centre);
    const double height2 = square(vec3_dot(offset, a->axis));
    const double length = sqrt(fabs(vec3_dot(offset, offset) - height2));
    const double first = vec3_distance2(point, a->ends[0]),
                 second = vec3_distance2(point, a->ends[1]);
    const double to_end_or_circle[] = {MIN(first, second), height2 + square(length - a->radius)};
    return to_end_or_circle[vec3_dot(offset, a->middle) >= length * a->half_cosine];
}

/* For spheres whose borders are listed: sets `of_void`, `faces_void` and `faces_outside`. */
bool regions_mark_voids(exposure *e, int32_t *void_count, error *err);

/* A border of the face that holds this exposed point of a sphere, which must have one. */
const border *regions_border_of_face(const covered_sphere *sphere, vec3 direction);
