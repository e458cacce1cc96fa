/* Data that zlib has compressed. */
#pragma once

#include "client/cli/input/source.h"

/* Of what a file may unpack to: the most that the daemon takes in a request. */
enum { MOST_UNPACKED_BYTES = 512 << 20 };

/* Replaces the bytes by their content if they are gzip. */
bool source_unpack(source *s);
