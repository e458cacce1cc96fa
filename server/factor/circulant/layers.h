/* A slab is periodic only along its layers. Each frequency then has a Hermitian Toeplitz matrix T
 * between the layers, of which the first column is kept. */
#pragma once

#include "common/standard.h"

enum { MOST_LAYERS = 128 }; /* the work for a node grows with their number */

typedef struct {
    enum {
        LAYERS_MEND, /* shifts T by `ridge` or more where it is not definite; `data` is `columns` */
        LAYERS_MIX,  /* the Cholesky factor of T */
        LAYERS_MULTIPLY, /* T + ridge */
        LAYERS_INVERT    /* its inverse */
    } action;
    double ridge, scale;
    int count;
    size_t step; /* numbers in a layer: each frequency's real and imaginary part */
    /* The diagonal is real, and its imaginary part holds the shift. */
    const double *columns;
    double *data;
} layer_pass;

/* Applies the action, times `scale`, to some frequencies of `data`. */
void layers_apply(const layer_pass *p, size_t first, size_t count);
