/* The row of PCM in the table of models. */
#pragma once

#include "server/models/model.h"

extern const model PCM_MODEL;
