#include "server/models/field/row.h"

#include "server/models/field/build.h"
#include "server/models/field/field.h"
#include "server/models/field/krige.h"
#include "server/models/field/parse.h"
#include "server/models/field/sample.h"
#include "server/models/field/solve.h"

static bool points(const instance *op, const call *c, reply *out) {
    const field_state *f = op->state;
    const mesh *m = &op->mesh;
    if (f->settings.basis == BASIS_CONSTANT)
        return instance_centroids(op, c, out);
    const vec3 *at = instance_vertices(op, c->members.memory);
    double *weights = at && reply_add_points(out, "points", at, (size_t)f->points, op->dimension)
                          ? reply_add_vector(out, "weights", 0, (size_t)f->points)
                          : NULL;
    if (!weights)
        return OUT_OF_MEMORY(c->members.err);
    const double *spacing = op->grid.spacing;
    double alone = grid_size(&op->grid) ? spacing[0] * spacing[1] * spacing[2] : 1;
    for (int32_t i = 0; !m->triangle_count && !op->tetrahedra && i < f->points; i++)
        weights[i] = alone;
    for (int32_t e = 0; e < 3 * m->triangle_count; e++)
        weights[m->corners[e]] += mesh_triangle_area(m, e / 3) / 3;
    for (size_t e = 0; op->tetrahedra && e < 4 * op->tetrahedron_count; e++) {
        const int32_t *v = op->tetrahedra + e / 4 * 4;
        weights[op->tetrahedra[e]] +=
            tetrahedron_volume(at[v[0]], at[v[1]], at[v[2]], at[v[3]]) / 4;
    }
    return true;
}

static const factored_matrix *matrix(const instance *op, int index) {
    const field_state *f = op->state;
    return index == 0 ? (f->wavelets.count ? &f->c : NULL) : (f->mass ? &f->g : NULL);
}

const model FIELD_MODEL = {
    .name = "field",
    .need = ANY_GEOMETRY,
    .fields = NAMES(COMMON_FIELDS, "basis", "covariance"),
    .cheap_parameters = (const char *const[]){NULL},
    .has_lean_build = true,
    .parse = field_parse,
    .build = field_build,
    .open = field_open,
    .points = points,
    .solve = field_solve,
    .sample = field_sample,
    .krige = field_krige,
    .matrix_names = NAMES("C", "G"),
    .matrix = matrix,
};
