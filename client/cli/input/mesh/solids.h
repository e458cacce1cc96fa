/* The cells of a volume mesh. */
#pragma once

#include "common/buffer.h"
#include "common/pool.h"

/* A tetrahedron, pyramid, wedge or hexahedron, with its corners in Gmsh's order. */
typedef struct {
    int32_t count, corners[8];
} solid;

/* Cuts it into up to six, and returns their number. */
int solid_tetrahedra(const solid *s, int32_t tetrahedra[6][4]);

/* Replaces `out` by the faces that only one of the `cells` has: for each a count, then that many
 * vertices. False when out of memory. */
bool solids_boundary(const buffer *cells, buffer *out, pool *scratch);

/* For qsort. */
int compare_vertices(const void *left, const void *right);
