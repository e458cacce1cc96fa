/* The passes over a factor's panels that triangular.h chooses between. */
#pragma once

#include "server/factor/panels.h"

/* Up to this many columns, vectors run along the rows of a panel, and memory is the limit. */
enum { NARROW_WIDTH = 2 };
void narrow_forward(const triangular *l, double *x, int width);
void narrow_backward(const triangular *l, double *x, int width);
/* y += L x, with the sums in the order of wide_multiply and so to the same bits. */
void narrow_multiply(const triangular *l, const double *x, double *y);

/* Vectors run across the columns, and arithmetic is the limit. */
void wide_forward(const triangular *l, double *x, int width);
void wide_backward(const triangular *l, double *x, int width);
void wide_multiply(const triangular *l, const double *x, double *y, int width);
