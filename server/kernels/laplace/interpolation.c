#include "server/kernels/laplace/interpolation.h"

#include "server/algebra/blas/routines.h"

static const double NUGGET = 1e-10;

/* The covariance K of the known points, factored, and K^-1 1 scaled to the sum 1. */
typedef struct {
    int size;
    stencil_table covariances;
    double factor[STENCIL_POINTS * STENCIL_POINTS], mean[STENCIL_POINTS];
} kriging;

static void solve(const kriging *k, double *rows, int count) {
    for (int pass = 0; pass < 2; pass++)
        dtrsm_("L", "L", pass ? "T" : "N", "N", &k->size, &count, &(double){1}, k->factor, &k->size,
               rows, &k->size);
}

static bool kriging_create(kriging *k, const stencil *s) {
    int n = k->size = s->known, info;
    stencil_covariances(s, &k->covariances);
    for (int j = 0; j < n; j++) {
        k->mean[j] = 1;
        for (int i = j; i < n; i++)
            k->factor[j * n + i] = k->covariances.of[j][i] + (i == j) * NUGGET;
    }
    dpotrf_("L", &n, k->factor, &n, &info);
    if (info != 0)
        return false;
    solve(k, k->mean, 1);
    double total = sum_of(k->mean, (size_t)n);
    for (int i = 0; i < n; i++)
        k->mean[i] /= total;
    return true;
}

bool stencil_weights(const stencil *s, double *weights) {
    kriging k;
    if (!kriging_create(&k, s))
        return false;
    int n = s->known;
    for (int t = 0; t < s->triangles; t++)
        for (int i = 0; i < n; i++) {
            weights[t * n + i] = 0;
            for (int node = 0; node < 3; node++)
                weights[t * n + i] += k.covariances.of[i][n + 3 * t + node] / 3;
        }
    solve(&k, weights, s->triangles);
    for (double *row = weights; row < weights + s->triangles * n; row += n) {
        double missing = 1 - sum_of(row, (size_t)n);
        for (int i = 0; i < n; i++)
            row[i] += missing * k.mean[i];
    }
    return true;
}

/* The interpolant is a constant plus the sum of c_i k(x_i, .). Let mu be the charges on the nodes,
 * less those that the weights move to the known points. Then the sum changes by that of c_i mu_j
 * dk(x_i, x_j). */
bool stencil_differentiate(const stencil *s, const double *weights, const double *values,
                           const double *charges, vec3 *by_point, vec3 *by_atom) {
    kriging k;
    if (!kriging_create(&k, s))
        return false;
    int n = s->known, all = n + 3 * s->triangles;
    double c[STENCIL_POINTS + STENCIL_NODES] = {0}, mu[STENCIL_POINTS + STENCIL_NODES] = {0},
                              constant = 0;
    for (int i = 0; i < n; i++)
        constant += k.mean[i] * values[i];
    for (int i = 0; i < n; i++) {
        c[i] = values[i] - constant;
        for (int t = 0; t < s->triangles; t++)
            mu[i] -= charges[t] * weights[t * n + i];
    }
    for (int j = n; j < all; j++)
        mu[j] = charges[(j - n) / 3] / 3;
    solve(&k, c, 1);
    stencil_add_derivatives(s, c, mu, by_point, by_atom);
    return true;
}
