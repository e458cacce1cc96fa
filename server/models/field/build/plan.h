/* How a field is laid out, and which engine builds it. */
#pragma once

#include "server/kernels/averages.h"
#include "server/models/field/field.h"

typedef struct {
    construction *c;
    field_settings settings;
    mesh mesh;
    int32_t points, size;
    const vec3 *locations; /* of the unknowns, as places */
    covariance_sum kernel;
    /* For observations, whose factor is made in the daemon: each one's variance beyond the nugget.
     */
    const double *noise;
    averages averages; /* for points, only its quadrature */
    sparse mass_matrix;
    /* Half the variance of the difference between close neighbours, without the nugget. */
    double fine_variance;
    pool scratch;
} field_layout;

/* Saves the mesh, the coincident points and the factors of G. Release `scratch` even on failure. */
bool field_layout_create(field_layout *l, construction *c, error *err);

/* Completes a layout that has its settings and distinct `locations`. It saves nothing. */
bool field_layout_places(field_layout *l, error *err);

static inline bool field_fills_volume(const geometry_request *g) {
    bool has_no_triangles = g->type == GEOMETRY_POINTS || g->type == GEOMETRY_GRID || g->tetrahedra;
    return has_no_triangles && g->dimension == 3;
}

static inline bool field_layout_is_surface(const field_layout *l) {
    return l->mesh.triangle_count > 0 || l->settings.lonlat;
}

/* Whether the plain rule misses a cusp. For a smooth kernel on small triangles it does not. */
bool field_layout_has_cusp(const field_layout *l);

/* The entries to add to the plain rule: for the kernel's `cusp`, the nugget of a linear basis and
 * the noise of observations. */
bool field_layout_corrections(field_layout *l, bool cusp, sparse *out, error *err);

/* The variance that may be added or left out without notice: a thousandth of the variogram between
 * close neighbours, or of the nugget. */
double field_negligible_variance(const field_layout *l);

bool field_save_shift(field_layout *l, double shift, error *err);

/* Fails with ERROR_INDEFINITE, and adds nothing but times, if no threshold gives a good factor. */
bool field_compress(field_layout *l, fill_kind fill, bool cusp, double *measured, error *err);

bool field_factor_low_rank(field_layout *l, bool further, double *measured, error *err);

/* Fails with ERROR_INDEFINITE, and adds nothing to the construction, if no embedding of a
 * reasonable size is accurate enough. */
bool field_embed(construction *c, error *err);

/* The largest differences from the kernel at the points, as shares of the variance. */
typedef struct {
    double sampled; /* in columns drawn at random */
    double worst;   /* also in those where errors are to be expected */
} measured_error;

/* Compares columns of the covariance that samples will have with the kernel. */
bool field_measure_error(field_layout *l, measured_error *found, error *err);

typedef enum {
    ENGINE_CIRCULANT,
    ENGINE_LOW_RANK,
    ENGINE_FURTHER_RANK, /* for a Gaussian kernel in a volume, where wavelets leave a full matrix */
    ENGINE_CUSP,         /* wavelets, with the integrals over touching triangles corrected */
    ENGINE_WAVELETS
} field_engine;

/* The default of a request's fill. */
fill_kind field_default_fill(const blueprint *plan);

/* Of the layout, only `c` and `settings` are set as yet.
 * `measured` is the largest error over the variance, except for ENGINE_CIRCULANT. */
bool field_factor(field_layout *l, field_engine *used, double *measured, error *err);
