/* The solute of a call: its potential at the points, as given or from point charges. */
#pragma once

#include "server/models/model.h"

typedef struct {
    size_t batch;      /* 0 for a single one */
    double *potential; /* a row for each */
    /* With point charges; otherwise `count` is 0. */
    int count;
    point_set positions; /* `count` for each of the batch, or for all */
    const double *values;
} solute;

/* Reads "potential" or "point_charges". */
bool solute_read(solute *s, const instance *op, const call *c);

/* The positions of one of the batch. */
static inline point_set solute_positions(const solute *s, size_t member) {
    return point_set_part(&s->positions, s->positions.count > s->count ? (int)member * s->count : 0,
                          s->count);
}
