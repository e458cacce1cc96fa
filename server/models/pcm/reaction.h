/* The potential of surface charges at arbitrary points. */
#pragma once

#include "server/models/model.h"

operation pcm_reaction_potential;
