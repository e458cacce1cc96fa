/* The geometry of the type "grid". */
#pragma once

#include "server/request/geometry_request.h"

bool grid_parse(const members *f, geometry_request *g);
