/* Molecules from XYZ, PQR and PDB files. */
#pragma once

#include "client/cli/input/source.h"

typedef struct {
    double position[3], charge, radius;
    int element; /* atomic number; for PQR a guess, or 0 */
} atom;

typedef struct {
    size_t frame; /* from 1 */
    bool frame_chosen, no_waters;
} molecule_options;

typedef struct {
    buffer atoms;
    size_t frames;
    bool has_radii, has_charges; /* without radii it has elements */
    bool has_net_charge;         /* stated in a comment */
    double net_charge;
} molecule;

/* Each takes decoded text. Release `atoms` in any case. */
typedef bool molecule_reader(source *s, const molecule_options *options, molecule *out);
molecule_reader read_xyz, read_pqr, read_pdb;

/* What every reader ends with: checks that the frame exists and has atoms. */
bool molecule_finish(source *s, const molecule_options *options, const molecule *m);
