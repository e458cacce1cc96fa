/* Krylov methods, for systems and for eigenvalues. */
#pragma once

#include "server/algebra/sparse.h"

/* y = A x, on rows of `width` numbers. */
typedef bool linear_map(const void *context, const double *x, double *y, int width, error *err);

typedef struct {
    size_t size;
    linear_map *multiply, *precondition;
    const void *context;
    double tolerance; /* of the residual, in the preconditioner's norm, over the first one */
    int most_steps;
} definite_system;

/* Replaces right-hand sides by solutions. `reached` is the worst column's residual, measured as the
 * tolerance is; running out of steps is no failure. */
bool conjugate_gradients(const definite_system *s, double *x, int width, double *reached,
                         const job *work, error *err);

enum { MOST_GMRES_STEPS = 30 }; /* each keeps a vector */

/* y = A x */
typedef bool vector_map(void *context, const double *x, double *y);

/* Adds to `x` what takes its `residual` down to the length `goal`, or as far as the steps reach.
 * The residual is overwritten. False if `multiply` fails, or when out of memory. */
bool gmres_improve(size_t size, vector_map *multiply, void *context, double *residual, double goal,
                   double *x);

typedef struct {
    double *data;
    size_t length;
    int count;
} tall;

static inline tall tall_part(tall a, int first, int count) {
    return (tall){a.data + (size_t)first * a.length, a.length, count};
}

/* c = A' B */
bool tall_inner(tall a, tall b, double *c, const job *work);

/* B -= A c */
bool tall_subtract(tall a, const double *c, tall b, const job *work);

/* B = A c. They may share vectors. */
bool tall_combine(tall a, const double *c, tall b, const job *work);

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
