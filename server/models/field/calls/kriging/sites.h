/* The unknowns and the observations as the kernel sees them. */
#pragma once

#include "server/models/field/calls/kriging/observations.h"

typedef struct {
    covariance_sum kernel;
    vec3 *places; /* of the unknowns, and then of the observations */
    point_set unknowns, observed;
    double sill;
    /* If the field's unknowns stand for the means over their cells: */
    const instance *op;
    vec3 *centres;     /* as the user gave them */
    double *variances; /* of those means */
    int order;         /* Gauss points along each axis of a cell */
} sites;

bool sites_create(sites *s, const instance *op, const observations *o, pool *memory, error *err);

bool sites_make_cells(sites *s, const instance *op, pool *memory, error *err);

static inline double sites_variance(const sites *s, int32_t unknown) {
    return s->centres ? s->variances[unknown] : s->sill;
}

/* The kernel, with a row for each of `from`, at some unknowns or over their cells. `out` must be
 * zeroed. False when out of memory. */
bool sites_across(const sites *s, const point_set *from, const int32_t *unknowns, int count,
                  double *out);

/* The means over all cells of the kernel's sum with the weights `w` at the observations. */
bool sites_spread_to_cells(const sites *s, const double *w, double *x, int width, const job *work,
                           error *err);

/* The trend of the call's "condition" and "covariates"; it may have no functions. */
bool sites_trend(trend *t, const instance *op, const observations *o, const call *c);

static inline const vec3 *observed_places(const sites *s) {
    return s->places + s->unknowns.count;
}
