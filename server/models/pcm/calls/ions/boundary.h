/* Where the ions may go, and their potential beyond the grid. */
#pragma once

#include "server/geometry/mesh.h"
#include "server/kernels/laplace/lattice.h"

/* Sets the share of each node's cell that is `radius` or more outside the surface, and can be
 * reached from afar. The grid is cubic, and its first node is clear of the surface. */
bool find_access(const mesh *m, double radius, const grid *g, double *shares, const job *work,
                 error *err);

enum { MOST_SHELLS = 10 };

typedef struct {
    int count;
    lattice of[MOST_SHELLS];
    size_t first[MOST_SHELLS + 1]; /* of each in a vector */
} shells;

/* Adds a lattice with at least this margin around the box. Those of all molecules have their nodes
 * in the same places, so that errors cancel in a difference. Destroy `s` even on failure. */
bool shells_add(shells *s, box around, double margin, double spacing, double kappa, const job *work,
                pool *memory, error *err);
void shells_destroy(shells *s);

/* Sets `shares` to 1 at the nodes that the outer ones own, and 0 at their others. */
void shells_mark_own(const shells *s, double *shares);

/* The room that the next function needs. */
size_t shells_scratch(const shells *s);

/* Replaces the charges on the first `count` of them by their potential. False when out of memory.
 */
bool shells_convolve(const shells *s, int count, double *values, double *scratch, const job *work);

/* From the finest that holds the point; 0 beyond them all. */
double shells_interpolate(const shells *s, const double *values, vec3 point);
