/* Sums of a symmetric kernel over all far leaves, through the skeletons, in linear time. */
#pragma once

#include "server/wavelet/assembly.h"

/* Both arrays have a row of `width` numbers for each point of each leaf in turn; `potentials` is
 * added to. The skeletons must have their interpolation. False when out of memory. */
bool far_field_add(const assembly *a, const double *charges, double *potentials, int width,
                   const job *work);
