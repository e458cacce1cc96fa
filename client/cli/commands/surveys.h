/* What `wavecut fit` and `wavecut field` share. */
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

typedef struct {
    array points, values;
    covariates covariates;
    json_t *errors;  /* --error-variance as a number or a list, or NULL; the session owns it */
    double *indices; /* of a mesh's points; NULL where they keep their positions */
    size_t groups;   /* that a cross-validation leaves out; 0 for single observations */
} observed;

/* `columns` names the option that chooses them. A `dimension` of 0 leaves that to the table. */
bool observed_read(session *s, const char *path, const char *columns, int dimension, observed *o);

/* Once the operator is made, on a mesh: each must be on it, and under a projection goes to its
 * nearest point. */
bool observed_join_mesh(session *s, observed *o);

/* Sets "condition" and "covariates". */
bool observed_send(session *s, const observed *o, bool in_cloud);

/* Sets the GEOMETRY from --grid, if that is given. */
bool grid_parse(session *s);

/* Fills in what the user has left open: from a raster that gives the mean or a covariate, or else,
 * for a fit, so that it covers the observations. */
bool grid_complete(session *s, const observed *o);

/* Whether the values are on a grid: by --grid, or for want of any other geometry. */
bool wants_grid(session *s);

/* Before the observations are read: a raster keeps its system, so that it need not be resampled. */
bool adopt_system_of_rasters(session *s);

extern const option COVARIANCE_OPTIONS[];

/* Sets the REQUEST's "covariance" from those options. */
bool set_covariance(session *s);

/* Starts from that covariance, and replaces it and the observations' errors by the estimates. The
 * reply is a new reference, or NULL. */
json_t *fit_observations(session *s, observed *o);

void print_fit(const json_t *reply);
void print_numbers(const char *label, const json_t *list);
