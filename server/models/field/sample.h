/* Samples of a field, made while they are sent. */
#pragma once

#include "server/models/model.h"

operation field_sample;
