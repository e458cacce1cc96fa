/* Monomials in order of total degree, in coordinates centred and scaled to a cluster. */
#pragma once

#include "server/wavelet/cluster_tree.h"

enum { MAX_DEGREE = 24 };

typedef struct {
    int power[3];
    int parent, axis; /* it is monomial `parent` times this coordinate */
    /* sqrt of the multinomial coefficient. With it, the norm of the moments of one degree does not
     * depend on the direction of the axes. */
    double weight;
} monomial;

typedef struct {
    monomial *terms;
    int first[MAX_DEGREE + 2]; /* of each degree; also the number of lower ones */
} monomials;

bool monomials_create(monomials *list, int dimension, int degree, pool *memory);

/* Sets the rows of one degree in `values`, a row per monomial and a column per point, from the rows
 * of the degree below. If the points have normals, also the derivatives along them in `slopes`. */
void monomials_evaluate(const monomials *list, int degree, const cluster *frame,
                        const point_set *points, double *values, double *slopes);
