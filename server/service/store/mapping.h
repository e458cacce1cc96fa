/* Files in memory that survive being cut short. A read past the new end would raise SIGBUS; here it
 * gives zeros, and is remembered, so that the result can be thrown away. */
#pragma once

#include "common/standard.h"

enum { MOST_MAPPINGS = 8192 };

/* Read-only. NULL on failure. */
void *mapping_open(int descriptor, size_t size);
void mapping_close(void *bytes, size_t size);

bool mapping_has_faulted(const void *bytes);
