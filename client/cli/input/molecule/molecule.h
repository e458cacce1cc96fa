/* Molecules from files. */
#pragma once

#include "client/cli/input/source.h"
#include "common/key_map.h"
#include "common/space/vec3.h"

/* As far as the format has them. */
typedef struct {
    char atom[8], residue[8], chain[5], number[11];
} atom_names;

typedef struct {
    double position[3], charge, radius;
    int element;     /* atomic number; for PQR a guess, or 0 */
    bool is_by_name; /* the element is a guess from the atom's name */
    size_t line;
    atom_names names;
} atom;

typedef struct {
    buffer atoms;
    size_t frames;               /* in the file */
    size_t frame;                /* the one that it holds: the last that was wanted */
    buffer earlier;              /* a molecule for each of the others */
    bool has_radii, has_charges; /* without radii it has elements */
    bool has_net_charge;         /* stated in a comment */
    double net_charge;
    vec3 cell[3];     /* the edges of its periodic box, or zeros */
    bool is_drawing;  /* by the file's own word */
    buffer findings;  /* of checks.h, a line for each */
    size_t open_atom; /* from 1: the one atom that might lack a hydrogen, or 0 */
} molecule;

void molecule_release(molecule *m);

typedef struct {
    char text[48];
} phrase;

/* Such as "atom 7 (CA)". */
phrase atom_label(const molecule *m, const atom *a);

/* The atoms that a finding is about. */
typedef struct {
    size_t count;
    const atom *first;
} tally;

static inline void tally_add(tally *t, const atom *a) {
    t->first = t->count++ ? t->first : a;
}

/* Such as " (and 3 more like it)", or nothing. */
phrase tally_others(const tally *t);

/* A note, at the line of an atom if that is not NULL, which `findings` keeps. */
void molecule_finding(const source *s, molecule *m, const atom *about, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* Each takes decoded text. Release the molecule in any case. */
typedef bool molecule_reader(source *s, const reading_options *options, molecule *out);
molecule_reader read_xyz, read_pqr, read_pdb, read_mmcif, read_mol2, read_sdf, read_gro;

/* Whether a file that is named .xyz has atoms, and not bare points. */
bool xyz_has_atoms(const char *text);

/* Any may be NULL. */
atom_names names_of(const char *name, const char *residue, const char *chain, const char *number);

/* Counts a frame. Its atoms are wanted if `frame` is then `frames`. */
void molecule_next_frame(const reading_options *options, molecule *m);

/* The frames that were read, in their order. */
static inline size_t molecule_frame_count(const molecule *m) {
    return BUFFER_COUNT(&m->earlier, molecule) + 1;
}

static inline molecule *molecule_frame(molecule *m, size_t index) {
    return index + 1 < molecule_frame_count(m) ? BUFFER_ITEMS(&m->earlier, molecule) + index : m;
}

/* Adds it, with the line that has just been read. */
void molecule_add(const source *s, molecule *m, atom a);

/* What every reader ends with: checks that the frame exists and has atoms. */
bool molecule_finish(source *s, const reading_options *options, const molecule *m);

/* From the name of an atom and of its residue: the first letter, but for ions, halogens and some
 * metals. GHOST for a virtual site, and -1 if that is no element. */
int element_from_name(const char *name, const char *residue);

bool is_amino_acid(const char *residue);

/* Whether it has a residue of a protein or a nucleic acid. */
bool is_biomolecule(const molecule *m);

/* Columns `first` to `last`, counted from 1 as in the specifications, without blanks. */
typedef struct {
    char text[32];
} column;
column columns_of(const char *line, size_t first, size_t last);

/* Leaves out later alternate locations, and on request waters. It starts zeroed. */
typedef struct {
    size_t waters, alternates;
    key_map residues;
    buffer locations; /* the first alternate location of each of `residues` */
} atom_sieve;

/* `location` is a space if the atom has no alternates; `residue_key` tells its residue from others.
 */
bool sieve_keeps(atom_sieve *sieve, const reading_options *options, const char *residue,
                 uint64_t residue_key, char location);

/* Gives its notes, releases it, and if the reading was `ok`, ends with molecule_finish. */
bool sieve_finish(atom_sieve *sieve, source *s, const reading_options *options, molecule *m,
                  bool ok);

/* Runs after every reader, and mends what distances can tell. */
bool molecule_check(source *s, const reading_options *options, molecule *m);

/* For charges from another file, `s`: one for each atom. */
void molecule_check_charges(const source *s, molecule *m, const double *charges);
