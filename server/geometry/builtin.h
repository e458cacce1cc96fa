/* The shapes that need no file. */
#pragma once

#include "common/job.h"
#include "server/geometry/mesh.h"

/* Radius 1, balanced so that it encloses the true volume. */
bool sphere_create(int32_t elements, mesh *out, const job *work, pool *memory, error *err);

/* Radius 1, in concentric rings. */
bool disc_create(int32_t elements, double grading, mesh *out, const job *work, pool *memory,
                 error *err);

/* [-1, 1]^2, in cells that are split from lower left to upper right. */
bool square_create(int32_t elements, double grading, mesh *out, const job *work, pool *memory,
                   error *err);

/* [-2, 2]^2 without its upper right quarter. Each other quarter has a central hole of diameter 0.8.
 */
bool l_shape_create(int32_t elements, double grading, mesh *out, const job *work, pool *memory,
                    error *err);

typedef struct {
    const char *name;
    int dimension; /* of its coordinates; the shapes in three dimensions are closed */
    int32_t fewest_elements;
    bool (*create)(int32_t elements, double grading, mesh *out, const job *work, pool *memory,
                   error *err);
} builtin_shape;

/* Ends with a NULL name. */
extern const builtin_shape SHAPES[];
