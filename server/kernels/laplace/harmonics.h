/* The arithmetic of fast_sum.h: expansions of 1 / r in Dehnen's regular and irregular solid
 * harmonics R and S, 1 / |x - y| = sum over n and m of conj(R_n^m(y)) S_n^m(x)   for |y| < |x|. A
 * multipole expansion about z has M = sum of q R(y - z). A local one, F, gives the potential sum of
 * conj(R(z - x)) F. */
#pragma once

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
