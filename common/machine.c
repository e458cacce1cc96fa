#include "common/machine.h"

#include <fcntl.h>
#include <math.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/job.h"

/* A file holds "max", a number, or a quota and its period. */
static double read_limit(const char *mount, const char *folder, const char *name) {
    char path[1200], line[64] = "", *end;
    snprintf(path, sizeof path, "%s%s/%s", mount, folder, name);
    FILE *file = fopen(path, "re");
    if (!file)
        return INFINITY;
    bool read = fgets(line, sizeof line, file) != NULL;
    fclose(file);
    double value = strtod(line, &end), period = strtod(end, NULL);
    return !read || value <= 0 ? INFINITY : period > 0 ? value / period : value;
}

/* The path in a line "NUMBER:CONTROLLERS:PATH" that names this controller. That of version 2 is "".
 */
static char *group_path(char *line, const char *controller) {
    char *names = strchr(line, ':'), *path = names ? strchr(names + 1, ':') : NULL;
    if (!path)
        return NULL;
    *path++ = 0;
    path[strcspn(path, "\n")] = 0;
    for (char *rest = names + 1; rest;)
        if (strcmp(strsep(&rest, ","), controller) == 0)
            return path;
    return NULL;
}

double group_limit(const char *membership, const char *mount, const char *controller,
                   const char *name) {
    char line[1024], *folder = NULL;
    FILE *file = fopen(membership, "re");
    while (file && !folder && fgets(line, sizeof line, file))
        folder = group_path(line, controller);
    if (file)
        fclose(file);
    /* In a container the path is often the host's, and the group is mounted at the top. */
    double limit = read_limit(mount, folder ? folder : "", name);
    for (char *slash; folder && (slash = strrchr(folder, '/'));) {
        *slash = 0;
        limit = fmin(limit, read_limit(mount, folder, name));
    }
    return limit;
}

static double own_limit(const char *controller, const char *name) {
    char mount[64];
    snprintf(mount, sizeof mount, "/sys/fs/cgroup/%s", controller);
    return group_limit("/proc/self/cgroup", mount, controller, name);
}

int allowed_cores(void) {
    cpu_set_t set;
    int cores = sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set) : 1;
    double period = own_limit("cpu", "cpu.cfs_period_us");
    double version_1 = isfinite(period) ? own_limit("cpu", "cpu.cfs_quota_us") / period : INFINITY;
    return (int)fmin(fmin(cores, JOB_MAX_THREADS), ceil(fmin(own_limit("", "cpu.max"), version_1)));
}

uint64_t allowed_memory(void) {
    double installed = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    double version_1 = own_limit("memory", "memory.limit_in_bytes");
    return (uint64_t)fmin(installed, fmin(own_limit("", "memory.max"), version_1));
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

uint64_t private_memory(int process) {
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
    const bool measurable = false; /* most of it would be the sanitizer's */
#else
    const bool measurable = true;
#endif
    char text[128], *next;
    snprintf(text, sizeof text, "/proc/%d/statm", process);
    int descriptor = measurable ? open(text, O_RDONLY | O_CLOEXEC) : -1;
    if (descriptor < 0)
        return 0;
    ssize_t got = read(descriptor, text, sizeof text - 1);
    close(descriptor);
    text[got > 0 ? got : 0] = 0;
    uint64_t resident = strtoull(text + strcspn(text, " "), &next, 10),
             shared = strtoull(next, NULL, 10);
    return resident > shared ? (resident - shared) * (uint64_t)sysconf(_SC_PAGESIZE) : 0;
}
