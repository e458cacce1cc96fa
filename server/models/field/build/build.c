/* Factors the covariance: by circulant embedding or at low rank if that will do, and otherwise in
 * wavelets. */
#include "server/models/field/apply.h"
#include "server/models/field/build/plan.h"
#include "server/models/field/build/tuning.h"
#include "server/models/steps.h"

/* A nugget that is lost in rounding gives no full rank either. */
static bool record_determinant(construction *c, const field_state *view, error *err) {
    double logarithm = 0;
    if (!field_has_full_rank(view))
        return true;
    return field_log_determinant(view, &logarithm, err)
               ? step_record(c, "log_determinant", json_real(logarithm), err)
               : err->kind == ERROR_INDEFINITE;
}

static bool describe(field_layout *l, field_engine engine, double measured, error *err) {
    construction *c = l->c;
    bool cloud = l->settings.basis == BASIS_POINTS;
    double shift = json_number_value(json_object_get(c->facts, "shift")) / l->settings.variance;
    if (shift > field_error_goal(&l->settings))
        job_warn(c->work,
                 "the compressed covariance was not positive definite, so %.2g of the variance was "
                 "added to it, "
                 "which acts as a nugget; give a nugget of your own, or a higher accuracy",
                 shift);
    else if (measured > (cloud ? field_error_goal(&l->settings) : NOTABLE_PROJECTION_ERROR))
        job_warn(c->work,
                 "the covariance differs from the kernel by up to %.2g of the variance; %s",
                 measured,
                 cloud ? "a nugget would help"
                       : "the triangles are large for this length, so refine the mesh");
    field_state view;
    if (!field_view(&view, &l->settings, l->points, &c->parts, &l->scratch, err) ||
        !record_determinant(c, &view, err))
        return false;
    int32_t noise_size = field_noise_size(&view);
    return step_record(c, "factorization",
                       json_string(engine >= ENGINE_CUSP ? "wavelet" : "pivoted-cholesky"), err) &&
           step_record(c, "noise_size", json_integer(noise_size), err) &&
           step_record(c, "covariance_error", json_real(measured), err);
}

bool field_build(construction *c, error *err) {
    field_layout l = {c, .settings = field_settings_of(c->plan)};
    field_engine engine;
    double measured;
    bool ok = field_factor(&l, &engine, &measured, err) &&
              (engine == ENGINE_CIRCULANT || describe(&l, engine, measured, err));
    pool_release(&l.scratch);
    return ok;
}
