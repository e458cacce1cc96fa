/* A sample at the observed places between the points. Each in turn is kriged from the few points
 * and earlier places that tell most about it, and gets noise for what they leave open. */
#pragma once

#include "server/models/field/calls/kriging/kriging.h"

typedef struct {
    int32_t target; /* an unknown */
    int count, room;
    int32_t *unknowns;
    double *weights, deviation;
} stencil;

/* One for each of the added places, in the order in which they are drawn, or NULL on failure. */
stencil *stencils_create(const kriging *k, const grid *g, const job *work, pool *memory,
                         error *err);

/* Fills the rows of the added places in x, which hold standard normal noise. */
void stencils_apply(const stencil *stencils, const kriging *k, double *x, size_t width);
