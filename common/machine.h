/* What this process may use of the machine, by its affinity, its control groups, its limits, and
 * what Slurm or OMP_NUM_THREADS gave it. */
#pragma once

#include "common/standard.h"

int allowed_cores(void);
uint64_t allowed_memory(void);
/* What goes with so many cores, if others have the rest; at least 2 GiB of what is allowed. */
uint64_t share_of_memory(int cores);

/* Under ulimit -v and -d; infinity without them. */
double address_space_left(void);

/* Gives threads a stack and a heap that suit any such limit. Call it before there are any. */
void fit_threads_to_limits(void);

/* The most that this process has had in memory so far. */
uint64_t peak_memory(void);

/* What a process has in memory now, less the files that it maps. 0 if it has gone. */
uint64_t private_memory(int process);

/* The least number in the file `name` of a control group and its ancestors, or infinity. The group
 * is that of `controller` in a file like /proc/self/cgroup. */
double group_limit(const char *membership, const char *mount, const char *controller,
                   const char *name);
