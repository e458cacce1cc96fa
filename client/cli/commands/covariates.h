/* --covariates: further terms of a trend. Each item is a column's NAME, a raster FILE, or
 * NAME=FILE: that column for the observations, and that file for the points. */
#pragma once

#include "client/cli/files.h"

enum { MOST_COVARIATES = 28 };

typedef struct {
    size_t count;
    const char *names[MOST_COVARIATES], *files[MOST_COVARIATES]; /* either may be NULL */
    size_t columns[MOST_COVARIATES +
                   2]; /* of the observations' table; then of the errors and the groups */
    array observed;
} covariates;

/* Parses the option, and keeps these columns from being taken for the value. Leaves out the rows
 * that lack one. */
bool covariates_reserve(session *s, table *t, covariates *c);

bool covariates_read_observed(session *s, const table *t, const array *points, covariates *c);

/* NULL if there are none. */
json_t *covariates_of_observations(const covariates *c);

/* Sets them for the operator's points. A cloud may have them in its own table. */
bool covariates_send(session *s, const covariates *c, bool in_cloud);

/* A raster's value at each of the observations' `points`. */
bool sample_raster(session *s, const char *path, const array *points, array *out);
