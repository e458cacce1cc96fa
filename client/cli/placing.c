/* Values that a file gives with their coordinates, at other points. */
#include "client/cli/files.h"

bool plant_tree(session *s, const array *rows, size_t axes, box_tree *tree, pool *memory) {
    vec3 *list = TAKE(memory, vec3, rows->shape[0]);
    for (size_t i = 0; list && i < rows->shape[0]; i++) {
        list[i] = array_point(rows, i);
        list[i].z *= axes > 2;
    }
    return (list || OUT_OF_MEMORY(&s->err)) &&
           box_tree_of_points(tree, list, (int32_t)rows->shape[0], 8, &ONE_THREAD, memory, &s->err);
}

bool place_raster(session *s, const table *raster, const array *targets, double *values,
                  bool *missing) {
    const array cells = {2, {raster->rows, 3}, raster->numbers};
    auto_pool scratch = {0};
    box_tree tree;
    size_t covered = 0;
    bool ok = plant_tree(s, &cells, 2, &tree, &scratch);
    for (size_t i = 0; ok && i < targets->shape[0]; i++) {
        vec3 at = array_point(targets, i);
        double distance;
        const double *cell =
            cells.data + 3 * box_tree_nearest(&tree, (vec3){at.x, at.y, 0}, -1, &distance);
        bool inside = fabs(at.x - cell[0]) <= 0.501 * raster->raster.spacing[0] &&
                      fabs(at.y - cell[1]) <= 0.501 * raster->raster.spacing[1];
        values[i] = cell[2];
        missing[i] |= !inside;
        covered += inside;
    }
    return ok &&
           (covered ||
            INVALID(&s->err, NULL,
                    "%s has no data at any of the points; it begins at (%.10g, %.10g), "
                    "so check --origin, --spacing and the units",
                    raster->origin->name, raster->raster.origin[0], raster->raster.origin[1]));
}

/* False if some point has no row of its own at its place. */
static bool match_rows(const box_tree *rows, const array *points, int32_t *row_of, bool *taken) {
    for (size_t i = 0; i < points->shape[0]; i++) {
        double distance, to_next = INFINITY;
        const vec3 at = array_point(points, i);
        row_of[i] = box_tree_nearest(rows, at, -1, &distance);
        if (box_gap2(box_around(at, 0), rows->items[i]) <= square(distance) * (1 + 1e-9))
            row_of[i] = (int32_t)i;
        else if (box_tree_nearest(rows, at, row_of[i], &to_next) >= 0 && distance > 0.3 * to_next)
            return false;
        if (taken[row_of[i]])
            return false;
        taken[row_of[i]] = true;
    }
    return true;
}

bool place_rows(session *s, const table *t, double *values) {
    const size_t n = t->rows, axes = s->op ? wavecut_dimension(s->op) : 0;
    if (!axes || n != wavecut_point_count(s->op) || t->columns <= axes)
        return true;
    size_t columns[3] = {0, 1, 2};
    for (size_t axis = 0; t->names && axis < axes; axis++)
        if ((columns[axis] = table_find_axis(t, (int)axis)) == t->columns)
            return true;
    auto_pool scratch = {0};
    array given, points;
    box_tree tree;
    int32_t *row_of = TAKE(&scratch, int32_t, n);
    bool *taken = TAKE(&scratch, bool, n);
    const double *before = pool_copy(&scratch, values, n * sizeof *values);
    bool ok = (!scratch.failed || OUT_OF_MEMORY(&s->err)) &&
              table_numbers(t, columns, axes, &given, &scratch) &&
              session_fetch(s, "points", false, &points) &&
              plant_tree(s, &given, axes, &tree, &scratch);
    bool matched = ok && match_rows(&tree, &points, row_of, taken);
    for (size_t i = 0; matched && i < n; i++)
        values[i] = before[row_of[i]];
    if (ok && !matched && t->names)
        job_warn(&s->notes,
                 "%s: its coordinates are not those of the points, so its rows were taken in their "
                 "order",
                 t->origin->name);
    return ok;
}
