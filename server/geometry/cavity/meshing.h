/* From atoms to the mesh of their cavity. */
#pragma once

#include "server/geometry/cavity/exposure.h"
#include "server/geometry/level_set.h"

typedef struct {
    exposure exposed;
    int32_t *atom_of; /* per ball; atoms without a radius have none */
    int32_t void_count;
    bool fills_voids; /* their arcs are then left out of `exposed`, and their area is not counted */
} accessible_surface;

bool accessible_surface_create(accessible_surface *s, const ball *atoms, int32_t count,
                               double probe, bool fill_voids, const job *work, pool *memory,
                               error *err);

/* Whether the probe may touch a sphere in the unit `direction`. */
bool accessible_at(const accessible_surface *s, const covered_sphere *sphere, vec3 direction);

double accessible_area_of(const accessible_surface *s, const covered_sphere *sphere);
double accessible_area(const accessible_surface *s);

/* Adds the derivatives of the sum over the atoms of weight times area. */
void accessible_area_differentiate(const accessible_surface *s, const ball *atoms, double probe,
                                   const double *weights, vec3 *by_atom);

/* A zeroed grading leaves all triangles alike. */
typedef struct {
    box_tree centres;
    double reach; /* within it, triangles shrink with their distance from a centre */
} grading;

/* Around the atoms smaller than `reach` that lie in another's sphere. Those whose atomic number is
 * GHOST have no charge, and do not count; `atomic_numbers` may be NULL. */
bool grading_create(grading *g, const ball *atoms, const int *atomic_numbers, int32_t count,
                    double reach, pool *memory, error *err);

/* The share of the usual side that triangles should have at a place. */
double grading_at(const grading *g, vec3 place);

/* Moves the middle of an edge onto the surface. It lies between the triangles with these labels. */
typedef vec3 surface_projection(const void *context, vec3 middle, const int32_t labels[2]);

/* Halves the edges of a closed mesh until they suit the grading. `*labels` may be NULL, or has a
 * number for each triangle, which its parts inherit. The results live in `memory`. */
bool grading_apply(const grading *g, double side, surface_projection *project, const void *context,
                   mesh *m, int32_t **labels, pool *memory, error *err);

/* `accessible` must outlive the results, which live in `memory`. */
bool excluded_surface_create(const accessible_surface *accessible, double probe, double spacing,
                             level_set *surface, sparse_grid *grid, pool *memory, error *err);

bool contour(const level_set *surface, const sparse_grid *grid, mesh *out, const job *work,
             pool *memory, error *err);

/* Meshes the cavity of `atoms` with triangles of mean area `element_area`. The mesh is closed and
 * its normals point into the solvent, which also fills interior voids. Atoms of radius 0 are left
 * out; at least one radius must be positive. */
bool cavity_create(const ball *atoms, int32_t count, double probe, double element_area,
                   const grading *graded, const accessible_surface *accessible, mesh *out,
                   const job *work, pool *memory, error *err);
