/* The cell types of VTK, for both of its formats. */
#include "client/cli/input/mesh/surface.h"
#include "common/space/polygon.h"

enum { PENTAGONAL_PRISM = 15, HEXAGONAL_PRISM, FIRST_CURVED = 21, QUADRATIC_POLYGON = 36 };

/* By type: corners, negative for a solid, and 1 for points and lines. From 68 on come Lagrange's
 * cells and then Bezier's. */
static const int CORNERS[] = {
    1,        1, 1,  1,  1,  3,  3,  3,  4, 4,  -4, -8, -8, -6, -5, [FIRST_CURVED] = 1,
    3,        4, -4, -8, -6, -5, 4,  -8, 4, -6, -6, -8, 3,  1,  3,  -5,
    [68] = 1, 3, 4,  -4, -8, -6, -5, 1,  3, 4,  -4, -8, -6, -5};

/* The solid between a face and the last vertex. */
static bool add_cone(source *s, surface *m, const int32_t *face, int count) {
    const vec3 *at = BUFFER_ITEMS(&m->vertices, vec3);
    const int64_t apex = (int64_t)surface_vertex_count(m) - 1;
    const vec3 normal =
        vec3_cross(vec3_sub(at[face[2]], at[face[0]]), vec3_sub(at[face[3 % count]], at[face[1]]));
    const bool faces_apex = vec3_dot(normal, vec3_sub(at[apex], at[face[0]])) > 0;
    int64_t corners[5];
    for (int k = 0; k < count; k++)
        corners[k] = face[faces_apex ? k : count - 1 - k];
    corners[count] = apex;
    return surface_add_solid(s, m, corners, count + 1);
}

/* Both cells that share a face must cut it alike, so it starts at its lowest corner, and goes on to
 * the lower neighbour of that. */
static bool add_cones(source *s, surface *m, const int64_t *given, int count) {
    int32_t face[MOST_FACE_CORNERS] = {0}, triangles[3 * MOST_FACE_CORNERS];
    int first = 0;
    for (int k = 1; k < count; k++)
        first = given[k] < given[first] ? k : first;
    const int step =
        given[(first + 1) % count] < given[(first + count - 1) % count] ? 1 : count - 1;
    for (int k = 0; k < count; k++)
        face[k] = (int32_t)given[(first + k * step) % count];
    if (count <= 4)
        return add_cone(s, m, face, count);
    polygon_triangulate(BUFFER_ITEMS(&m->vertices, vec3), face, count, triangles);
    for (int k = 0; k < count - 2; k++)
        if (!add_cone(s, m, triangles + 3 * k, 3))
            return false;
    return true;
}

/* As the cones from a new vertex in its middle. */
static bool add_polyhedron(source *s, surface *m, const int64_t *stream, int64_t length) {
    vec3 sum = {0};
    double corners = 0;
    int64_t faces = 0;
    for (int64_t at = 1; at < length; at += stream[at] + 1, faces++) {
        if (stream[at] < 3 || stream[at] > MIN(MOST_FACE_CORNERS, length - at - 1))
            return BAD_SOURCE(s, "a polyhedron has a face with %lld corners",
                              (long long)stream[at]);
        if (!surface_has_vertices(s, m, stream + at + 1, stream[at]))
            return false;
        for (int64_t k = 1; k <= stream[at]; k++, corners++)
            sum = vec3_add(sum, BUFFER_ITEMS(&m->vertices, vec3)[stream[at + k]]);
    }
    if (faces < 4 || faces != stream[0])
        return BAD_SOURCE(s, "a polyhedron's faces do not match their number, or are fewer than 4");
    const vec3 middle = vec3_scale(sum, 1 / corners);
    bool ok = surface_add_vertex(s, m, (double[]){middle.x, middle.y, middle.z});
    for (int64_t at = 1; ok && at < length; at += stream[at] + 1)
        ok = add_cones(s, m, stream + at + 1, (int)stream[at]);
    return ok;
}

static bool add_prism(source *s, surface *m, const int64_t *nodes, int sides) {
    int64_t stream[1 + 2 * 7 + 6 * 5] = {sides + 2}, length = 1;
    for (int end = 0; end < 2; end++) {
        stream[length++] = sides;
        for (int k = 0; k < sides; k++)
            stream[length++] = nodes[end * sides + k];
    }
    for (int k = 0; k < sides; k++, length += 5) {
        const int next = (k + 1) % sides;
        memcpy(stream + length,
               (int64_t[]){4, nodes[k], nodes[next], nodes[sides + next], nodes[sides + k]},
               5 * sizeof *stream);
    }
    return add_polyhedron(s, m, stream, length);
}

static bool add_strip(source *s, surface *m, const int64_t *nodes, int64_t count) {
    for (int64_t k = 0; k + 2 < count; k++) {
        int64_t face[3] = {nodes[k + k % 2], nodes[k + 1 - k % 2], nodes[k + 2]};
        bool turn = face[0] == face[1] || face[1] == face[2] || face[2] == face[0];
        if (!turn && !surface_add_face(s, m, face, 3))
            return false;
    }
    return true;
}

static void swap_with_next(int64_t *node) {
    const int64_t own = node[0];
    node[0] = node[1];
    node[1] = own;
}

bool surface_add_vtk_cell(source *s, surface *m, int64_t type, int64_t *nodes, int64_t count) {
    const int sides = type == PENTAGONAL_PRISM ? 5 : type == HEXAGONAL_PRISM ? 6 : 0;
    const int corners = type == POLYHEDRON                               ? -4
                        : sides                                          ? -2 * sides
                        : type >= 0 && type < (int64_t)COUNT_OF(CORNERS) ? CORNERS[type]
                                                                         : 0;
    if (corners == 0)
        return BAD_SOURCE(s, "the cell type %lld is not supported", (long long)type);
    if (corners == 1)
        return true;
    if (count < abs(corners))
        return BAD_SOURCE(s, "a cell has too few points for its type");
    m->may_repeat_cells = m->lacks_lines = true;
    m->has_extra_nodes |= type > FIRST_CURVED;
    if (type == POLYHEDRON || sides)
        return sides ? add_prism(s, m, nodes, sides) : add_polyhedron(s, m, nodes, count);
    if (type == STRIP)
        return add_strip(s, m, nodes, count);
    for (int k = 2; (type == PIXEL || type == VOXEL) && k < abs(corners); k += 4)
        swap_with_next(nodes + k);
    for (int k = 1; corners == -6 && k < 6; k += 3) /* VTK's wedge is the mirror image of Gmsh's */
        swap_with_next(nodes + k);
    if (corners < 0)
        return surface_add_solid(s, m, nodes, -corners);
    return surface_add_face(s, m, nodes,
                            type == POLYGON             ? count
                            : type == QUADRATIC_POLYGON ? count / 2
                                                        : corners);
}
