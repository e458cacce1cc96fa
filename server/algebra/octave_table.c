#include "server/algebra/octave_table.h"

double octave_node(int lowest_octave, int piece, int node) {
    double within = (1 + cos(M_PI * (node + 0.5) / TABLE_TERMS)) / 2;
    return ldexp(1 + (piece % TABLE_PIECES_PER_OCTAVE + within) / TABLE_PIECES_PER_OCTAVE,
                 lowest_octave + piece / TABLE_PIECES_PER_OCTAVE);
}

void octave_fit(double *table, int pieces) {
    double cosines[TABLE_TERMS][TABLE_TERMS], values[TABLE_TERMS];
    for (int n = 0; n < TABLE_TERMS; n++)
        for (int j = 0; j < TABLE_TERMS; j++)
            cosines[n][j] = cos(M_PI * n * (j + 0.5) / TABLE_TERMS);
    for (int piece = 0; piece < pieces; piece++, table += TABLE_TERMS) {
        memcpy(values, table, sizeof values);
        for (int n = 0; n < TABLE_TERMS; n++) {
            table[n] = 0;
            for (int j = 0; j < TABLE_TERMS; j++)
                table[n] += (n ? 2.0 : 1.0) / TABLE_TERMS * (values[j] - values[0]) * cosines[n][j];
        }
        table[0] += values[0];
    }
}
