#include "server/models/fractional/row.h"

#include "server/models/fractional/build.h"
#include "server/models/fractional/fractional.h"
#include "server/models/fractional/solve.h"
#include "server/models/fractional/steady.h"
#include "server/request/geometry.h"

/* The edge formula divides by s^2 or (1 - s)^2, and this close loses the digits that the entries
 * need. */
static const double SMALLEST_S = 1e-4;

static bool parse_order(const members *f, double *s) {
    if (!member_number(f, "s", 0.375, -INFINITY, INFINITY, s))
        return false;
    if (*s <= 0 || *s >= 1)
        return BAD_MEMBER(f, "s", "must lie strictly between 0 and 1, but is %g", *s);
    return (*s >= SMALLEST_S && *s <= 1 - SMALLEST_S) ||
           BAD_MEMBER(f, "s",
                      "must be at least %g from 0 and from 1, or rounding spoils the integrals",
                      SMALLEST_S);
}

/* The regional operator has only constants, so it takes them by itself. */
static bool parse_operator(const members *f, double s, bool steady, int *linear) {
    int dirichlet;
    if (!member_choice(f, "exterior", true, NAMES("regional", "dirichlet"), &dirichlet))
        return BAD_MEMBER(
            f, "exterior",
            "must be \"dirichlet\", where the solution is zero outside, or \"regional\", where "
            "nothing flows out. "
            "For a constant c outside, solve for u - c; no other values are possible there");
    if (!member_choice(f, "basis", dirichlet || s >= 0.5, NAMES("constant", "linear"), linear))
        return false;
    if (!*linear && s >= 0.5)
        return BAD_MEMBER(f, "basis",
                          "\"constant\" needs s below 1/2, or its jumps have infinite energy; use "
                          "\"linear\", with the exterior \"dirichlet\"");
    if (!dirichlet && *linear)
        return BAD_MEMBER(f, "exterior",
                          "\"regional\" needs the basis \"constant\" and s below 1/2; "
                          "\"dirichlet\" takes any s between 0 and 1");
    return dirichlet || !steady ||
           BAD_MEMBER(f, "exterior",
                      "\"regional\" makes the steady problem singular, because constants are in "
                      "its null space; give `dt`, or use \"dirichlet\"");
}

static bool parse(const members *f, blueprint *plan) {
    bool steady = !member_get(f, "dt");
    /* theta means nothing to a steady problem, so it is only checked. */
    members timed = steady ? members_unrecorded(f) : *f;
    double s, value;
    int linear;
    if (!geometry_parse(f, PLANAR_MESH, 0, &plan->geometry) || !parse_order(f, &s) ||
        !parse_operator(f, s, steady, &linear))
        return false;
    plan->geometry.for_hats = linear;
    plan->moments = linear ? 2 : 1;
    plan->fill = faster_fill(&plan->geometry);
    return (steady || member_positive(f, "dt", REQUIRED, &value)) &&
           member_number(&timed, "theta", 0.5, 0, 1, &value) &&
           member_record(&timed, "damped_start", json_boolean(!member_get(f, "theta"))) &&
           member_positive(f, "diffusivity", 1, &value);
}

static const factored_matrix *matrix(const instance *op, int index) {
    (void)index;
    return &((const fractional_state *)op->state)->a;
}

const model FRACTIONAL_MODEL = {
    .name = "fractional",
    .method_version = "wavecut method 2",
    .fields = NAMES(COMMON_FIELDS, "s", "basis", "exterior", "dt", "theta", "diffusivity"),
    .cheap_parameters = NAMES("dt", "theta", "damped_start", "diffusivity"),
    .parse = parse,
    .build = fractional_build,
    .open = fractional_open,
    .operations = (const named_operation[]){{"points", fractional_points},
                                            {"solve", fractional_solve},
                                            {"apply", fractional_apply},
                                            {"modes", fractional_modes},
                                            {0}},
    .matrix_names = NAMES("A"),
    .matrix = matrix,
};
