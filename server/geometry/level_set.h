/* A surface given as the zero set of a signed distance, negative inside. */
#pragma once

#include "common/job.h"
#include "server/geometry/mesh.h"

typedef struct {
    /* Also gives the unit gradient, or zero where the surface is too far to tell. Thread-safe. */
    double (*distance)(const void *context, vec3 point, vec3 *gradient);
    const void *context;
} level_set;

enum {
    BLOCK_CELLS = 4, /* along each side of a block */
    GRID_BITS = 20   /* in a grid coordinate */
};

/* The blocks of a cubic grid that a surface can pass through. */
typedef struct {
    vec3 origin;
    double spacing;
    int32_t (*blocks)[3]; /* grid coordinates of each block's lowest corner */
    int32_t block_count;
} sparse_grid;

/* Coarsens `m` to even triangles of mean area `element_area`, with vertices on the surface. The
 * result lives in `memory`. */
bool remesh(mesh *m, const level_set *surface, double element_area, const job *work, pool *memory,
            error *err);

/* Moves vertices along their normals until the triangles' mean signed distance from the surface is
 * zero. A mesh with vertices on the surface is biased by O(h^2), and so is every energy from it. */
bool mesh_balance(mesh *m, const level_set *surface, const job *work, error *err);
