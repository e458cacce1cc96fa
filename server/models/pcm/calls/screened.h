/* The response of an operator that release 0.3.0 stored with salt. With the screened layers V + dV
 * and K + dK outside, the potential u on the surface and its inner normal derivative t solve
 *
 *     A u = N - dV t,    V t = (1/2 + K) u - N,    A = (1 + eps) / 2 + (1 - eps) K - eps dK.
 *
 * Taking these alternately, from u = 0, gains a factor of about eps each time, and overshooting
 * gains more. Its build fixed the iterations, so the response is linear, and its mean with its
 * transpose is symmetric. Then V sigma = u - N. All is in the wavelet basis; false means out of
 * memory. */
#pragma once

#include "server/models/pcm/pcm.h"

/* Replaces rows of `width` potentials by densities. `total`, if given, gets u. */
bool screened_respond(const pcm_operator *p, double *x, double *total, int width, const job *work);
