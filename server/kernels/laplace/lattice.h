/* The potential exp(-kappa r) / (4 pi r) of charges on a cubic lattice in free space, by padded
 * FFTs. The kernel is that of one difference operator of eighth order, whatever kappa. So screening
 * that charges kappa^2 h^3 u take back is gone exactly, however rough the potential u. */
#pragma once

#include "server/algebra/fourier.h"
#include "server/geometry/grid.h"

/* A zeroed one may be destroyed. */
typedef struct {
    grid nodes;
    double *kernel; /* its spectrum */
    fourier transform;
} lattice;

/* Destroy it even on failure. */
bool lattice_create(lattice *l, grid nodes, double kappa, const job *work, pool *memory,
                    error *err);

static inline void lattice_destroy(lattice *l) {
    fourier_destroy(&l->transform);
}

/* The numbers that the next function needs as `scratch`. */
static inline size_t lattice_scratch(const lattice *l) {
    return fourier_size(l->transform.period) / l->transform.period[2] * (size_t)l->nodes.shape[2];
}

/* It may be in place. False when out of memory. */
bool lattice_convolve(const lattice *l, const double *charges, double *potential, double *scratch,
                      const job *work);
