/* Smaller triangles over atoms that lie just under the surface, as the hydrogens without a radius
 * of some force fields do. The charge that one of them induces is as narrow as it is deep. */
#pragma once

#include "common/space/box_tree.h"
#include "server/geometry/cavity/exposure.h"
#include "server/geometry/mesh.h"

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
