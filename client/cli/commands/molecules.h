/* What `wavecut pcm` and `wavecut bind` share. */
#pragma once

#include "client/cli/files.h"

/* Without `values`, the atoms' own. */
bool send_atom_charges(session *s, const molecule *m, const double *values);

/* A charge for each atom, or rows of x, y, z and charge. */
bool read_charges(session *s, dataset *d, molecule *m);

/* Gives `m` the charges of the same atoms in another file, and `with_radii` any radii there. */
bool take_topology(dataset *d, bool with_radii, molecule *m);

/* The options for the solvent and the cavity. */
extern const option SOLVATION_OPTIONS[];

typedef struct {
    dataset input, charges, reference; /* the last two have a `format` if they were given */
} solute;

/* Reads each file once. Release the result in any case. */
bool solute_load(session *s, solute *files);
void solute_release(solute *files);

/* Sets the geometry and the charges for one of the frames that were read. */
bool solute_send(session *s, solute *files, size_t frame);

/* Sets "nonlinear" if there is salt, and warns of SMD on point charges. */
bool choose_equation(session *s, target where, bool has_point_charges);

/* Proteins and nucleic acids get Bondi's radii unscaled, as force fields have them. */
bool default_radii(session *s, const molecule *m);

/* The line that names the radii of the session's operator, if it is a molecule's. */
void print_radii(const session *s);

/* A line with both units. */
void print_energy(const char *label, double hartree);
/* A part of the energy before it, if that is a number. */
void print_part(const char *label, const json_t *hartree);

/* Sets the field at the operator's points, if --field names one. */
bool load_field(session *s);

/* --frames: reports the energy that `solve` finds for each frame of `m`, and their mean. */
typedef bool frame_solver(session *s, void *context, size_t index, double *energy);
bool solve_frames(session *s, molecule *m, frame_solver *solve, void *context);

bool save_shares(session *s, const molecule *m);

/* --residues of a binding, from its reply. */
bool save_binding_shares(session *s, const molecule *first, const molecule *second);

/* Leaves the finest operator in the session, and as its kept reply that of a solve, with the
 * extrapolated "energy" and its "energy_error". */
bool refine_to_tolerance(session *s, double tolerance);

/* Before any work is done. */
bool pcm_files_check(session *s);

/* Whether they need the details of a solve. */
bool pcm_files_need_details(const session *s);

/* All but JSON. */
bool pcm_files_save(session *s, const molecule *m);
