/* From --condition to the "condition" of a call. */
#pragma once

#include "client/cli/commands/covariates.h"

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
