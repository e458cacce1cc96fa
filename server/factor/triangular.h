/* A sparse lower triangular matrix L with a permutation P of its rows, stored for streaming: the
 * form of every factor in a store file.
 *
 * A panel is a run of columns with one pattern. Its values are its square diagonal block and then
 * its rows below, all by rows. Vectors have `size` rows of `width` numbers. */
#pragma once

#include <stdint.h>

#include "common/sections.h"

enum { PANEL_WIDTH = 32 };

typedef struct {
    int32_t first, width; /* columns */
    int64_t height;       /* rows below the diagonal block */
    int64_t rows, values; /* offsets */
} panel;

typedef struct {
    int32_t size, panel_count;
    int64_t row_count, value_count;
    const panel *panels;
    const int32_t *rows;
    const double *values;
    const int32_t *order; /* row of L -> unknown */
} triangular;

/* x = L^-1 x and x = L'^-1 x. Widths 1 and 2 have faster code of their own. From 3 on, and in the
 * product, a column's result does not depend on the width or on the other columns. */
void triangular_forward(const triangular *l, double *x, int width);
void triangular_backward(const triangular *l, double *x, int width);

/* x = L x */
void triangular_multiply(const triangular *l, double *x, int width);

/* permuted = P x, and x = P' permuted. */
void triangular_gather(const triangular *l, const double *x, double *permuted, int width);
void triangular_scatter(const triangular *l, const double *permuted, double *x, int width);

/* Solves with P_lower' L U' P_upper, where U is `upper`. For a Cholesky factor both are the same;
 * swapping them solves with the transpose. `scratch` is as large as `x`. */
void factors_solve(const triangular *lower, const triangular *upper, double *x, double *scratch,
                   int width);

void triangular_save(const triangular *l, const char *name, sections *out);
bool triangular_view(triangular *l, const char *name, int32_t size, const sections *in, error *err);
