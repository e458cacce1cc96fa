#include "server/models/fractional/fractional.h"

#include "common/fractional_constant.h"
#include "server/models/steps.h"

static bool view_functions(fractional_state *f, instance *op, const sections *parts, error *err) {
    const mesh *m = &op->mesh;
    size_t count = (size_t)f->basis.count;
    if (f->scheme.linear) {
        f->points = (size_t)m->vertex_count;
        f->point_of = sections_exact(parts, "hats", "vertex", sizeof *f->point_of, count);
        f->root_mass = (double *)sections_exact(parts, "hats", "root_mass", sizeof(double), count);
        f->repeats = sections_array(parts, "mesh", "repeats", sizeof *f->repeats, &f->repeat_count);
        return (f->point_of && f->root_mass &&
                indices_within((const int32_t *)f->repeats, 2 * f->repeat_count, 0,
                               m->vertex_count) &&
                indices_within(f->point_of, count, 0, m->vertex_count)) ||
               DAMAGED(err, "hats");
    }
    f->points = (size_t)m->triangle_count;
    f->root_mass = TAKE(&op->memory, double, f->points);
    for (int32_t t = 0; f->root_mass && t < m->triangle_count; t++)
        f->root_mass[t] = sqrt(mesh_triangle_area(m, t));
    double s = f->scheme.s;
    f->jumps = (jump_form){s, f->scheme.strength / fractional_constant(s), f->scheme.dirichlet,
                           .steady = f->scheme.dt == 0};
    return (f->root_mass || OUT_OF_MEMORY(err)) && (count == f->points || DAMAGED(err, "mesh")) &&
           jump_form_create(&f->jumps, m, &op->memory, err);
}

bool fractional_open(instance *op, const sections *parts, error *err) {
    fractional_state *f = op->state = TAKE(&op->memory, fractional_state, 1);
    if (!f)
        return OUT_OF_MEMORY(err);
    f->scheme = heat_scheme_of(op->plan);
    bool has_mass = f->scheme.linear && f->scheme.dt > 0; /* the sum is then stored */
    if (!wavelet_basis_view(&f->basis, parts, err) ||
        !factored_matrix_view(&f->a, "A", has_mass ? "step" : "M", true, parts, &op->memory, err))
        return false;
    f->form = f->a.stored;
    if (has_mass && !(sparse_view(&f->form, "M", true, parts, err) &&
                      sparse_view(&f->mass, "G", true, parts, err)))
        return false;
    f->a.shift = has_mass ? 0 : f->scheme.shift;
    f->a.scale = has_mass ? 1 : f->scheme.scale;
    int32_t count = f->basis.count;
    if (f->a.stored.size != count || f->form.size != count || (has_mass && f->mass.size != count))
        return DAMAGED(err, "M");
    if (!view_functions(f, op, parts, err))
        return false;
    op->transform = (point_transform){&f->basis, (int32_t)f->points, .point_of = f->point_of};
    return true;
}

bool fractional_points(const instance *op, const call *c, reply *out) {
    return heat_scheme_of(op->plan).linear ? instance_vertex_points(op, c, out)
                                           : instance_centroids(op, c, out);
}
