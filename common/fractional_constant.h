/* The factor that the daemon and the command line both need for the standard normalisation. */
#pragma once

#include "common/standard.h"

/* C(2, s) / 2, which turns the double integral of (u(x) - u(y)) (v(x) - v(y)) / |x - y|^(2 + 2s)
 * into the standard fractional Laplacian. */
static inline double fractional_constant(double s) {
    return pow(4, s) * s * tgamma(1 + s) / (2 * M_PI * tgamma(1 - s));
}
