/* Reading an octave_table, for vector code. */
#pragma once

#include "server/algebra/octave_table.h"
#include "server/algebra/simd.h"

/* The exponent and the first two bits of the mantissa choose the piece; the other bits say where.
 */
ALWAYS_INLINE vec octave_lookup(const double *table, int lowest_octave, int pieces, vec x,
                                double if_below, double if_above) {
    const int64_t first = (int64_t)(1023 + lowest_octave) * TABLE_PIECES_PER_OCTAVE;
    vec_mask bits = (vec_mask)x, piece = (bits >> 50) - first;
    vec_mask below = piece < 0, above = piece >= pieces;
    vec t = 2 * (vec)((bits << 2 & 0xfffffffffffff) | (vec_mask)vec_all(1)) - 3, b1 = {0}, b2 = {0};
    piece = (piece & ~(below | above)) * TABLE_TERMS;
    int32_t starts[LANES];
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        starts[lane] = (int32_t)piece[lane];
    vec terms[TABLE_TERMS];
    UNROLLED
    for (int n = 0; n < TABLE_TERMS; n += 2)
        vec_gather_two(table + n, starts, terms + n);
    UNROLLED
    for (int n = TABLE_TERMS - 1; n >= 0; n--) { /* Clenshaw's recurrence */
        vec b0 = terms[n] - b2 + (n ? 2 * t : t) * b1;
        b2 = b1;
        b1 = b0;
    }
    return vec_select(below, vec_all(if_below), vec_select(above, vec_all(if_above), b1));
}
