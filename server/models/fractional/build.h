/* Assembles the form M, and factors the matrix of a step or of the steady problem. */
#pragma once

#include "server/models/model.h"

bool fractional_build(construction *c, error *err);
