/* Gaussian random fields. Everything is built for the unknowns: distinct points, triangles or
 * vertices. Their covariance is
 *   S T' L L' T S'        with the wavelet transform T, or
 *   F' F + nugget I       if its numerical rank is low.
 * S is the identity, except in the linear basis: there G^-1 D turns averages into vertex values,
 * with the mass matrix G and its row sums D. */
#pragma once

#include "server/factor/low_rank/pivoted_cholesky.h"
#include "server/models/model.h"
#include "server/wavelet/basis.h"

extern const model FIELD_MODEL;

typedef enum { BASIS_LINEAR, BASIS_CONSTANT, BASIS_POINTS } field_basis;

typedef struct {
    field_basis basis;
    double nu; /* infinite for the Gaussian kernel */
    double variance, nugget, length[3], angle;
} field_settings;

field_settings field_settings_of(const json_t *parameters);

typedef struct {
    field_settings settings;
    int32_t size;              /* unknowns */
    int32_t points;            /* length of the vectors in requests and replies */
    const int32_t *unknown_of; /* per point; NULL unless some coincide */
    factored_matrix g;         /* in the linear basis */
    const double *mass;
    wavelet_basis wavelets;
    factored_matrix c;
    low_rank f;   /* the rank is 0 with wavelets */
    double shift; /* the variance added for definiteness, or the largest that F leaves out */
    struct field_cache *cache;
} field_state;

bool field_build(construction *c, error *err);
operation field_sample, field_solve;

/* Opens what a build has saved. The cache is left NULL. */
bool field_view(field_state *f, const json_t *parameters, const mesh *m, const sections *parts,
                pool *memory, error *err);

static inline int32_t field_noise_size(const field_state *f) {
    return f->f.rank ? f->f.rank + (f->settings.nugget > 0 ? f->size : 0) : f->size;
}

static inline int32_t field_unknown(const field_state *f, size_t point) {
    return f->unknown_of ? f->unknown_of[point] : (int32_t)point;
}

/* These work in place on a row of `width` numbers per unknown, with `scratch` of the same size.
 * From a width of 3 on, a column's result does not depend on the others. False when out of memory.
 */
enum { LEAST_WIDTH = 3, FIELD_CHUNK = 32 };

/* Standard normal noise, a row for each of field_noise_size, becomes samples; with wavelets, they
 * still lack S. This one gives the same result at any width. */
bool field_colour(const field_state *f, double *x, double *scratch, int width);
bool field_apply_covariance(const field_state *f, double *x, double *scratch, int width);
/* S */
void field_averages_to_values(const field_state *f, double *x, double *scratch, int width);

/* The location of each point; NULL when out of memory. */
const vec3 *field_locations(const mesh *m, field_basis basis, pool *memory);
