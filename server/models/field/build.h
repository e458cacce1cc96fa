/* Factors the covariance: by circulant embedding or at low rank if that will do, and otherwise in
 * wavelets. */
#pragma once

#include "server/models/model.h"

bool field_build(construction *c, error *err);
