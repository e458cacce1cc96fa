/* The one text of a JSON value that ids are hashed from. Versions of jansson print reals in
 * different ways, so it is written here. */
#pragma once

#include <jansson.h>

#include "common/buffer.h"

/* Appends `value` with sorted members, no spaces, and reals to 17 digits. Names and strings must
 * need no escapes. False when out of memory. */
bool canonical_append(buffer *text, const json_t *value);
