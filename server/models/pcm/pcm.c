#include "server/models/pcm/pcm.h"

#include "server/models/steps.h"

bool pcm_is_conductor(const json_t *parameters) {
    return !recorded_is(parameters, "method", "iefpcm");
}

static bool place_points(pcm_operator *p, const mesh *m, pool *memory) {
    const triangle_rule *rule = p->per_triangle == 1 ? &TRIANGLE_DEGREE_1 : &TRIANGLE_DEGREE_2;
    p->weights = TAKE(memory, double, m->triangle_count * rule->count);
    p->shares = TAKE(memory, double, m->triangle_count);
    if (!point_set_allocate(&p->points, m->triangle_count * rule->count, true, memory) ||
        !p->weights || !p->shares)
        return false;
    for (int32_t t = 0, at = 0; t < m->triangle_count; t++) {
        vec3 normal = vec3_unit(mesh_area_normal(m, t));
        double area = mesh_triangle_area(m, t);
        p->area += area;
        p->shares[t] = sqrt(area) / rule->count;
        for (int k = 0; k < 3; k++)
            p->largest_edge = fmax(p->largest_edge, vec3_distance(mesh_corner(m, t, k),
                                                                  mesh_corner(m, t, (k + 1) % 3)));
        for (int k = 0; k < rule->count; k++, at++) {
            point_set_put(&p->points, at, mesh_point(m, t, rule->u[k], rule->v[k]));
            p->weights[at] = rule->weight[k] * area;
            for (int axis = 0; axis < 3; axis++)
                p->points.normal[axis][at] = vec3_axis(normal, axis);
        }
    }
    return true;
}

bool pcm_open(instance *op, const sections *parts, error *err) {
    pcm_operator *p = op->state = TAKE(&op->memory, pcm_operator, 1);
    if (!p)
        return OUT_OF_MEMORY(err);
    double epsilon = recorded_number(op->parameters, "epsilon");
    const json_t *geometry = json_object_get(op->parameters, "geometry");
    p->conductor = pcm_is_conductor(op->parameters);
    p->screening =
        (epsilon - 1) / (epsilon + (recorded_is(op->parameters, "method", "cosmo") ? 0.5 : 0));
    p->bohr_per_unit = recorded_is(geometry, "units", "bohr") ? 1 : 1 / BOHR_IN_ANGSTROM;
    p->per_triangle = recorded_number(op->parameters, "points_per_triangle") == 1 ? 1 : 3;
    if (!wavelet_basis_view(&p->basis, parts, err) ||
        !factored_matrix_view(&p->v, "V", "V", true, parts, &op->memory, err) ||
        (!p->conductor && !factored_matrix_view(&p->a, "A", "K", false, parts, &op->memory, err)))
        return false;
    p->a.shift = (1 + epsilon) / 2;
    p->a.scale = 1 - epsilon;
    int32_t size = op->mesh.triangle_count;
    if (p->basis.count != size || p->v.stored.size != size ||
        (!p->conductor && p->a.stored.size != size))
        return DAMAGED(err, "mesh");
    return place_points(p, &op->mesh, &op->memory) || OUT_OF_MEMORY(err);
}
