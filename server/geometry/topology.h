/* How the triangles of a mesh hang together. Results live in `memory`; NULL means failure. */
#pragma once

#include "server/geometry/mesh.h"

/* The edge of each half-edge, numbered from 0 in order of first use. */
int32_t *mesh_number_edges(const mesh *m, int32_t *edge_count, pool *memory, error *err);

enum { EDGE_OPEN = -1, EDGE_BRANCHING = -2 };

/* For each half-edge, the other one on its edge, whichever way it runs; EDGE_OPEN if there is
 * none; EDGE_BRANCHING for the third and later ones. */
int32_t *mesh_twins(const mesh *m, pool *memory, error *err);

/* For each vertex, whether triangles surround it; and the number of such vertices. */
bool *mesh_inner_vertices(const mesh *m, int32_t *count, pool *memory, error *err);

/* Sets of triangles joined through edges. */
typedef struct {
    int32_t count;
    int32_t *start;     /* part p is triangles[start[p]] to triangles[start[p + 1] - 1] */
    int32_t *triangles; /* each but a part's first has a neighbour earlier in the list */
} mesh_parts;

bool mesh_find_parts(const mesh *m, const int32_t *twin, mesh_parts *parts, pool *memory,
                     error *err);

/* The signed volume inside a closed part: positive if its normals point outwards. */
double mesh_part_volume(const mesh *m, const mesh_parts *parts, int32_t part);

/* Marks its triangles for mesh_compact. */
void mesh_remove_part(mesh *m, const mesh_parts *parts, int32_t part);

/* Leaves out the closed parts that hold less than this volume. */
bool mesh_drop_specks(mesh *m, double volume, pool *memory, error *err);

/* The half-edges without a twin, and their boxes. */
typedef struct {
    int32_t count, *edges;
    box *boxes;
} open_edges;

bool mesh_find_open_edges(const mesh *m, open_edges *out, pool *memory, error *err);
