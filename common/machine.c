#include "common/machine.h"

#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/job.h"

/* A file holds "max", a number, or a quota and its period. */
static double read_limit(const char *folder, const char *name) {
    char path[1200], line[64] = "", *end;
    snprintf(path, sizeof path, "/sys/fs/cgroup%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    if (!file)
        return INFINITY;
    bool read = fgets(line, sizeof line, file) != NULL;
    fclose(file);
    double value = strtod(line, &end), period = strtod(end, NULL);
    return !read || value <= 0 ? INFINITY : period > 0 ? value / period : value;
}

/* The tightest limit of the process's version 2 control group and its ancestors. */
static double group_limit(const char *name) {
    char line[1024] = "0::";
    FILE *file = fopen("/proc/self/cgroup", "re");
    while (file && fgets(line, sizeof line, file) && strncmp(line, "0::", 3) != 0)
        line[3] = 0;
    if (file)
        fclose(file);
    char *folder = line + 3;
    folder[strcspn(folder, "\n")] = 0;
    double limit = read_limit(folder, name);
    for (char *slash; (slash = strrchr(folder, '/'));) {
        *slash = 0;
        limit = fmin(limit, read_limit(folder, name));
    }
    return limit;
}

int allowed_cores(void) {
    cpu_set_t set;
    int cores = sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set) : 1;
    return (int)fmin(fmin(cores, JOB_MAX_THREADS), ceil(group_limit("cpu.max")));
}

uint64_t allowed_memory(void) {
    double installed = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    double version_1 = read_limit("/memory", "memory.limit_in_bytes");
    return (uint64_t)fmin(installed, fmin(group_limit("memory.max"), version_1));
}

/* Not getrusage: that counts what the process held before it ran this program. */
uint64_t peak_memory(void) {
    char line[128];
    uint64_t kibibytes = 0;
    FILE *file = fopen("/proc/self/status", "re");
    while (file && fgets(line, sizeof line, file))
        if (strncmp(line, "VmHWM:", 6) == 0)
            kibibytes = strtoull(line + 6, NULL, 10);
    if (file)
        fclose(file);
    return 1024 * kibibytes;
}
