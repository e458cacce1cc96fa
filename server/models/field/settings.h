/* A field's parameters, and its kernel. The kernel works on places: points that are centred,
 * rotated and divided by the lengths of the shortest term. */
#pragma once

#include "server/kernels/covariance/sum.h"
#include "server/models/model.h"

enum { MAX_TERMS = MOST_SUM_TERMS / 2 };

/* With BASIS_POINTS the values are the kernel's own, at a cloud's points or a mesh's vertices. */
typedef enum { BASIS_LINEAR, BASIS_CONSTANT, BASIS_POINTS } field_basis;

typedef struct {
    bool spherical;
    double nu; /* infinite for the Gaussian kernel, and 1/2 for the spherical one */
    double variance, length[3];
    int length_count; /* as given: 1, or one for each axis */
    double angle;     /* in degrees, in a plane */
    mat3 axes;        /* a row for each length */
} field_term;

typedef struct {
    field_basis basis;
    accuracy accuracy;
    int moments;
    bool lonlat;
    bool circulant; /* a grid may be embedded in a periodic one */
    int term_count, shortest;
    field_term terms[MAX_TERMS];
    double nu;               /* of the roughest term */
    double variance, nugget; /* of all */
} field_settings;

/* Reads and records the member "covariance", for points that have three coordinates but lie in a
 * plane if `is_flat`. Sets all but the first three members and `circulant`. */
bool field_read_covariance(const members *request, const geometry_request *g, bool is_flat,
                           field_settings *s);

/* Of the geometry of a request. */
static inline bool field_is_flat(const geometry_request *g) {
    const box bounds = mesh_box(&g->given);
    return bounds.low.z == bounds.high.z || g->grid.shape[2] == 1;
}

static inline field_settings field_settings_of(const blueprint *plan) {
    field_settings s = *(const field_settings *)plan->settings;
    s.accuracy = plan->accuracy;
    s.moments = plan->moments;
    return s;
}

/* The largest error of an entry to aim at, as a share of the variance. */
double field_error_goal(const field_settings *s);

/* The point itself, or on the globe its place in km. */
vec3 field_cartesian(const field_settings *s, vec3 point);

/* `centre` is any point near the others, the same for all. */
vec3 field_place(const field_settings *s, vec3 centre, vec3 point);

/* Without the nugget. */
bool field_kernel_create(covariance_sum *k, const field_settings *s, pool *memory, error *err);
