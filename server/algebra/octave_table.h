/* A function of a positive number, as a Chebyshev series on each quarter of an octave. That is good
 * to rounding for one that is analytic off the negative axis. */
#pragma once

#include "common/standard.h"

enum { TABLE_PIECES_PER_OCTAVE = 4, TABLE_TERMS = 12 };

/* Where a piece needs the function. They descend with `node`. */
double octave_node(int lowest_octave, int piece, int node);

/* Replaces the values at the nodes of `pieces` by their series. */
void octave_fit(double *table, int pieces);
