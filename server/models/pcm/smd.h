/* SMD's term for the cavity, dispersion and the solvent's structure (MCT09 in METHOD.md, whose
 * tables have all the constants): the sum over the atoms of a surface tension times the accessible
 * area. An atom's tension depends on the solvent, and on its neighbours' distances. */
#pragma once

#include "server/models/model.h"

/* Saves the term with its gradient, and records its energy. */
bool smd_build(construction *c, error *err);
