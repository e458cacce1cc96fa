/* The potential of a solute that is given as point charges. */
#pragma once

#include "server/models/model.h"

/* Reads "point_charges" and gives their potential at the points, as `call_vectors` would. */
bool pcm_potential_of_charges(const instance *op, const call *c, array *potential, size_t *batch);
