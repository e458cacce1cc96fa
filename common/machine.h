/* What this process may use of the machine, by its affinity and its control groups. */
#pragma once

#include <stdint.h>

int allowed_cores(void);
uint64_t allowed_memory(void);
