/* The row of the fractional Laplacian in the table of models. */
#pragma once

#include "server/models/model.h"

extern const model FRACTIONAL_MODEL;
