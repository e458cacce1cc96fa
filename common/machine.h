/* What this process may use of the machine, by its affinity and its control groups. */
#pragma once

#include <stdint.h>

int allowed_cores(void);
uint64_t allowed_memory(void);

/* The most that this process has had in memory so far. */
uint64_t peak_memory(void);
