/* Gaussian random fields. Everything is built for the unknowns: distinct points, triangles or
 * vertices. Their covariance is
 *   S T' L L' T S'        with the wavelet transform T, or
 *   F' F + nugget I       if its numerical rank is low, or
 *   that of raster.h      on a grid.
 * S is the identity, except in the linear basis: there G^-1 D turns averages into vertex values,
 * with the mass matrix G and its row sums D. */
#pragma once

#include "server/models/field/raster.h"
#include "server/models/field/settings.h"

typedef struct {
    field_settings settings;
    int32_t size;              /* unknowns */
    int32_t points;            /* length of the vectors in requests and replies */
    const int32_t *unknown_of; /* per point; NULL unless some coincide */
    factored_matrix g;         /* in the linear basis */
    const double *mass;
    wavelet_basis wavelets;
    factored_matrix c;
    low_rank f; /* the rank is 0 with wavelets */
    raster raster;
    double raster_error; /* its covariance_error */
    double shift;        /* the variance added for definiteness, or the largest that F leaves out */
    struct field_cache *cache;
} field_state;

bool field_open(instance *op, const sections *parts, error *err);

/* Opens what a build has saved. The cache is left NULL. */
bool field_view(field_state *f, const field_settings *s, int32_t points, const sections *parts,
                pool *memory, error *err);

/* The truncated factor, in wavelets, for distinct places with some `noise` each beyond the nugget.
 * Fails with ERROR_INDEFINITE if there is none. */
bool field_factor_places(field_state *f, const field_settings *s, const vec3 *places,
                         const double *noise, int32_t count, const job *work, pool *memory,
                         error *err);

static inline bool field_is_raster(const field_state *f) {
    return f->raster.periodic.layers > 0;
}

static inline int32_t field_noise_size(const field_state *f) {
    if (field_is_raster(f))
        return (int32_t)raster_noise_size(&f->raster);
    return f->f.rank ? f->f.rank + (f->settings.nugget > 0 ? f->size : 0) : f->size;
}

static inline int32_t field_unknown(const field_state *f, size_t point) {
    return f->unknown_of ? f->unknown_of[point] : (int32_t)point;
}

static inline int32_t field_point_count(const mesh *m, field_basis basis) {
    return basis == BASIS_CONSTANT ? m->triangle_count : m->vertex_count;
}

/* The location of each point; NULL when out of memory. */
const vec3 *field_locations(const instance *op, pool *memory);

/* The same as the kernel sees them, centred on the first. */
vec3 *field_places(const instance *op, pool *memory);

operation field_points;

bool field_build(construction *c, error *err);

operation field_apply, field_modes;

operation field_sample;

operation field_solve;

operation field_krige;

bool field_fit(const call *c, reply *out);

/* Fills a value for each point. */
bool field_read_mean(const instance *op, const call *c, double *mean);

/* The same at places between the points. A vector is interpolated on a grid, and otherwise leaves
 * `out` as it is. */
bool field_mean_between(const instance *op, const call *c, const double *mean, const vec3 *at,
                        size_t count, double *out);
