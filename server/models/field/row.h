/* The row of random fields in the table of models. */
#pragma once

#include "server/models/model.h"

extern const model FIELD_MODEL;
