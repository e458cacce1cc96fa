/* One node's step of the wavelet transform, on rows of `width` numbers. */
#pragma once

#include "server/wavelet/basis.h"

/* From the node's inputs to its scaling functions and wavelets. */
void rotate_up(const basis_node *n, const double *matrix, const double *inputs, double *scaling,
               double *wavelets, int width);

/* And back. A column's result does not depend on the width. */
void rotate_down(const basis_node *n, const double *matrix, const double *scaling,
                 const double *wavelets, double *inputs, int width);
