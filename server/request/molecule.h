/* Geometry of type "molecule". */
#pragma once

#include "server/request/geometry_request.h"

bool molecule_parse(const members *f, geometry_request *g);

/* Reads "elements", one for each of the atoms that `g` has. */
bool molecule_read_elements(const members *f, geometry_request *g);

/* Warns if the atoms' spacing suggests that bohr and angstrom were confused. */
bool molecule_check_units(const geometry_request *g, const job *work, error *err);
