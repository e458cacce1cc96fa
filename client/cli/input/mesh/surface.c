#include "client/cli/input/mesh/surface.h"

#include "common/key_map.h"
#include "common/space/polygon.h"

/* Of the diagonal: some ten roundings of single precision. */
static const double WELDING_TOLERANCE = 1e-6;

/* Merges vertices that are the same but for rounding. */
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

/* Of vec3 and of three int32_t each. Triangles that lose a corner go, with a note. False when out
 * of memory. */
static bool weld(const source *s, buffer *vertices, buffer *triangles, pool *scratch) {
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
        if (a != b && b != c && c != a) {
            corner[kept++] = a;
            corner[kept++] = b;
            corner[kept++] = c;
        }
    }
    if (ok && kept < corners)
        job_warn(s->notes, "%s: %zu triangles without area were left out", s->name,
                 (corners - kept) / 3);
    vertices->size = (size_t)w.count * sizeof(vec3);
    triangles->size = kept * sizeof *corner;
    return ok;
}

void surface_release(surface *m) {
    buffer_release(&m->vertices);
    buffer_release(&m->corners);
    buffer_release(&m->faces);
    buffer_release(&m->lines);
    buffer_release(&m->solids);
}

bool surface_add_vertex(source *s, surface *m, const double xyz[3]) {
    if (!(fabs(xyz[0]) + fabs(xyz[1]) + fabs(xyz[2]) < 1e100))
        return BAD_SOURCE(s, "a coordinate is not a finite number");
    return (surface_vertex_count(m) < INT32_MAX / 4 &&
            buffer_append(&m->vertices, xyz, sizeof(vec3))) ||
           OUT_OF_MEMORY(s->err);
}

bool surface_read_vertex(source *s, surface *m, number_type type) {
    double xyz[3];
    return source_value(s, type, "x", &xyz[0]) && source_value(s, type, "y", &xyz[1]) &&
           source_value(s, type, "z", &xyz[2]) && surface_add_vertex(s, m, xyz);
}

bool surface_has_vertices(source *s, const surface *m, const int64_t *vertices, int64_t count) {
    for (int64_t k = 0; k < count; k++)
        if (vertices[k] < 0 || vertices[k] >= (int64_t)surface_vertex_count(m))
            return BAD_SOURCE(s, "vertex %lld, counted from 0, is out of range: there are %zu",
                              (long long)vertices[k], surface_vertex_count(m));
    return true;
}

bool surface_add_face(source *s, surface *m, const int64_t *vertices, int64_t count) {
    if (count < 3 || count > MOST_FACE_CORNERS)
        return BAD_SOURCE(s, "a face must have 3 to %d corners, not %lld", MOST_FACE_CORNERS,
                          (long long)count);
    if (!surface_has_vertices(s, m, vertices, count))
        return false;
    int32_t *face = buffer_extend(&m->faces, (size_t)(count + 1) * sizeof *face);
    for (int64_t k = 0; face && k <= count; k++)
        face[k] = (int32_t)(k ? vertices[k - 1] : count);
    return (face && buffer_append(&m->lines, &s->line, sizeof s->line)) || OUT_OF_MEMORY(s->err);
}

bool surface_add_solid(source *s, surface *m, const int64_t *vertices, int corners) {
    solid cell = {.count = corners};
    for (int k = 0; k < corners; k++)
        cell.corners[k] = (int32_t)vertices[k];
    return surface_has_vertices(s, m, vertices, corners) &&
           (buffer_append(&m->solids, &cell, sizeof cell) || OUT_OF_MEMORY(s->err));
}

static bool drop_unused_vertices(surface *m, pool *scratch) {
    size_t count = surface_vertex_count(m), corners = BUFFER_COUNT(&m->corners, int32_t);
    int32_t *number = TAKE(scratch, int32_t, count), *corner = BUFFER_ITEMS(&m->corners, int32_t),
            kept = 0;
    vec3 *vertices = BUFFER_ITEMS(&m->vertices, vec3);
    if (!number)
        return false;
    for (size_t i = 0; i < corners; i++)
        number[corner[i]] = 1;
    solid *solids = BUFFER_ITEMS(&m->solids, solid);
    for (size_t i = 0; i < BUFFER_COUNT(&m->solids, solid); i++)
        for (int k = 0; k < solids[i].count; k++)
            number[solids[i].corners[k]] = 1;
    for (size_t v = 0; v < count; v++)
        if (number[v])
            vertices[number[v] = kept++] = vertices[v];
    for (size_t i = 0; i < corners; i++)
        corner[i] = number[corner[i]];
    for (size_t i = 0; i < BUFFER_COUNT(&m->solids, solid); i++)
        for (int k = 0; k < solids[i].count; k++)
            solids[i].corners[k] = number[solids[i].corners[k]];
    m->vertices.size = (size_t)kept * sizeof *vertices;
    return true;
}

/* Numbers the set of corners. -1 when out of memory. */
static int32_t cell_number(key_map *prefixes, const int32_t *corners, int32_t count) {
    int32_t sorted[MOST_FACE_CORNERS + 1], number = INT32_MAX;
    memcpy(sorted, corners, (size_t)count * sizeof *corners);
    qsort(sorted, (size_t)count, sizeof *sorted, compare_vertices);
    sorted[count] = INT32_MAX;
    for (int32_t k = 0; number >= 0 && k <= count; k++)
        number = key_map_number(prefixes, (uint64_t)number << 32 | (uint64_t)sorted[k]);
    return number;
}

/* Each of the `cells` is a count and its corners, in `size` numbers or, if that is 0, in no more.
 */
static bool drop_repeats(source *s, buffer *cells, size_t size, buffer *lines) {
    key_map prefixes = {0};
    int32_t *all = BUFFER_ITEMS(cells, int32_t), number = 0;
    size_t to = 0, kept = 0, repeats = 0;
    for (size_t from = 0, length; number >= 0 && from < BUFFER_COUNT(cells, int32_t);
         from += length) {
        int32_t known = prefixes.count;
        length = size ? size : (size_t)all[from] + 1;
        if ((number = cell_number(&prefixes, all + from + 1, all[from])) < known) {
            repeats++;
            continue;
        }
        memmove(all + to, all + from, length * sizeof *all);
        to += length;
        if (lines)
            BUFFER_ITEMS(lines, size_t)[kept] = BUFFER_ITEMS(lines, size_t)[kept + repeats];
        kept++;
    }
    cells->size = to * sizeof *all;
    key_map_release(&prefixes);
    if (repeats && number >= 0)
        source_note(s, 0,
                    "%zu cells repeat earlier ones, as those in two groups do, and were left out",
                    repeats);
    return number >= 0;
}

static bool cut_faces(surface *m, bool has_lines) {
    buffer lines = {0};
    bool ok = true;
    for (size_t at = 0, i = 0; ok && at < BUFFER_COUNT(&m->faces, int32_t); i++) {
        int32_t *face = BUFFER_ITEMS(&m->faces, int32_t) + at;
        int32_t *out = buffer_extend(&m->corners, 3 * (size_t)(face[0] - 2) * sizeof *out);
        if ((ok = out != NULL))
            polygon_triangulate(BUFFER_ITEMS(&m->vertices, vec3), face + 1, face[0], out);
        for (int32_t k = 2; has_lines && k < face[0]; k++)
            buffer_append(&lines, BUFFER_ITEMS(&m->lines, size_t) + i, sizeof(size_t));
        at += (size_t)face[0] + 1;
    }
    buffer_release(&m->lines);
    m->lines = lines;
    return ok && !lines.failed;
}

bool surface_finish(source *s, surface *m) {
    auto_pool scratch = {0};
    bool has_lines = !s->binary && !m->needs_welding && !m->solids.size && !m->lacks_lines;
    s->line = 0;
    s->binary = false;
    if (m->keeps_solids && !m->solids.size)
        return BAD_SOURCE(s, "has no tetrahedra or other solids for --volume");
    if (m->may_repeat_cells &&
        !(drop_repeats(s, &m->faces, 0, &m->lines) &&
          drop_repeats(s, &m->solids, sizeof(solid) / sizeof(int32_t), NULL)))
        return OUT_OF_MEMORY(s->err);
    bool outline = m->solids.size && !m->keeps_solids,
         ok = !outline || solids_boundary(&m->solids, &m->faces, &scratch);
    m->solids.size = outline ? 0 : m->solids.size;
    if (outline)
        job_warn(
            s->notes,
            "%s is a volume mesh; its boundary was taken. For a field in the volume, give --volume",
            s->name);
    if (m->keeps_solids)
        m->faces.size = 0;
    ok = ok && cut_faces(m, has_lines) &&
         (!m->needs_welding || weld(s, &m->vertices, &m->corners, &scratch)) &&
         (!(outline || m->has_extra_nodes) || drop_unused_vertices(m, &scratch));
    return (ok || OUT_OF_MEMORY(s->err)) &&
           (m->vertices.size > 0 || BAD_SOURCE(s, "has no vertices"));
}

double triangles_area(const vec3 *vertices, const int32_t *corners, size_t triangles) {
    double area = 0;
    for (size_t t = 0; t < triangles; t++, corners += 3)
        area += vec3_norm(
                    area_normal(vertices[corners[0]], vertices[corners[1]], vertices[corners[2]])) /
                2;
    return area;
}

bool surface_is_closed(const surface *m, bool *closed, error *err) {
    const int32_t *corner = BUFFER_ITEMS(&m->corners, int32_t);
    size_t count = BUFFER_COUNT(&m->corners, int32_t);
    uint8_t *uses = calloc(count + 1, 1);
    key_map edges = {0};
    bool ok = uses != NULL;
    *closed = true;
    for (size_t e = 0; ok && *closed && e < count; e++) {
        uint64_t a = (uint64_t)corner[e], b = (uint64_t)corner[e % 3 == 2 ? e - 2 : e + 1];
        int32_t edge = key_map_number(&edges, MIN(a, b) << 32 | MAX(a, b));
        if ((ok = edge >= 0))
            *closed = ++uses[edge] <= 2;
    }
    *closed &= 2 * (size_t)edges.count == count;
    key_map_release(&edges);
    free(uses);
    return ok || OUT_OF_MEMORY(err);
}
