/* Surface charges and energies for a batch of potentials. */
#pragma once

#include "server/models/model.h"

operation pcm_solve;
