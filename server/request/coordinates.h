/* Arrays of coordinates as points. */
#pragma once

#include "common/vec3.h"
#include "server/request/geometry_request.h"
#include "server/request/members.h"

#define COORDINATE_NAMES NAMES("cartesian", "lonlat")

/* Reads `coordinates`, whose last dimension is from `lowest` to 3, as points. */
bool coordinates_to_points(const members *f, const char *name, const array *coordinates, int lowest,
                           vec3 **points);

/* Reads the member "coordinates", and checks the vertices of `g`, which came from `name`. */
bool coordinates_read_lonlat(const members *f, const char *name, geometry_request *g);

bool coordinates_check_degrees(const members *f, const char *name, const vec3 *points,
                               size_t count);
