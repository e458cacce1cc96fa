/* Merges vertices that are the same but for rounding. */
#pragma once

#include "client/cli/input/source.h"
#include "common/pool.h"

/* Of vec3 and of three int32_t each. Triangles that lose a corner go, with a note. False when out
 * of memory. */
bool weld(const source *s, buffer *vertices, buffer *triangles, pool *scratch);
