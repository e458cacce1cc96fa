/* The entries between near clusters, each level's from those of the level below. */
#pragma once

#include "server/wavelet/assembly.h"

/* Fills the near lists and blocks, from the leaves up. */
bool near_blocks_create(assembly *a, pool *memory, error *err);
