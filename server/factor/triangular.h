/* A sparse lower triangular matrix L with a permutation P of its rows, stored for streaming: the
 * form of every factor in a store file.
 *
 * A panel is a run of columns with one pattern. Its values are its square diagonal block and then
 * its rows below, in strips of STRIP or what is left; each of these is stored by columns. Vectors
 * have `size` rows of `width` numbers. */
#pragma once

#include <stdint.h>

#include "common/pool.h"
#include "common/sections.h"

enum { PANEL_WIDTH = 32, STRIP = 32 };

typedef struct {
    int32_t first, width; /* columns */
    int64_t height;       /* rows below the diagonal block */
    int64_t rows, values; /* offsets */
} panel;

/* The rows in the strip that starts at row `first` below the diagonal block. */
static inline int strip_height(const panel *p, int64_t first) {
    return p->height - first < STRIP ? (int)(p->height - first) : STRIP;
}

/* The place of an entry among the values. Rows count from the top of the diagonal block. */
static inline int64_t panel_place(const panel *p, int64_t row, int column) {
    if (row < p->width)
        return p->values + column * p->width + row;
    int64_t within = (row - p->width) % STRIP, first = row - within;
    return p->values + first * p->width + column * strip_height(p, first - p->width) + within;
}

typedef struct {
    int32_t size, panel_count;
    int64_t row_count, value_count;
    const panel *panels;
    const int32_t *rows;
    const void *values;
    const int32_t *order; /* row of L -> unknown */
    bool single;          /* the values are floats; the arithmetic is in doubles all the same */
} triangular;

static inline double triangular_value(const triangular *l, int64_t at) {
    return l->single ? ((const float *)l->values)[at] : ((const double *)l->values)[at];
}

int64_t triangular_nonzeros(const triangular *l);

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

void triangular_save(const triangular *l, const char *name, sections *out);
/* `memory` takes a copy of the values if they are stored by rows, as in format version 1. */
bool triangular_view(triangular *l, const char *name, int32_t size, const sections *in,
                     pool *memory, error *err);
