/* The energy's derivatives by the atoms' positions, as the cavity follows them: exactly those of
 * the energy on the carried mesh, but for compression.
 *
 * With the vectors of response.h, the mean q of the densities sigma and z - s, and the potential's
 * means v, dE = q' d(M v) + (s - (1 + eps) z / 2)' dM phi / 2 - s' dV sigma / 2 + (eps - 1) z' dK
 * phi / 2. A conductor has q = sigma = -f s, and no terms in phi. */
#include "server/geometry/cavity/motion/carrying.h"
#include "server/kernels/laplace/multipoles.h"
#include "server/kernels/laplace/shape_derivative.h"
#include "server/models/pcm/calls/response.h"
#include "server/models/pcm/calls/solute.h"

/* Of the near field. With the larger reach of a build, gradients change by under 1e-6. */
static const double REACH = 3;

/* What the members of a batch share. */
typedef struct {
    const instance *op;
    const pcm_operator *p;
    const job *work;
    error *err;
    solute_surface cavity;
    carried_mesh carried;
} differentiation;

/* One member. Derivatives are in hartree per unit of the geometry, until the end. */
typedef struct {
    const double *potential;
    vec3 *by_point; /* of the potential: minus the field */
    double *charges, *means, *on_triangles;
    vec3 *by_node, *by_vertex, *by_atom;
    pool memory;
} member;

static bool differentiate_layers(const differentiation *d, member *m) {
    const pcm_operator *p = d->p;
    size_t n = (size_t)p->basis.count;
    response_parts r;
    double *by_area = TAKE(&m->memory, double, n);
    if (!by_area || !pcm_response_parts(p, m->means, &r, &m->memory))
        return OUT_OF_MEMORY(d->err);
    double half = p->bohr_per_unit / (8 * M_PI * p->solute_epsilon); /* a half, in hartree */
    for (size_t t = 0; t < n; t++) {
        by_area[t] = m->on_triangles[t] * m->means[t] / square(p->root_areas[t]);
        if (!p->conductor) {
            by_area[t] += half * (r.conductor[t] - p->a.shift * r.adjoint[t]) * r.total[t];
            r.adjoint[t] *= -half * p->a.scale;
        }
    }
    layer_form form =
        p->conductor
            ? (layer_form){by_area, half * p->screening, r.conductor, r.conductor, NULL, NULL}
            : (layer_form){by_area, -half, r.conductor, r.density, r.adjoint, r.total};
    const bool dense = sparse_is_full(&p->v.stored);
    return layer_form_differentiate(&form, &d->op->mesh, dense ? &p->reference : NULL,
                                    dense ? pcm_dense_reach(d->op->plan) : REACH, m->by_vertex,
                                    d->work, d->err);
}

/* The points move through the solute's potential, and the interpolation changes. */
static bool differentiate_potential(const differentiation *d, member *m) {
    const pcm_operator *p = d->p;
    const triangle_rule *rule = p->per_triangle == 1 ? &TRIANGLE_DEGREE_1 : &TRIANGLE_DEGREE_2;
    for (int i = 0; i < p->points.count; i++)
        m->by_node[p->host.count ? p->host.nodes[i] : i] =
            vec3_scale(m->by_point[i], m->charges[i]);
    if (p->host.count &&
        !host_points_differentiate(&p->host, &d->cavity, m->potential, m->on_triangles, m->by_node,
                                   m->by_atom, d->work, d->err))
        return false;
    for (int i = 0; i < p->nodes.count; i++)
        for (int corner = 0; corner < 3; corner++) {
            vec3 *by = &m->by_vertex[d->op->mesh.corners[i / rule->count * 3 + corner]];
            *by = vec3_step(*by, rule_share(rule, i % rule->count, corner), m->by_node[i]);
        }
    return true;
}

/* Finds the charges' field at the points, and the pull of the surface charges on them. */
static bool sum_fields(const differentiation *d, member *m, const point_set *positions,
                       const double *values, vec3 *by_charge) {
    const pcm_operator *p = d->p;
    fast_sum sum;
    if (!fast_sum_create(&sum, positions, &p->points, d->work, &m->memory, d->err))
        return false;
    fast_sum back = fast_sum_reversed(&sum);
    if (!fast_sum_apply(&sum, values, false, (point_fields){.gradient = m->by_point}, d->work,
                        d->err) ||
        !fast_sum_apply(&back, m->charges, false, (point_fields){.gradient = by_charge}, d->work,
                        d->err))
        return false;
    for (int i = 0; i < p->points.count; i++)
        m->by_point[i] = vec3_scale(m->by_point[i], 1 / p->bohr_per_unit);
    for (int i = 0; i < positions->count; i++)
        by_charge[i] = vec3_scale(by_charge[i], values[i] / square(p->bohr_per_unit));
    return true;
}

typedef struct {
    solute solute;
    const vec3 *field; /* NULL with point charges */
    vec3 *gradient, *charge_gradient;
    double *energy, *charges;
} batch;

static bool differentiate_member(const differentiation *d, const batch *b, size_t k, member *m) {
    const pcm_operator *p = d->p;
    size_t n = (size_t)p->basis.count, points = (size_t)p->points.count,
           sources = (size_t)b->solute.count;
    m->potential = b->solute.potential + k * points;
    m->charges = b->charges + k * points;
    m->by_atom = b->gradient + k * (size_t)d->cavity.count;
    m->by_point = TAKE(&m->memory, vec3, points);
    m->means = TAKE(&m->memory, double, n);
    m->on_triangles = TAKE(&m->memory, double, n);
    m->by_node = TAKE(&m->memory, vec3, p->nodes.count);
    m->by_vertex = TAKE(&m->memory, vec3, d->op->mesh.vertex_count);
    if (m->memory.failed)
        return OUT_OF_MEMORY(d->err);
    pcm_to_triangles(p, m->potential, m->means);
    if (!pcm_respond(p, memcpy(m->on_triangles, m->means, n * sizeof(double)), 1, &ONE_THREAD))
        return OUT_OF_MEMORY(d->err);
    pcm_to_points(p, m->on_triangles, m->charges);
    b->energy[k] = dot(m->charges, m->potential, points) / 2;
    for (size_t i = 0; b->field && i < points; i++)
        m->by_point[i] = vec3_scale(b->field[k * points + i], -p->bohr_per_unit);
    if (!b->field) {
        point_set positions = solute_positions(&b->solute, k);
        if (!sum_fields(d, m, &positions, b->solute.values + k * sources,
                        b->charge_gradient + k * sources))
            return false;
    }
    bool vacuum = p->screening == 0;
    if (!vacuum && !(differentiate_layers(d, m) && differentiate_potential(d, m) &&
                     carry_pull_back(&d->carried, m->by_vertex, m->by_atom, d->work, d->err)))
        return false;
    for (int32_t i = 0; i < d->cavity.count; i++)
        m->by_atom[i] = vec3_scale(m->by_atom[i], 1 / p->bohr_per_unit);
    return true;
}

static bool read_field(batch *b, const members *f, size_t points) {
    if (b->solute.count)
        return !member_get(f, "field") ||
               BAD_MEMBER(f, "field",
                          "goes with `potential`; that of `point_charges` is computed here");
    if (!member_get(f, "field"))
        return BAD_MEMBER(f, "field",
                          "is required with `potential`: three components at each point");
    array field;
    if (!member_array(f, "field", 1, 3, &field))
        return false;
    int batched = b->solute.batch > 0;
    b->field = (const vec3 *)field.data;
    if (field.rank == 2 + batched && field.shape[batched] == points &&
        field.shape[batched + 1] == 3 && (!batched || field.shape[0] == b->solute.batch))
        return true;
    char wanted[32] = "", given[80] = "";
    if (batched)
        snprintf(wanted, sizeof wanted, "%zu, ", b->solute.batch);
    for (int axis = 0; axis < field.rank; axis++)
        snprintf(given + strlen(given), sizeof given - strlen(given), "%s%zu", axis ? ", " : "",
                 field.shape[axis]);
    return BAD_MEMBER(
        f, "field",
        "must have the shape [%s%zu, 3], with three components at each of the points, but has [%s]",
        wanted, points, given);
}

static bool add_nonelectrostatic(const pcm_operator *p, const batch *b, size_t atoms, reply *out) {
    if (!p->nonelectrostatic)
        return true;
    const size_t count = b->solute.batch, size = 3 * atoms;
    double *apart = reply_add(out, "nonelectrostatic_gradient", count, 2, (size_t[]){atoms, 3});
    for (size_t i = 0; apart && i < MAX(count, 1) * size; i++)
        ((double *)b->gradient)[i] += apart[i] = p->nonelectrostatic[1 + i % size];
    return apart && pcm_add_nonelectrostatic(p, count, b->energy, out);
}

/* Two spheres with one centre have no direction in which their crease would move. */
static bool explain_singularity(const geometry_request *g, const batch *b, error *err) {
    bool finite = true;
    for (int32_t i = 0; i < g->atom_count; i++)
        finite &= isfinite(vec3_norm(b->gradient[i]));
    for (int32_t i = 0; !finite && i < g->atom_count; i++)
        for (int32_t j = 0; j < i && g->atom_count < 20000; j++)
            if (vec3_distance2(g->atoms[i].centre, g->atoms[j].centre) < 1e-12)
                return INVALID(
                    err, "/geometry/positions",
                    "positions[%d] and positions[%d] coincide, so the cavity has no gradient there",
                    j, i);
    return true;
}

bool pcm_gradient(const instance *op, const call *c, reply *out) {
    enum { MOST_ROWS = 1 << 24 }; /* in all the gradients of a batch */
    const pcm_operator *p = op->state;
    const members *f = &c->members;
    geometry_request g;
    batch b = {0};
    if (json_is_true(member_get(f, "nonlinear")))
        return BAD_MEMBER(f, "nonlinear", "is for energies and potentials; salt has no gradients");
    if (p->kappa > 0)
        return INVALID(f->err, NULL,
                       "there are no gradients with salt; create the operator without "
                       "`ionic_strength`, or take differences of energies with `reference`");
    if (!pcm_molecule(op, "a gradient", &g, f->err) ||
        !members_only(f, NAMES("potential", "field", "point_charges")) ||
        !solute_read(&b.solute, op, c) || !read_field(&b, f, (size_t)p->points.count))
        return false;
    size_t count = b.solute.batch;
    const size_t rows =
        (size_t)g.atom_count * (p->nonelectrostatic ? 2 : 1) + (size_t)b.solute.count;
    if (count * rows > MOST_ROWS)
        return FAIL(f->err, ERROR_LIMIT, "the batch is past the limit of %zu gradients",
                    MOST_ROWS / rows);
    b.gradient = (vec3 *)reply_add(out, "gradient", count, 2, (size_t[]){(size_t)g.atom_count, 3});
    b.energy = reply_add(out, "energy", count, 0, NULL);
    b.charges = reply_add_vector(out, "charges", count, (size_t)p->points.count);
    if (b.solute.count)
        b.charge_gradient = (vec3 *)reply_add(out, "charge_gradient", count, 2,
                                              (size_t[]){(size_t)b.solute.count, 3});
    differentiation d = {op, p, c->work, f->err, .cavity = {op->mesh, g.atoms, g.atom_count}};
    carriage what = {&p->reference, g.reference ? g.reference : g.atoms, g.atoms, g.atom_count,
                     g.probe};
    auto_pool scratch = {0};
    bool ok = (!out->memory.failed || OUT_OF_MEMORY(f->err)) &&
              (op->carried || carry_mesh(&what, &d.carried, c->work, &scratch, &scratch, f->err));
    d.carried = op->carried ? *op->carried : d.carried;
    for (size_t k = 0; ok && k < MAX(count, 1); k++) {
        member m = {0};
        ok = differentiate_member(&d, &b, k, &m);
        pool_release(&m.memory);
    }
    return ok && explain_singularity(&g, &b, f->err) &&
           (add_nonelectrostatic(p, &b, (size_t)g.atom_count, out) || OUT_OF_MEMORY(f->err));
}
