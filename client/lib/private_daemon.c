/* A daemon for one client: on a Unix socket in a folder of its own, on the user's store. It stops
 * when its standard input closes, so it cannot outlive this process. */
#include <dlfcn.h>
#include <libgen.h>
#include <poll.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "client/lib/state.h"
#include "common/numbers.h"

enum { START_MILLISECONDS = 30000 };

static bool found_beside(const char *file, const char *relative, char path[PATH_MAX]) {
    char real[PATH_MAX];
    if (!file || !realpath(file, real))
        return false;
    *strrchr(real, '/') = 0;
    return snprintf(path, PATH_MAX, "%s/%swavecutd", real, relative) < PATH_MAX &&
           access(path, X_OK) == 0;
}

/* The daemon that came with this program or library goes before any on PATH. */
static const char *find_program(char path[PATH_MAX]) {
    static const char anchor = 0;
    const char *chosen = getenv("WAVECUT_DAEMON");
    Dl_info library = {0};
    dladdr(&anchor, &library);
    if (chosen && *chosen)
        return chosen;
    return found_beside("/proc/self/exe", "", path) || found_beside(library.dli_fname, "", path) ||
                   found_beside(library.dli_fname, "../bin/", path)
               ? path
               : "wavecutd";
}

/* The user's environment, less what concerns a public daemon. */
static char **make_environment(pool *memory) {
    static const char *const dropped[] = {"WAVECUT_TOKEN", "WAVECUT_TLS_", "WAVECUT_NO_AUTH=",
                                          "OPENBLAS_NUM_THREADS=", "OMP_THREAD_LIMIT="};
    size_t count = 0;
    while (environ[count])
        count++;
    char **copy = TAKE(memory, char *, count + 3), **next = copy;
    if (!copy)
        return NULL;
    for (size_t i = 0; i < count; i++) {
        bool keep = true;
        for (size_t k = 0; k < COUNT_OF(dropped); k++)
            keep &= strncmp(environ[i], dropped[k], strlen(dropped[k])) != 0;
        if (keep)
            *next++ = environ[i];
    }
    next[0] = "OPENBLAS_NUM_THREADS=1"; /* saves the daemon starting itself again */
    next[1] = "OMP_THREAD_LIMIT=1";
    return copy;
}

static int spawn(private_daemon *d, const char *program, const int streams[3]) {
    char *arguments[] = {"wavecutd", "--listen", "unix:",       "--log-level", "error",
                         "--drain",  "0",        "--until-eof", NULL};
    auto_pool memory = {0};
    char **environment = make_environment(&memory);
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t none;
    sigemptyset(&none);
    posix_spawn_file_actions_init(&actions);
    posix_spawnattr_init(&attributes);
    /* In its own session, it does not get the terminal's Ctrl-C before the client has had its say.
     */
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGMASK);
    posix_spawnattr_setsigmask(&attributes, &none);
    for (int i = 0; i < 3; i++)
        posix_spawn_file_actions_adddup2(&actions, streams[i], i);
    int status = environment
                     ? posix_spawnp(&d->pid, program, &actions, &attributes, arguments, environment)
                     : ENOMEM;
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return status;
}

static bool read_address(private_daemon *d, int output) {
    static const char greeting[] = "listening on ";
    char line[sizeof greeting + sizeof d->address - 1] = "";
    for (size_t used = 0; !strchr(line, '\n');) {
        int ready = poll(&(struct pollfd){output, POLLIN, 0}, 1, START_MILLISECONDS);
        if (ready < 0 && errno == EINTR)
            continue;
        ssize_t got = ready > 0 ? read(output, line + used, sizeof line - 1 - used) : 0;
        if (got <= 0)
            return false;
        used += (size_t)got;
    }
    line[strcspn(line, "\n")] = 0;
    snprintf(d->address, sizeof d->address, "%s", line + strlen(greeting));
    return strncmp(line, greeting, strlen(greeting)) == 0;
}

static const char *folder_of(const private_daemon *d, char room[sizeof d->address]) {
    snprintf(room, sizeof d->address, "%s", d->address + strlen("unix:"));
    return dirname(room);
}

static bool open_folder(private_daemon *d) {
    char room[sizeof d->address];
    struct stat status;
    d->folder = open(folder_of(d, room), O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    snprintf(d->socket_path, sizeof d->socket_path, "/proc/self/fd/%d/socket", d->folder);
    return d->folder >= 0 && fstat(d->folder, &status) == 0 && status.st_uid == geteuid();
}

bool private_daemon_start(private_daemon *d, error *err) {
    char path[PATH_MAX], complaint[400] = "";
    const char *program = find_program(path);
    int input[2] = {-1, -1}, output[2] = {-1, -1}, log = memfd_create("wavecutd", MFD_CLOEXEC);
    bool ready = log >= 0 && !pipe2(input, O_CLOEXEC) && !pipe2(output, O_CLOEXEC);
    *d = (private_daemon){.owner = getpid(), .lifeline = input[1], .folder = -1};
    int status = ready ? spawn(d, program, (int[]){input[0], output[1], log}) : errno;
    close(input[0]);
    close(output[1]);
    bool ok = status == 0 && read_address(d, output[0]) && open_folder(d);
    if (!ok && pread(log, complaint, sizeof complaint - 1, 0) > 0)
        complaint[strcspn(complaint, "\n")] = 0;
    close(output[0]);
    close(log);
    if (ok)
        return true;
    if (status == 0) {
        private_daemon_stop(d);
        return FAIL(err, ERROR_SYSTEM, "the private daemon did not start: %s",
                    *complaint ? complaint : "it gave no reason");
    }
    close(input[1]);
    d->pid = 0;
    return FAIL(err, ERROR_SYSTEM,
                "%s cannot be started (%s); put it on PATH, set WAVECUT_DAEMON to its path, or set "
                "WAVECUT_SERVER to a running daemon",
                program, strerror(status));
}

void private_daemon_stop(private_daemon *d) {
    if (!d->pid)
        return;
    close(d->lifeline);
    /* A forked copy of this process may hold the lifeline too, and must not stop the daemon. */
    if (d->owner == getpid() && waitpid(d->pid, NULL, WNOHANG) == 0 && kill(d->pid, SIGTERM) == 0)
        while (waitpid(d->pid, NULL, 0) < 0 && errno == EINTR)
            ;
    char room[sizeof d->address];
    if (d->owner == getpid() && unlinkat(d->folder, "socket", 0) == 0) /* it was killed */
        rmdir(folder_of(d, room));
    close(d->folder);
    d->pid = 0;
}
