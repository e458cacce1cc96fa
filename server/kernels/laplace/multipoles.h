/* The fast multipole method, and its expansions. */
#pragma once

#include "common/space/box_tree.h"
#include "server/kernels/quadrature.h"

/* With the opening ratio of fast_sum.c, sums come within about 1e-8 of their terms' total size. */
enum { EXPANSION_ORDER = 12, EXPANSION_TERMS = (EXPANSION_ORDER + 1) * (EXPANSION_ORDER + 1) };

/* Term (n, m) is at n (n + 1) + m. */
typedef struct {
    vec3 centre;
    double real[EXPANSION_TERMS], imaginary[EXPANSION_TERMS];
} expansion;

/* Charges at the points, or dipoles along their normals. */
typedef struct {
    point_set points;
    const double *strengths;
    bool dipoles;
} point_sources;

/* What is wanted at each target. Any may be NULL. */
typedef struct {
    double *potential;
    vec3 *gradient;
    vec3 *slope_gradient; /* of the derivative along the target's normal; for charges only */
    double *nearest2;     /* squared distance to the nearest source that was summed directly */
} point_fields;

/* Each adds to its last argument, about that expansion's own centre. */
void multipole_of_points(const point_sources *sources, expansion *multipole);
void multipole_of_halves(const expansion halves[2], expansion *multipole);
void local_of_multipoles(const expansion *all, const int32_t *chosen, int count, expansion *local);
void local_of_parent(const expansion *parent, expansion *local);

/* Each adds to the fields, which start at the first of `targets`. A source on a target adds
 * nothing. */
void fields_of_local(const expansion *local, const point_set *targets, const point_fields *out);
void fields_of_points(const point_sources *sources, const point_set *targets,
                      const point_fields *out);

/* Points in the order of their tree. */
typedef struct {
    point_set points;
    const int32_t *order; /* NULL if the sum is direct, and the points are as given */
    int depth;
    struct cell *cells; /* per node */
} point_tree;

typedef struct {
    point_tree sources, targets;
} fast_sum;

/* Both sets, which may be the same, must outlive the sum. It lives in `memory`. */
bool fast_sum_create(fast_sum *s, const point_set *sources, const point_set *targets,
                     const job *work, pool *memory, error *err);

/* The sum in the other direction. */
static inline fast_sum fast_sum_reversed(const fast_sum *s) {
    return (fast_sum){s->targets, s->sources};
}

/* Sets the fields that `out` has room for, from a strength for each source. */
bool fast_sum_apply(const fast_sum *s, const double *strengths, bool dipoles, point_fields out,
                    const job *work, error *err);
