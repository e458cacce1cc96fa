/* The polarizable continuum model: surface charges from the potential of a solute.
 *
 * IEF-PCM solves V sigma = (A^-1 - I) N with A = (1 + eps) / 2 + (1 - eps) K, and returns the mean
 * of that map and its transpose. The conductor models solve V sigma = -f N. */
#pragma once

#include "server/kernels/quadrature.h"
#include "server/models/model.h"
#include "server/wavelet/basis.h"

typedef struct {
    wavelet_basis basis;
    factored_matrix v, a;
    bool conductor;   /* no A */
    double screening; /* f; also the share of an enclosed charge that the surface cancels */
    double bohr_per_unit;
    point_set points; /* with normals; `per_triangle` consecutive ones on each triangle */
    double *weights;
    double *shares; /* per triangle: what each point carries of its function 1 / sqrt(area) */
    int per_triangle;
    double area, largest_edge;
} pcm_operator;

bool pcm_open(instance *op, const sections *parts, error *err);

/* Whether these parameters need the double layer. */
bool pcm_is_conductor(const json_t *parameters);
