#include "server/models/pcm/pcm.h"

#include "server/models/steps.h"

/* At `normal`, the coarsest meshes that keep errors within the bounds of METHOD.md. Those in the
 * gradients of small ions, and those that add up in a peptide's energy, leave no room. */
double pcm_element_area(int level, int32_t atoms, bool has_probe) {
    const int32_t most_of_small_ion = 10, least_of_peptide = 60;
    if (level == ACCURACY_HIGH || (atoms > MOST_DENSE_ATOMS && !has_probe))
        return 0.15;
    if (atoms > MOST_DENSE_ATOMS) /* the errors of a protein's many charges average out */
        return (level == ACCURACY_FAST ? 1.4 : 1) *
               fmin(round(15 * pow((double)atoms / MOST_DENSE_ATOMS, 0.3)) / 100, 0.5);
    if (level == ACCURACY_FAST)
        return has_probe ? 0.45 : 0.6;
    return atoms > most_of_small_ion && atoms < least_of_peptide ? 0.2 : 0.15;
}

/* With screened layers, A is stored as it is. */
static bool view_dielectric(pcm_operator *p, double epsilon, const sections *parts, pool *memory,
                            error *err) {
    const int most_iterations = 60;
    const salt_schedule *salt = sections_exact(parts, "salt", "schedule", sizeof *salt, 1);
    const int32_t size = p->basis.count;
    if (!factored_matrix_view(&p->a, "A", salt ? "salted" : "K", false, parts, memory, err))
        return false;
    p->a.shift = salt ? 0 : (1 + epsilon) / 2;
    p->a.scale = salt ? 1 : 1 - epsilon;
    if (!salt)
        return true;
    p->salt.schedule = *salt;
    bool sound = salt->iterations > 0 && salt->iterations <= most_iterations && salt->rate >= 0 &&
                 salt->rate < 1;
    return sparse_view(&p->salt.single_layer, "dV", true, parts, err) &&
           sparse_view(&p->salt.double_layer, "K", false, parts, err) &&
           ((sound && p->salt.single_layer.size == size && p->salt.double_layer.size == size) ||
            DAMAGED(err, "salt"));
}

static bool place_nodes(pcm_operator *p, const mesh *m, pool *memory) {
    const triangle_rule *rule = p->per_triangle == 1 ? &TRIANGLE_DEGREE_1 : &TRIANGLE_DEGREE_2;
    p->node_areas = TAKE(memory, double, m->triangle_count * rule->count);
    p->root_areas = TAKE(memory, double, m->triangle_count);
    if (!point_set_on_triangles(&p->nodes, m, rule, memory) || !p->node_areas || !p->root_areas)
        return false;
    for (int32_t t = 0; t < m->triangle_count; t++) {
        double area = mesh_triangle_area(m, t);
        p->area += area;
        p->root_areas[t] = sqrt(area);
        for (int k = 0; k < 3; k++)
            p->largest_edge = fmax(p->largest_edge, vec3_distance(mesh_corner(m, t, k),
                                                                  mesh_corner(m, t, (k + 1) % 3)));
        for (int k = 0; k < rule->count; k++)
            p->node_areas[t * rule->count + k] = rule->weight[k] * area;
    }
    return true;
}

static bool place_points(pcm_operator *p, pool *memory) {
    p->points = p->nodes;
    p->weights = p->host.count ? p->host.areas : p->node_areas;
    if (p->host.count && !point_set_allocate(&p->points, p->host.count, true, memory))
        return false;
    for (int i = 0; i < p->host.count; i++)
        point_set_copy(&p->points, i, &p->nodes, p->host.nodes[i]);
    return true;
}

bool pcm_open(instance *op, const sections *parts, error *err) {
    pcm_operator *p = op->state = TAKE(&op->memory, pcm_operator, 1);
    if (!p)
        return OUT_OF_MEMORY(err);
    const pcm_settings *s = pcm_settings_of(op->plan);
    p->solute_epsilon = s->solute_epsilon;
    p->conductor = s->conductor;
    p->screening = (s->contrast - 1) / (s->contrast + (s->method == COSMO ? 0.5 : 0));
    p->bohr_per_unit = op->plan->geometry.in_bohr ? 1 : 1 / BOHR_IN_ANGSTROM;
    p->per_triangle = s->per_triangle;
    p->kappa = debye_kappa(s->ionic_strength, s->epsilon, s->temperature) *
               angstrom_per_unit(&op->plan->geometry);
    if (!factored_matrix_view(&p->v, "V", "V", true, parts, &op->memory, err))
        return false;
    p->basis = (wavelet_basis){p->v.stored.size, .order = p->v.lower.order};
    if (!(sparse_is_full(&p->v.stored) || wavelet_basis_view(&p->basis, parts, err)) ||
        (!p->conductor && !view_dielectric(p, s->contrast, parts, &op->memory, err)))
        return false;
    int32_t size = op->mesh.triangle_count;
    if (p->basis.count != size || p->v.stored.size != size ||
        (!p->conductor && p->a.stored.size != size))
        return DAMAGED(err, "mesh");
    op->transform = (point_transform){.basis = &p->basis, .points = size};
    p->reference = mesh_at_reference(&op->mesh, parts);
    const int32_t atoms = op->plan->geometry.atom_count;
    if (s->method == SMD) {
        p->nonelectrostatic =
            sections_exact(parts, "smd", "term", sizeof(double), 1 + 3 * (size_t)atoms);
        if (!p->nonelectrostatic)
            return DAMAGED(err, "smd");
    }
    return host_points_view(&p->host, size, atoms, parts, err) &&
           (!p->host.count || p->per_triangle == 3 || DAMAGED(err, "host")) &&
           ((place_nodes(p, &op->mesh, &op->memory) && place_points(p, &op->memory)) ||
            OUT_OF_MEMORY(err));
}

bool pcm_molecule(const instance *op, const char *purpose, geometry_request *g, error *err) {
    *g = op->plan->geometry;
    if (g->type != GEOMETRY_MOLECULE)
        return INVALID(err, NULL,
                       "%s needs atoms, but this operator's geometry is a %s; create it from a "
                       "geometry of type molecule",
                       purpose, g->type == GEOMETRY_MESH ? "mesh" : "shape");
    return g->atoms || DAMAGED(err, "operator.request");
}

bool pcm_add_nonelectrostatic(const pcm_operator *p, size_t batch, double *energies, reply *out) {
    double *apart =
        p->nonelectrostatic ? reply_add(out, "nonelectrostatic_energy", batch, 0, NULL) : NULL;
    for (size_t k = 0; apart && k < MAX(batch, 1); k++)
        energies[k] += apart[k] = *p->nonelectrostatic;
    return apart || !p->nonelectrostatic;
}

void pcm_to_triangles(const pcm_operator *p, const double *potential, double *means) {
    size_t count = (size_t)p->basis.count;
    if (p->host.count)
        host_points_interpolate(&p->host, potential, means);
    else if (p->per_triangle == 1)
        memcpy(means, potential, count * sizeof *means);
    else
        for (size_t t = 0; t < count; t++)
            means[t] = (potential[3 * t] + potential[3 * t + 1] + potential[3 * t + 2]) * (1.0 / 3);
}

void pcm_to_points(const pcm_operator *p, const double *on_triangles, double *charges) {
    size_t count = (size_t)p->basis.count;
    if (p->host.count)
        host_points_collect(&p->host, on_triangles, charges);
    else if (p->per_triangle == 1)
        memcpy(charges, on_triangles, count * sizeof *charges);
    else
        for (size_t t = 0; t < count; t++)
            charges[3 * t] = charges[3 * t + 1] = charges[3 * t + 2] = on_triangles[t] * (1.0 / 3);
}

bool pcm_points(const instance *op, const call *c, reply *out) {
    const pcm_operator *p = op->state;
    size_t count = (size_t)p->points.count, shape[2] = {count, 3};
    double *at = reply_add(out, "points", 0, 2, shape);
    double *weights = reply_add_vector(out, "weights", 0, count);
    double *normals = reply_add(out, "normals", 0, 2, shape);
    if (!at || !weights || !normals)
        return OUT_OF_MEMORY(c->members.err);
    memcpy(weights, p->weights, count * sizeof *weights);
    for (size_t i = 0; i < count; i++)
        for (int axis = 0; axis < 3; axis++) {
            *at++ = p->points.at[axis][i];
            *normals++ = p->points.normal[axis][i];
        }
    return true;
}
