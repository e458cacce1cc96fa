#include "server/models/fractional/fractional.h"

#include "server/models/steps.h"

/* The edge formula divides by s^2, and below this loses the digits that the entries need. */
static const double SMALLEST_S = 1e-4;

static bool parse_order(const members *f) {
    double s;
    if (!member_number(f, "s", 0.375, -INFINITY, INFINITY, &s))
        return false;
    if (s <= 0 || s >= 0.5)
        return BAD_MEMBER(
            f, "s",
            "must lie strictly between 0 and 1/2, but is %g; from 1/2 on, the jumps of "
            "piecewise constant functions have infinite energy",
            s);
    return s >= SMALLEST_S ||
           BAD_MEMBER(f, "s", "must be at least %g, or rounding spoils the integrals", SMALLEST_S);
}

static bool parse(const members *f, blueprint *plan) {
    bool steady = !member_get(f, "dt");
    members timed = *f; /* theta means nothing to a steady problem, so it is only checked */
    timed.filled = steady ? NULL : f->filled;
    double value;
    int dirichlet;
    plan->moments = 1;
    return parse_order(f) &&
           member_choice(f, "exterior", steady, NAMES("regional", "dirichlet"), &dirichlet) &&
           (dirichlet || !steady ||
            BAD_MEMBER(
                f, "exterior",
                "\"regional\" makes the steady problem singular, because constants are in its "
                "null space; give dt, or use \"dirichlet\"")) &&
           (steady || member_positive(f, "dt", REQUIRED, &value)) &&
           member_number(&timed, "theta", 0.5, 0, 1, &value) &&
           member_positive(f, "diffusivity", 1, &value);
}

heat_scheme heat_scheme_of(const json_t *parameters) {
    double s = recorded_number(parameters, "s");
    heat_scheme h = {.dt = recorded_number(parameters, "dt"),
                     .theta = recorded_number(parameters, "theta"),
                     .strength = recorded_number(parameters, "diffusivity")};
    if (recorded_is(parameters, "exterior", "dirichlet")) /* C(2, s) / 2 */
        h.strength *= pow(4, s) * s * tgamma(1 + s) / (2 * M_PI * tgamma(1 - s));
    h.shift = h.dt > 0;
    h.scale = h.dt > 0 ? h.theta * h.dt * h.strength : h.strength;
    return h;
}

static bool open(instance *op, const sections *parts, error *err) {
    fractional_state *f = op->state = TAKE(&op->memory, fractional_state, 1);
    if (!f)
        return OUT_OF_MEMORY(err);
    if (!wavelet_basis_view(&f->basis, parts, err) ||
        !factored_matrix_view(&f->a, "A", "M", true, parts, &op->memory, err))
        return false;
    f->scheme = heat_scheme_of(op->parameters);
    f->a.shift = f->scheme.shift;
    f->a.scale = f->scheme.scale;
    return (f->basis.count == op->mesh.triangle_count && f->a.stored.size == f->basis.count) ||
           DAMAGED(err, "mesh");
}

static const factored_matrix *matrix(const instance *op, int index) {
    (void)index;
    return &((const fractional_state *)op->state)->a;
}

const model FRACTIONAL_MODEL = {
    .name = "fractional",
    .need = PLANAR_MESH,
    .fields = NAMES(COMMON_FIELDS, "s", "exterior", "dt", "theta", "diffusivity"),
    .cheap_parameters = NAMES("dt", "theta", "diffusivity"),
    .parse = parse,
    .build = fractional_build,
    .open = open,
    .points = instance_centroids,
    .solve = fractional_solve,
    .matrix_names = NAMES("A"),
    .matrix = matrix,
};
