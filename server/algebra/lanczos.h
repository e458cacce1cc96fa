/* The largest eigenvalues of K M, for a semidefinite K and a mass matrix M: block Lanczos in the
 * inner product of M, with full reorthogonalisation and thick restarts (WS00 in METHOD.md). A block
 * makes the products with K several times cheaper than one vector at a time, as ARPACK has them,
 * and it sees repeated eigenvalues. */
#pragma once

#include "server/algebra/sparse.h"
#include "server/algebra/tall.h"

/* y = K x */
typedef bool tall_map(const void *context, tall x, double *y, const job *work, error *err);

typedef struct {
    tall_map *kernel;
    const void *context;
    const double *weights; /* the row sums of M; zero for an entry that does not count */
    const sparse *mass;    /* NULL if M is diagonal */
    /* Optional: for each entry its place along a domain so long that the modes are slow waves on
     * it, from -1 to 1. Their eigenvalues are too close together to be found from noise alone. */
    const double *along;
} eigenproblem;

/* Below this share of the largest, an eigenvalue is rounding. */
#define LEAST_EIGENVALUE 1e-13

/* Fills `vectors`, orthonormal in M, and their `values` from the largest down. There must be no
 * more of them than positive weights. */
bool largest_eigenpairs(const eigenproblem *p, double *values, tall vectors, const job *work,
                        error *err);
