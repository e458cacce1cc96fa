/* The grids for a call. */
#include "server/models/pcm/calls/ions/atmosphere.h"

/* The spacing keeps the salt's term within 1% for spheres. It is at most so many roots of a
 * triangle's area, so that it shrinks with the mesh; so many angstrom; and so many Debye lengths.
 * Ions that are smaller than usual feel more of the surface, and get down to half of that. */
static const double SIDES = 3.9, ANGSTROMS = 1.5, DEBYE_LENGTHS = 0.5;
/* A fine mesh does not make it smaller than these allow: a share of the ions' radius, and so many
 * nodes in the cavity's box. */
static const double LEAST_OF_RADIUS = 0.25, MOST_BY_CHOICE = 2e6;
/* In spacings, beyond the ions' radius. The stencils need the narrow one. */
static const double NARROW_MARGIN = 2.01, WIDE_MARGIN = 7;
/* In Debye lengths: where sinh u - u has faded, and where u has. */
static const double NONLINEAR_REACH = 1.3, FURTHEST = 10;

static double spacing_for(const atmosphere *a, const instance *op, box around) {
    const geometry_request *g = &op->plan->geometry;
    const bool is_molecule = g->type == GEOMETRY_MOLECULE;
    const double radius = a->settings->ion_radius, unit = angstrom_per_unit(g),
                 side = sqrt(is_molecule ? g->element_area : a->p->area / a->p->basis.count),
                 share = clamp(radius * unit / USUAL_ION_RADIUS, 0.5, 1);
    const vec3 sides = vec3_sub(around.high, around.low);
    const double least =
        fmax(LEAST_OF_RADIUS * radius, cbrt(sides.x * sides.y * sides.z / MOST_BY_CHOICE));
    return fmin(fmax(share * SIDES * side, least),
                share * fmin(is_molecule ? ANGSTROMS / unit : INFINITY, DEBYE_LENGTHS / a->kappa));
}

static bool make_shells(atmosphere *a, const instance *op, const vec3 *positions, size_t count,
                        const job *work, error *err) {
    const box around = mesh_box(&op->mesh);
    const double radius = a->settings->ion_radius;
    double reach = 0, h = spacing_for(a, op, around);
    for (size_t i = 0; i < count; i++)
        reach = fmax(reach, sqrt(box_gap2(around, box_around(positions[i], 0))));
    const double cells = a->nonlinear || reach > radius ? WIDE_MARGIN : NARROW_MARGIN;
    a->active = 1;
    for (;; h *= 2) {
        if (!shells_add(&a->shells, around, radius + cells * h, h, a->kappa, work, &a->memory, err))
            return false;
        const double lengths = a->kappa * cells * h;
        const bool needs_charges = a->nonlinear && lengths < NONLINEAR_REACH,
                   needs_potential = radius + (cells - 2) * h < reach && lengths < FURTHEST;
        if (a->shells.count == MOST_SHELLS || !(needs_charges || needs_potential))
            return true;
        a->active += needs_charges;
    }
}

static bool read_nonlinear(atmosphere *a, const instance *op, const members *f,
                           const solute *given) {
    const pcm_operator *p = op->state;
    if (!member_switch(f, "nonlinear", false, &a->nonlinear))
        return false;
    if (a->nonlinear && !given->count)
        return BAD_MEMBER(f, "nonlinear",
                          "needs `point_charges`; the response to a `potential` is always linear");
    return !a->nonlinear || !p->salt.schedule.iterations ||
           BAD_MEMBER(f, "nonlinear", "needs an operator of this release; create it again");
}

bool atmosphere_create(atmosphere *a, const instance *op, const call *c, const solute *given,
                       const vec3 *positions, size_t count) {
    const pcm_operator *p = op->state;
    error *err = c->members.err;
    *a = (atmosphere){.settings = pcm_settings_of(op->plan), .kappa = p->kappa};
    if (!read_nonlinear(a, op, &c->members, given))
        return false;
    if (p->kappa == 0 || p->salt.schedule.iterations)
        return true;
    a->p = p;
    if (!make_shells(a, op, positions, count, c->work, err))
        return false;
    const lattice *finest = &a->shells.of[0];
    const double h = finest->nodes.spacing[0];
    if (!shells_add(&a->bare, mesh_box(&op->mesh), NARROW_MARGIN * h, h, 0, c->work, &a->memory,
                    err))
        return false;
    a->corner = grid_nearest_node(&finest->nodes, grid_node(&a->bare.of[0].nodes, 0));
    a->stencils = TAKE(&a->memory, grid_stencil, p->basis.count);
    a->access = TAKE(&a->memory, double, a->shells.first[a->shells.count]);
    if (a->memory.failed)
        return OUT_OF_MEMORY(err);
    for (int32_t t = 0; t < p->basis.count; t++)
        grid_stencil_at(&a->bare.of[0].nodes, mesh_centroid(&op->mesh, t), &a->stencils[t]);
    shells_mark_own(&a->shells, a->access);
    return find_access(&op->mesh, a->settings->ion_radius, &finest->nodes, a->access, c->work, err);
}

bool atmosphere_conclude(atmosphere *a, bool ok, error *err) {
    shells_destroy(&a->shells);
    shells_destroy(&a->bare);
    pool_release(&a->memory);
    return a->diverged ? FAIL(err, ERROR_NUMERIC,
                              "the equations for the ions do not converge; check the charges and "
                              "their units, or lower `ionic_strength`")
                       : ok;
}

bool atmosphere_potential(const atmosphere *a, const ions *found, const vec3 *positions,
                          size_t count, double *values, const job *work) {
    const shells *s = &a->shells;
    auto_pool memory = {0};
    double *potential = pool_copy(&memory, found->sources, s->first[s->count] * sizeof *potential),
           *scratch = TAKE(&memory, double, shells_scratch(s));
    const bool ok = !memory.failed && shells_convolve(s, s->count, potential, scratch, work);
    for (size_t i = 0; ok && i < count; i++)
        values[i] = shells_interpolate(s, potential, positions[i]);
    return ok;
}
