/* How the triangles of a mesh hang together. Results live in `memory`; NULL means failure. */
#pragma once

#include "common/buffer.h"
#include "common/job.h"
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

/* Checks that `m` is a closed, orientable manifold, and turns its normals out of the enclosed
 * region: outwards on outer parts, into the void on parts inside another. Counts the triangles it
 * turned in `flipped`. On ERROR_INVALID, `culprit` is a triangle at the fault. */
bool surface_orient(mesh *m, int32_t *flipped, int32_t *culprit, error *err);

/* The solid angle of triangle `t` from `point`, positive behind its normal. */
double surface_solid_angle(const mesh *m, int32_t t, vec3 point);

/* 1 inside an oriented closed surface and 0 outside. */
double surface_winding(const mesh *m, vec3 point);

/* Marks in `crossing` the triangles that pass through another. Returns their number, or -1. */
int32_t surface_find_crossings(const mesh *m, bool *crossing, const job *work, error *err);

/* A vertex of a triangle that is off the plane by more than single precision explains, or -1. */
int32_t plane_first_stray_vertex(const mesh *m, double *height);

/* Fails with ERROR_INVALID, and a triangle in `culprit`, if two lie on the same side of an edge. */
bool plane_check_folds(const mesh *m, int32_t *culprit, error *err);

/* A congruent copy with z = 0 and every triangle anticlockwise. */
bool plane_flatten(const mesh *m, mesh *flat, pool *memory, error *err);

/* Of such a copy. Fails with ERROR_INVALID if a triangle's centroid lies in another. */
bool plane_check_overlaps(const mesh *flat, const job *work, error *err);

typedef struct {
    int32_t vertex, first;
} repeated_vertex;

/* Each replaces `m` by a mesh in `memory` whose vertices have the same numbers. */

/* Moves vertices until the gaps are closed. The triangles stay. */
bool seams_close(mesh *m, const job *work, pool *memory, error *err);

/* Makes the mesh conforming: the first of repeated vertices stands for all, and triangles are cut
 * at hanging ones. Appends a repeated_vertex for each that is no longer used. */
bool seams_join(mesh *m, buffer *repeats, const job *work, pool *memory, error *err);
