#include "client/cli/commands/condition.h"

#include "common/formats/json_arrays.h"
#include "common/space/box_tree.h"

/* A text names the column that holds them. */
static bool read_errors(session *s, const table *t, observed *o) {
    o->errors = json_object_get(s->arguments.values[LOCAL], "error_variance");
    if (!json_is_string(o->errors))
        return true;
    column_choice chosen;
    array each;
    return table_parse_choice(t, json_string_value(o->errors), &chosen) &&
           table_numbers(t, chosen.index, 1, &each, &s->memory) &&
           session_set(s, LOCAL, "error_variance", o->errors = json_numbers(each.data, t->rows));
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
              read_errors(s, &d.table, o) &&
              covariates_read_observed(s, &d.table, &o->points, &o->covariates);
    return ok;
}

/* Also makes room for the indices. */
static bool plant_tree(session *s, observed *o, const array *points, box_tree *tree) {
    size_t count = points->shape[0];
    vec3 *list = TAKE(&s->memory, vec3, count);
    o->indices = TAKE(&s->memory, double, o->points.shape[0]);
    if (!list || !o->indices)
        return OUT_OF_MEMORY(&s->err);
    for (size_t i = 0; i < count; i++)
        list[i] = array_point(points, i);
    return box_tree_of_points(tree, list, (int32_t)count, 8, &ONE_THREAD, &s->memory, &s->err);
}

static double to_six_digits(double x) {
    char text[32];
    snprintf(text, sizeof text, "%.6g", x);
    return strtod(text, NULL);
}

/* Six digits of a map's coordinates can be metres. So the observation must be the point, rounded,
 * or else the difference must be small beside the distance to the next point. */
static bool matches(vec3 given, vec3 node, double to_next, double extent) {
    bool close = true, rounded = true;
    for (int axis = 0; axis < 3; axis++) {
        double a = vec3_axis(given, axis), b = vec3_axis(node, axis);
        close &= fabs(a - b) <= fmax(5e-6 * fabs(b), 1e-6 * extent);
        rounded &= a == b || a == to_six_digits(b);
    }
    return close && vec3_distance(given, node) <= (rounded ? 0.5 : 0.01) * to_next;
}

bool observed_join_cloud(session *s, observed *o, const array *cloud) {
    json_t *list = json_object_get(s->arguments.values[GEOMETRY], "points");
    size_t count = o->points.shape[0], dimension = cloud->shape[1], added = 0, moved = 0;
    box_tree tree;
    o->cloud_size = cloud->shape[0];
    o->nearest = TAKE(&s->memory, int32_t, count);
    if (!(o->nearest || OUT_OF_MEMORY(&s->err)) || !plant_tree(s, o, cloud, &tree))
        return false;
    double extent = vec3_distance(tree.bounds[1].low, tree.bounds[1].high), furthest = 0;
    for (size_t i = 0; i < count; i++) {
        vec3 at = array_point(&o->points, i);
        double distance, to_next = INFINITY;
        int32_t node = box_tree_nearest(&tree, at, -1, &distance);
        if (distance > 0)
            box_tree_nearest(&tree, at, node, &to_next);
        if (matches(at, array_point(cloud, (size_t)node), to_next, extent)) {
            o->indices[i] = node;
            moved += distance > 0;
            furthest = fmax(furthest, distance);
            continue;
        }
        o->indices[i] = (double)(o->cloud_size + added);
        o->nearest[added++] = node;
        if (json_array_append_new(list, json_numbers(o->points.data + i * dimension, dimension)))
            return OUT_OF_MEMORY(&s->err);
    }
    if (moved)
        job_warn(
            &s->notes,
            "%zu observations match a point to six digits, and were moved onto it, by up to %.3g",
            moved, furthest);
    if (added)
        job_warn(&s->notes, "%zu observations are at none of the points, and were added after them",
                 added);
    return true;
}

bool observed_join_mesh(session *s, observed *o) {
    array points, weights;
    box_tree tree;
    double furthest = 0;
    if (!session_fetch(s, "points", false, &points) ||
        !session_fetch(s, "points?array=weights", false, &weights) ||
        !plant_tree(s, o, &points, &tree))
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

static bool resolve_mean(session *s, const observed *o) {
    size_t count = wavecut_point_count(s->op);
    if (!resolve_either_vector(s, "mean", count, o->nearest ? o->cloud_size : count, false))
        return false;
    json_t *mean = json_object_get(s->arguments.values[CALL], "mean");
    if (!o->nearest || json_array_size(mean) != o->cloud_size || count == o->cloud_size)
        return true;
    for (size_t i = 0; i < count - o->cloud_size; i++)
        if (json_array_append(mean, json_array_get(mean, (size_t)o->nearest[i])))
            return OUT_OF_MEMORY(&s->err);
    job_warn(&s->notes,
             "the added points take the mean of the nearest point; a file with %zu values gives "
             "them their own",
             count);
    return true;
}

bool observed_send(session *s, const observed *o) {
    size_t count = o->points.shape[0];
    if (!resolve_mean(s, o) || !covariates_send(s, &o->covariates, o->indices, o->cloud_size))
        return false;
    json_t *places = o->indices ? json_numbers(o->indices, count)
                                : json_rows(o->points.data, count, o->points.shape[1]);
    return session_set(s, CALL, "condition",
                       json_pack("{sososO*sO*so*}", o->indices ? "indices" : "positions", places,
                                 "values", json_numbers(o->values.data, count), "error_variance",
                                 o->errors, "trend",
                                 json_object_get(s->arguments.values[LOCAL], "trend"), "covariates",
                                 covariates_of_observations(&o->covariates)));
}
