/* Built-in meshes. Each has within 15% of `elements` triangles, for the counts it allows. */
#pragma once

#include "common/job.h"
#include "server/geometry/mesh.h"

typedef struct {
    const char *name;
    int dimension; /* of its coordinates; the shapes in three dimensions are closed */
    int32_t fewest_elements;
    bool (*create)(int32_t elements, double grading, mesh *out, const job *work, pool *memory,
                   error *err);
} builtin_shape;

/* Ends with a NULL name. */
extern const builtin_shape SHAPES[];
