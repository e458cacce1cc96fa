/* Interpolation of the kernel between far clusters. Each cluster keeps a few of its own quadrature
 * points, with weights that give its functions the right values on polynomials. A flat or thin
 * cluster needs fewer, and no point lies off the geometry. */
#pragma once

#include "server/wavelet/basis.h"
#include "server/wavelet/monomials.h"

typedef struct {
    point_set points;
    double *weights; /* a row per point, a column per function of the node */
    /* Optional: a row per point, a column per point of the leaf or of the children's skeletons,
     * padded as below. */
    double *interpolation;
} skeleton;

/* The skeletons of all nodes for one set of basis functions. */
typedef struct {
    skeleton *skeletons;
    patch *leaves; /* with all their points, from the first leaf on */
    int most_points, most_leaf_points;
    bool has_normals;
} skeleton_tree;

typedef struct {
    /* For each degree, the size of a far kernel's Taylor term at the node's radius, in units of the
     * error that is allowed. Called from any thread. */
    void (*term_sizes)(const void *context, int32_t node, double sizes[MAX_DEGREE + 1]);
    const void *context;
    bool keep_interpolation;
} skeleton_demand;

/* False when out of memory. */
bool skeleton_tree_create(skeleton_tree *out, const wavelet_space *space, const quadrature *q,
                          const skeleton_demand *demand, const job *work, pool *memory);

/* The length of a row of `lagrange` below: whole vectors. */
static inline int padded_count(int count) {
    return (count + 7) / 8 * 8;
}

/* Discrete Leja points: Gaussian elimination on the monomials at `candidates`, degree by degree,
 * until none leaves a residual above 1 / sizes[degree]. Row k of `lagrange` is then 1 at
 * chosen[k], 0 at those chosen earlier, and the rows span the polynomials. `scratch` grows as
 * needed. `count` is -1 when out of memory. */
void choose_points(const monomials *list, const cluster *frame, const point_set *candidates,
                   const double *sizes, buffer scratch[3], buffer *lagrange, int *chosen,
                   int *count);
