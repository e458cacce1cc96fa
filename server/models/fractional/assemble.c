/* The wavelet basis, and the compressed matrices in it. */
#include "server/kernels/fractional/fractional.h"
#include "server/kernels/fractional/linear_elements.h"
#include "server/models/fractional/fractional.h"
#include "server/models/fractional/tuning.h"
#include "server/models/steps.h"

static compression settings_for(tolerances t, int32_t triangles) {
    double smallness = pow(fmin(1, triangles / FULL_THRESHOLD_SIZE), 0.6);
    return (compression){.threshold = t.threshold * smallness,
                         .level_power = 1,
                         .separation = USUAL_SEPARATION,
                         .interpolation = t.interpolation * smallness,
                         .interpolation_power = 1};
}

typedef struct {
    construction *c;
    heat_scheme scheme;
    double start;
    mesh flat;
    wavelet_space space;
    pool scratch;
} assembling;

static bool compress_form(assembling *a, const integral_operator *form, const compression *settings,
                          error *err) {
    construction *c = a->c;
    size_t count = (size_t)form->rows->weights.size;
    double *scale = TAKE(&c->memory, double, count);
    sparse compressed;
    if (!((settings->row_sums && scale) || OUT_OF_MEMORY(err)) ||
        !wavelet_space_create(&a->space, form->rows, c->plan->moments, false, c->work, &c->memory,
                              err))
        return false;
    c->seconds[PHASE_ASSEMBLE] += clock_seconds() - a->start;
    if (!step_compress(c, &a->space, form, settings, (double[]){0.25, 0.6}, &compressed, scale,
                       &c->memory, err))
        return false;
    wavelet_basis_save(&a->space.basis, &c->parts);
    sparse_save(&compressed, "M", &c->parts);
    if (c->plan->fill == FILL_TRUNCATED)
        sections_add(&c->parts, "M", "thresholds", scale, count * sizeof *scale);
    return true;
}

static bool assemble_constants(assembling *a, error *err) {
    const construction *c = a->c;
    const tolerances t = FOR_CONSTANTS[c->plan->accuracy];
    compression settings = settings_for(t, a->flat.triangle_count);
    /* Towards s = 1/2 the jumps inflate the diagonal like 1 / (1 - 2s), but not the eigenvalues. */
    settings.threshold /= clamp(0.25 / (1 - 2 * a->scheme.s), 1, 30);
    settings.annihilates_constants = !a->scheme.dirichlet;
    fractional_operator f;
    if (!fractional_create(&f, &a->flat, a->scheme.s, t.reach, c->work, &a->scratch, err))
        return false;
    settings.row_sums = settings.annihilates_constants
                            ? TAKE(&a->scratch, double, a->flat.triangle_count)
                            : fractional_exterior(&a->flat, a->scheme.s, c->work, &a->scratch, err);
    return compress_form(a, &f.form, &settings, err);
}

static void no_kernel(const void *unused, const point_set *x, const point_set *y, double *out) {
    (void)unused;
    memset(out, 0, (size_t)x->count * (size_t)y->count * sizeof *out);
}

static void no_entries(const void *unused, const int32_t *rows, int row_count,
                       const int32_t *columns, int column_count, double *out) {
    (void)unused, (void)rows, (void)columns;
    memset(out, 0, (size_t)row_count * (size_t)column_count * sizeof *out);
}

static void no_decay(const void *unused, double distance, int count, double *size) {
    (void)unused;
    power_law_decay(0, 1, distance, count, size);
}

/* As an operator that has nothing but a near field. */
static bool compress_mass(assembling *a, const hat_space *hats, compression settings, error *err) {
    sparse near, compressed;
    integral_operator mass = {&hats->functions, &hats->functions,     NULL, no_kernel, no_decay,
                              .exact = &near,   .entries = no_entries};
    settings.row_sums = NULL;
    settings.interpolation = 1;
    settings.separation = 0.6; /* hats need only be apart; beyond this, skeletons grow */
    if (!hat_space_mass(hats, &near, &a->scratch, err) ||
        !step_compress(a->c, &a->space, &mass, &settings, (double[]){0.6, 0.6}, &compressed, NULL,
                       &a->c->memory, err))
        return false;
    sparse_save(&compressed, "G", &a->c->parts);
    return true;
}

static bool assemble_hats(assembling *a, error *err) {
    construction *c = a->c;
    const tolerances t = FOR_HATS[c->plan->accuracy];
    compression settings = settings_for(t, a->flat.triangle_count);
    hat_space hats;
    hat_form f;
    if ((c->plan->geometry.type == GEOMETRY_MESH &&
         !plane_check_overlaps(&a->flat, c->work, err)) ||
        !hat_space_create(&hats, &a->flat, &a->scratch, err) ||
        !hat_form_create(&f, &hats, a->scheme.s, t.reach, c->work, &a->scratch, err))
        return false;
    size_t count = (size_t)hats.count;
    const void *vertices = pool_copy(&c->memory, hats.vertex_of, count * sizeof(int32_t)),
               *roots = pool_copy(&c->memory, hats.root_mass, count * sizeof(double));
    sections_add(&c->parts, "hats", "vertex", vertices, count * sizeof(int32_t));
    sections_add(&c->parts, "hats", "root_mass", roots, count * sizeof(double));
    settings.row_sums = hat_form_row_sums(&f, c->work, &a->scratch, err);
    return ((vertices && roots) || OUT_OF_MEMORY(err)) &&
           compress_form(a, &f.form, &settings, err) &&
           (a->scheme.dt == 0 || compress_mass(a, &hats, settings, err));
}

bool fractional_assemble(construction *c, const mesh *m, error *err) {
    assembling a = {c, heat_scheme_of(c->plan), .start = clock_seconds()};
    job_progress(c->work, "assemble", 0.02);
    bool ok = plane_flatten(m, &a.flat, &a.scratch, err) &&
              (a.scheme.linear ? assemble_hats : assemble_constants)(&a, err);
    pool_release(&a.scratch);
    return ok;
}
