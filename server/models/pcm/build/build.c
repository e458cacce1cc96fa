/* Assembles and factors V, and A unless the solvent is a conductor. */
#include "server/geometry/cavity/meshing.h"
#include "server/geometry/topology.h"
#include "server/kernels/laplace/laplace.h"
#include "server/models/pcm/build/tuning.h"
#include "server/models/pcm/pcm.h"
#include "server/models/steps.h"

typedef struct {
    construction *c;
    mesh mesh;
    const pcm_settings *settings;
    pcm_tuning tuning;
    fill_kind fill; /* of wavelets */
    laplace_operators operators;
    wavelet_space space;
    pool scratch;
} pcm_construction;

static bool check_crossings(pcm_construction *p, error *err) {
    const geometry_request *g = &p->c->plan->geometry;
    bool smooth =
        g->type == GEOMETRY_SHAPE ||
        (g->type == GEOMETRY_MOLECULE && (g->probe == 0 || square(g->probe) >= g->element_area));
    if (smooth)
        return true;
    const mesh *m = g->type == GEOMETRY_MESH ? &g->given : &p->mesh;
    bool *crossing = TAKE(&p->scratch, bool, m->triangle_count);
    int32_t count = crossing ? surface_find_crossings(m, crossing, p->c->work, err) : -1, first = 0;
    if (count <= 0)
        return count == 0 || OUT_OF_MEMORY(err);
    while (!crossing[first])
        first++;
    job_warn(p->c->work,
             "the surface intersects itself in %d triangles, the first being triangle %d; charges "
             "near them are unreliable%s",
             count, first,
             g->type == GEOMETRY_MESH ? "" : " (a larger probe closes thin crevices)");
    return true;
}

static bool place_points(pcm_construction *p, error *err) {
    construction *c = p->c;
    const geometry_request *g = &c->plan->geometry;
    int32_t triangles = p->mesh.triangle_count;
    double area = p->settings->point_area, start = clock_seconds();
    if (area == 0)
        return step_record_sizes(c, triangles, triangles * p->settings->per_triangle, err);
    solute_surface now = {p->mesh, g->atoms, g->atom_count};
    solute_surface reference = {mesh_at_reference(&p->mesh, &c->parts),
                                g->reference ? g->reference : g->atoms, g->atom_count};
    host_points *host = TAKE(&c->memory, host_points, 1);
    if (!(host || OUT_OF_MEMORY(err)) ||
        !host_points_create(host, &reference, &now, area, c->work, &c->memory, err))
        return false;
    host_points_save(host, &c->parts);
    double largest = LARGEST_POINT_AREA / (g->in_bohr ? square(BOHR_IN_ANGSTROM) : 1);
    if (g->atoms ? area > largest : host->count < MIN(3 * triangles, 3 * STENCIL_POINTS))
        job_warn(c->work,
                 "`point_area` %g leaves %d points, too few to keep energies within 1e-3 of "
                 "themselves; lower it",
                 area, host->count);
    c->seconds[PHASE_MESH] += clock_seconds() - start;
    return step_record_sizes(c, triangles, host->count, err);
}

static bool prepare(pcm_construction *p, error *err) {
    construction *c = p->c;
    double start = clock_seconds();
    laplace_layers layers = p->settings->conductor ? SINGLE_LAYER_ONLY : BOTH_LAYERS;
    job_progress(c->work, "assemble", 0.08);
    bool ok = laplace_create(&p->operators, &p->mesh, NULL, p->tuning.reach, layers, c->work,
                             &p->scratch, err) &&
              wavelet_space_create(&p->space, &p->operators.charges, c->plan->moments, true,
                                   c->work, &c->memory, err);
    c->seconds[PHASE_ASSEMBLE] += clock_seconds() - start;
    return ok;
}

static bool attempt_single_layer(void *context, size_t index, error *err) {
    const pcm_construction *p = context;
    construction *c = p->c;
    if (ATTEMPTS[index].fill == FILL_TRUNCATED && p->fill == FILL_EXACT)
        return TRY_NEXT(err);
    compression settings = p->tuning.single_layer;
    settings.threshold /= ATTEMPTS[index].tightening;
    settings.interpolation /= ATTEMPTS[index].tightening;
    c->fill = ATTEMPTS[index].fill;
    const integral_operator *op = &p->operators.single_layer;
    const double start = p->settings->conductor ? 0.2 : 0.6, end = 0.95;
    if (c->fill == FILL_TRUNCATED)
        return step_compress_and_truncate(c, "V", &p->space, op, settings, p->tuning.truncation,
                                          (double[]){start, end}, err);
    auto_pool memory = {0};
    sparse v;
    bool ok =
        step_compress(c, &p->space, op, &settings, (double[]){0.2, 0.4}, &v, NULL, &memory, err) &&
        step_factor(c, "V", &v, true, p->tuning.factor_tolerance, (double[]){0.4, end}, err);
    if (ok) {
        sparse_save(&v, "V", &c->parts);
        pool_merge(&c->memory, &memory);
    }
    return ok;
}

static bool build_single_layer(construction *c, void *context, error *err) {
    (void)c; /* the context's own, since it is the first of two steps side by side */
    if (step_attempts(COUNT_OF(ATTEMPTS), attempt_single_layer, context, err))
        return true;
    return err->kind == ERROR_INDEFINITE &&
           FAIL_AT(err, ERROR_NUMERIC, "/geometry",
                   "the single layer is not positive definite: parts of the surface coincide or "
                   "lie much closer together than the size of their triangles");
}

static bool donor_has_double_layer(const pcm_construction *p) {
    const double *slack =
        p->c->donor ? sections_exact(p->c->donor, "K", "slack", sizeof *slack, 1) : NULL;
    return slack && *slack == p->tuning.slack;
}

static double donor_parameter(const construction *c, const char *name) {
    return json_number_value(
        json_object_get(json_object_get(c->donor_descriptor, "parameters"), name));
}

static bool build_double_layer(construction *c, void *context, error *err) {
    const pcm_construction *p = context;
    const double epsilon = p->settings->contrast;
    const double *slack = pool_copy(&c->memory, &p->tuning.slack, sizeof *slack);
    if (!slack)
        return OUT_OF_MEMORY(err);
    if (!donor_has_double_layer(p))
        c->donor = NULL; /* nor does its ordering of A suit */
    if (c->donor && donor_parameter(c, "epsilon") / donor_parameter(c, "solute_epsilon") == epsilon)
        return step_inherit(c, "K"), step_inherit_matrix(c, "A", err);
    sparse k, a;
    if (!(c->donor
              ? sparse_view(&k, "K", false, c->donor, err)
              : step_compress(c, &p->space, &p->operators.double_layer, &p->tuning.double_layer,
                              (double[]){0.2, 0.5}, &k, NULL, &c->memory, err)))
        return false;
    sparse_save(&k, "K", &c->parts);
    sections_add(&c->parts, "K", "slack", slack, sizeof *slack);
    /* The response is A^-1 - I, which vanishes as epsilon nears 1. */
    double tolerance = p->tuning.factor_tolerance * fabs(epsilon - 1) / fmax(epsilon, 1);
    auto_pool scratch = {0};
    return sparse_shifted(&k, (1 + epsilon) / 2, 1 - epsilon, &a, &scratch, err) &&
           step_factor(c, "A", &a, true, tolerance, (double[]){0.5, 0.6}, err);
}

/* Another processor can round its way to another basis, in which the donor's V means nothing. */
static bool donor_has_same_basis(const pcm_construction *p) {
    sections own = {0};
    wavelet_basis_save(&p->space.basis, &own);
    for (const section *s = own.items; s < own.items + own.count; s++) {
        const void *theirs =
            sections_exact(p->c->donor, "basis", strchr(s->name, '.') + 1, 1, s->bytes);
        if (!theirs || memcmp(theirs, s->data, s->bytes) != 0)
            return false;
    }
    return true;
}

static bool inherit_matrices(pcm_construction *p, error *err) {
    construction *c = p->c;
    step_inherit(c, "basis");
    c->fill = sections_find(c->donor, "V.L", "lanes") ? FILL_TRUNCATED : FILL_EXACT;
    return step_inherit_matrix(c, "V", err) &&
           (p->settings->conductor || build_double_layer(c, p, err));
}

static bool make_matrices(pcm_construction *p, error *err) {
    construction *c = p->c;
    c->donor = NULL;
    wavelet_basis_save(&p->space.basis, &c->parts);
    if (p->settings->conductor)
        return build_single_layer(c, p, err);
    /* The truncated factor keeps all threads busy by itself, in steps too short to share them. */
    if (p->fill == FILL_TRUNCATED)
        return build_double_layer(c, p, err) && build_single_layer(c, p, err);
    return step_side_by_side(c, build_single_layer, build_double_layer, p, err);
}

/* Whether nothing is left to integrate. */
static bool donor_has_all(const pcm_construction *p) {
    return p->c->donor && (p->settings->conductor || donor_has_double_layer(p));
}

static bool build_matrices(pcm_construction *p, error *err) {
    const blueprint *plan = p->c->plan;
    if (plan->fill == FILL_DENSE) {
        const bool ok = pcm_build_densely(p->c, &p->mesh, err);
        if (ok || err->kind != ERROR_INDEFINITE || p->c->meshes)
            return ok;
    }
    p->fill = plan->fill == FILL_DENSE ? faster_fill(p->mesh.triangle_count) : plan->fill;
    p->tuning = pcm_tuning_for(plan, p->mesh.triangle_count);
    if (donor_has_all(p))
        return inherit_matrices(p, err);
    if (!prepare(p, err))
        return false;
    return p->c->donor && donor_has_same_basis(p) ? inherit_matrices(p, err)
                                                  : make_matrices(p, err);
}

static bool describe_molecule(pcm_construction *p, error *err) {
    construction *c = p->c;
    const geometry_request *g = &c->plan->geometry;
    const char *plain = p->settings->isotopologue_of;
    if (plain)
        job_warn(c->work, "the deuterated solvent was given the constants of %s", plain);
    if (p->settings->keeps_permittivity)
        job_warn(c->work, "the solvent's permittivity is that at 25 degrees Celsius, since only "
                          "liquid water's is known at this `temperature`; give yours as `epsilon`");
    if (!g->atoms)
        return true;
    auto_pool scratch = {0};
    accessible_surface s;
    json_t *known = json_object_get(c->donor_descriptor, "accessible_area");
    bool ok =
        (known || accessible_surface_create(&s, g->atoms, g->atom_count, g->probe,
                                            g->voids == VOIDS_SOLUTE, c->work, &scratch, err)) &&
        step_record(c, "accessible_area",
                    known ? json_incref(known) : json_real(accessible_area(&s)), err);
    return ok && (g->defaults.smd_oxygen == 0 || smd_build(c, err));
}

bool pcm_build(construction *c, error *err) {
    pcm_construction p = {c, .settings = pcm_settings_of(c->plan)};
    bool ok = step_mesh(c, LEAST_BYTES_PER_TRIANGLE, &p.mesh, err) && check_crossings(&p, err) &&
              place_points(&p, err) && build_matrices(&p, err) && describe_molecule(&p, err);
    pool_release(&p.scratch);
    return ok;
}
