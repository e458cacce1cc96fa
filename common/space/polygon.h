/* Cutting a face into triangles. */
#pragma once

#include "common/space/vec3.h"

/* Writes the 3 (count - 2) corners of triangles that keep the face's winding, and reorders `face`.
 * A convex face becomes the fan from its first corner. */
void polygon_triangulate(const vec3 *vertices, int32_t *face, int count, int32_t *out);
