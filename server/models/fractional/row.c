/* A request for the fractional Laplacian, and its row in the table of models. */
#include "common/fractional_constant.h"
#include "server/models/fractional/fractional.h"

/* The edge formula divides by s^2 or (1 - s)^2, and this close loses the digits that the entries
 * need. */
static const double SMALLEST_S = 1e-4;

static bool check_order(const members *f, double s) {
    if (s <= 0 || s >= 1)
        return BAD_MEMBER(f, "s", "must lie strictly between 0 and 1, but is %g", s);
    return (s >= SMALLEST_S && s <= 1 - SMALLEST_S) ||
           BAD_MEMBER(f, "s",
                      "must be at least %g from 0 and from 1, or rounding spoils the integrals",
                      SMALLEST_S);
}

static bool check_operator(const members *f, const heat_scheme *h) {
    if (!h->linear && h->s >= 0.5)
        return BAD_MEMBER(f, "basis",
                          "\"constant\" needs s below 1/2, or its jumps have infinite energy; use "
                          "\"linear\", with the exterior \"dirichlet\"");
    if (!h->dirichlet && h->linear)
        return BAD_MEMBER(f, "exterior",
                          "\"regional\" needs the basis \"constant\" and s below 1/2; "
                          "\"dirichlet\" takes any s between 0 and 1");
    return h->dirichlet || h->dt > 0 ||
           BAD_MEMBER(f, "exterior",
                      "\"regional\" makes the steady problem singular, because constants are in "
                      "its null space; give `dt`, or use \"dirichlet\"");
}

/* The regional operator has only constants, so it takes them by itself. */
static bool read_operator(const members *f, bool prefers_linear, heat_scheme *h) {
    int dirichlet, linear;
    if (!member_number(f, "s", 0.375, -INFINITY, INFINITY, &h->s))
        return false;
    if (!member_choice(f, "exterior", true, NAMES("regional", "dirichlet"), &dirichlet))
        return BAD_MEMBER(
            f, "exterior",
            "must be \"dirichlet\", where the solution is zero outside, or \"regional\", where "
            "nothing flows out. "
            "For a constant c outside, solve for u - c; no other values are possible there");
    if (!member_choice(f, "basis", prefers_linear && (dirichlet || h->s >= 0.5),
                       NAMES("constant", "linear"), &linear))
        return false;
    h->dirichlet = dirichlet;
    h->linear = linear;
    return true;
}

static bool read_scheme(const members *f, heat_scheme *h) {
    const bool steady = !member_get(f, "dt");
    /* theta means nothing to a steady problem, so it is only checked. */
    const members timed = steady ? members_unrecorded(f) : *f;
    if (!(steady || member_positive(f, "dt", REQUIRED, &h->dt)) ||
        !member_switch(f, "damped_start", !member_get(f, "theta"), &h->damped_start) ||
        !member_number(&timed, "theta", 0.5, 0, 1, &h->theta) ||
        !member_record(&timed, "damped_start", json_boolean(h->damped_start)) ||
        !member_positive(f, "diffusivity", 1, &h->strength))
        return false;
    h->strength *= h->dirichlet ? fractional_constant(h->s) : 1;
    h->shift = !steady;
    h->scale = steady ? h->strength : h->theta * h->dt * h->strength;
    return true;
}

static bool parse(const members *f, blueprint *plan) {
    heat_scheme *h = plan->settings;
    if (!geometry_parse(f, PLANAR_MESH, NULL, &plan->geometry) || !read_operator(f, true, h) ||
        !check_order(f, h->s) || !read_scheme(f, h) || !check_operator(f, h))
        return false;
    plan->geometry.for_hats = h->linear;
    plan->moments = h->linear ? 2 : 1;
    plan->fill = faster_fill(expected_triangles(&plan->geometry));
    return true;
}

/* A file that names no basis has constants. */
static bool recall(const members *stored, const sections *parts, blueprint *plan) {
    (void)parts;
    return read_operator(stored, false, plan->settings) && read_scheme(stored, plan->settings);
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
    .settings_size = sizeof(heat_scheme),
    .parse = parse,
    .recall = recall,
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
