/* The covariance on a grid: a circulant one, and for long lengths a smooth part P F' F P' as well,
 * where P interpolates from coarse nodes. */
#pragma once

#include "server/factor/circulant/circulant.h"
#include "server/factor/low_rank/pivoted_cholesky.h"
#include "server/geometry/grid.h"

/* A zeroed one may be released. */
typedef struct {
    circulant periodic;
    coarse_nodes coarse;
    low_rank smooth; /* F; the rank may be 0 */
} raster;

bool raster_save(const raster *r, sections *out, pool *memory, error *err);
/* Leaves it zeroed if the sections have none. */
bool raster_view(raster *r, const grid *g, const sections *in, error *err);
void raster_release(raster *r);

static inline size_t raster_noise_size(const raster *r) {
    return circulant_noise_size(&r->periodic) + (size_t)r->smooth.rank;
}

/* One sample, from `noise` or, if that is NULL, from the seed. `scratch` is as large as the noise.
 * False when out of memory. */
bool raster_draw(const raster *r, const double *noise, uint64_t seed, uint64_t sample,
                 double *scratch, double *x, const job *work);

/* y = C x. False when out of memory. */
bool raster_multiply(const raster *r, const double *x, double *y, const job *work);

/* Replaces `count` vectors, one after the other, by the inverse covariance applied to them. */
bool raster_solve(const raster *r, double *x, size_t count, const job *work, error *err);
