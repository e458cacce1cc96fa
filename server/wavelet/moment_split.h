/* The small orthogonal factorisation at the heart of the basis. */
#pragma once

#include "server/wavelet/monomials.h"

/* `moments` has a row for each of `size` functions and a column for each monomial up to `degree`.
 * Finds the orthogonal `q` (size x size, by rows) whose later columns combine the functions into
 * wavelets: their moments below `degree` are under `cutoff` of the largest, and the very last lose
 * what they can of that degree too. Replaces `moments` by q' moments, and counts the
 * scaling functions in `scaling`. `scratch` holds a row and a column. */
void moment_split(const monomials *list, int degree, double cutoff, int size, double *moments,
                  double *q, double *scratch, int *scaling);
