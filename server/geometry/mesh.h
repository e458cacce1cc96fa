/* Triangle meshes. The arrays belong to the pool or the mapped file they came from. A point cloud
 * is a mesh without triangles.
 *
 * Half-edge 3t + k runs from corner k of triangle t to corner k + 1. */
#pragma once

#include "common/formats/sections.h"
#include "common/pool.h"
#include "common/space/vec3.h"

enum { MAX_ELEMENTS = 4000000 };

typedef struct {
    int32_t vertex_count, triangle_count;
    vec3 *vertices;
    int32_t *corners; /* three per triangle */
} mesh;

bool mesh_allocate(mesh *m, int32_t vertices, int32_t triangles, pool *memory, error *err);

/* For filling an allocated mesh whose counts were set back to zero. */
static inline void mesh_add_triangle(mesh *m, int32_t a, int32_t b, int32_t c) {
    int32_t *corner = m->corners + 3 * m->triangle_count++;
    corner[0] = a;
    corner[1] = b;
    corner[2] = c;
}

static inline int32_t edge_next(int32_t edge) {
    return edge % 3 == 2 ? edge - 2 : edge + 1;
}

static inline int32_t edge_previous(int32_t edge) {
    return edge % 3 == 0 ? edge + 2 : edge - 1;
}

static inline vec3 mesh_corner(const mesh *m, int32_t triangle, int k) {
    return m->vertices[m->corners[3 * triangle + k]];
}

static inline void mesh_edge_ends(const mesh *m, int32_t edge, vec3 ends[2]) {
    ends[0] = m->vertices[m->corners[edge]];
    ends[1] = m->vertices[m->corners[edge_next(edge)]];
}

/* Twice as long as the triangle's area. */
static inline vec3 mesh_area_normal(const mesh *m, int32_t t) {
    return area_normal(mesh_corner(m, t, 0), mesh_corner(m, t, 1), mesh_corner(m, t, 2));
}

static inline double mesh_triangle_area(const mesh *m, int32_t t) {
    return vec3_norm(mesh_area_normal(m, t)) / 2;
}

static inline double equilateral_side(double area) {
    return sqrt(4 / sqrt(3) * area);
}

/* The point with weights u and v on corners 1 and 2. */
static inline vec3 mesh_point(const mesh *m, int32_t t, double u, double v) {
    vec3 a = mesh_corner(m, t, 0);
    return vec3_step(vec3_mix(a, mesh_corner(m, t, 1), u), v, vec3_sub(mesh_corner(m, t, 2), a));
}

/* The three samples of the rule of degree 2: the weight of sample k on a corner, and its place. */
static inline double mesh_sample_share(int k, int corner) {
    return k == corner ? 2.0 / 3 : 1.0 / 6;
}

static inline vec3 mesh_sample(const mesh *m, int32_t t, int k) {
    return mesh_point(m, t, mesh_sample_share(k, 1), mesh_sample_share(k, 2));
}

static inline vec3 mesh_centroid(const mesh *m, int32_t t) {
    return mesh_point(m, t, 1.0 / 3, 1.0 / 3);
}

/* NULL when out of memory. */
vec3 *mesh_centroids(const mesh *m, pool *memory);
box *mesh_triangle_boxes(const mesh *m, pool *memory);

double mesh_area(const mesh *m);
box mesh_triangle_box(const mesh *m, int32_t t);
box mesh_box(const mesh *m);
void mesh_flip_triangle(mesh *m, int32_t t);

/* The first triangle whose corners are on one line, as far as rounding can tell, or -1. */
int32_t mesh_first_degenerate(const mesh *m);

/* Copies `from` without the triangles whose first corner is -1, and without unused vertices. */
bool mesh_compact(const mesh *from, mesh *to, pool *memory, error *err);

void mesh_save(const mesh *m, sections *out);
bool mesh_view(mesh *m, const sections *in, error *err);

/* The mesh that `m` was carried from, if the sections have one; otherwise `m`. */
mesh mesh_at_reference(const mesh *m, const sections *in);

/* Cuts each triangle into parts^2 consecutive similar ones. Old vertices keep their numbers. */
bool mesh_subdivide(mesh *m, int parts, pool *memory, error *err);
