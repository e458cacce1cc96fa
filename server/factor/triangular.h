/* Solving with a factor, multiplying by it, and storing it. */
#pragma once

#include "common/formats/sections.h"
#include "server/factor/panels.h"

/* Floats reach 1e-38 and 1e38. A diagonal entry within 1e18 of 1 leaves room for all that counts.
 */
static inline bool suits_floats(double diagonal) {
    const double range = 1e18;
    return diagonal < range && diagonal > 1 / range;
}

int64_t triangular_nonzeros(const triangular *l);
double triangular_log_determinant(const triangular *l);

/* x = L^-1 x and x = L'^-1 x. Widths 1 and 2 have faster code of their own. From 3 on, and in the
 * product, a column's result does not depend on the width or on the other columns. */
void triangular_forward(const triangular *l, double *x, int width);
void triangular_backward(const triangular *l, double *x, int width);

/* y = L x */
void triangular_multiply(const triangular *l, const double *x, double *y, int width);

/* permuted = P x, and x = P' permuted. */
void triangular_gather(const triangular *l, const double *x, double *permuted, int width);
void triangular_scatter(const triangular *l, const double *permuted, double *x, int width);

/* Solves with P_lower' L U' P_upper, where U is `upper`. For a Cholesky factor both are the same;
 * swapping them solves with the transpose. `scratch` is as large as `x`. */
void factors_solve(const triangular *lower, const triangular *upper, double *x, double *scratch,
                   int width);

/* The same, on two of the job's threads if the factor has stages. They should stand by as a team.
 */
void factors_solve_shared(const triangular *lower, const triangular *upper, double *x,
                          double *scratch, int width, const job *work);

/* x = P' L L' P x. A column's result does not depend on the others. */
void factors_multiply(const triangular *l, double *x, double *scratch, int width);

void triangular_save(const triangular *l, const char *name, sections *out);
/* `memory` takes a copy of the values if they are stored by rows, as in format version 1. */
bool triangular_view(triangular *l, const char *name, int32_t size, const sections *in,
                     pool *memory, error *err);
