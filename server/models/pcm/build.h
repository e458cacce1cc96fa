/* Assembles and factors V, and A unless the solvent is a conductor. */
#pragma once

#include "server/models/model.h"

bool pcm_build(construction *c, error *err);
