/* What this process may use of the machine, by its affinity and its control groups. */
#pragma once

#include <stdint.h>

int allowed_cores(void);
uint64_t allowed_memory(void);

/* The most that this process has had in memory so far. */
uint64_t peak_memory(void);

/* What a process has in memory now, less the files that it maps. 0 if it has gone. */
uint64_t private_memory(int process);

/* The least number in the file `name` of a control group and its ancestors, or infinity. The group
 * is that of `controller` in a file like /proc/self/cgroup. */
double group_limit(const char *membership, const char *mount, const char *controller,
                   const char *name);
