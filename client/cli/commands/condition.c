/* From --condition to the "condition" of a call. */
#include "client/cli/commands/surveys.h"

/* A text names the column that holds them. */
static bool read_errors(session *s, const table *t, observed *o) {
    o->errors = session_get(s, LOCAL, "error_variance");
    if (!json_is_string(o->errors))
        return true;
    column_choice chosen;
    array each;
    return table_parse_choice(t, json_string_value(o->errors), &chosen) &&
           table_numbers(t, chosen.index, 1, &each, &s->memory) &&
           session_set(s, LOCAL, "error_variance", o->errors = json_numbers(each.data, t->rows));
}

/* By --groups; or for a cross-validation, by x and y if many rows share them, as down a borehole.
 */
static bool read_groups(session *s, const table *t, observed *o) {
    const size_t chosen = o->covariates.columns[o->covariates.count + 1], axes = o->points.shape[1];
    if (chosen == t->columns && !(argument_given(&s->arguments, "cross_validate") && axes > 1))
        return true;
    json_auto_t *labels = json_array(), *distinct = json_object();
    for (size_t row = 0; row < t->rows; row++) {
        char label[200];
        if (chosen == t->columns)
            snprintf(label, sizeof label, "%a %a", o->points.data[row * axes],
                     o->points.data[row * axes + 1]);
        else if (t->cells)
            snprintf(label, sizeof label, "%s",
                     t->cells[row * t->columns + chosen] ? t->cells[row * t->columns + chosen]
                                                         : "");
        else
            snprintf(label, sizeof label, "%a", t->numbers[row * t->columns + chosen]);
        text_make_printable(label);
        if (json_array_append_new(labels, json_string(label)) ||
            json_object_set(distinct, label, json_true()))
            return OUT_OF_MEMORY(&s->err);
    }
    o->groups = chosen < t->columns || 4 * json_object_size(distinct) <= 3 * t->rows
                    ? json_object_size(distinct)
                    : 0;
    return !o->groups || session_set(s, CALL, "groups", json_incref(labels));
}

bool observed_read(session *s, const char *path, const char *columns, int dimension, observed *o) {
    auto_dataset d = {0};
    const int most = dimension ? dimension : 3;
    bool ok = load_table(s, path, false, &d) && covariates_reserve(s, &d.table, &o->covariates) &&
              load_valued_points(s, &d.table, most, columns, &o->points, &o->values) &&
              (!dimension || o->points.shape[1] == (size_t)dimension ||
               BAD_SOURCE(&d.source,
                          "has %zu coordinates, but the geometry has %d; choose with --columns or "
                          "--condition-columns",
                          o->points.shape[1], dimension)) &&
              read_errors(s, &d.table, o) && read_groups(s, &d.table, o) &&
              covariates_read_observed(s, &d.table, &o->points, &o->covariates);
    return ok;
}

bool observed_join_mesh(session *s, observed *o) {
    array points, weights;
    box_tree tree;
    double furthest = 0;
    if (!session_fetch(s, "points", false, &points) ||
        !session_fetch(s, "points?array=weights", false, &weights) ||
        !plant_tree(s, &points, 3, &tree, &s->memory) ||
        !((o->indices = TAKE(&s->memory, double, o->points.shape[0])) || OUT_OF_MEMORY(&s->err)))
        return false;
    for (size_t i = 0; i < o->points.shape[0]; i++) {
        double distance;
        vec3 at = array_point(&o->points, i);
        int32_t nearest = box_tree_nearest(&tree, at, -1, &distance);
        if (distance > 3 * (s->solids ? cbrt : sqrt)(weights.data[nearest]))
            return INVALID(
                &s->err, NULL,
                "observation %zu, at (%g, %g, %g), is outside the mesh: %g from its nearest point",
                i + 1, at.x, at.y, at.z, distance);
        o->indices[i] = nearest;
        furthest = fmax(furthest, distance);
    }
    const char *basis =
        json_string_value(descriptor_get(s->descriptor, "parameters", "basis", NULL));
    if (basis && !strcmp(basis, "vertex"))
        o->indices = NULL;
    else if (furthest > 0)
        job_warn(&s->notes,
                 "observations were moved to the nearest points, by up to %.3g; with --basis "
                 "vertex they stay where they are",
                 furthest);
    return true;
}

bool observed_send(session *s, const observed *o, bool in_cloud) {
    size_t count = o->points.shape[0];
    if (!covariates_send(s, &o->covariates, in_cloud))
        return false;
    json_t *places = o->indices ? json_numbers(o->indices, count)
                                : json_rows(o->points.data, count, o->points.shape[1]);
    return session_set(s, CALL, "condition",
                       json_pack("{sososO*sO*so*}", o->indices ? "indices" : "positions", places,
                                 "values", json_numbers(o->values.data, count), "error_variance",
                                 o->errors, "trend", session_get(s, LOCAL, "trend"), "covariates",
                                 covariates_of_observations(&o->covariates)));
}
