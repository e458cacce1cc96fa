/* Geometry of type "mesh". */
#include "common/key_map.h"
#include "common/space/polygon.h"
#include "server/geometry/topology.h"
#include "server/request/geometry_request.h"

static bool read_corners(const members *f, const char *name, size_t index, size_t fewest,
                         int32_t vertex_count, int32_t corner[4]) {
    const json_t *cell = json_array_get(member_get(f, name), index);
    size_t size = json_array_size(cell);
    if (size < fewest || size > 4)
        return BAD_ITEM(f, name, index, "must be a list of %s vertex indices",
                        fewest == 3 ? "3 or 4" : "4");
    for (size_t k = 0; k < size; k++) {
        const json_t *item = json_array_get(cell, k);
        double vertex = json_number_value(item);
        if (!json_is_number(item) || vertex != floor(vertex))
            return BAD_ITEM(f, name, index, "must hold whole numbers");
        if (vertex < 0 || vertex >= vertex_count)
            return BAD_ITEM(f, name, index,
                            "has the index %.0f, which is out of range: vertices run from 0 to %d",
                            vertex, vertex_count - 1);
        corner[k] = (int32_t)vertex;
    }
    return true;
}

/* Six times the volume of the corners' tetrahedron, over the cube of its longest edge. */
static double thickness(const vec3 *vertices, const int32_t corner[4]) {
    vec3 p[4];
    double longest = 1e-100;
    for (int i = 0; i < 4; i++) {
        p[i] = vertices[corner[i]];
        for (int j = 0; j < i; j++)
            longest = fmax(longest, vec3_distance(p[i], p[j]));
    }
    return 6 * tetrahedron_volume(p[0], p[1], p[2], p[3]) / pow(longest, 3);
}

/* What tells tetrahedra from quadrilaterals. */
typedef struct {
    size_t cells, thick, sharing;
    key_map faces;
} solidity;

static bool note_cell_of_four(solidity *s, const vec3 *vertices, const int32_t corner[4]) {
    const double flat = 0.01, thick = 0.25; /* a cube's corner has 0.35, and a regular one 0.71 */
    double own = thickness(vertices, corner);
    bool shares = false;
    for (int left_out = 0; own > flat && left_out < 4; left_out++) {
        uint64_t a = (uint64_t)corner[(left_out + 1) % 4], b = (uint64_t)corner[(left_out + 2) % 4],
                 c = (uint64_t)corner[(left_out + 3) % 4];
        uint64_t low = MIN(a, MIN(b, c)), high = MAX(a, MAX(b, c));
        int32_t known = s->faces.count,
                face = key_map_number(&s->faces, low << 42 ^ (a + b + c) << 21 ^ high);
        if (face < 0)
            return false;
        shares |= face < known;
    }
    s->cells++;
    s->thick += own > thick;
    s->sharing += shares;
    return true;
}

/* Most are too thick for a quadrilateral, or many have a face in common with an earlier one, as
 * only the odd pair has on a surface. */
static bool are_tetrahedra(const solidity *s) {
    return 2 * s->thick > s->cells || 3 * s->sharing > s->cells;
}

/* `cell_of` maps each triangle back to the cell that the user wrote. */
static bool read_cells(const members *f, mesh *m, int32_t **cell_of, solidity *solid) {
    const json_t *cells = member_get(f, "cells");
    size_t count = json_array_size(cells), triangles = count;
    if (count == 0)
        return BAD_MEMBER(f, "cells", "must be a list of triangles or quadrilaterals");
    for (size_t i = 0; i < count; i++)
        triangles += json_array_size(json_array_get(cells, i)) == 4;
    if (triangles > MAX_ELEMENTS)
        return MEMBER_PAST_LIMIT(f, "cells", "makes %zu triangles and the limit is %d", triangles,
                                 MAX_ELEMENTS);
    m->corners = TAKE(f->memory, int32_t, 3 * triangles);
    *cell_of = TAKE(f->memory, int32_t, triangles);
    if (!m->corners || !*cell_of)
        return OUT_OF_MEMORY(f->err);
    for (size_t i = 0; i < count; i++) {
        int32_t corner[4] = {0, 0, 0, -1}, *out = m->corners + 3 * m->triangle_count;
        if (!read_corners(f, "cells", i, 3, m->vertex_count, corner))
            return false;
        (*cell_of)[m->triangle_count++] = (int32_t)i;
        for (int k = 0; k < 3; k++)
            out[k] = corner[k];
        if (corner[3] >= 0) {
            if (!note_cell_of_four(solid, m->vertices, corner))
                return OUT_OF_MEMORY(f->err);
            polygon_triangulate(m->vertices, corner, 4, out);
            (*cell_of)[m->triangle_count++] = (int32_t)i;
        }
    }
    return true;
}

static bool read_tetrahedra(const members *f, geometry_need need, geometry_request *g) {
    size_t count = json_array_size(member_get(f, "tetrahedra"));
    if (need != ANY_GEOMETRY)
        return BAD_MEMBER(f, "tetrahedra", "are for fields only; give triangles as cells");
    if (g->dimension != 3)
        return BAD_MEMBER(f, "vertices", "must have 3 coordinates each for tetrahedra");
    if (count == 0)
        return BAD_MEMBER(f, "tetrahedra", "must be a list with four vertex indices for each");
    if (count > MAX_ELEMENTS)
        return MEMBER_PAST_LIMIT(f, "tetrahedra", "has %zu items and the limit is %d", count,
                                 MAX_ELEMENTS);
    g->tetrahedron_count = (int32_t)count;
    if (!(g->tetrahedra = TAKE(f->memory, int32_t, 4 * count)))
        return OUT_OF_MEMORY(f->err);
    for (size_t i = 0; i < count; i++) {
        int32_t *corner = g->tetrahedra + 4 * i;
        if (!read_corners(f, "tetrahedra", i, 4, g->given.vertex_count, corner))
            return false;
        for (int a = 0; a < 4; a++)
            for (int b = 0; b < a; b++)
                if (corner[a] == corner[b])
                    return BAD_ITEM(f, "tetrahedra", i, "is degenerate: it has vertex %d twice",
                                    corner[a]);
    }
    return member_record(f, "vertex_count", json_integer(g->given.vertex_count)) &&
           member_record(f, "tetrahedron_count", json_integer(g->tetrahedron_count));
}

static bool read_seams(const members *f, geometry_need need, geometry_request *g) {
    int is_slit;
    if (need != PLANAR_MESH)
        return !member_get(f, "seams") || BAD_MEMBER(f, "seams", "is for the fractional model");
    if (!member_choice(f, "seams", 0, NAMES("join", "slit"), &is_slit))
        return false;
    g->joins_seams = !is_slit;
    return true;
}

bool user_mesh_parse(const members *f, geometry_need need, geometry_request *g) {
    mesh *m = &g->given;
    array vertices;
    int32_t *cell_of;
    if (!members_only(
            f, NAMES("type", "units", "vertices", "cells", "tetrahedra", "refine", "seams")) ||
        !read_seams(f, need, g) || !members_exclusive(f, "cells", "tetrahedra") ||
        !member_array(f, "vertices", 2, 2, &vertices) ||
        !coordinates_to_points(f, "vertices", &vertices, need == CLOSED_SURFACE ? 3 : 2,
                               &m->vertices))
        return false;
    m->vertex_count = (int32_t)vertices.shape[0];
    g->dimension = (int)vertices.shape[1];
    if (member_get(f, "tetrahedra"))
        return read_tetrahedra(f, need, g);
    solidity solid = {0};
    bool ok = read_cells(f, m, &cell_of, &solid);
    key_map_release(&solid.faces);
    if (!ok)
        return false;
    /* A closed or planar mesh is checked further below, which no volume passes. */
    if (need == ANY_GEOMETRY && are_tetrahedra(&solid))
        return BAD_MEMBER(f, "cells",
                          "of four are quadrilaterals, but these look like tetrahedra; give them "
                          "as tetrahedra, or cut a warped quadrilateral into triangles");
    int32_t culprit = mesh_first_degenerate(m);
    if (culprit >= 0)
        return BAD_ITEM(
            f, "cells", cell_of[culprit], "is degenerate: vertices %d, %d and %d span no area",
            m->corners[3 * culprit], m->corners[3 * culprit + 1], m->corners[3 * culprit + 2]);
    error fault;
    double height;
    int32_t stray = need == PLANAR_MESH ? plane_first_stray_vertex(m, &height) : -1;
    if (stray >= 0)
        return BAD_ITEM(f, "vertices", stray,
                        "is %g off the plane of the others: the mesh is not planar", height);
    if ((need == CLOSED_SURFACE && !surface_orient(m, &g->flipped, &culprit, &fault)) ||
        (need == PLANAR_MESH && !plane_check_folds(m, &culprit, &fault))) {
        *f->err = fault;
        return fault.kind == ERROR_INVALID &&
               BAD_ITEM(f, "cells", cell_of[culprit], "is where %s", fault.detail);
    }
    return member_record(f, "vertex_count", json_integer(m->vertex_count)) &&
           member_record(f, "triangle_count", json_integer(m->triangle_count));
}
