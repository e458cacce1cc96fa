#include "client/cli/input/mesh/welding.h"

#include "common/key_map.h"
#include "common/space/vec3.h"

/* Of the diagonal: some ten roundings of single precision. */
static const double WELDING_TOLERANCE = 1e-6;

typedef struct {
    vec3 *vertices, origin;
    double tolerance;
    int32_t count;
    key_map cells;
    int32_t *last_in_cell, *earlier; /* both hold a vertex + 1 */
} welding;

/* Cells are 16 tolerances wide, so most points need to look in one only. -1 when out of memory. */
static int32_t weld_vertex(welding *w, vec3 p) {
    vec3 place = vec3_step((vec3){1, 1, 1}, 1 / (16 * w->tolerance), vec3_sub(p, w->origin));
    int32_t own = -1;
    for (int corner = 0; corner < 8; corner++) {
        uint64_t key = 0;
        bool needed = true;
        for (int axis = 0; axis < 3; axis++) {
            double x = vec3_axis(place, axis), within = x - floor(x);
            int step = !(corner >> axis & 1) ? 0 : within < 1.0 / 16 ? -1 : within > 15.0 / 16;
            needed &= step != 0 || !(corner >> axis & 1);
            key = key << 21 | (uint64_t)((int64_t)x + step);
        }
        int32_t cell = needed ? key_map_number(&w->cells, key) : 0;
        own = corner == 0 ? cell : own;
        if (cell < 0)
            return -1;
        for (int32_t v = needed ? w->last_in_cell[cell] : 0; v; v = w->earlier[v - 1])
            if (vec3_distance2(w->vertices[v - 1], p) <= square(w->tolerance))
                return v - 1;
    }
    w->vertices[w->count] = p;
    w->earlier[w->count] = w->last_in_cell[own];
    w->last_in_cell[own] = ++w->count;
    return w->count - 1;
}

bool weld(const source *s, buffer *vertices, buffer *triangles, pool *scratch) {
    size_t count = BUFFER_COUNT(vertices, vec3), corners = BUFFER_COUNT(triangles, int32_t),
           kept = 0;
    welding w = {BUFFER_ITEMS(vertices, vec3), .last_in_cell = TAKE(scratch, int32_t, 8 * count),
                 .earlier = TAKE(scratch, int32_t, count)};
    int32_t *number = TAKE(scratch, int32_t, count), *corner = BUFFER_ITEMS(triangles, int32_t);
    box bounds = EMPTY_BOX;
    for (size_t v = 0; v < count; v++)
        bounds = box_include(bounds, w.vertices[v]);
    w.origin = bounds.low;
    w.tolerance = WELDING_TOLERANCE * vec3_distance(bounds.low, bounds.high) + 1e-150;
    bool ok = !scratch->failed;
    for (size_t v = 0; ok && v < count; v++)
        ok = (number[v] = weld_vertex(&w, w.vertices[v])) >= 0;
    key_map_release(&w.cells);
    for (size_t i = 0; ok && i < corners; i += 3) {
        int32_t a = number[corner[i]], b = number[corner[i + 1]], c = number[corner[i + 2]];
        if (a != b && b != c && c != a)
            corner[kept++] = a, corner[kept++] = b, corner[kept++] = c;
    }
    if (ok && kept < corners)
        job_warn(s->notes, "%s: %zu triangles without area were left out", s->name,
                 (corners - kept) / 3);
    vertices->size = (size_t)w.count * sizeof(vec3);
    triangles->size = kept * sizeof *corner;
    return ok;
}
