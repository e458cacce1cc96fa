#include "server/models/fractional/fractional.h"

#include "server/models/steps.h"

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

bool fractional_open(instance *op, const sections *parts, error *err) {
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
