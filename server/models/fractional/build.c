/* Assembles the form M, and factors the matrix of a step or of the steady problem. */
#include "server/models/fractional/fractional.h"
#include "server/models/fractional/tuning.h"
#include "server/models/steps.h"
#include "server/models/truncated_steps.h"

/* By the power method, which comes from below. */
static double largest_eigenvalue(const sparse *a, double *x, double *y) {
    double norm = 0;
    for (int32_t i = 0; i < a->size; i++)
        x[i] = sin(1.0 + i);
    for (int iteration = 0; iteration < 30; iteration++) {
        sparse_multiply(a, x, y, 1);
        norm = normalise(y, (size_t)a->size);
        memcpy(x, y, (size_t)a->size * sizeof *x);
    }
    return fmax(norm, 1e-150); /* the caller divides by it */
}

static bool warn_of_instability(construction *c, const sparse *form, heat_scheme h, pool *scratch,
                                error *err) {
    if (h.dt == 0 || h.theta >= 0.5)
        return true;
    double *x = TAKE(scratch, double, 2 * (size_t)form->size);
    if (!x)
        return OUT_OF_MEMORY(err);
    /* The eigenvalues of G are at least 1/4. */
    double limit = (h.linear ? 0.25 : 1) * 2 /
                   ((1 - 2 * h.theta) * h.strength * largest_eigenvalue(form, x, x + form->size));
    job_warn(
        c->work,
        "with `theta` %g, below 1/2, the scheme is stable only for dt up to about %.2g on this "
        "mesh%s",
        h.theta, limit, h.dt > limit ? ", so it is unstable and the results will blow up" : "");
    return true;
}

/* Factors shift I + scale `stored`. The thresholds are those of the operator's share in it,
 * `weight` M. In doubles: beside the identity, floats would lose the operator of a short step. */
static bool factor(construction *c, const sparse *stored, double shift, double scale, double weight,
                   pool *scratch, error *err) {
    const double progress[2] = {0.6, 0.95};
    if (c->plan->fill == FILL_TRUNCATED && (weight > 0 || shift > 0)) {
        size_t count = (size_t)stored->size;
        const double *of_form = sections_exact(&c->parts, "M", "thresholds", sizeof(double), count);
        double *thresholds = TAKE(scratch, double, count);
        if (!(of_form || DAMAGED(err, "M")) || !(thresholds || OUT_OF_MEMORY(err)))
            return false;
        for (size_t i = 0; i < count; i++)
            thresholds[i] = of_form[i] * (weight == scale ? 1 : sqrt(weight / scale));
        if (step_truncate(c, "A", stored, thresholds, scale,
                          (truncation){.share = 1, .shift = shift}, progress, err))
            return true;
        if (err->kind != ERROR_INDEFINITE)
            return false;
    }
    sparse a;
    c->fill = FILL_EXACT;
    return sparse_shifted(stored, shift, scale, &a, scratch, err) &&
           step_factor(c, "A", &a, true, 0, progress, err);
}

static bool factor_scheme(construction *c, const sparse *form, heat_scheme h, pool *scratch,
                          error *err) {
    if (!h.linear || h.dt == 0)
        return factor(c, form, h.shift, h.scale, h.scale, scratch, err);
    sparse mass, step;
    if (!sparse_view(&mass, "G", true, &c->parts, err) ||
        !sparse_add(&mass, h.scale, form, &step, &c->memory, err))
        return false;
    sparse_save(&step, "step", &c->parts);
    return factor(c, &step, 0, 1, h.scale, scratch, err);
}

/* The descriptor of a steady problem gets the warnings of the source 1. */
static bool try_unit_source(construction *c, error *err) {
    instance op;
    reply out = {0};
    json_auto_t *fields = json_pack("{si}", "source", 1);
    bool ok =
        instance_open(&op, c->plan, &c->parts, err) && (fields || OUT_OF_MEMORY(err)) &&
        fractional_solve(&op, &(call){{fields, "", NULL, &op.memory, err}, NULL, c->work}, &out);
    reply_release(&out);
    instance_release(&op);
    return ok;
}

bool fractional_build(construction *c, error *err) {
    const heat_scheme h = heat_scheme_of(c->plan);
    mesh m;
    sparse form;
    if (!step_mesh(c, LEAST_BYTES_PER_TRIANGLE, &m, err))
        return false;
    bool inherits = c->donor && (!h.linear || h.dt == 0 || sections_find(c->donor, "G", "start"));
    for (const char *const *owner = NAMES("basis", "M", "hats", "G"); inherits && *owner; owner++)
        step_inherit(c, *owner);
    if (!(inherits || fractional_assemble(c, &m, err)) ||
        !sparse_view(&form, "M", true, &c->parts, err) ||
        !step_record_sizes(c, form.size, h.linear ? m.vertex_count : m.triangle_count, err))
        return false;
    pool scratch = {0};
    bool ok = warn_of_instability(c, &form, h, &scratch, err) &&
              factor_scheme(c, &form, h, &scratch, err);
    pool_release(&scratch);
    if (!ok && err->kind == ERROR_INDEFINITE)
        return FAIL_AT(err, ERROR_NUMERIC, "/accuracy",
                       "the compressed operator is not positive definite on this mesh; use "
                       "`accuracy` \"high\", or triangles of more even shape");
    return ok && (h.linear || h.dt > 0 || try_unit_source(c, err));
}
