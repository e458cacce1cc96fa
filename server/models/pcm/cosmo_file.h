/* The conductor's surface charges in the layout of Turbomole's .cosmo files, which COSMO-RS
 * programs read. Each triangle is a segment. */
#pragma once

#include "server/models/model.h"

operation pcm_cosmo_file;
