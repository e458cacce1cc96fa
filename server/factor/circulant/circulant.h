/* A stationary covariance on a grid, as a corner of a periodic one (DN97 in METHOD.md). The Fourier
 * transform makes that diagonal. Functions that return false without an error have run out of
 * memory. */
#pragma once

#include "common/pool.h"
#include "server/algebra/fourier.h"
#include "server/factor/circulant/layers.h"

typedef struct {
    /* A slab's thin axis changes places with z. `stride` is between the grid's nodes. */
    size_t axes[3], shape[3], stride[3];
    size_t layers;     /* 1 unless it is a slab */
    fourier transform; /* of one layer */
    /* Per complex coefficient: the root of its eigenvalue over the number of periodic cells. */
    const float *root;
    const double *columns; /* instead, for a slab: as in layers.h */
} circulant;

/* A slab has the period 1 across its layers. Destroy `transform` even on failure. */
bool circulant_create(circulant *c, const size_t shape[3], const size_t period[3], error *err);

/* The covariances at `count` lags, from `first` on along an axis of the grid. */
typedef void lag_covariances(const void *context, const double first[3], size_t axis, size_t count,
                             double *out);

/* Fills `root` or `columns`. Negative eigenvalues are raised, which adds the variance `clipped`; no
 * covariance changes by more. A slab may get `negligible` more than it needs. */
bool circulant_factor(circulant *c, lag_covariances *kernel, const void *context, double negligible,
                      double nugget, double *clipped, const job *work, pool *memory);

static inline size_t circulant_noise_size(const circulant *c) {
    return c->layers * fourier_size(c->transform.period);
}

/* Scales `count` standard normal numbers, those of the noise from `first` on. Both are even. */
void circulant_scale_noise(const circulant *c, size_t first, size_t count, double *noise);

/* From all the scaled noise, which is overwritten, to a sample. */
bool circulant_synthesise(const circulant *c, double *noise, double *x, const job *work);

/* What circulant_filter multiplies a frequency by, for its eigenvalue. */
typedef struct {
    double ridge;
    bool inverse;
    double least; /* for the inverse: smaller eigenvalues are raised to this */
} spectral_filter;

/* `scratch` is as large as the noise. */
bool circulant_filter(const circulant *c, spectral_filter filter, const double *x, double *y,
                      double *scratch, const job *work);

/* The largest eigenvalue, and that of the highest frequency; for a slab, bounds on them. */
void circulant_range(const circulant *c, double *largest, double *finest);

enum { HIGHEST_COARSE_ORDER = 256 };

typedef struct {
    size_t shape[3], order[3];
} coarse_nodes;

static inline size_t coarse_count(const coarse_nodes *c) {
    return c->order[0] * c->order[1] * c->order[2];
}

double coarse_place(const coarse_nodes *c, int axis, size_t index);

/* The shares of an axis's coarse nodes in a node of the grid. */
void coarse_weights(const coarse_nodes *c, int axis, size_t node, double *weights);

/* fine += P coarse, and coarse = P' fine. False when out of memory. */
bool coarse_interpolate(const coarse_nodes *c, const double *coarse, double *fine);
bool coarse_restrict(const coarse_nodes *c, const double *fine, double *coarse);
