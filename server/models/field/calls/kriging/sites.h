/* The unknowns and the observations as the kernel sees them. */
#pragma once

#include "server/models/field/calls/kriging/observations.h"

typedef struct {
    covariance_sum kernel;
    vec3 *places; /* of the unknowns, and then of the observations */
    point_set unknowns, observed;
} sites;

bool sites_create(sites *s, const instance *op, const observations *o, pool *memory, error *err);

/* The trend of the call's "condition" and "covariates"; it may have no functions. */
bool sites_trend(trend *t, const instance *op, const observations *o, const call *c);

static inline const vec3 *observed_places(const sites *s) {
    return s->places + s->unknowns.count;
}
