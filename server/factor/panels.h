/* A sparse lower triangular matrix L with a permutation P of its rows, stored for streaming: the
 * form of every factor in a store file.
 *
 * A panel is a run of columns with one pattern. Its values are its square diagonal block and then
 * its rows below, in strips of STRIP or what is left; each of these is stored by columns. Vectors
 * have `size` rows of `width` numbers. */
#pragma once

#include "common/job.h"
#include "common/pool.h"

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
    /* Only a truncated factor has these; see stages.c. */
    const uint8_t *lanes;  /* per panel: 0 or 1 */
    const int32_t *stages; /* stage k is the panels from stages[k] to stages[k + 1] - 1 */
    int32_t stage_count;
} triangular;

static inline double triangular_value(const triangular *l, int64_t at) {
    return l->single ? ((const float *)l->values)[at] : ((const double *)l->values)[at];
}

/* A = P_lower' L U' P_upper, with U lower triangular too. For a symmetric A they are the same. */
typedef struct {
    triangular lower, upper;
    int64_t entries; /* of L, without the zeros that pad its panels */
} sparse_factors;

/* Sets the stages, and makes `lanes` the factor's, after moving to lane 0 what is too little to
 * share. `panel_of` has the panel of each column. False when out of memory. */
bool stages_create(triangular *l, uint8_t *lanes, const int32_t *panel_of, pool *memory);

/* x = (L L')^-1 x, for up to NARROW_WIDTH columns. `scratch` is as large as `x`. */
void stages_solve(const triangular *l, double *x, double *scratch, int width, const job *work);

/* The passes over a factor's panels that triangular.h chooses between. */
/* Up to this many columns, vectors run along the rows of a panel, and memory is the limit. */
enum { NARROW_WIDTH = 2 };
void narrow_forward(const triangular *l, double *x, int width);
void narrow_backward(const triangular *l, double *x, int width);
/* One lane of a stage. Forwards, lane 1 subtracts from `apart` in place of `x`, and each panel
 * first collects its rows from there. */
enum { BOTH_LANES = -1 };
typedef struct {
    int32_t first, end; /* panels */
    int lane;
    bool backward;
} lane_pass;
void narrow_lane(const triangular *l, lane_pass part, double *x, double *apart, int width);

/* y += L x, with the sums in the order of wide_multiply and so to the same bits. */
void narrow_multiply(const triangular *l, const double *x, double *y);

/* Vectors run across the columns, and arithmetic is the limit. */
void wide_forward(const triangular *l, double *x, int width);
void wide_backward(const triangular *l, double *x, int width);
void wide_multiply(const triangular *l, const double *x, double *y, int width);
/* x = L' x */
void wide_multiply_transposed(const triangular *l, double *x, int width);
