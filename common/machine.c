#include "common/machine.h"

#include <malloc.h>
#include <sys/resource.h>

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

/* The positive number that a variable begins with, or infinity. */
static double from_variable(const char *name) {
    const char *text = getenv(name);
    double value = text ? strtod(text, NULL) : 0;
    return value >= 1 ? floor(value) : INFINITY;
}

static double cores_of_group(void) {
    cpu_set_t set;
    int cores = sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set) : 1;
    double period = own_limit("cpu", "cpu.cfs_period_us");
    double version_1 = isfinite(period) ? own_limit("cpu", "cpu.cfs_quota_us") / period : INFINITY;
    return fmin(cores, ceil(fmin(own_limit("", "cpu.max"), version_1)));
}

int allowed_cores(void) {
    double of_job = fmin(from_variable("SLURM_CPUS_PER_TASK"), from_variable("SLURM_CPUS_ON_NODE"));
    double asked = fmin(of_job, from_variable("OMP_NUM_THREADS"));
    return (int)fmin(fmin(cores_of_group(), asked), JOB_MAX_THREADS);
}

static double installed_memory(void) {
    return (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
}

uint64_t allowed_memory(void) {
    double version_1 = own_limit("memory", "memory.limit_in_bytes");
    double version_2 = fmin(own_limit("", "memory.max"), own_limit("", "memory.high"));
    double by_core = from_variable("SLURM_MEM_PER_CPU") * from_variable("SLURM_CPUS_ON_NODE");
    double of_job = 0x1p20 * fmin(from_variable("SLURM_MEM_PER_NODE"), by_core);
    return (uint64_t)fmin(fmin(installed_memory(), of_job), fmin(version_1, version_2));
}

uint64_t share_of_memory(int cores) {
    const double least = 0x1p31, all = (double)allowed_memory();
    double of_machine = installed_memory() * cores / (double)sysconf(_SC_NPROCESSORS_ONLN);
    double of_group = all * cores / fmin(cores_of_group(), from_variable("SLURM_CPUS_ON_NODE"));
    return (uint64_t)fmin(all, fmax(least, fmin(of_machine, of_group)));
}

static double status_bytes(const char *field) {
    char line[128];
    double kibibytes = 0;
    FILE *file = fopen("/proc/self/status", "re");
    while (file && fgets(line, sizeof line, file))
        if (strncmp(line, field, strlen(field)) == 0)
            kibibytes = strtod(line + strlen(field), NULL);
    if (file)
        fclose(file);
    return 1024 * kibibytes;
}

static double left_under(int resource, const char *field) {
    struct rlimit limit;
    bool has_one = getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
    return has_one ? fmax(0, (double)limit.rlim_cur - status_bytes(field)) : INFINITY;
}

double address_space_left(void) {
    return fmin(left_under(RLIMIT_AS, "VmSize:"), left_under(RLIMIT_DATA, "VmData:"));
}

void fit_threads_to_limits(void) {
    const size_t stack_bytes = 8 << 20;
    struct rlimit stack;
    if (getrlimit(RLIMIT_STACK, &stack) == 0) { /* libuv goes by this */
        stack.rlim_cur = stack.rlim_max < stack_bytes ? stack.rlim_max : stack_bytes;
        setrlimit(RLIMIT_STACK, &stack);
    }
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, stack_bytes);
    pthread_setattr_default_np(&attributes);
    pthread_attr_destroy(&attributes);
    if (isfinite(address_space_left())) /* each thread's own heap would reserve 64 MiB */
        mallopt(M_ARENA_MAX, 1);
}

/* Not getrusage: that counts what the process held before it ran this program. */
uint64_t peak_memory(void) {
    return (uint64_t)status_bytes("VmHWM:");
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
