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
    double *weights = reply_add_points(out, "points", m->vertices, (size_t)f->points, op->dimension)
                          ? reply_add_vector(out, "weights", 0, (size_t)f->points)
                          : NULL;
    for (int32_t i = 0; weights && i < f->points; i++)
        weights[i] = m->triangle_count == 0;
    for (int32_t e = 0; weights && e < 3 * m->triangle_count; e++)
        weights[m->corners[e]] += mesh_triangle_area(m, e / 3) / 3;
    return weights || OUT_OF_MEMORY(c->members.err);
}

static const factored_matrix *matrix(const instance *op, int index) {
    const field_state *f = op->state;
    return index == 0 ? (f->f.rank ? NULL : &f->c) : (f->mass ? &f->g : NULL);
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
