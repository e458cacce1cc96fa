/* Geometry of type "mesh". */
#pragma once

#include "server/request/geometry_request.h"

bool user_mesh_parse(const members *f, geometry_need need, geometry_request *g);
