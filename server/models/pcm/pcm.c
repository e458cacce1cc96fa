#include "server/models/pcm/pcm.h"

#include <string.h>

#include "server/models/pcm/solvents.h"
#include "server/models/steps.h"

static bool parse_epsilon(const members *f) {
    double epsilon = 78.39;
    if (member_get(f, "solvent")) {
        const char *name = json_string_value(member_get(f, "solvent")), *closest = NULL;
        const solvent *s = name ? solvent_named(name, &closest) : NULL;
        if (!s)
            return BAD_MEMBER(f, "solvent",
                              "\"%.40s\" is not known; %s%s%sGET /v1/solvents lists them",
                              name ? name : "", closest ? "did you mean " : "",
                              closest ? closest : "", closest ? "? " : "");
        members unrecorded = *f; /* so that a name and its number are the same operator */
        unrecorded.filled = NULL;
        int optical;
        if (!member_choice(&unrecorded, "permittivity", 0, NAMES("static", "optical"), &optical))
            return false;
        epsilon = optical ? s->optical : s->epsilon;
    } else if (member_get(f, "permittivity")) {
        return BAD_MEMBER(f, "permittivity",
                          "chooses between the constants of a solvent; name one");
    }
    return members_exclusive(f, "epsilon", "solvent") &&
           member_number(f, "epsilon", epsilon, 1, INFINITY, &epsilon);
}

static bool parse(const members *f, blueprint *plan) {
    int method;
    int64_t points;
    plan->moments = 3;
    return parse_epsilon(f) &&
           member_choice(f, "method", 0, NAMES("iefpcm", "cpcm", "cosmo"), &method) &&
           member_integer(f, "points_per_triangle", 3, 0, INT64_MAX, &points) &&
           (points == 1 || points == 3 || BAD_MEMBER(f, "points_per_triangle", "must be 1 or 3"));
}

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

static bool open(instance *op, const sections *parts, error *err) {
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

static bool points(const instance *op, const call *c, reply *out) {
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

static const factored_matrix *matrix(const instance *op, int index) {
    const pcm_operator *p = op->state;
    return index == 0 ? &p->v : p->conductor ? NULL : &p->a;
}

const model PCM_MODEL = {
    .name = "pcm",
    .need = CLOSED_SURFACE,
    .fields =
        NAMES(COMMON_FIELDS, "epsilon", "solvent", "permittivity", "method", "points_per_triangle"),
    .cheap_parameters = NAMES("epsilon", "method", "points_per_triangle"),
    .parse = parse,
    .build = pcm_build,
    .open = open,
    .points = points,
    .solve = pcm_solve,
    .potential = pcm_reaction_potential,
    .matrix_names = NAMES("V", "A"),
    .matrix = matrix,
};
