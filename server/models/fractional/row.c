#include "server/models/fractional/row.h"

#include "server/models/fractional/build.h"
#include "server/models/fractional/fractional.h"
#include "server/models/fractional/solve.h"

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
    plan->fill = faster_fill(&plan->geometry);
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
    .open = fractional_open,
    .points = instance_centroids,
    .solve = fractional_solve,
    .matrix_names = NAMES("A"),
    .matrix = matrix,
};
