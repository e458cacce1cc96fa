/* Triangle meshes from files. */
#pragma once

#include "client/cli/input/mesh/solids.h"
#include "client/cli/input/source.h"
#include "common/space/vec3.h"

typedef struct {
    buffer vertices;   /* vec3 */
    buffer corners;    /* int32_t, three per triangle */
    bool keeps_solids; /* set before reading; otherwise their boundary is taken */
    buffer solids;     /* solid */
    buffer lines;      /* size_t per triangle, where that is known; at first, per face */
    /* While reading. */
    buffer faces; /* int32_t: a count, then that many vertices */
    bool needs_welding, lacks_lines;
    bool may_repeat_cells; /* once for each group that they are in */
    bool has_extra_nodes;  /* of curved elements; they are dropped */
} surface;

/* Each takes the bytes as they are in the file. Release the surface in any case. */
typedef bool surface_reader(source *s, surface *out);
surface_reader read_msh, read_obj, read_off, read_stl, read_ply, read_vtk, read_vtu;

bool is_binary_stl(const buffer *bytes);

/* After a reader: welds, takes the boundary of any solids, and cuts faces into triangles. */
bool surface_finish(source *s, surface *m);
void surface_release(surface *m);

static inline size_t surface_vertex_count(const surface *m) {
    return BUFFER_COUNT(&m->vertices, vec3);
}

/* For readers. Indices are from 0. */
enum { MOST_FACE_CORNERS = 256 };
bool surface_add_vertex(source *s, surface *m, const double xyz[3]);
/* Reads three numbers. */
bool surface_read_vertex(source *s, surface *m, number_type type);
bool surface_has_vertices(source *s, const surface *m, const int64_t *vertices, int64_t count);
bool surface_add_face(source *s, surface *m, const int64_t *vertices, int64_t count);
/* By its 4, 5, 6 or 8 corners, in Gmsh's and VTK's order. */
bool surface_add_solid(source *s, surface *m, const int64_t *vertices, int corners);

double triangles_area(const vec3 *vertices, const int32_t *corners, size_t triangles);
/* Whether every edge has exactly two triangles. */
bool surface_is_closed(const surface *m, bool *closed, error *err);

enum { STRIP = 6, POLYGON = 7, PIXEL = 8, VOXEL = 11, POLYHEDRON = 42 };

/* By VTK's number for its type. The nodes may be reordered. Those of a polyhedron are the number of
 * its faces, and then for each a count and its corners. */
bool surface_add_vtk_cell(source *s, surface *m, int64_t type, int64_t *nodes, int64_t count);

typedef struct {
    number_type header; /* of the sizes before the bytes */
    bool big_endian, compressed;
} array_encoding;

/* Each appends doubles. The second takes its bytes from `data` on, and not beyond `end`. */
bool vtu_read_text(source *s, char *text, buffer *numbers);
bool vtu_read_bytes(source *s, const array_encoding *e, number_type type, bool base64,
                    const char *data, const char *end, buffer *numbers);
