/* The solute's point charges, from its own file or from --charges. */
#pragma once

#include "client/cli/files.h"

/* Without `values`, the atoms' own. */
bool send_atom_charges(session *s, const molecule *m, const double *values);

/* A charge for each atom, or rows of x, y, z and charge. */
bool read_charges(session *s, dataset *d, molecule *m);

/* Gives `m` the charges of the same atoms in another file, and `with_radii` any radii there. */
bool take_topology(dataset *d, bool with_radii, molecule *m);
