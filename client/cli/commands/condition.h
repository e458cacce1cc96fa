/* From --condition to the "condition" of a call. */
#pragma once

#include "client/cli/commands/covariates.h"

typedef struct {
    array points, values;
    covariates covariates;
    json_t *errors;  /* --error-variance as a number or a list, or NULL; the session owns it */
    double *indices; /* once they are placed; NULL where they keep their positions */
    /* In a cloud: its points without the added ones, and for each of those the nearest of them. */
    size_t cloud_size;
    int32_t *nearest;
} observed;

/* `columns` names the option that chooses them. A `dimension` of 0 leaves that to the table. */
bool observed_read(session *s, const char *path, const char *columns, int dimension, observed *o);

/* Before the operator is made. One that is on none of the cloud's points becomes a further one. */
bool observed_join_cloud(session *s, observed *o, const array *cloud);

/* Afterwards, on a mesh: each must be on it, and under a projection goes to its nearest point. */
bool observed_join_mesh(session *s, observed *o);

/* Sets "condition" and "covariates", and resolves a file in "mean". */
bool observed_send(session *s, const observed *o);

/* Sets the GEOMETRY from --grid, if that is given. */
bool grid_parse(session *s);

/* Fills in what the user has left open: from a raster that gives the mean or a covariate, or else,
 * for a fit, so that it covers the observations. */
bool grid_complete(session *s, const observed *o);

/* Whether the values are on a grid: by --grid, or for want of any other geometry. */
bool wants_grid(const session *s);
