/* A field's request, and its row in the table of models. */
#include "server/models/field/build/plan.h"

static bool read_basis(const members *f, const geometry_request *g, field_settings *s) {
    int basis = BASIS_POINTS;
    const bool is_mesh = g->type != GEOMETRY_POINTS && g->type != GEOMETRY_GRID;
    if (is_mesh ? !member_choice(f, "basis", basis, NAMES("linear", "constant", "vertex"), &basis)
                : member_get(f, "basis") && !BAD_MEMBER(f, "basis", "is for meshes only"))
        return false;
    s->basis = (field_basis)basis;
    return !g->tetrahedra || basis == BASIS_POINTS ||
           BAD_MEMBER(f, "basis", "must be vertex on tetrahedra");
}

static bool parse(const members *f, blueprint *plan) {
    const geometry_request *g = &plan->geometry;
    field_settings *s = plan->settings;
    if (!geometry_parse(f, ANY_GEOMETRY, NULL, &plan->geometry) || !read_basis(f, g, s) ||
        !field_read_covariance(f, g, field_is_flat(g), s))
        return false;
    /* A smooth kernel repays more moments, except in a volume, where each takes many more
     * functions. */
    plan->moments = s->nu > 1 && !field_fills_volume(g) ? 6 : 4;
    plan->fill = field_default_fill(plan);
    s->circulant = g->type == GEOMETRY_GRID && !member_get(f, "fill") && !g->lonlat;
    return g->type != GEOMETRY_GRID || member_record(f, "circulant", json_boolean(s->circulant));
}

static bool recall(const members *stored, const sections *parts, blueprint *plan) {
    (void)parts;
    return read_basis(stored, &plan->geometry, plan->settings) &&
           field_read_covariance(stored, &plan->geometry, true, plan->settings);
}

static const factored_matrix *matrix(const instance *op, int index) {
    const field_state *f = op->state;
    return index == 0 ? (f->wavelets.count ? &f->c : NULL) : (f->mass ? &f->g : NULL);
}

const model FIELD_MODEL = {
    .name = "field",
    .method_version = "wavecut method 2",
    .fields = NAMES(COMMON_FIELDS, "basis", "covariance"),
    .cheap_parameters = (const char *const[]){NULL},
    .settings_size = sizeof(field_settings),
    .parse = parse,
    .recall = recall,
    .build = field_build,
    .open = field_open,
    .operations = (const named_operation[]){{"points", field_points},
                                            {"solve", field_solve},
                                            {"sample", field_sample},
                                            {"krige", field_krige},
                                            {"apply", field_apply},
                                            {"modes", field_modes},
                                            {0}},
    .matrix_names = NAMES("C", "G"),
    .matrix = matrix,
};
