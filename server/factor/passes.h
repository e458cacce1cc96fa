/* The passes over a factor's panels that triangular.h chooses between. */
#pragma once

#include "server/factor/panels.h"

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
